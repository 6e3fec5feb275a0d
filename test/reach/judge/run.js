// Judges a run of seeds on one throwaway server.
import { startMysql, startPostgres } from '../../support/servers.js';
import { judgeHistory } from './judge.js';
import { Crash, mysqlBench } from './mysql-bench.js';
import { postgresBench } from './postgres-bench.js';

const mysql = (flavor) => [
  () =>
    startMysql({
      flavor,
      tls: false,
      args: [
        '--innodb-file-per-table=0',
        '--character-set-server=latin1',
        '--collation-server=latin1_swedish_ci',
      ],
    }),
  mysqlBench,
];

export const SERVERS = {
  postgres: [() => startPostgres({ tls: false }), postgresBench],
  mariadb: mysql('mariadb'),
  mysql: mysql('oracle'),
};

/** Each result has the counts so far. A history that breaks the connection or times out is counted as that, and not judged. */
export async function* judgeHistories(name, first, count) {
  const [start, benchOn] = SERVERS[name];
  const counts = new Proxy({}, { get: (held, key) => held[key] ?? 0 });
  let server, bench;
  try {
    for (let seed = first; seed < first + count; seed++) {
      bench ??= await benchOn((server = await start()));
      const result = await judgeHistory(bench, seed, counts).catch(async (error) => {
        if (!(error instanceof Crash)) throw new Error(`Seed ${seed} could not be judged.`, { cause: error });
        counts['not judged: the server broke off']++;
        bench = undefined;
        await server.stop();
        return { faults: [], notes: [`crash: ${error.message}`], sql: '' };
      });
      yield { ...result, seed, counts, version: server.version };
    }
  } finally {
    await server?.stop();
  }
}

/** For a test: the faults of a run, and its counts. */
export async function verdictOn(name, first, count) {
  const verdict = { faults: [] };
  for await (const { seed, faults, counts } of judgeHistories(name, first, count)) {
    verdict.faults.push(...faults.map((fault) => `seed ${seed}: ${fault}`));
    verdict.counts = { ...counts };
  }
  return verdict;
}
