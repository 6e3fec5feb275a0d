// A review assumes that each file starts in a fresh session.
import { expect, test } from 'vitest';
import { migration } from '../support/files.js';
import { schemaRepo, tableFiles, unique, until, useServers } from '../support/schema-repo.js';

const servers = useServers();

test('on MySQL no database, role, variable, temporary table or table lock is left over', async () => {
  const [other, role] = [await servers.mysql.createDatabase(), unique('role')];
  const repo = await schemaRepo(servers.mysql, {
    '001_use.sql': migration(`USE ${other};\nCREATE TABLE elsewhere (id int);`),
    '002_state.sql': migration(`CREATE TABLE here (id int);
      CREATE ROLE ${role}; GRANT ${role} TO CURRENT_USER; SET ROLE ${role};
      SET @left = 1, foreign_key_checks = 0, autocommit = 0;
      CREATE TEMPORARY TABLE seen (id int);
      LOCK TABLES here WRITE;`),
    '003_look.sql':
      migration(`CREATE TABLE seen AS SELECT @left IS NULL AS unset, @@foreign_key_checks AS checks,
      COALESCE(CURRENT_ROLE(), 'NONE') AS role;`),
  });
  expect(await repo.json('migrate')).toMatchObject({ error: null });
  expect(await repo.query('SELECT * FROM seen')).toEqual([{ unset: 1, checks: 1, role: 'NONE' }]);
  expect(await repo.tables()).toContain('here');
  expect(await repo.versions()).toEqual([0, 1, 2, 3]);
});

test('on PostgreSQL no role, search path, setting or temporary table is left over', async () => {
  const role = unique('role');
  const repo = await schemaRepo(servers.postgres, {
    '001_state.sql': migration(`CREATE ROLE ${role}; GRANT ${role} TO CURRENT_USER;
      CREATE SCHEMA other; CREATE TEMP TABLE seen (id int); PREPARE left_over AS SELECT 1;
      SELECT set_config('search_path', 'other', false);
      SET lock_timeout = 0;
      SET ROLE ${role};`),
    '002_look.sql': migration(`PREPARE left_over AS SELECT 2;
      CREATE TABLE seen AS SELECT current_user::text AS who, current_setting('lock_timeout') AS wait;
      INSERT INTO seen SELECT * FROM seen;`),
  });
  expect(await repo.json('migrate')).toMatchObject({ error: null });
  const seen = { who: 'admin', wait: '30s' };
  expect(await repo.query('SELECT * FROM public.seen')).toEqual([seen, seen]);
  expect(await repo.versions()).toEqual([0, 1, 2]);
});

test('on PostgreSQL a role that a called function sets is not left over either', async () => {
  const role = unique('role');
  const repo = await schemaRepo(servers.postgres, {
    '001_call.sql': migration('CREATE TABLE called AS SELECT become();'),
    ...tableFiles(2),
  });
  await repo.query(`CREATE ROLE ${role}; GRANT ${role} TO CURRENT_USER;
    CREATE FUNCTION become() RETURNS text LANGUAGE sql AS $$ SELECT set_config('role', '${role}', false) $$`);
  expect(await repo.json('migrate')).toMatchObject({ error: null, version: '2' });
});

test("a database's new default reaches the next file, and never strands the version table", async () => {
  const repo = await schemaRepo(servers.postgres, {});
  repo.write({
    '001_path.sql': migration(`CREATE SCHEMA app;\nALTER DATABASE ${repo.database} SET search_path = app;`),
    ...tableFiles(2),
  });
  expect(await repo.json('migrate')).toMatchObject({ error: null, version: '2' });
  expect(await repo.query('SELECT * FROM app.t2')).toEqual([]);
  expect(await repo.json('migrate')).toMatchObject({
    code: 2,
    error: expect.stringContaining('version-table: public.goose_db_version'),
  });
});

test('the lock is kept while the runner changes sessions', async () => {
  const repo = await schemaRepo(servers.mysql, {
    '001_state.sql': migration('SET @a = 1;'),
    '002_state.sql': migration('SET @a = 2;'),
    '003_wait.sql': migration('UPDATE gate SET n = n + 1;'),
  });
  const gate = await repo.gate();
  const first = repo.cli('migrate');
  await gate.reached();
  const second = repo.cli('migrate');
  await until(() => second.output.stderr.includes('Waiting for another runner (connection '));
  await gate.open();
  expect((await first).stdout).toContain('Applied 3 migrations');
  expect((await second).stdout).toContain('Nothing to apply');
});

test("a deferred trigger fires with the file's own search path", async () => {
  const repo = await schemaRepo(servers.postgres, {
    '001_deferred.sql': migration(`CREATE SCHEMA app; SET search_path = app;
      CREATE TABLE a (id int); CREATE TABLE b (id int);
      CREATE FUNCTION copy() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO b VALUES (1); RETURN NULL; END';
      CREATE CONSTRAINT TRIGGER later AFTER INSERT ON a INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION copy();
      INSERT INTO a VALUES (1);`),
  });
  expect(await repo.json('migrate')).toMatchObject({ error: null });
  expect(await repo.column('SELECT id FROM app.b')).toEqual([1]);
});
