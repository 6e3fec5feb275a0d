// A row quotes the mask, condition or edit that a reviewer would otherwise look up.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { editBetween, outputsIn } from '../../src/access/reach/excerpt.ts';
import { reviewed } from './reviewed.js';

const TABLE = 'CREATE TABLE pay (id int, team text, iban text);';
const commentOn = async (...sql) =>
  (await reviewed('postgres', `CREATE ROLE ann LOGIN; ${TABLE}`, ...sql)).comment;
const view = (query) => `CREATE OR REPLACE VIEW v AS ${query}; GRANT SELECT ON v TO ann;`;
const SECURED = 'GRANT SELECT ON pay TO ann; ALTER TABLE pay ENABLE ROW LEVEL SECURITY;';
const sees = (test) => `CREATE OR REPLACE FUNCTION sees(t text) RETURNS bool LANGUAGE sql RETURN ${test};`;

test.for([
  [
    '',
    view('SELECT id, right(iban, 4) AS tail FROM pay'),
    'reads `id`, `iban`; `iban` only inside `right(iban, 4)` |',
  ],
  [
    '',
    view("SELECT /* a, b */ left(iban, 2) || ',' FROM pay"),
    "reads `iban`, inside `left(iban, 2) \\|\\| ','` |",
  ],
  [
    '',
    view('SELECT upper(x) FROM (SELECT iban FROM pay) p (x) UNION SELECT 1::text'),
    'inside an expression |',
  ],
  [
    view('SELECT right(iban, 4) FROM pay'),
    view('SELECT right(iban, 9) FROM pay'),
    'now that `public.v` has `SELECT right(iban, 9) FROM pay` in place of `SELECT right(iban, 4) FROM pay`',
  ],
  [
    SECURED,
    "CREATE POLICY a ON pay USING (id = 1) WITH CHECK (false); CREATE POLICY b ON pay USING (id = 2); CREATE POLICY c ON pay AS RESTRICTIVE USING (team <> ')');",
    "`((id = 1) OR (id = 2)) AND (team <> ')')`",
  ],
  [
    `${SECURED} CREATE POLICY a ON pay USING (team = current_user);`,
    'ALTER POLICY a ON pay USING (team IS NOT NULL);',
    'by policy a: `team IS NOT NULL` (before: `team = current_user`) |',
  ],
  [
    `${SECURED} ${sees('t = current_user')} CREATE POLICY a ON pay USING (sees(team));`,
    sees('t <> current_user'),
    '`public.sees(text)` has `RETURN t <> current_user` in place of `RETURN t = current_user`',
  ],
])('%s %s', async ([before, up, words]) => {
  expect(await commentOn(before, up)).toContain(words);
});

test('a MySQL view is quoted too', async () => {
  const up = 'CREATE VIEW v AS SELECT RIGHT(`iban`, 4) AS tail FROM pay; GRANT SELECT ON v TO ann;';
  const { comment } = await reviewed('mysql', `CREATE USER ann; ${TABLE}`, '', up);
  expect(comment).toContain('inside ``RIGHT(`iban`, 4)``');
});

test.for([
  "pgp_sym_decrypt(iban::bytea, 'hunter2')",
  'md5(iban || $k$hunter2$k$)',
  "unmask(iban, 'hunter2')",
  "translate(iban, E'\\'', 'hunter2')",
  `coalesce(iban, '${'hunter2'.repeat(6)}')`,
])('what may be a key is not quoted: %s', async (mask) => {
  const [first, second] = [view(`SELECT ${mask} AS a FROM pay`), view('SELECT iban AS a FROM pay')];
  for (const comment of [await commentOn('', first), await commentOn(first, second)]) {
    expect(comment).toContain('reads `iban`');
    expect(comment).not.toContain('hunter2');
  }
});

const OUTPUTS = [
  'a',
  'f(a, b)',
  "'x, from'",
  '(SELECT 1 FROM t UNION SELECT 2)',
  'a IS DISTINCT FROM b',
  'c[1, 2]',
  't.from',
];

test('any list of outputs is cut where it was joined', () => {
  const gaps = fc.constantFrom(', ', ',\n  ', ' AS x,', ', -- a, b\n', '/* , */,');
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...OUTPUTS), { minLength: 1 }), gaps, (outputs, gap) => {
      const sql = `CREATE VIEW v (a, b) AS WITH w AS (SELECT 1, 2) SELECT ${outputs.join(gap)} FROM t;`;
      expect(outputsIn({ kind: 'view', sql }, outputs.length)).toEqual(outputs);
    }),
    { seed: 1 },
  );
});

test('an edit, however far into a body, is shown', () => {
  const routine = (words) => ({ kind: 'routine', sql: words.join(' ') });
  const words = fc.array(fc.constantFrom('a', 'b', '(', ')'), { maxLength: 60, size: 'max' });
  fc.assert(
    fc.property(words, words, (head, tail) => {
      const [old, now] = ['old', 'now'].map((word) => routine([...head, word, ...tail]));
      expect(editBetween(old, old)).toBeUndefined();
      const [before, after] = editBetween(old, now);
      expect(before.replace('old', 'now')).toBe(after);
      expect([before.includes('old'), after.length < 60]).toEqual([true, true]);
    }),
    { seed: 1 },
  );
});
