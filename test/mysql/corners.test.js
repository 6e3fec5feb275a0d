// Statements that generated histories seldom or never hold. The server judges the model on each.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { restrictionsOf } from '../../src/access/restrictions.ts';
import { openBench } from '../access/mysql/differential.js';
import { tryLogins } from '../access/mysql/logins.js';
import { startMysql } from '../support/servers.js';

const START =
  "CREATE USER xu IDENTIFIED BY 'secret', xv IDENTIFIED BY 'secret'; CREATE ROLE xr; CREATE TABLE t (a int)";

let server, bench;
beforeAll(async () => {
  server = await startMysql({ flavor: 'oracle' });
  bench = await openBench(server, { prefix: 'x', superuser: true });
});
afterAll(() => server?.stop());

test.each([
  [
    'GRANT SELECT ON xb.* TO xu WITH GRANT OPTION; GRANT UPDATE (a) ON t TO xu; GRANT xr TO xu; REVOKE ALL ON *.* FROM xu',
    [],
  ],
  [
    'GRANT ALL ON *.* TO xu; GRANT ROLE_ADMIN ON *.* TO xu WITH GRANT OPTION; REVOKE SELECT ON *.* FROM xu',
    [],
  ],
  ['GRANT SELECT (A) ON t TO xu; REVOKE SELECT (a) ON t FROM xu', [1147]],
  [
    'GRANT SELECT ON `x\\_a`.t TO xu; GRANT SELECT ON `x%`.t TO xu; GRANT CREATE ON `x\\_a`.t TO xu',
    [1146, 1146],
  ],
  [
    'GRANT SELECT ON t TO xu; REVOKE ALL, GRANT OPTION FROM xu, xmissing; REVOKE ALL ON *.* FROM xmissing, xu',
    [1269],
  ],
  ['SET DEFAULT ROLE NONE TO xmissing; ALTER USER IF EXISTS xmissing DEFAULT ROLE ALL', [3523]],
  ['GRANT SELECT ON t TO xr; GRANT xr TO xv; GRANT xv TO xu; SET DEFAULT ROLE xv TO xu', []],
  ["CREATE USER ' xw '@' H '; CREATE USER xw@h; CREATE USER xw@'a@b'", [1396, 1105]],
  [
    'GRANT SELECT ON information_schema.* TO xu; GRANT NO_SUCH ON *.* TO xu; REVOKE SELCT ON *.* FROM xu',
    [1044, 1149],
  ],
  [
    'CREATE ROLE super; GRANT `select` ON t TO xu; ALTER USER xu PASSWORD EXPIRE INTERVAL 0 DAY',
    [1064, 3619, 1525],
  ],
  [
    "CREATE USER xw IDENTIFIED BY 'a' RETAIN CURRENT PASSWORD; CREATE USER xw IDENTIFIED WITH caching_sha2_password AS 'a'",
    [1064, 1827],
  ],
  ['CREATE VIEW v AS SELECT 1; DROP VIEW IF EXISTS v, t; DROP TABLE IF EXISTS v; DROP VIEW v', [1347]],
])('%s', async (sql, errors) => {
  const played = await bench.play(0, { eachStep: true, given: `${START}; ${sql}`.split('; ') });
  expect(played.disagreement).toBeUndefined();
  expect(played.outcomes.flatMap(({ error }) => error?.errno ?? [])).toEqual(errors);
  expect((await tryLogins(server, played)).wrong).toEqual([]);
});

test('with partial revokes on, generated histories agree, and so do the logins', async () => {
  let restricted = 0;
  for (let seed = 1; seed <= 40; seed++) {
    const played = await bench.play(seed, { partialRevokes: true });
    expect(played.disagreement, `seed ${seed}`).toBeUndefined();
    if (played.undetermined) continue;
    expect((await tryLogins(server, played)).wrong, `seed ${seed}`).toEqual([]);
    if (played.model.state.snapshot().accounts.some((each) => restrictionsOf(each).length > 0)) restricted++;
  }
  expect(restricted).toBeGreaterThan(15);
});

describe('what the model lists as undetermined is a fault of the server:', () => {
  /** Runs `sql`, at whose end the model must give up. */
  async function upTo(sql, partialRevokes) {
    const given = `${START}; ${sql}`.split('; ');
    const { undetermined, outcomes } = await bench.play(0, { given, partialRevokes });
    expect([undetermined, outcomes.length]).toEqual([true, given.length]);
  }

  test('from 8.3, a REVOKE of nothing grants something', async () => {
    if (server.version.startsWith('8.0.')) {
      const { outcomes } = await bench.play(0, { given: ['CREATE USER xu', 'REVOKE USAGE ON xb.* FROM xu'] });
      expect(outcomes[1]).toMatchObject({ error: { errno: 1141 }, refusal: { code: '1141' } });
      return;
    }
    await upTo('REVOKE USAGE ON xb.* FROM xu', false);
    expect((await bench.read()).grants).toContainEqual(
      expect.objectContaining({ account: 'xu@%', object: 'xb.*' }),
    );
  });

  test('a partial revoke of the grant option is forgotten', async () => {
    await upTo('GRANT SELECT ON *.* TO xu WITH GRANT OPTION; REVOKE GRANT OPTION ON xb.* FROM xu', true);
    const handOn = () =>
      server.query('GRANT SELECT ON xb.* TO xv', { as: { user: 'xu', password: 'secret' } });
    await expect(handOn()).rejects.toMatchObject({ errno: 1044 });
    await server.query('FLUSH PRIVILEGES');
    await handOn();
  });

  test('GRANT … AS leaves a grant and a partial revoke of the same privilege', async () => {
    await upTo(
      'GRANT SELECT ON *.* TO xv; REVOKE SELECT ON xb.* FROM xv; GRANT DELETE ON *.* TO xu; REVOKE DELETE ON xb.* FROM xu; ' +
        'GRANT SELECT ON xb.* TO xu; GRANT SELECT ON *.* TO xu AS xv',
      true,
    );
    for (const sql of ['REVOKE SELECT ON xb.* FROM xu', 'GRANT SELECT ON xb.* TO xu'])
      await expect(server.query(sql)).rejects.toThrow(/both/i);
  });
});
