// The server says which of two database patterns it uses, whichever was granted first, and after a reload.
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { outranks } from '../../src/access/reach/pattern-order.ts';
import { startMysql } from '../support/servers.js';

const NAME = 'ab_cd_e';
const spellings = [...NAME].map((char) =>
  fc.constantFrom(...Array(3).fill(char === '_' ? '\\_' : char), '_', '%'),
);
const patterns = fc.tuple(...spellings).map((parts) => parts.join('').replace(/%+/g, '%'));

test('a pattern that is said to hide another does', async () => {
  const server = await startMysql({ own: true, tls: false });
  onTestFinished(() => server.stop());
  const isMariadb = server.engine === 'mariadb';
  const pairs = [
    ...fc.sample(fc.tuple(patterns, patterns), { seed: 1, numRuns: 80 }),
    ['%e', '%'],
    ['ab_cd_e', 'ab_%'],
  ]
    .flatMap(([a, b]) => [
      [a, b],
      [b, a],
    ])
    .filter(([a, b]) => outranks(a, b, isMariadb));
  expect(pairs.length).toBeGreaterThan(40);
  await server.query(`CREATE DATABASE ${NAME}; CREATE TABLE ${NAME}.t (n int)`);
  for (const [index, [winner, loser]] of pairs.entries()) {
    const grants = [`SELECT ON \`${winner}\``, `DELETE ON \`${loser}\``].map(
      (what) => `GRANT ${what}.* TO p${index}`,
    );
    await server.query(`CREATE USER p${index}; ${(index % 2 ? grants : grants.toReversed()).join(';')}`);
  }
  for (const first of ['DO 0', 'FLUSH PRIVILEGES']) {
    await server.query(first);
    for (const [index, pair] of pairs.entries()) {
      const refusal = await server
        .query(`SELECT n FROM ${NAME}.t; DELETE FROM ${NAME}.t`, { as: { user: `p${index}` } })
        .catch((error) => error);
      expect(refusal.message, pair.join(' before ')).toMatch(/^DELETE command denied/);
    }
  }
});
