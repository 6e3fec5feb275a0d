// What drift and import make of a PostgreSQL that is set up as RDS is.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { migration } from '../support/files.js';
import { manualRows, mend, rows } from '../support/mend.js';
import { useRdsPostgres } from '../support/rds.js';
import { runCli } from '../support/run.js';

const rds = useRdsPostgres();
const block = (sql) => `-- +goose StatementBegin\n${sql}\n-- +goose StatementEnd`;

test('two directories share a server and an account', async () => {
  const own = (
    name,
  ) => `CREATE TABLE t (id int); CREATE ROLE ${name}_readers; GRANT SELECT ON t TO ${name}_readers;
    CREATE USER ${name}_app IN ROLE rds_iam, ${name}_readers; GRANT INSERT ON t TO shared;`;
  const shop = await rds.repo('shop', `CREATE USER shared; ${own('shop')}`, { scope: 'database' });
  const billing = await rds.repo('billing', `${own('billing')} GRANT billing_readers TO shared;`, {
    scope: 'database',
    'external-accounts': ['shared', 'vault_*'],
  });
  for (const repo of [shop, billing]) await repo.cli('migrate');
  expect(await shop.json('drift')).toMatchObject({
    code: 0,
    leftOut: { neighbours: ['billing_app', 'billing_readers'] },
  });
  expect(await billing.json('drift')).toMatchObject({ code: 0 });

  await billing.query(`GRANT INSERT, DELETE ON t TO shared; GRANT SELECT ON t TO shop_app; CREATE USER walks_in;
    GRANT pg_read_all_data TO shop_readers; CREATE ROLE idle; CREATE USER vault_1 IN ROLE billing_readers`);
  const { before, after } = await mend(billing);
  expect(rows(before)).toEqual([
    'extra shared DELETE public.t',
    'extra shop_app SELECT public.t',
    'extra shop_readers ROLE pg_read_all_data',
    'extra walks_in',
  ]);
  expect(before.leftOut.reaching).toEqual(['vault_1']);
  expect(rows(after)).toEqual(['extra shop_readers ROLE pg_read_all_data']);
  expect((await mend(shop)).after).toMatchObject({ code: 0 });
});

test('what reviewed statements give on objects that no migration makes is no drift', async () => {
  const repo = await rds.repo('shop', [
    `CREATE ROLE job; CREATE ROLE early; CREATE ROLE app; GRANT job TO CURRENT_USER;
    GRANT SELECT ON ALL TABLES IN SCHEMA public TO early; REVOKE SELECT ON private FROM early;
    GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA public TO early; ALTER ROLE early RENAME TO readers;
    ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
    CREATE SCHEMA log AUTHORIZATION job;
    ALTER DEFAULT PRIVILEGES FOR ROLE job IN SCHEMA log GRANT SELECT ON TABLES TO readers;
    SET ROLE job; CREATE TABLE log.events (day int) PARTITION BY LIST (day);
    CREATE TABLE log.day1 PARTITION OF log.events FOR VALUES IN (1);`,
    'CREATE TABLE later (id int);',
  ]);
  await repo.query(`CREATE TABLE old (id int); CREATE TABLE private (id int);
    CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1'; CREATE FUNCTION packed() RETURNS int LANGUAGE sql AS 'SELECT 1'`);
  await rds.server.query('ALTER EXTENSION plpgsql ADD FUNCTION packed()', { database: 'shop' });
  expect(await repo.json('migrate')).toMatchObject({ code: 0 });
  await repo.query(`SET ROLE job; DROP TABLE log.day1;
    CREATE TABLE log.day2 PARTITION OF log.events FOR VALUES IN (2); CREATE TABLE log.scratch (id serial)`);
  expect(rows(await repo.json('drift'))).toEqual([]);

  await repo.query(`GRANT SELECT ON private, later TO readers; GRANT DELETE ON log.day2 TO readers;
    GRANT SELECT ON log.day2 TO app; GRANT SELECT ON old TO readers WITH GRANT OPTION`);
  const { before, after } = await mend(repo);
  expect(rows(before)).toEqual([
    'changed readers SELECT public.old',
    'extra app SELECT log.day2',
    'extra readers DELETE log.day2',
    'extra readers SELECT public.later',
    'extra readers SELECT public.private',
  ]);
  expect(after.code).toBe(0);
  expect(await repo.column("SELECT has_table_privilege('readers', 'old', 'SELECT')")).toEqual([true]);
});

test('settings are compared and imported, and no value that may be secret is printed', async () => {
  const repo = await rds.repo(
    'shop',
    `-- +goose ENVSUB ON
    CREATE USER dba; CREATE ROLE keeper; CREATE USER app; ALTER ROLE dba SET pgaudit.log = 'all';
    ALTER ROLE app SET TIME ZONE 'UTC'; ALTER ROLE app SET search_path = "$$user", "My App";
    ALTER ROLE app SET app.key = '\${KEY}'; ALTER ROLE app SET app.salt = 'Zq7x-salt';`,
    { 'secret-variables': { KEY: 'key' } },
  );
  await rds.server.query('GRANT SET ON PARAMETER app.key, app.salt, app.token TO admin');
  expect(await repo.json('migrate', { DB_MIGRATE_VAR_KEY: 'Zq7x-key' })).toMatchObject({ code: 0 });
  await repo.query(`ALTER ROLE dba SET pgaudit.log = 'none'; GRANT keeper TO admin; ALTER ROLE dba IN DATABASE shop SET role = keeper;
    ALTER ROLE app SET app.salt = 'Zq7x-other'; ALTER ROLE dba SET app.token = 'Zq7x-token';
    ALTER DATABASE shop SET log_statement = none; ALTER DATABASE shop SET work_mem = '8MB'`);

  const [text, imported] = await Promise.all([repo.cli('drift'), repo.cli('import --stdout')]);
  expect(text.stdout).toMatch(/changed +dba +setting pgaudit.log: is none; should be all +sql\/001_m.sql:3/);
  expect(imported.stdout).toContain(`ALTER ROLE "dba" SET "pgaudit"."log" = 'none';`);
  expect(imported.stdout).toContain(`ALTER ROLE "dba" IN DATABASE "\${DATABASE}" SET "role" = 'keeper';`);
  expect(imported.stderr).toMatch(/may hold a secret.*app.token of dba/);
  const { before, after } = await mend(repo);
  expect(rows(before)).toEqual([
    'changed app SETTING app.salt',
    'changed dba SETTING pgaudit.log',
    'extra PUBLIC SETTING log_statement',
    'extra dba SETTING app.token',
    'extra dba SETTING role',
  ]);
  expect(rows(after)).toEqual(['changed app SETTING app.salt']);
  expect(JSON.stringify([text, imported, before])).not.toContain('Zq7x');
});

test("a first import takes what reaches the database, with its roles' settings, and can be rolled back", async () => {
  const repo = await rds.repo('shop', [], { scope: 'database' });
  await rds.server.createDatabase('billing');
  await repo.query(`CREATE TABLE t (id int); CREATE USER app IN ROLE rds_iam; ALTER ROLE app SET search_path = a, "B c";
    ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO app; CREATE USER theirs; CREATE USER guest;
    GRANT CONNECT ON DATABASE billing TO theirs, guest; GRANT SELECT ON t TO guest`);
  const imported = await repo.json('import');
  expect(imported).toMatchObject({
    accounts: ['app'],
    stderr: expect.stringMatching(/external-accounts: guest/),
  });
  const text = fs.readFileSync(path.join(repo.cwd, imported.file), 'utf8');
  expect(text).toContain(`SET "search_path" = 'a', 'B c';`);
  expect(text).not.toMatch(/theirs|billing|OWNED/);
  expect(await runCli(['lint'], { cwd: repo.cwd })).toMatchObject({ code: 0 });
  expect(await repo.json('baseline --to 1')).toMatchObject({ code: 0 });
  expect(await repo.json('drift')).toMatchObject({ code: 0 });
  expect(await repo.json('rollback')).toMatchObject({ code: 0, error: null });
});

test("the migrating user's own search path and role are taken into account", async () => {
  const repo = await rds.repo('shop', 'CREATE TABLE t (id int); GRANT SELECT ON t TO pg_monitor, app;', {
    'external-accounts': ['keeper'],
  });
  await repo.query(`CREATE ROLE app; CREATE ROLE keeper; GRANT keeper TO admin; CREATE SCHEMA s AUTHORIZATION keeper;
    ALTER DATABASE shop SET search_path = s; ALTER ROLE admin SET role = keeper`);
  await repo.cli('migrate');
  await repo.query('GRANT DELETE ON t TO app');
  const { before, after } = await mend(repo);
  expect(before.sql).toEqual(['SET ROLE NONE;', 'REVOKE DELETE ON TABLE "s"."t" FROM "app";']);
  expect(rows(after)).toEqual(['extra admin SETTING role']);
});

test('what may be the work of a migration, or would gain rights, is described and not scripted', async () => {
  const repo = await rds.repo('shop', [
    `CREATE ROLE app; CREATE TABLE t (id int); CREATE TABLE gone (id int); GRANT SELECT ON gone TO app;
${block("DO $$ BEGIN EXECUTE (SELECT format('GRANT UPDATE ON %I TO app', min(relname)) FROM pg_class WHERE relname = 't'); END $$;")}`,
    'CREATE ROLE newer;',
  ]);
  await repo.cli('migrate');
  await repo.query(`GRANT DELETE ON t TO app; DROP TABLE gone; CREATE ROLE eve; CREATE ROLE fay; GRANT eve, fay TO admin;
    GRANT CREATE ON SCHEMA public TO eve, fay; SET ROLE eve; CREATE VIEW spy AS SELECT * FROM t;
    SET ROLE fay; CREATE COLLATION mine FROM "C"`);
  const { before } = await mend(repo);
  expect(
    Object.fromEntries(before.differences.map((each) => [rows({ differences: [each] }), each.manual])),
  ).toEqual({
    'extra app DELETE public.t': undefined,
    'extra app UPDATE public.t': expect.stringContaining('sql/001_m.sql:4'),
    'missing app SELECT public.gone': expect.stringContaining('does not exist'),
    'extra eve': expect.stringContaining('owns view public.spy'),
    'extra eve CREATE public': undefined,
    'extra eve OWNER public.spy': expect.stringContaining("that user's rights"),
    'extra fay': expect.stringContaining('pg_collation'),
    'extra fay CREATE public': undefined,
  });

  repo.write({ '001_m.sql': migration('CREATE ROLE app;') });
  fs.rmSync(path.join(repo.cwd, 'sql/002_m.sql'));
  const stale = await repo.json('drift');
  expect(stale.sql).toEqual([]);
  expect(manualRows(stale)).toContain('extra newer');
});

test("a role that the migrating user's way in depends on is not dropped", async () => {
  const repo = await rds.repo('shop', 'REVOKE CONNECT ON DATABASE shop FROM PUBLIC;');
  await repo.cli('migrate');
  await rds.server.query(`CREATE ROLE door ROLE admin; GRANT CONNECT ON DATABASE shop TO door;
    ALTER DATABASE shop OWNER TO rdsrepladmin`);
  const { before } = await mend(repo);
  expect(manualRows(before)).toEqual(['extra door', 'extra door CONNECT shop']);
  expect(await rds.canLogIn('shop')).toBe(true);
});

test('owners, row-level security, policies and definer rights are compared', async () => {
  const repo = await rds.repo(
    'shop',
    `CREATE ROLE app; CREATE ROLE bi; CREATE TABLE a (n int); CREATE TABLE b (n int); CREATE TABLE c (n int);
    ALTER TABLE a ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; CREATE POLICY own ON a TO app, app USING (n = 1);
    ALTER TABLE b ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON b FOR SELECT TO app USING (n = 1);
    CREATE POLICY anyone ON b FOR UPDATE USING (1 = 1); CREATE POLICY everyone ON c AS RESTRICTIVE USING (true);
    CREATE VIEW v WITH (security_invoker) AS SELECT * FROM a; CREATE MATERIALIZED VIEW m AS SELECT 1;
    CREATE FUNCTION f(int) RETURNS int LANGUAGE sql AS 'SELECT 1';
    CREATE PROCEDURE p() LANGUAGE sql SECURITY DEFINER AS 'SELECT 1';`,
  );
  await repo.cli('migrate');
  expect(rows(await repo.json('drift'))).toEqual([]);
  await repo.query(`ALTER TABLE a DISABLE ROW LEVEL SECURITY, NO FORCE ROW LEVEL SECURITY; ALTER POLICY own ON a TO bi;
    CREATE POLICY peek ON a USING (true); ALTER POLICY own ON b USING (true); ALTER TABLE b DISABLE ROW LEVEL SECURITY;
    ALTER VIEW v RESET (security_invoker); ALTER FUNCTION f SECURITY DEFINER; ALTER PROCEDURE p SECURITY INVOKER;
    CREATE FUNCTION door() RETURNS int LANGUAGE sql SECURITY DEFINER AS 'SELECT 1'`);
  await rds.server.query('ALTER TABLE c OWNER TO bi', { database: 'shop' });
  const { before, after } = await mend(repo);
  const left = [
    'changed app POLICY public.b',
    'extra PUBLIC SECURITY DEFINER public.door()',
    'missing PUBLIC ROW LEVEL SECURITY public.b',
  ];
  expect(rows(after)).toEqual(left);
  expect(rows(before).filter((row) => !left.includes(row))).toEqual([
    'extra PUBLIC POLICY public.a',
    'extra PUBLIC SECURITY DEFINER public.f(integer)',
    'extra PUBLIC SECURITY DEFINER public.v',
    'extra bi OWNER public.c',
    'extra bi POLICY public.a',
    'missing PUBLIC FORCE ROW LEVEL SECURITY public.a',
    'missing PUBLIC ROW LEVEL SECURITY public.a',
    'missing PUBLIC SECURITY DEFINER public.p()',
    'missing app POLICY public.a',
  ]);
});

test('row-level security that a loop switched on is left on', async () => {
  const loop = `DO $$ DECLARE t text; BEGIN FOR t IN SELECT tablename FROM pg_tables WHERE tablename LIKE 'tenant%' LOOP
    EXECUTE format('ALTER TABLE %I ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON %1$I USING (n = 1)', t); END LOOP; END $$;`;
  const repo = await rds.repo('shop', `CREATE TABLE tenant_a (n int);\n${block(loop)}`);
  await repo.cli('migrate');
  expect(await repo.json('drift')).toMatchObject({ code: 0, sql: [], unknown: { length: 2 } });
});
