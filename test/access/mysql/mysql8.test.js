// What only MySQL 8 has. With TEST_MYSQL_FLAVOR=oracle, the server also judges the model on each case.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { compare } from '../../../src/access/compare.ts';
import { writeMysqlChanges } from '../../../src/access/mysql/write.ts';
import { splitStatements } from '../../../src/access/mysql/split.ts';
import { startMysql } from '../../support/servers.js';
import { describeDifference, openBench, writeOneByOne } from './differential.js';
import { interpret, MARIADB } from './model.js';

const LTS = { serverVersion: '8.4' };
const AURORA = { serverVersion: '8.0.39', partialRevokes: true };

const START = 'CREATE USER u, v; CREATE ROLE r;';

let server, bench;
beforeAll(async () => {
  if (process.env.TEST_MYSQL_FLAVOR !== 'oracle') return;
  server = await startMysql({ own: true });
  bench = await openBench(server, { prefix: 'x', superuser: true });
});
afterAll(() => server?.stop());

/** Both must refuse the same statements with the same numbers, and have the same access after each. */
async function judge(sql, { partialRevokes = false }) {
  const objects = 'CREATE TABLE t (a int); CREATE TABLE hr.t (a int); CREATE PROCEDURE p() DO 1;';
  const onBench = (objects + START + sql)
    .replace(/\b[uvwr]\b/g, 'x$&')
    .replace(/\bshop\b/g, 'x_a')
    .replace(/\bhr\b/g, 'xb');
  const given = splitStatements({ sql: onBench, line: 1 }).map((each) => each.sql);
  const { disagreement, outcomes } = await bench.play(0, { eachStep: true, given, partialRevokes });
  await bench.root.query("DROP USER IF EXISTS ''");
  expect(disagreement).toBeUndefined();
  for (const { error, refusal } of outcomes.filter((each) => each.error))
    expect(String(error.errno), error.message).toBe(refusal.code ?? '1064');
}

/** The result of `sql`, which stands on line 2, with the restrictions of `u` among its grants. */
async function after(sql, options) {
  if (bench && options?.serverVersion) await judge(sql, options);
  const result = await interpret(`${START}\n${sql}`, options);
  const { attributes } = result.snapshot.accounts.find(({ user }) => user === 'u');
  const grants = result.grants.flatMap((grant) => (grant.startsWith('u@% ') ? grant.slice(4) : []));
  return { ...result, held: [...grants, ...attributes].sort() };
}

describe('a REVOKE that names a privilege which is not held', () => {
  const cases = [
    ['SELECT ON shop.*', 'SELECT, INSERT ON shop.*', 1141],
    ['SELECT ON shop.*', 'SELECT, GRANT OPTION ON shop.*', 1141],
    ['SELECT ON t', 'SELECT, DELETE ON t', 1147],
    ['SELECT (a) ON t', 'SELECT (a), UPDATE (a) ON t', 1147],
    ['EXECUTE ON PROCEDURE p', 'EXECUTE, ALTER ROUTINE ON PROCEDURE p', 1403],
  ];
  test.each(cases)('holding %s, REVOKE %s fails with %i from 8.3', async (granted, revoked, code) => {
    const sql = (lenient = '') => `GRANT ${granted} TO u; REVOKE ${lenient} ${revoked} FROM u`;
    expect(await after(sql(), LTS)).toMatchObject({ seen: [`2 fails ${code}`], held: [expect.any(String)] });
    expect(await after(sql())).toMatchObject({ seen: [`2 fails ${code} maybe`], held: [] });
    expect(await after(sql('IF EXISTS'), LTS)).toMatchObject({ seen: [], held: [] });
    expect(await after(sql(), { serverVersion: '8.0' })).toMatchObject({ seen: [], held: [] });
    // An earlier migration has run, so it did so before the upgrade.
    expect((await after(sql(), { ...LTS, thorough: false })).held).toEqual([]);
  });

  test.each([
    ['SELECT ON *.*', 'SELECT, INSERT ON *.*'],
    ['SELECT ON shop.*', 'ALL ON shop.*'],
    ['SELECT (a) ON t', 'SELECT ON t'],
  ])('holding %s, REVOKE %s still works', async (granted, revoked) => {
    const sql = `GRANT ${granted} TO u; REVOKE ${revoked} FROM u`;
    expect(await after(sql, LTS)).toMatchObject({ seen: [], held: [] });
  });
});

describe('partial revokes', () => {
  const CUT = 'GRANT SELECT, INSERT ON *.* TO u; REVOKE SELECT, INSERT ON hr.* FROM u;';
  const [GLOBAL, NO_INSERT, NO_SELECT] = [
    ['INSERT *.*', 'SELECT *.*'],
    'REVOKE INSERT ON hr.*',
    'REVOKE SELECT ON hr.*',
  ];

  test.each([
    ['', [...GLOBAL, NO_INSERT, NO_SELECT]],
    ['REVOKE SELECT ON hr.* FROM u', [...GLOBAL, NO_INSERT, NO_SELECT]],
    ['GRANT SELECT ON *.* TO u', [...GLOBAL, NO_INSERT]],
    ['GRANT SELECT ON hr.* TO u', [...GLOBAL, NO_INSERT]],
    ['GRANT SELECT, DELETE ON hr.* TO u', [...GLOBAL, NO_INSERT, 'DELETE hr.*']],
    ['GRANT SELECT ON hr.* TO u; GRANT SELECT ON hr.* TO u', [...GLOBAL, NO_INSERT, 'SELECT hr.*']],
    ['GRANT SELECT ON hr.t TO u', [...GLOBAL, NO_INSERT, NO_SELECT, 'SELECT hr.t']],
    ['GRANT SELECT ON other.* TO u; REVOKE SELECT ON other.* FROM u', [...GLOBAL, NO_INSERT, NO_SELECT]],
    ['REVOKE SELECT ON *.* FROM u', ['INSERT *.*', NO_INSERT]],
    ['REVOKE ALL ON *.* FROM u', []],
    ['REVOKE ALL, GRANT OPTION FROM u', []],
    ['DROP USER u; RENAME USER v TO u', []],
    ['RENAME USER u TO w, w TO u', [...GLOBAL, NO_INSERT, NO_SELECT]],
  ])('are made, and then "%s" leaves %j', async (sql, held) => {
    const result = await after(CUT + sql, AURORA);
    expect(result.held).toEqual(held.toSorted());
    expect(result.seen.filter((seen) => /fails|unknown|no-effect/.test(seen))).toEqual([]);
  });

  test.each([
    ['REVOKE ALL ON hr.* FROM u', ['SELECT *.*'], ['2 fails 1141']],
    ['REVOKE IF EXISTS ALL ON hr.* FROM u', ['SELECT *.*', NO_SELECT], []],
    ['GRANT DELETE ON hr.* TO u; REVOKE ALL ON hr.* FROM u', ['SELECT *.*', NO_SELECT], []],
    ['REVOKE USAGE ON hr.* FROM u', ['SELECT *.*'], []],
    ['GRANT DELETE ON hr.* TO u; REVOKE SELECT, DELETE ON hr.* FROM u', ['SELECT *.*', NO_SELECT], []],
    ['REVOKE SELECT, DELETE ON hr.* FROM u', ['SELECT *.*'], ['2 fails 1141']],
    ['REVOKE SELECT ON hr.t FROM u', ['SELECT *.*'], ['2 fails 1147']],
    ['REVOKE SELECT ON hr.* FROM u, v', ['SELECT *.*'], ['2 fails 1141']],
  ])('beside a global SELECT, %s leaves %j', async (sql, held, seen) => {
    const result = await after(`GRANT SELECT ON *.* TO u; ${sql}`, AURORA);
    expect(result).toMatchObject({ held: held.toSorted(), seen });
  });

  test.each([
    [{ partialRevokes: false }, ['2 fails 1141'], false],
    [{ serverVersion: '8.0.15' }, ['2 fails 1141'], false],
    [MARIADB, ['2 fails 1141'], false],
    [{}, ['2 fails 1141 maybe'], true],
  ])('with %j, one gives %j', async (options, seen, made) => {
    const result = await after('GRANT SELECT ON *.* TO u; REVOKE SELECT ON hr.* FROM u', options);
    expect([result.seen, result.held.includes(NO_SELECT)]).toEqual([seen, made]);
  });

  test('one of ALL that lacks a privilege fails whatever the setting is', async () => {
    const { observations } = await after('GRANT SELECT ON *.* TO u; REVOKE ALL ON hr.* FROM u');
    expect(observations).toMatchObject([
      { certain: true, message: expect.stringContaining('INSERT, which is part of ALL') },
    ]);
  });

  test('one that would pass in silence without the setting is not promised unless that is known', async () => {
    expect(await after('GRANT SELECT ON *.* TO u; REVOKE IF EXISTS SELECT ON hr.* FROM u')).toMatchObject({
      seen: ['2 unknown'],
      held: ['SELECT *.*'],
    });
  });

  test('make the names of databases literal, backslash and all', async () => {
    const { snapshot, seen } = await after(
      'GRANT SELECT ON a_b.* TO u;\nGRANT SELECT ON `a\\_b`.* TO v',
      AURORA,
    );
    expect([snapshot.grants.map(({ literal }) => literal), seen]).toEqual([[true, true], ['3 note']]);
  });

  test.each([
    ['GRANT SELECT, INSERT ON *.* TO u AS v', [...GLOBAL, NO_SELECT]],
    ["GRANT SELECT ON *.* TO u AS v@'10.0.0.1'", ['SELECT *.*', NO_SELECT]],
    ["CREATE USER v@'10.%'; GRANT SELECT ON *.* TO u AS v@'10.0.0.1'", ['SELECT *.*']],
    ['GRANT INSERT ON *.* TO u AS v', ['INSERT *.*']],
    ['GRANT SELECT ON *.* TO u; GRANT SELECT ON *.* TO u AS v', ['SELECT *.*']],
    ['GRANT SELECT ON *.* TO u AS v; GRANT SELECT ON *.* TO u AS v', ['SELECT *.*', NO_SELECT]],
    ['GRANT SELECT ON *.* TO u AS v WITH ROLE ALL', ['SELECT *.*']],
    ['GRANT SELECT ON *.* TO u AS v WITH ROLE ALL EXCEPT r', ['SELECT *.*', NO_SELECT]],
    ['GRANT SELECT ON *.* TO u AS v WITH ROLE DEFAULT', ['SELECT *.*', NO_SELECT]],
  ])('are handed on by AS: %s', async (sql, held) => {
    const grantor =
      'GRANT SELECT ON *.* TO v; REVOKE SELECT ON hr.* FROM v; GRANT SELECT ON hr.* TO r; GRANT r TO v;';
    expect(await after(grantor + sql, AURORA)).toMatchObject({ held: held.toSorted(), seen: [] });
  });

  test.each([
    ['UPDATE ON *.* TO v; REVOKE UPDATE ON shop.*', ['SELECT *.*', NO_SELECT]],
    ['UPDATE ON *.* TO v; REVOKE UPDATE ON hr.*', ['SELECT *.*']],
    ['SELECT, UPDATE ON *.* TO v; REVOKE UPDATE ON shop.*', ['SELECT *.*']],
    ['UPDATE ON *.* TO v; REVOKE UPDATE ON *.*', ['SELECT *.*']],
  ])(
    'stay only if the account of AS lacks the privilege and is restricted elsewhere: %s',
    async (grantor, held) => {
      const sql = `GRANT SELECT ON *.* TO u; REVOKE SELECT ON hr.* FROM u; GRANT ${grantor} FROM v; GRANT SELECT ON *.* TO u AS v`;
      expect(await after(sql, AURORA)).toMatchObject({ held: held.toSorted(), seen: [] });
    },
  );

  test.each([
    [`${CUT} GRANT SELECT ON hr.* TO r; GRANT DELETE ON *.* TO u AS v WITH ROLE r`, ['2 fails 3901 maybe']],
    [
      'GRANT SELECT ON *.* TO v; REVOKE SELECT ON hr.* FROM v; GRANT SELECT ON hr.* TO u; GRANT SELECT ON *.* TO u AS v WITH ROLE r',
      ['2 unknown'],
    ],
  ])(
    "meet the grantor's grants in the place of the account's, if AS makes a role active: %s",
    async (sql, seen) => {
      expect((await after(`GRANT r TO v; ${sql}`, AURORA)).seen).toEqual(seen);
    },
  );

  test.each([writeMysqlChanges, writeOneByOne])(
    'are written from any state to any other, by %o',
    async (write) => {
      const states = [
        '',
        CUT,
        'GRANT SELECT ON *.* TO u;',
        'GRANT SELECT ON hr.* TO u;',
        'GRANT SELECT ON *.* TO u; GRANT SELECT ON hr.* TO u;',
        'GRANT SELECT ON *.* TO u; REVOKE SELECT ON shop.* FROM u;',
        'GRANT SELECT ON *.* TO u WITH GRANT OPTION; REVOKE GRANT OPTION ON hr.* FROM u;',
      ];
      for (const [from, to] of states.flatMap((a) => states.map((b) => [a, b]))) {
        const [before, wanted] = [(await after(from, AURORA)).snapshot, (await after(to, AURORA)).snapshot];
        const sql = write(compare(before, wanted), { engine: 'mysql', before, after: wanted }).join(' ');
        const { snapshot, seen } = await after(from + sql, { ...LTS, partialRevokes: true });
        // A cut of the grant option does not last.
        const others = seen.filter(
          (each) => each !== '2 unknown' || !/REVOKE GRANT OPTION ON `?hr/.test(from + sql),
        );
        expect([others, compare(snapshot, wanted).map(describeDifference)], from + sql).toEqual([[], []]);
      }
    },
  );
});

test.each([
  [
    'GRANT ROLE_ADMIN ON *.* TO u WITH GRANT OPTION; GRANT SELECT ON *.* TO u',
    ['ROLE_ADMIN *.* grantable', 'SELECT *.*'],
  ],
  [
    'GRANT ROLE_ADMIN ON *.* TO u; GRANT SELECT ON *.* TO u WITH GRANT OPTION',
    ['ROLE_ADMIN *.*', 'SELECT *.* grantable'],
  ],
  [
    'GRANT ROLE_ADMIN ON *.* TO u; GRANT GRANT OPTION ON *.* TO u',
    ['GRANT OPTION *.* grantable', 'ROLE_ADMIN *.* grantable'],
  ],
  [
    'GRANT ROLE_ADMIN, SELECT ON *.* TO u WITH GRANT OPTION; REVOKE GRANT OPTION ON *.* FROM u',
    ['ROLE_ADMIN *.*', 'SELECT *.*'],
  ],
])('each dynamic privilege has its own grant option: %s', async (sql, held) => {
  expect(await after(sql, LTS)).toMatchObject({ held, seen: [] });
});

test.each([
  ['GRANT SELECT ON shop.* TO u AS v', ['2 fails 3835']],
  ['GRANT SELECT (a) ON t TO u AS v', ['2 fails 3835']],
  ['GRANT SELECT ON *.* TO u AS nobody', ['2 fails 3836 maybe']],
  ['GRANT SELECT ON *.* TO u AS v WITH ROLE r', ['2 fails 3836']],
  ['GRANT PROXY ON v TO u AS v', ['2 syntax']],
  ['REVOKE ROLE_ADMIN ON shop.* FROM u', ['2 fails 3619']],
  ['REVOKE IF EXISTS ROLE_ADMIN ON shop.* FROM u', ['2 note', '2 unknown']],
  ['REVOKE USAGE ON shop.* FROM u', ['2 unknown']],
  [
    'GRANT SELECT ON t TO u; REVOKE IF EXISTS SELECT, INSRT (a), ROLE_ADMIN ON t FROM u',
    ['2 revoke-no-effect', '2 note'],
  ],
  ["GRANT SELECT, DELETE ON *.* TO u; REVOKE 'select', DELETE ON *.* FROM u", ['2 revoke-no-effect']],
  ['DROP USER v; REVOKE RELOAD ON shop.* FROM v IGNORE UNKNOWN USER', []],
  ['DROP USER v; REVOKE RELOAD ON shop.* FROM v, u IGNORE UNKNOWN USER', ['2 fails 1221']],
  [
    "CREATE USER IF NOT EXISTS u IDENTIFIED WITH caching_sha2_password AS 'a'",
    ['2 plaintext-password', '2 fails 1827'],
  ],
  ['REVOKE OPTION ON *.* FROM u', ['2 syntax']],
  ['GRANT ROLE_ADMIN (a) ON *.* TO u', []],
  ['GRANT SELECT ON function.* TO u', ['2 syntax']],
  ['DROP USER v; DROP ROLE r; REVOKE IF EXISTS r FROM v', ['2 fails 3523']],
  ['DROP USER v; DROP ROLE r; REVOKE r FROM v IGNORE UNKNOWN USER', []],
  ['DROP ROLE r; REVOKE r FROM v IGNORE UNKNOWN USER', ['2 fails 3523']],
  ['REVOKE IF EXISTS ROLE_ADMIN ON t FROM u', ['2 note']],
  ['GRANT SELECT ON *.* TO u; REVOKE SELECT, INSRT ON *.* FROM u', ['2 revoke-no-effect']],
  ['GRANT SET_USER_ID ON *.* TO u', ['2 fails 1149 maybe']],
  ['GRANT ROLE_ADMN ON *.* TO u', ['2 fails 1149 maybe']],
  ['GRANT FLUSH_PRIVILEGES ON *.* TO u', []],
  ['DROP USER v; REVOKE ALL, GRANT OPTION FROM v, u', []],
  ['DROP USER v; REVOKE ALL, GRANT OPTION FROM u, v', ['2 fails 1269']],
  ['DROP USER v; SET DEFAULT ROLE NONE TO v', []],
  ['DROP USER v; SET DEFAULT ROLE ALL TO v', ['2 fails 3523']],
  ["CREATE USER ''; GRANT r TO ''", ['2 fails 3876']],
  ['GRANT r TO v; GRANT v TO r', ['2 fails 4027']],
])('on 8.4, %s gives %j', async (sql, seen) => {
  expect((await after(sql, LTS)).seen).toEqual(seen);
});
