// Runs random histories on a throwaway server and on the access model, and compares them.
// The server is MariaDB, MySQL with TEST_MYSQL_FLAVOR=oracle, or the one in TEST_MYSQL_URL.
// On MySQL, every third history runs with partial_revokes on.
// Usage: node scripts/differential-mysql.mjs [--histories 2000] [--seed 1] [--verbose]
import { parseArgs } from 'node:util';
import { restrictionsOf } from '../src/access/restrictions.ts';
import { openBench } from '../test/access/mysql/differential.js';
import { tryLogins } from '../test/access/mysql/logins.js';
import { startMysql } from '../test/support/servers.js';

const { values } = parseArgs({
  options: {
    histories: { type: 'string', default: '2000' },
    seed: { type: 'string', default: '1' },
    verbose: { type: 'boolean', default: false },
  },
});
const [first, count] = [Number(values.seed), Number(values.histories)];
if (!Number.isInteger(first) || !Number.isInteger(count) || count < 1) {
  console.error('--seed and --histories take whole numbers.');
  process.exit(2);
}

const server = await startMysql();
const kinds = {};
const tries = { allowed: 0, denied: 0 };
let [disagreements, cutShort, restricted] = [0, 0, 0];
try {
  const admin = await openBench(server, { prefix: 'x' });
  const superuser = await openBench(server, { prefix: 'x', superuser: true });
  for (let seed = first; seed < first + count; seed++) {
    const bench = seed % 4 === 0 ? superuser : admin;
    const partialRevokes = server.engine === 'mysql' && seed % 3 === 0;
    const played = await bench.play(seed, { eachStep: seed % 10 === 1, partialRevokes });
    const { outcomes, undetermined } = played;
    let { disagreement } = played;
    if (seed % 10 === 3 && !undetermined && disagreement === undefined) {
      const { allowed, denied, wrong } = await tryLogins(server, played);
      [tries.allowed, tries.denied, disagreement] = [
        tries.allowed + allowed,
        tries.denied + denied,
        wrong[0],
      ];
    }
    await bench.dropAccounts();
    for (const { kind, sql, error, refusal } of outcomes) {
      kinds[kind] ??= { ran: 0, refused: 0, 'same error number': 0 };
      kinds[kind][error ? 'refused' : 'ran']++;
      const code = refusal?.code ?? (refusal?.kind === 'name-too-long' ? '1470' : '1064');
      if (error && String(error.errno) === code) kinds[kind]['same error number']++;
      else if (error && values.verbose) console.log(`Error ${error.errno}, not ${code}: ${sql}`);
    }
    if (undetermined) cutShort++;
    if (played.model.state.snapshot().accounts.some((each) => restrictionsOf(each).length > 0)) restricted++;
    if (disagreement === undefined) continue;
    disagreements++;
    if (values.verbose)
      for (const { sql, error } of outcomes) console.log(`  ${sql};${error ? ` -- ${error.errno}` : ''}`);
    console.log(`Seed ${seed}: ${disagreement}`);
  }
  await admin.close();
} finally {
  await server.stop();
}

const total = (column) => Object.values(kinds).reduce((sum, row) => sum + row[column], 0);
console.table({
  ...kinds,
  total: Object.fromEntries(['ran', 'refused', 'same error number'].map((key) => [key, total(key)])),
});
console.log(`${server.version}: ${count - disagreements} of ${count} histories agree.`);
console.log(`${cutShort} of them end early, at a statement whose effect the model lists as undetermined.`);
if (server.engine === 'mysql') console.log(`${restricted} of them end with a partial revoke.`);
console.log(`Logged in and tried: ${tries.allowed} allowed, ${tries.denied} denied.`);
process.exitCode = disagreements === 0 ? 0 : 1;
