import { expect, test } from 'vitest';
import { splitStatements } from '../../../src/access/mysql/split.ts';

const split = (sql) => splitStatements({ sql, line: 1 }).map((statement) => statement.sql);

test('gives each statement its own line, and no semicolon', () => {
  const sql = '-- first\nDO 1; DO\n2;;\n\n/* why\n */ DO 3 ; # done';
  expect(splitStatements({ sql, line: 10 })).toEqual([
    { sql: 'DO 1', line: 11 },
    { sql: 'DO\n2', line: 11 },
    { sql: 'DO 3', line: 15 },
  ]);
});

test.each(['', ' ;\n; ', '-- a;', '/* a; */', '# a'])('finds no statement in %j', (sql) => {
  expect(split(sql)).toEqual([]);
});

test.each([
  ["DO 'a;b'"],
  ["DO 'a\\';b', 'c'';d', 'e\\\\'"],
  ['DO "a;b"'],
  ['SELECT 1 AS `a;\\`'],
  ["SELECT 1 /* it's; */ + 2"],
  ["SELECT 1 -- it's;\n+ 2"],
  ["SELECT 1 # it's;\n+ 2"],
  ['SELECT 1--1'],
  ['SELECT @`a;b`'],
  ['/*!50700 GRANT DELETE ON a.* TO u */'],
  [
    '/*!50003 CREATE*/ /*!50017 DEFINER=`a`@`%`*/ /*!50003 TRIGGER t BEFORE INSERT ON x FOR EACH ROW BEGIN DO 1; END */',
  ],
  ['BEGIN'],
  ['BEGIN WORK'],
  ['CREATE TABLE t (begin int, end int, event int)'],
  ['CREATE PROCEDURE p() SELECT begin FROM t'],
  [
    "CREATE PROCEDURE p(a enum('x'), b int) COMMENT 'BEGIN' BEGIN SELECT end FROM t; UPDATE t SET begin = 1; END",
  ],
  ['CREATE DEFINER = CURRENT_USER() PROCEDURE p() top: BEGIN BEGIN DO 1; END; LEAVE top; END top'],
  [
    "CREATE PROCEDURE p() BEGIN DECLARE EXIT HANDLER FOR SQLSTATE '02000', NOT FOUND BEGIN DO 1; END; DO 2; END",
  ],
  [
    'CREATE PROCEDURE p() BEGIN CASE WHEN CASE 1 WHEN 1 THEN 1 END THEN DO 1; ELSE BEGIN END; END CASE; DO 2; END',
  ],
  ['CREATE PROCEDURE p() REPEAT DO REPEAT(1, 2); UNTIL CASE WHEN 1 THEN 1 END END REPEAT'],
  [
    'CREATE PROCEDURE p() BEGIN WHILE IF(1, 0, 0) DO a: LOOP DROP TABLE IF EXISTS t; END LOOP a; END WHILE; END',
  ],
  ["CREATE FUNCTION f() RETURNS set('a') CHARACTER SET utf8 READS SQL DATA BEGIN DO 1; RETURN 'a'; END"],
  ['CREATE FUNCTION f() RETURNS int RETURN CASE WHEN 1 THEN 2 END'],
  [
    'CREATE TRIGGER t BEFORE UPDATE ON x FOR EACH ROW FOLLOWS s IF NEW.end THEN DO 1; ELSEIF 2 THEN DO 2; END IF',
  ],
  ['ALTER EVENT e ON SCHEDULE EVERY 1 DAY DO BEGIN DO 1; DO 2; END'],
  ['ALTER EVENT e DISABLE'],
  ['BEGIN NOT ATOMIC DO 1; END'],
  ['FOR i IN 1..3 DO DO 1; END FOR'],
])('keeps %s whole, and the next statement apart', (sql) => {
  expect(split(`DO 0; ${sql}; GRANT r TO u;`)).toEqual(['DO 0', sql, 'GRANT r TO u']);
});

test.each(["DO 'a; DO 2", 'DO 1 /* a; DO 2', 'CREATE PROCEDURE p() BEGIN DO 1; DO 2'])(
  'leaves the unclosed %s for the server to refuse',
  (sql) => expect(split(sql)).toEqual([sql]),
);
