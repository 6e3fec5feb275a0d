// A migrations directory with a new database of its own, for tests of the commands that talk to a server.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { stringify } from 'yaml';
import { folder, migration, root, writeFiles } from './files.js';
import { runCli } from './run.js';
import { startMysql, startPostgres } from './servers.js';

/** Accounts are server-wide, and a server may be shared. */
export const unique = (prefix) => `${prefix}${randomBytes(4).toString('hex')}`;

export const until = (check) => vi.waitUntil(check, { timeout: 45_000, interval: 20 });

/** `servers.mysql` and `servers.postgres`, running for the whole test file. */
export function useServers(options) {
  const servers = {};
  beforeAll(async () => {
    [servers.mysql, servers.postgres] = await Promise.all([startMysql(options), startPostgres(options)]);
    servers.dsql = { ...servers.postgres, engine: 'dsql' };
  });
  afterAll(() => Promise.all([servers.mysql?.stop(), servers.postgres?.stop()]));
  return servers;
}

/** `001_t1.sql` and so on, each of which creates a table of that name. */
export function tableFiles(...versions) {
  return Object.fromEntries(
    versions.map((n) => [
      `${String(n).padStart(3, '0')}_t${n}.sql`,
      migration(`CREATE TABLE t${n} (id int);`, `DROP TABLE t${n};`),
    ]),
  );
}

export async function schemaRepo(server, files, { database: given, ...config } = {}) {
  const isMysql = server.engine === 'mysql' || server.engine === 'mariadb';
  const database = given ?? (await server.createDatabase());
  const cwd = folder();
  const write = (more) =>
    writeFiles(cwd, Object.fromEntries(Object.entries(more).map(([name, text]) => [`sql/${name}`, text])));
  write({ ...files, 'db-migrate.yaml': stringify({ engine: server.engine, database, ...config }) });

  const query = (sql, options) => server.query(sql, { database, as: server.admin, ...options });
  const column = async (sql) => (await query(sql)).map((row) => Object.values(row)[0]);
  /** Runs `db-migrate <command> development <rest>`. */
  function cli(line, env) {
    const [command, ...rest] = line.split(' ');
    return runCli([command, 'development', ...rest], { cwd, env: { DB_MIGRATE_URL: server.url(), ...env } });
  }

  return {
    cwd,
    database,
    write,
    query,
    column,
    cli,
    async json(line, env) {
      const { code, stdout, stderr } = await cli(`${line} --format json`, env);
      return { code, stderr, ...JSON.parse(stdout) };
    },
    versions: async () => (await column('SELECT version_id FROM goose_db_version ORDER BY id')).map(Number),
    async tables() {
      const schema = isMysql ? database : 'public';
      const sql = `SELECT table_name FROM information_schema.tables WHERE table_schema = '${schema}'`;
      return (await column(sql)).sort();
    },

    /** Holds up any migration that runs `UPDATE gate SET n = n + 1;` until `open()`. */
    async gate() {
      await query('CREATE TABLE gate (n int); INSERT INTO gate VALUES (0)');
      const holder = await server.connect({ database });
      await holder.query('BEGIN; SELECT * FROM gate FOR UPDATE');
      const waiting = isMysql
        ? `SELECT id FROM information_schema.processlist WHERE db = '${database}' AND info LIKE 'UPDATE gate%'`
        : `SELECT pid FROM pg_stat_activity WHERE datname = '${database}' AND wait_event_type = 'Lock'`;
      return {
        waiting: () => column(waiting),
        reached: () => until(async () => (await column(waiting))[0]),
        open: () => holder.end(),
      };
    },
  };
}

/** A server for this test alone, for those that look at all of a server's accounts. */
export async function ownServer(engine, options) {
  const server = await (engine === 'mysql' ? startMysql : startPostgres)({ own: true, ...options });
  onTestFinished(server.stop);
  return engine === 'dsql' ? { ...server, engine } : server;
}

/** The files of `examples/<engine>/sql`, less the config. */
export function exampleFiles(engine) {
  const dir = path.join(root, 'examples', engine, 'sql');
  const names = fs.readdirSync(dir).filter((name) => name.endsWith('.sql'));
  return Object.fromEntries(names.map((name) => [name, fs.readFileSync(path.join(dir, name), 'utf8')]));
}
