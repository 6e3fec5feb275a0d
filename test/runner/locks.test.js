import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { migration } from '../support/files.js';
import { schemaRepo, until, useServers } from '../support/schema-repo.js';

const servers = useServers();
const WAIT = 'UPDATE gate SET n = n + 1;';
const waits = { '001_wait.sql': migration(WAIT) };
const expireLease = "UPDATE goose_db_version_lease SET expires_at = now() - interval '1 second'";

describe.each(['mysql', 'postgres', 'dsql'])('on %s', (engine) => {
  test('of 8 runners at once, each migration is applied by one', async () => {
    const repo = await schemaRepo(servers[engine], {
      ...waits,
      '002_table.sql': migration('CREATE TABLE runs (id int);'),
      '003_row.sql': migration('INSERT INTO runs VALUES (3);'),
    });
    const gate = await repo.gate();
    const runners = Array.from({ length: 8 }, () => repo.cli('migrate --format json'));
    await until(() => runners.filter(({ output }) => output.stderr.includes('Waiting for')).length === 7);
    await gate.open();
    const results = (await Promise.all(runners)).map(({ stdout }) => JSON.parse(stdout));

    expect(results.map(({ error, version }) => [error, version])).toEqual(Array(8).fill([null, '3']));
    expect(results.flatMap(({ applied }) => applied.map(({ version }) => version))).toEqual(['1', '2', '3']);
    expect(await repo.column('SELECT n FROM gate UNION ALL SELECT id FROM runs')).toEqual([1, 3]);
    expect(await repo.versions()).toEqual([0, 1, 2, 3]);
  });

  test('after kill -9 in mid-migration, the next runner gets the lock and applies the file once', async () => {
    const repo = await schemaRepo(servers[engine], waits);
    const gate = await repo.gate();
    const killed = repo.cli('migrate');
    await gate.reached();
    killed.child.kill('SIGKILL');
    await killed;
    await gate.open();

    const next = repo.cli('migrate');
    if (engine === 'dsql') {
      await until(() => next.output.stderr.includes('Waiting for'));
      const left = 'SELECT extract(epoch FROM expires_at - now())::int FROM goose_db_version_lease';
      expect((await repo.column(left))[0]).toBeLessThanOrEqual(30);
      await repo.query(expireLease);
    }
    expect((await next).stdout).toContain('Applied 1 migration');
    expect(await repo.column('SELECT n FROM gate')).toEqual([1]);
  });

  test('SIGTERM cancels the statement, releases the lock and says where things stand', async () => {
    const files = {
      '001_first.sql': migration('SELECT 1;'),
      '002_wait.sql': migration(`SELECT 1;\n${WAIT}`),
    };
    const repo = await schemaRepo(servers[engine], files, { 'runner-wait': '5s' });
    const gate = await repo.gate();
    const log = path.join(repo.cwd, 'result');
    const running = repo.cli('migrate', { DB_MIGRATE_TERMINATION_LOG: log });
    await gate.reached();
    running.child.kill('SIGTERM');

    const { code, stderr } = await running;
    expect(code).toBe(1);
    expect(stderr).toContain('sql/002_wait.sql:3: Stopped by SIGTERM. Statement 2 of 2 in Up did not finish');
    expect(stderr).toContain('Nothing of this file took effect. Version 2 is not recorded.');
    expect(JSON.parse(fs.readFileSync(log, 'utf8'))).toMatchObject({
      ok: false,
      version: '1',
      appliedCount: 1,
    });
    expect(await gate.waiting()).toEqual([]);
    await gate.open();
    expect(await repo.json('migrate')).toMatchObject({ code: 0, version: '2' });
  });
});

test('a waiting runner gives up after runner-wait, or on SIGTERM, while status does not wait', async () => {
  const repo = await schemaRepo(servers.postgres, waits);
  const impatient = await schemaRepo(servers.postgres, waits, {
    database: repo.database,
    'runner-wait': '0',
  });
  const gate = await repo.gate();
  const first = repo.cli('migrate');
  const pid = await gate.reached();

  expect((await impatient.json('migrate')).error).toContain(`(server process ${pid}) still holds the lock`);
  expect((await repo.cli('version')).stdout).toBe('0\n');
  const waiting = repo.cli('migrate');
  await until(() => waiting.output.stderr.includes('Waiting for'));
  waiting.child.kill('SIGTERM');
  expect((await waiting).stderr).toContain('Stopped by SIGTERM. No migration was running.');
  await gate.open();
  expect((await first).code).toBe(0);
});

test.each(['4097083626', '5887940537704921958'])(
  "goose's library lock %s keeps the runner out",
  async (id) => {
    const repo = await schemaRepo(servers.postgres, waits, { 'runner-wait': '0' });
    const goose = await servers.postgres.connect({ database: repo.database });
    await goose.query(`SELECT pg_advisory_lock(${id})`);
    expect((await repo.json('migrate')).error).toContain('still holds the lock');
  },
);

describe('DSQL, on PostgreSQL in its place', () => {
  test('renews its lease during a long statement, and records nothing once it has lost it', async () => {
    const repo = await schemaRepo(servers.dsql, waits);
    const gate = await repo.gate();
    const running = repo.json('migrate');
    await gate.reached();
    await repo.query(expireLease);
    await until(async () => (await repo.column('SELECT expires_at > now() FROM goose_db_version_lease'))[0]);

    await repo.query("UPDATE goose_db_version_lease SET holder = 'another'");
    await gate.open();
    expect((await running).error).toContain('lost its lock');
    expect(await repo.column('SELECT n FROM gate')).toEqual([0]);
    expect(await repo.column('SELECT holder FROM goose_db_version_lease')).toEqual(['another']);
  });

  test('gives each DDL statement a transaction of its own, apart from any row', async () => {
    const repo = await schemaRepo(servers.dsql, {
      '001_mixed.sql': migration(`CREATE TABLE a (t text DEFAULT ';'); /* ; */ CREATE TABLE b (id int);
        INSERT INTO b VALUES (1);`),
    });
    expect(await repo.json('migrate')).toMatchObject({ error: null });
    const writers = await repo.column(`SELECT xmin::text FROM pg_class WHERE relkind = 'r'
        AND relnamespace = 'public'::regnamespace
      UNION ALL SELECT xmin::text FROM b UNION ALL SELECT xmin::text FROM goose_db_version`);
    expect(writers).toHaveLength(8);
    expect(new Set(writers).size).toBe(8);
  });

  const conflicts = (times) => `CREATE SEQUENCE tries; CREATE TABLE done (id int);
    CREATE FUNCTION conflict() RETURNS int LANGUAGE plpgsql AS $$ BEGIN
      IF nextval('tries') <= ${times} THEN RAISE 'change conflicts (OC000)' USING ERRCODE = '40001'; END IF;
      RETURN 2;
    END $$`;

  test.each([
    ['a file of rows, as a whole', 'INSERT INTO done VALUES (1);\nINSERT INTO done SELECT conflict();'],
    [
      'one statement',
      'CREATE TABLE t (id int);\nINSERT INTO done VALUES (1);\nINSERT INTO done SELECT conflict();',
    ],
  ])('after a conflict, retries %s', async (_, sql) => {
    const repo = await schemaRepo(servers.dsql, { '001_x.sql': migration(sql) });
    await repo.query(conflicts(2));
    const result = await repo.json('migrate');
    expect(result.error).toBeNull();
    expect(result.stderr.match(/met a conflict/g)).toHaveLength(2);
    expect(await repo.column('SELECT id FROM done ORDER BY id')).toEqual([1, 2]);
  });

  test.each([
    ['completed', { code: 0, version: '1' }],
    [
      'failed',
      { code: 1, version: '0', error: expect.stringContaining('The job j1 of sql/001_x.sql:3 failed') },
    ],
  ])('waits for an index job that has %s', async (status, expected) => {
    const repo = await schemaRepo(servers.dsql, {
      '001_x.sql': migration("PREPARE async AS SELECT 'j1' AS job_id;\nEXECUTE async;"),
    });
    await repo.query(
      "CREATE SCHEMA sys; CREATE TABLE sys.jobs AS SELECT 'j1' AS job_id, 'processing' AS status",
    );
    const running = repo.cli('migrate --format json');
    await until(() => running.output.stderr.includes('waiting for the job j1'));
    await repo.query(`UPDATE sys.jobs SET status = '${status}'`);
    const { code, stdout } = await running;
    expect({ code, ...JSON.parse(stdout) }).toMatchObject(expected);
  });
});
