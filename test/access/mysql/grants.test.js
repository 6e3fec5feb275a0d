import { describe, expect, test } from 'vitest';
import { interpret, MARIADB } from './model.js';

const asUser = (sql, options) => interpret(`CREATE USER u;\n${sql}`, options);

describe('GRANT and REVOKE', () => {
  test.each([
    ['GRANT SELECT ON a.t TO u; GRANT DELETE ON a.t TO u;', ['SELECT a.t', 'DELETE a.t']],
    ['grant process, Backup_Admin on *.* to u', ['PROCESS *.*', 'BACKUP_ADMIN *.*']],
    ['GRANT LOAD FROM S3, SELECT INTO S3 ON *.* TO u', ['LOAD FROM S3 *.*', 'SELECT INTO S3 *.*']],
    ['GRANT SELECT ON * TO u; USE b; GRANT SELECT ON TABLE t TO u', ['SELECT shop.*', 'SELECT b.t']],
    ['GRANT SELECT ON `a\\_b`.* TO u', ['SELECT a\\_b.*']],
    ["GRANT SELECT ON `'app%'`.* TO u", ["SELECT 'app%'.*"]],
    ['GRANT SELECT ON a.order TO u; GRANT SELECT ON package TO u', ['SELECT a.order', 'SELECT shop.package']],
    ['GRANT SELECT (A, b), INSERT ON t TO u', ['INSERT shop.t', 'SELECT shop.t.A', 'SELECT shop.t.b']],
    [
      'GRANT EXECUTE ON PROCEDURE P TO u; GRANT EXECUTE ON FUNCTION a.p TO u',
      ['EXECUTE procedure shop.p', 'EXECUTE function a.p'],
    ],
    ["GRANT PROXY ON 'v'@'h' TO u", ['PROXY v@h']],
    ['/*!50700 GRANT DELETE ON a.* TO u */;', ['DELETE a.*']],
    ['GRANT SELECT /*!, DELETE*/ /* , DROP */ ON a.* TO u', ['SELECT a.*', 'DELETE a.*']],
    ['GRANT USAGE ON *.* TO u; FLUSH PRIVILEGES', []],
    [
      'GRANT SELECT ON t TO u; GRANT INSERT (a) ON t TO u WITH GRANT OPTION',
      ['SELECT shop.t grantable', 'INSERT shop.t.a grantable'],
    ],
    ['GRANT SELECT ON * TO u WITH GRANT OPTION; REVOKE ALL ON * FROM u', ['GRANT OPTION shop.* grantable']],
    ['GRANT SELECT ON * TO u WITH GRANT OPTION; REVOKE GRANT OPTION ON * FROM u', ['SELECT shop.*']],
    ['GRANT SELECT (a), INSERT (a) ON t TO u; REVOKE SELECT ON t FROM u', ['INSERT shop.t.a']],
    ['GRANT SELECT ON * TO u; GRANT PROCESS ON *.* TO u; REVOKE ALL PRIVILEGES, GRANT OPTION FROM u', []],
    ['REVOKE IF EXISTS SELECT ON t FROM u', []],
    ['CREATE PROCEDURE p() DO 1; GRANT EXECUTE ON PROCEDURE p TO u; DROP PROCEDURE p', []],
  ])('%s', async (sql, grants) => {
    expect(await asUser(sql)).toMatchObject({ grants: grants.map((grant) => `u@% ${grant}`), seen: [] });
  });

  test.each([
    ['t', 'mysql', 12],
    ['*', 'mysql', 18],
    ['t', 'mariadb', 13],
    ['*', 'mariadb', 19],
    ['PROCEDURE p', 'mysql', 2],
  ])('ALL ON %s is on %s %i privileges, and is reported once', async (object, engine, count) => {
    const sql = `GRANT ALL ON ${object} TO u;\n`;
    const { grants, seen } = await asUser(sql + sql, {
      engine,
      serverVersion: engine === 'mysql' ? '8.4' : '10.11',
    });
    expect([grants.length, seen]).toEqual([count, ['2 grant-all']]);
  });

  test('ALL on the server stays one fact, which RDS refuses', async () => {
    expect(
      await asUser('GRANT SELECT ON *.* TO u; GRANT ALL ON *.* TO u; GRANT PROCESS ON *.* TO u'),
    ).toMatchObject({
      grants: ['u@% ALL *.*'],
      seen: ['2 rds-unsupported', '2 grant-all'],
    });
  });

  test('a grant keeps the line that first gave it', async () => {
    const { snapshot } = await asUser('GRANT SELECT ON t TO u;\n\nGRANT SELECT,\nINSERT ON t TO u');
    expect(snapshot.grants.map(({ source }) => source.line)).toEqual([2, 4]);
  });

  test('a new session forgets USE', async () => {
    const { interpreter } = await asUser('USE other');
    interpreter.startSession();
    await interpreter.run({ sql: 'GRANT SELECT ON t TO u', line: 1 }, 'next.sql', true);
    expect(interpreter.state.grantsOf('u@%')).toMatchObject([{ path: ['shop', 't'] }]);
  });

  test.each([
    ['GRANT SELECT ON shop.a TO u; REVOKE ALL ON shop.* FROM u', '1141', 'holds grants on tables only'],
    ['GRANT SELECT ON shop.* TO u; REVOKE SELECT ON t FROM u', '1147', 'narrower REVOKE'],
    ['GRANT SELECT ON `a\\_b`.* TO u; REVOKE SELECT ON a_b.* FROM u', '1141', 'is spelt a\\_b.*'],
    ['GRANT SELECT ON t TO u; REVOKE SELECT (a) ON t FROM u', '1147', 'the column a'],
    ['REVOKE EXECUTE ON PROCEDURE p FROM u', '1403', 'no grant there'],
    ['GRANT PROCESS ON * TO u', '1221', 'no privilege on a database'],
    ['GRANT EXECUTE ON t TO u', '1144', 'no privilege on a table'],
    ['GRANT ROLE_ADMIN ON * TO u', '3619', 'no privilege on a database'],
  ])('%s fails with %s', async (sql, code, reason) => {
    const { observations } = await asUser(sql);
    expect(observations).toMatchObject([{ code, certain: true, message: expect.stringContaining(reason) }]);
  });

  test.each([MARIADB, { serverVersion: '8.0' }])(
    'with %o, a REVOKE of what the row lacks succeeds, and is reported',
    async (options) => {
      const sql = 'GRANT SELECT ON t TO u; REVOKE DELETE ON t FROM u';
      expect((await asUser(sql, options)).seen).toEqual(['2 revoke-no-effect']);
    },
  );

  test('on MariaDB, GRANT creates a user if it has a password, or if sql_mode lets it', async () => {
    expect(
      (await interpret("GRANT SELECT ON t TO u IDENTIFIED BY '__secret_P__'", MARIADB)).accounts,
    ).toEqual(['u@% password']);
    expect((await interpret("SET sql_mode = ''; GRANT SELECT ON t TO u", MARIADB)).accounts).toEqual([
      'u@% empty',
    ]);
  });

  test('on MariaDB, a second proxy grant does not store its option, except on *.*', async () => {
    const sql = 'GRANT PROXY ON v TO u; GRANT PROXY ON v TO u WITH GRANT OPTION';
    expect(await asUser(sql, MARIADB)).toMatchObject({
      seen: ['2 unknown'],
      grants: ['u@% PROXY v@%', 'u@% GRANT OPTION *.* grantable'],
    });
  });

  test('on MariaDB, a column must be revoked in the case in which it was granted', async () => {
    const { seen, grants } = await asUser(
      'GRANT SELECT (Email) ON t TO u; REVOKE SELECT (email) ON t FROM u',
      MARIADB,
    );
    expect({ seen, grants }).toEqual({
      seen: ['2 unknown', '2 fails 1147'],
      grants: ['u@% SELECT shop.t.Email'],
    });
  });
});

describe('tables under grants', () => {
  const granted = (sql, options) =>
    asUser(`CREATE TABLE t (a int, KEY (a)); GRANT SELECT (a) ON t TO u;\n${sql}`, options);

  test.each([
    ['DROP TABLE t', ['3 destructive', '3 note']],
    ['RENAME TABLE t TO old, secrets TO t', ['3 note', '3 note']],
    ['ALTER TABLE t RENAME TO old', ['3 note']],
    ['ALTER TABLE t CHANGE a b int', ['3 note']],
    ['DROP DATABASE shop; CREATE VIEW t AS SELECT 1', ['3 destructive', '3 note']],
  ])('%s leaves the grant on the name, and says so', async (sql, seen) => {
    expect(await granted(sql)).toMatchObject({ seen, grants: ['u@% SELECT shop.t.a'] });
  });

  test.each([
    ['GRANT SELECT ON elsewhere TO u', []],
    ['GRANT SELECT (b) ON t TO u', ['3 fails 1054 maybe']],
    ['ALTER TABLE t ADD (b int, c int), ADD INDEX (a); GRANT SELECT (b, C) ON t TO u', []],
    ['CREATE TABLE x (a int); RENAME TABLE x TO y; GRANT SELECT ON x TO u', ['3 fails 1146 maybe']],
  ])('in a review, %s gives %j', async (sql, seen) => {
    expect((await granted(sql)).seen).toEqual(seen);
  });

  test.each([
    ['GRANT SELECT ON elsewhere TO u', ['3 fails 1146']],
    ['GRANT CREATE ON elsewhere TO u', []],
    ['CREATE VIEW v AS SELECT t.a, 1 AS b FROM t; GRANT SELECT (a, b) ON v TO u', []],
    ['CREATE VIEW v AS SELECT a FROM t; GRANT SELECT (b) ON v TO u', ['3 fails 1054']],
    ['CREATE VIEW v AS SELECT * FROM t; GRANT SELECT (a) ON v TO u', []],
  ])('on a server that began empty, %s gives %j', async (sql, seen) => {
    expect((await granted(sql, { complete: true })).seen).toEqual(seen);
  });
});
