// What only MySQL 8 keeps in its tables and settings.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { migration } from '../support/files.js';
import { mend, rows } from '../support/mend.js';
import { ownServer, schemaRepo } from '../support/schema-repo.js';

test('a default role counts only where it matters, and a mandatory role is named', async () => {
  const server = await ownServer('mysql');
  const up = "CREATE ROLE r; CREATE USER app IDENTIFIED BY 'made-up-password'; GRANT r TO app;";
  const repo = await schemaRepo(server, { '001_m.sql': migration(up) }, { scope: 'database' });
  await repo.cli('migrate');
  await repo.query('SET DEFAULT ROLE r TO app');
  expect(rows(await repo.json('drift'))).toEqual(['changed app@% ROLE r@%']);

  await server.query(`CREATE ROLE everyone; GRANT SELECT ON ${repo.database}.* TO everyone;
    SET GLOBAL activate_all_roles_on_login = ON, GLOBAL mandatory_roles = '\`everyone\`@\`%\`'`);
  const { before, after } = await mend(repo);
  expect(before.unknown).toMatchObject([{ reason: expect.stringMatching(/mandatory_roles.*everyone@%/) }]);
  expect(rows(before)).toEqual(['extra everyone@%', `extra everyone@% SELECT ${repo.database}.*`]);
  expect(rows(after)).toEqual([]);
});

const LOCKING = 'FAILED_LOGIN_ATTEMPTS 3 PASSWORD_LOCK_TIME UNBOUNDED';
const CUT = `CREATE USER dev_app IDENTIFIED BY RANDOM PASSWORD ${LOCKING};
  GRANT SELECT, INSERT ON *.* TO dev_app; REVOKE SELECT, INSERT ON hr.* FROM dev_app;
  GRANT DELETE ON a_b.* TO dev_app;`;
const restricting = () => ownServer('mysql', { args: ['--partial-revokes=ON'] });

/** The server's own account of it, without the hash. */
async function shown(server) {
  const results = await server.query('SHOW GRANTS FOR dev_app; SHOW CREATE USER dev_app');
  return results.flat().map((row) => Object.values(row)[0].replace(/ AS '.*' REQUIRE/s, ' REQUIRE'));
}

test('drift reads partial revokes and password locking, and its SQL brings them back', async () => {
  const server = await restricting();
  const repo = await schemaRepo(server, { '001_m.sql': migration(CUT) }, { 'partial-revokes': 'on' });
  expect(await repo.cli('migrate')).toMatchObject({ code: 0 });
  expect(await repo.json('drift')).toMatchObject({ code: 0, differences: [], unknown: [] });
  const wanted = await shown(server);
  expect(wanted.join()).toMatch(/REVOKE SELECT, INSERT ON `hr`.*FAILED_LOGIN_ATTEMPTS 3/);

  for (const byHand of [
    'GRANT SELECT ON hr.* TO dev_app',
    'REVOKE INSERT ON other.* FROM dev_app',
    'REVOKE SELECT ON *.* FROM dev_app',
    'ALTER USER dev_app FAILED_LOGIN_ATTEMPTS 0',
    'ALTER USER dev_app PASSWORD_LOCK_TIME 2',
  ]) {
    await repo.query(byHand);
    expect((await mend(repo)).before.code, byHand).toBe(1);
    expect(await shown(server), byHand).toEqual(wanted);
  }
});

test('an import carries partial revokes and password locking to a second server', async () => {
  const [first, second] = [await restricting(), await restricting()];
  const repo = await schemaRepo(first, {}, { 'partial-revokes': 'on' });
  await repo.query(CUT);
  expect(await repo.cli('import')).toMatchObject({ code: 0 });
  expect(fs.readFileSync(path.join(repo.cwd, 'sql/001_import_access.sql'), 'utf8')).toContain(LOCKING);
  await second.createDatabase(repo.database);
  for (const command of ['migrate', 'drift'])
    expect(await repo.cli(command, { DB_MIGRATE_URL: second.url() })).toMatchObject({ code: 0 });
  expect(await shown(second)).toEqual(await shown(first));
});

test('rehearse switches partial revokes on if the config does', async () => {
  const server = await ownServer('mysql');
  const files = { '001_m.sql': migration(CUT, 'DROP USER dev_app;') };
  const repo = await schemaRepo(server, files, { 'partial-revokes': 'on' });
  const result = await repo.cli('rehearse', { DB_MIGRATE_URL: server.url('', server.superuser) });
  expect(result.code, result.stdout + result.stderr).toBe(0);
});
