import { describe, expect, test } from 'vitest';
import { review } from './model.js';

describe('accounts', () => {
  test.each([
    ['CREATE USER app', { login: true, auth: 'none', attributes: [] }],
    ['CREATE ROLE app', { login: false, auth: 'none' }],
    ["CREATE USER app PASSWORD 'x'", { auth: 'password', password: { inGit: true } }],
    ["CREATE USER app PASSWORD '__secret_APP__'", { auth: 'password', password: { inGit: false } }],
    ["CREATE USER app PASSWORD 'x'; ALTER USER app PASSWORD NULL", { auth: 'none' }],
    ["CREATE USER app PASSWORD 'x'; GRANT rds_iam TO app", { auth: 'iam' }],
    ['CREATE ROLE g IN ROLE rds_iam; CREATE USER app IN ROLE g', { auth: 'iam' }],
    ['CREATE ROLE g; CREATE USER app IN ROLE g; GRANT rds_iam TO g', { auth: 'iam' }],
    ['CREATE ROLE g IN ROLE rds_iam; CREATE USER app IN ROLE g; DROP ROLE g', { auth: 'none' }],
    [
      'CREATE ROLE g IN ROLE rds_iam; CREATE USER app IN ROLE g, rds_iam; REVOKE rds_iam FROM g',
      { auth: 'iam' },
    ],
    [`CREATE USER old PASSWORD 'md5${'0'.repeat(32)}'; ALTER USER old RENAME TO app`, { auth: 'none' }],
    [
      "CREATE ROLE app NOINHERIT CREATEDB BYPASSRLS CONNECTION LIMIT 0 VALID UNTIL '2031-01-02 03:00+02'",
      {
        attributes: [
          'BYPASSRLS',
          'CONNECTION LIMIT 0',
          'CREATEDB',
          'NOINHERIT',
          'VALID UNTIL 2031-01-02 01:00:00',
        ],
      },
    ],
    ["CREATE ROLE app VALID UNTIL 'May 4 2031'", { attributes: ['VALID UNTIL 2031-05-04'] }],
  ])('%s', async (sql, expected) => {
    expect((await review(sql)).state.account('app')).toMatchObject(expected);
  });

  test('a new password is a change, and neither is kept or quoted', async () => {
    const first = await review("CREATE USER app PASSWORD 'hunter2'");
    const second = await review("CREATE USER app PASSWORD 'hunter3'");
    expect(first.state.account('app').password).not.toEqual(second.state.account('app').password);
    expect(first.observations).toMatchObject([
      { kind: 'plaintext-password', advice: expect.stringContaining('GRANT rds_iam') },
    ]);
    expect(JSON.stringify([first.snapshot, first.observations])).not.toContain('hunter');
  });

  test('a role called "PUBLIC" is not everyone', async () => {
    const { grants } = await review(
      'CREATE ROLE "PUBLIC"; GRANT SELECT ON t TO "PUBLIC"; GRANT INSERT ON t TO "public"',
    );
    expect(grants).toEqual(['"PUBLIC" SELECT public.t', 'PUBLIC INSERT public.t']);
  });

  test('a rename takes memberships, grants and ownership along', async () => {
    const result = await review(`CREATE ROLE a; CREATE ROLE b IN ROLE a; GRANT a TO CURRENT_USER;
      CREATE SCHEMA s AUTHORIZATION a; GRANT SELECT ON t TO a; ALTER ROLE a RENAME TO c`);
    expect(result).toMatchObject({
      accounts: ['b', 'c'],
      memberships: ['CURRENT_USER in c', 'b in c'],
      grants: ['c OWNER s', 'c SELECT public.t'],
      remarks: [],
    });
  });
});

describe('roles that no migration creates', () => {
  test('a grant to one may fail, and takes effect', async () => {
    const { observations, grants, state } = await review('CREATE ROLE reader; GRANT SELECT ON t TO raeder');
    expect(observations).toMatchObject([
      { cause: 'unknown-account', certain: false, message: expect.stringContaining('"reader"') },
    ]);
    expect(grants).toEqual(['raeder SELECT public.t']);
    expect(state.account('raeder').origin).toBe('assumed');
  });

  test('external and built-in ones make no noise', async () => {
    const sql = 'GRANT pg_monitor, rds_replication TO datadog; GRANT SELECT ON t TO postgres';
    expect((await review(sql, { isExternal: (name) => name === 'datadog' })).remarks).toEqual([]);
  });

  test('on a server that began empty, the grant fails', async () => {
    const result = await review('CREATE TABLE t (); GRANT SELECT ON t TO nobody', { complete: true });
    expect(result).toMatchObject({ remarks: ['1 fails 42704'], grants: [] });
  });

  test.each([
    'DROP ROLE IF EXISTS legacy',
    'DROP ROLE known',
    'ALTER ROLE known NOLOGIN',
    'ALTER ROLE known RENAME TO other',
    'REVOKE SELECT ON t FROM known',
    'REVOKE rds_superuser FROM known',
    'GRANT known TO CURRENT_USER; DROP OWNED BY known',
  ])('%s is listed, since no diff can show it', async (sql) => {
    expect((await review(sql, { isExternal: (name) => name === 'known' })).remarks).toEqual(['1 unknown']);
  });
});

describe('memberships', () => {
  const flags = async (sql, serverVersion) =>
    (await review(sql, { serverVersion })).state.membership('m', 'r');

  test('15 follows the member’s INHERIT, and 16 fixes it at the grant', async () => {
    const sql = 'CREATE ROLE r; CREATE ROLE m; GRANT r TO m; ALTER ROLE m NOINHERIT';
    expect(await flags(sql, '15')).toMatchObject({ inherit: false, set: true });
    expect(await flags(sql, '16.4')).toMatchObject({ inherit: true, set: true });
  });

  test('options are set and revoked one by one', async () => {
    const sql =
      'CREATE ROLE r; CREATE ROLE m; GRANT r TO m WITH ADMIN OPTION, SET FALSE; REVOKE INHERIT OPTION FOR r FROM m';
    expect(await flags(sql, '17')).toMatchObject({ admin: true, inherit: false, set: false });
  });

  test('the creator’s ADMIN is implicit, and no part of a later grant', async () => {
    expect((await review('CREATE ROLE r')).state.membership('CURRENT_USER', 'r')).toMatchObject({
      admin: true,
      implicit: true,
    });
    const joined = await review('CREATE ROLE r; GRANT r TO CURRENT_USER');
    expect(joined.state.membership('CURRENT_USER', 'r')).toMatchObject({ admin: false, inherit: true });
  });

  test('createrole_self_grant makes the creator a member', async () => {
    const { memberships } = await review("SET createrole_self_grant = 'set, inherit'; CREATE ROLE r");
    expect(memberships).toEqual(['CURRENT_USER in r']);
  });
});

test.each([
  ['CREATE ROLE a;\nCREATE ROLE a', ['2 fails 42710']],
  ['CREATE ROLE pg_a', ['1 fails 42939']],
  ['CREATE ROLE a; CREATE ROLE b IN ROLE a;\nGRANT b TO a', ['2 fails 0LP01']],
  ['CREATE ROLE a; GRANT SELECT ON t TO a;\nDROP ROLE a', ['2 fails 2BP01']],
  ['CREATE ROLE a; DROP ROLE a;\nREVOKE SELECT ON t FROM a', ['2 fails 42704']],
  ['CREATE ROLE a; DROP ROLE a;\nDROP ROLE IF EXISTS a', []],
  ['CREATE ROLE a;\nDROP OWNED BY a', ['2 may fail 42501']],
  ['CREATE ROLE a; GRANT a TO postgres; DROP OWNED BY a', []],
  ['CREATE ROLE a;\nSET ROLE a', ['2 may fail 42501']],
  ['CREATE ROLE a; CREATE ROLE b;\nREVOKE a FROM b', ['2 revoke-no-effect']],
  ['CREATE ROLE a SUPERUSER', ['1 rds-unsupported']],
  ['CREATE ROLE a REPLICATION', ['1 rds-unsupported']],
  ['CREATE ROLE a NOSUPERUSER;\nALTER ROLE a NOSUPERUSER', ['2 rds-unsupported']],
  ['GRANT rds_iam TO CURRENT_USER', ['1 iam-lockout']],
  ['CREATE USER a; GRANT rds_iam TO a;\nGRANT a TO CURRENT_USER', ['2 iam-lockout']],
  ['CREATE USER a; GRANT a TO CURRENT_USER;\nGRANT rds_iam TO a', ['2 iam-lockout']],
  [`CREATE ROLE ${'a'.repeat(63)}`, []],
  [`CREATE ROLE ${'a'.repeat(64)}`, ['1 name-too-long']],
  [`CREATE ROLE "${'é'.repeat(32)}"`, ['1 name-too-long']],
  ['CREATE ROLE a; ALTER ROLE a SET statement_timeout = 1000', []],
  ['CREATE ROLE a; ALTER ROLE a SET role = b', ['1 note']],
  ['ALTER DATABASE orders SET search_path = app', ['1 unknown']],
])('%s', async (sql, remarks) => {
  expect((await review(sql)).remarks).toEqual(remarks);
});

test('a statement that fails half-way leaves nothing', async () => {
  const { memberships, remarks } = await review('CREATE ROLE a; CREATE ROLE b; GRANT a TO b, a');
  expect({ memberships, remarks }).toEqual({ memberships: [], remarks: ['1 fails 0LP01'] });
});

describe('Aurora DSQL', () => {
  const dsql = { engine: 'dsql', database: undefined };
  const arn = 'arn:aws:iam::111122223333:role/app';
  const mapped = `CREATE ROLE app WITH LOGIN;\nAWS IAM GRANT app TO '${arn}';\n`;

  test('a mapping is a grant', async () => {
    const { state, remarks } = await review(mapped, dsql);
    expect(remarks).toEqual([]);
    expect(state.account('app').auth).toBe('iam');
    expect(state.grantsOf('app')).toMatchObject([{ level: 'iam', object: arn, source: { line: 2 } }]);
  });

  test.each([
    [`${mapped}DROP ROLE app`, ['3 fails 2BP01']],
    [`${mapped}aws iam revoke "app" from '${arn}'; DROP ROLE app`, []],
    [`${mapped}AWS IAM REVOKE app FROM 'other'`, ['3 revoke-no-effect']],
    [`${mapped}AWS IAM GRANT app FROM 'other'`, ['3 syntax']],
    [`CREATE ROLE app; AWS IAM GRANT app TO '${arn}'`, ['1 may fail 0LP01']],
    ['CREATE UNIQUE INDEX ASYNC i ON t (a)', []],
    ['CREATE INDEX i ON t (a)', ['1 dsql-unsupported']],
    ['CREATE TABLE t (id serial)', ['1 dsql-unsupported']],
    ['CREATE TABLE t (id uuid, serial text)', []],
    ['CREATE EXTENSION citext', ['1 dsql-unsupported']],
  ])('%s', async (sql, remarks) => {
    expect((await review(sql, dsql)).remarks).toEqual(remarks);
  });

  test('RDS has no AWS IAM GRANT', async () => {
    expect((await review(mapped)).remarks).toEqual(['2 syntax']);
  });
});
