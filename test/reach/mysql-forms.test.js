// Forms of MySQL's own that people and dumps write, and that must be read exactly.
import { describe, expect, test } from 'vitest';
import { dialectOf } from '../../src/access/mysql/dialect.ts';
import { statementOfQuery } from '../../src/access/mysql/parse/code.ts';
import { loadGrammar } from '../../src/access/mysql/query.ts';
import { prose } from '../../src/report/markdown.ts';
import { iamUser } from '../support/review.js';
import { block, reviewed } from './reviewed.js';

const START = `${iamUser('ann')}
  CREATE TABLE users (id int PRIMARY KEY, name text, ssn text, profile json, boss int);
  CREATE TABLE orders (id int PRIMARY KEY, total int, note text, memo text);`;

/** The columns of `users` that are newly read. */
const usersRead = ({ reach }) =>
  [
    ...new Set(
      reach
        .filter(({ object, privilege }) => object === 'shop.users' && privilege === 'read')
        .flatMap(({ columns = ['*'], assumed }) => (assumed ? 'assumed' : columns)),
    ),
  ]
    .sort()
    .join();

describe.for(['mysql', 'mariadb'])('%s', (engine) => {
  const review = (...sql) => reviewed(engine, START, ...sql);

  test.for([
    ['(id) SELECT 1 FROM users u', 'u.ssn', 'ssn'],
    ['(id) SELECT 1 FROM users', 'ssn', 'ssn'],
    ['(id) SELECT 1 FROM (SELECT ssn AS s FROM users) d', 'd.s', 'ssn'],
    ['(id, memo) SELECT id, ssn FROM users', 'VALUES(memo)', 'ssn'],
    ['(note, memo) SELECT name, ssn FROM users', 'VALUES(note)', 'name'],
    ['(id, memo) VALUES (1, (SELECT ssn FROM users)) AS new', 'new.memo', 'ssn'],
    ['(id, memo) VALUES (1, (SELECT ssn FROM users)) AS new (a, b)', 'upper(b)', 'ssn'],
    ['SET id = 1, memo = (SELECT ssn FROM users) AS new', 'new.memo', 'ssn'],
    ['(id, memo) VALUES (1, (SELECT ssn FROM users)) AS new', 'new.id', ''],
  ])('INSERT %s ON DUPLICATE KEY UPDATE note = %s', async ([source, value, read]) => {
    const up = `INSERT INTO orders ${source} ON DUPLICATE KEY UPDATE note = ${value};`;
    expect(usersRead(await review('GRANT SELECT (note) ON orders TO ann;', up))).toBe(read);
  });

  test.for([
    'DROP TABLE IF EXISTS rep.s; CREATE TABLE rep.s AS SELECT ssn FROM users',
    'CREATE TABLE rep.fresh AS SELECT ssn FROM users',
    'CREATE TABLE rep.fresh (SELECT upper(ssn) FROM users)',
    'CREATE TABLE next LIKE rep.s; INSERT INTO next SELECT ssn FROM users; RENAME TABLE rep.s TO old, next TO rep.s; DROP TABLE old',
    'CREATE TABLE next AS SELECT ssn FROM users; ALTER TABLE next RENAME TO rep.fresh',
  ])('an event copies by %s', async (body) => {
    const result = await review(
      'CREATE TABLE rep.s (e text); GRANT SELECT ON rep.* TO ann;',
      block(`CREATE EVENT e ON SCHEDULE EVERY 1 DAY DO BEGIN ${body}; END;`),
    );
    expect(usersRead(result)).toBe('ssn');
  });

  test.for([
    ['DROP TABLE rep.s;', 'ssn'],
    ['CREATE TABLE IF NOT EXISTS rep.s AS SELECT name FROM users;', 'name,ssn'],
    ['CREATE TABLE t AS SELECT name FROM users; RENAME TABLE t TO rep.s;', 'name,ssn'],
  ])('a table that an event makes, after %s', async ([then, read]) => {
    const event = block(
      'CREATE EVENT e ON SCHEDULE EVERY 1 DAY DO CREATE TABLE rep.s AS SELECT ssn FROM users;',
    );
    expect(usersRead(await review(event + then, 'GRANT SELECT ON rep.* TO ann;'))).toBe(read);
  });

  test('a routine does not write to the source of a table that it makes', async () => {
    const { reach } = await review(
      'GRANT EXECUTE ON shop.* TO ann;',
      block(
        'CREATE PROCEDURE p() BEGIN CREATE TEMPORARY TABLE t AS SELECT ssn FROM users; SELECT * FROM t; END;',
      ),
    );
    expect(reach).toMatchObject([{ privilege: 'read', object: 'shop.users', columns: ['ssn'] }]);
  });

  test.for([
    ['WITH CHECK OPTION', '', 1],
    ['WITH CASCADED CHECK OPTION', 'WITH LOCAL CHECK OPTION', 1],
    ['WITH CHECK OPTION', 'WITH CASCADED CHECK OPTION', 0],
  ])('a view %s becomes one %s', async ([before, after, rows]) => {
    const view = 'VIEW v AS SELECT * FROM orders WHERE total = 1';
    const { reach } = await review(
      `CREATE ${view} ${before}; GRANT INSERT ON v TO ann;`,
      `ALTER ${view} ${after};`,
    );
    expect(reach).toHaveLength(rows);
  });

  test.for([
    ['SELECT a FROM t WHERE b LIMIT 1', true],
    ['SELECT DISTINCT a FROM t', false],
    ['SELECT a FROM t GROUP BY 1', false],
    ['SELECT a FROM t HAVING a', false],
    ['SELECT a FROM t ORDER BY 1', false],
    ['SELECT a FROM t UNION SELECT b FROM t', false],
  ])('%s is sheer: %s', async ([sql, sheer]) => {
    const dialect = dialectOf(engine);
    await loadGrammar(dialect);
    const { query } = statementOfQuery(sql, dialect);
    expect([query, ...(query.branches ?? [])].some((each) => each.sheer)).toBe(sheer);
  });

  const deep = (value, depth = 6) => `${'abs(('.repeat(depth)}${value}${'))'.repeat(depth)}`;

  test.for([
    [
      'select `u`.`name` AS `name` from ((`users` `u` join `orders` `o` on((`o`.`id` = `u`.`id`))) left join `users` `m` on(((`m`.`id` = `u`.`boss`) and (`m`.`id` > 0)))) where (`o`.`total` > 0)',
      'boss,id,name',
    ],
    [
      'SELECT o.note FROM (orders o LEFT JOIN (orders p JOIN users u ON ((u.id = p.id))) ON (((u.boss = o.id))))',
      'boss,id',
    ],
    [
      'SELECT CAST(id AS UNSIGNED) i, CONVERT(name USING utf8mb4) COLLATE utf8mb4_bin n, ROUND(SUM(IF(boss > 0, COALESCE(NULLIF(ABS(boss), 0), 0), 0)), 2) t FROM users GROUP BY id, name',
      'boss,id,name',
    ],
    ['SELECT cast(concat(name, (SELECT ssn FROM users)) as char charset utf8mb4) n FROM users', 'name,ssn'],
    ["SELECT name FROM users WHERE (boss = _utf8mb4'1')", 'boss,name'],
    [`SELECT ${deep('boss', 40)} b FROM users`, 'boss'],
    [`SELECT ${deep('(SELECT max(ssn) FROM users WHERE id IN (1, abs(boss)))')} b`, 'boss,id,ssn'],
    [`SELECT ${deep('secret()')} b`, 'ssn'],
    [`SELECT ${'CASE WHEN id THEN '.repeat(9)} name ${'END '.repeat(9)} n FROM users`, 'id,name'],
    [`SELECT sum(${deep('id')}) OVER (PARTITION BY abs(boss)) n FROM users`, 'boss,id'],
    [`WITH c AS (SELECT ${deep('id')} i FROM users) SELECT i FROM c UNION SELECT boss FROM users`, 'boss,id'],
    [`SELECT 1 n FROM orders WHERE EXISTS (SELECT 1 FROM users WHERE NOT (${deep('boss')}))`, 'boss'],
    [
      "SELECT j.dob, j.tag FROM users u, JSON_TABLE(u.profile, '$' COLUMNS (dob varchar(20) PATH '$.dob', NESTED PATH '$.t[*]' COLUMNS (tag text PATH '$'))) j",
      'profile',
    ],
  ])('a view as %s', async ([query, read]) => {
    const before = 'CREATE FUNCTION secret() RETURNS text RETURN (SELECT ssn FROM users);';
    expect(usersRead(await review(before, `CREATE VIEW v AS ${query}; GRANT SELECT ON v TO ann;`))).toBe(
      read,
    );
  });

  test('a view as a dump writes it', async () => {
    const up = `/*!50001 CREATE ALGORITHM=UNDEFINED */ /*!50013 DEFINER=CURRENT_USER SQL SECURITY DEFINER */
      /*!50001 VIEW v AS select \`users\`.\`name\` AS \`name\` from \`users\` */ /*!50002 WITH LOCAL CHECK OPTION */;
      GRANT SELECT ON v TO ann;`;
    expect(usersRead(await review('', up))).toBe('name');
  });

  test.for([
    [`${deep('right(ssn, 4)')} s`, `${deep('right(ssn, 9)')} s`, 'ssn'],
    ['cast(ssn as char(4) charset utf8mb4) s', 'cast(ssn as char(9) charset utf8mb4) s', 'ssn'],
    ['upper(right(ssn, 4)) s', `upper(right(ssn, 4)) s, ${deep('id')} i`, 'id'],
  ])('a mask %s becomes %s', async ([before, after, read]) => {
    const result = await review(
      `CREATE VIEW v AS SELECT ${before} FROM users; GRANT SELECT ON v TO ann;`,
      `ALTER VIEW v AS SELECT ${after} FROM users;`,
    );
    expect(usersRead(result)).toBe(read);
  });

  const ADD = "'ALTER TABLE users ADD COLUMN c int'";
  const prepared = (value) => `SET @s = ${value}; PREPARE q FROM @s; EXECUTE q; DEALLOCATE PREPARE q;`;

  test.for([
    [
      `(SELECT IF(COUNT(*) = 0, ${ADD}, 'SELECT 1') FROM information_schema.columns WHERE column_name = 'c')`,
      true,
    ],
    [`IF(@n > 0, 'DO 0', ${ADD})`, true],
    [`CASE WHEN @n THEN ${ADD} ELSE 'CREATE INDEX i ON users (boss)' END`, true],
    [`IF(@n, ${ADD}, 'GRANT SELECT ON users TO ann')`, false],
    [`IF(@n, ${ADD}, 'RENAME TABLE users TO people')`, false],
    [`IF(@n, ${ADD}, 'DROP TRIGGER guard')`, false],
    [`IF(@n, ${ADD}, 'SELECT 1; GRANT SELECT ON users TO ann')`, false],
    [`IF(@n, ${ADD}, @other)`, false],
    [`(SELECT ${ADD} FROM users UNION SELECT note FROM orders)`, false],
    [`${ADD}; SELECT note INTO @s FROM orders`, false],
    [`${ADD}, @s = @other`, false],
  ])('PREPARE from %s is quiet: %s', async ([value, quiet]) => {
    const { comment } = await review('', prepared(value));
    expect(comment.includes('EXECUTE runs')).toBe(!quiet);
  });

  test('a column that a prepared statement may add is known', async () => {
    const before = `${prepared(`IF(@n, ${ADD}, 'SELECT 1')`)} CREATE VIEW v AS SELECT c FROM users;`;
    expect(usersRead(await review(before, 'GRANT SELECT ON v TO ann;'))).toBe('c');
  });
});

test("a sentence's brackets stay outside a code span", () => {
  expect(prose('It (held by api@%) runs f(a) (a.b too).')).toBe(
    'It (held by `api@%`) runs `f(a)` (`a.b` too).',
  );
});
