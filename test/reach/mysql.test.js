import { describe, expect, test } from 'vitest';
import { iamUser } from '../support/review.js';
import { block, linesOf, reviewed } from './reviewed.js';

const START = `${['ann', 'web', 'keeper'].map(iamUser).join(' ')}
CREATE TABLE pay (id int PRIMARY KEY, amount int, iban text);
CREATE TABLE open.notes (id int PRIMARY KEY, body text);`;
const OPEN = 'GRANT SELECT ON open.* TO ann;';
const RUNS = 'GRANT EXECUTE ON shop.* TO web;';
const KEPT = 'GRANT SELECT ON pay TO keeper; CREATE DEFINER = keeper VIEW open.v AS SELECT iban FROM pay;';
const NEAR = "ann@'10.%'";

describe.for(['mysql', 'mariadb'])('%s', (engine) => {
  const review = (...sql) => reviewed(engine, START, ...sql);

  test.for([
    [
      'a view',
      OPEN,
      'CREATE VIEW open.v AS SELECT `IBAN` FROM pay p WHERE p.id > 0;',
      ['gained ann@% read shop.pay(id,iban) all open.v medium'],
    ],
    ['an invoker view', OPEN, 'CREATE SQL SECURITY INVOKER VIEW open.v AS SELECT iban FROM pay;', []],
    [
      'a star, and a later column',
      `${OPEN} CREATE VIEW open.v AS SELECT * FROM pay;`,
      'ALTER TABLE pay ADD bonus int;',
      [],
    ],
    [
      'a table that takes the name that a view uses',
      `${OPEN} CREATE TABLE t (iban text); CREATE VIEW open.v AS SELECT iban FROM t;`,
      'DROP TABLE t; RENAME TABLE pay TO t;',
      ['gained ann@% read shop.t(iban) all open.v medium'],
    ],
    [
      'a write through a join',
      'GRANT UPDATE ON open.* TO web;',
      'CREATE VIEW open.v AS SELECT amount FROM pay JOIN open.notes USING (id);',
      ['gained web@% write shop.pay(amount) all open.v medium'],
    ],
    [
      'a query that the parser refuses',
      OPEN,
      'CREATE VIEW open.v AS SELECT iban FROM pay NATURAL JOIN (SELECT 1) j;',
      ['gained ann@% read shop.pay all open.v medium'],
    ],
    [
      'a procedure',
      RUNS,
      'CREATE PROCEDURE p() SELECT iban FROM pay;',
      ['gained web@% read shop.pay(iban) all shop.p medium'],
    ],
    [
      'a procedure that comes to run as its definer',
      `${RUNS} CREATE PROCEDURE p() SQL SECURITY INVOKER DELETE FROM pay;`,
      'ALTER PROCEDURE p SQL SECURITY DEFINER;',
      ['gained web@% write shop.pay all shop.p medium'],
    ],
    [
      'a condition in a function',
      RUNS,
      block(
        'CREATE FUNCTION f() RETURNS int BEGIN IF (SELECT amount FROM pay) > 9 THEN RETURN 1; END IF; RETURN 0; END;',
      ),
      ['gained web@% read shop.pay(amount) all shop.f medium'],
    ],
    [
      'a trigger',
      OPEN,
      'CREATE TRIGGER t AFTER UPDATE ON pay FOR EACH ROW INSERT INTO open.notes SET body = OLD.iban;',
      ['gained ann@% read shop.pay(iban) all open.notes>trigger t medium'],
    ],
    [
      'a trigger that fills its own row',
      OPEN,
      'CREATE TRIGGER open.t BEFORE INSERT ON open.notes FOR EACH ROW SET NEW.body = (SELECT iban FROM shop.pay);',
      ['gained ann@% read shop.pay(iban) all open.notes>trigger t medium'],
    ],
    [
      'an event',
      OPEN,
      'CREATE EVENT e ON SCHEDULE EVERY 1 DAY DO REPLACE INTO open.notes SELECT 1, iban FROM pay;',
      ['gained ann@% read shop.pay(iban) all open.notes>event e medium'],
    ],
    [
      'CREATE TABLE … SELECT',
      OPEN,
      'CREATE TABLE open.c AS SELECT iban FROM pay;',
      ['gained ann@% read shop.pay(iban) all open.c medium'],
    ],
    [
      'a copy by way of a user variable',
      OPEN,
      'SELECT iban INTO @x FROM pay; UPDATE open.notes SET body = @x;',
      ['gained ann@% read shop.pay(iban) all open.notes medium'],
    ],
    [
      'a generated column',
      '',
      'ALTER TABLE pay ADD extra text AS (upper(iban)); GRANT SELECT (extra) ON pay TO ann;',
      ['gained ann@% read shop.pay(iban) all shop.pay medium'],
    ],
    [
      'a table that moves under a grant',
      OPEN,
      'RENAME TABLE pay TO open.pay;',
      ['gained ann@% read open.pay all  medium'],
    ],
    ['a new table under a grant', OPEN, 'CREATE TABLE open.t (n int);', []],
    [
      'a cascading foreign key',
      'GRANT DELETE ON open.notes TO web;',
      'ALTER TABLE pay ADD FOREIGN KEY (id) REFERENCES open.notes (id) ON DELETE CASCADE;',
      ['gained web@% write shop.pay all open.notes medium'],
    ],
    [
      'a view of a table that no migration made',
      `${OPEN} GRANT SELECT ON open.* TO web; GRANT SELECT ON hr.* TO web;`,
      'CREATE VIEW open.v AS SELECT wage FROM hr.staff;',
      ['gained ann@% read hr.staff(wage) all open.v medium'],
    ],
    [
      'a new host entry, which borrows',
      OPEN,
      iamUser(NEAR),
      ['gained ann@10.% read open.notes all ann@% medium'],
    ],
    [
      'a write through a view whose subquery has an aggregate',
      'GRANT UPDATE ON open.* TO web;',
      'CREATE VIEW open.v AS SELECT amount, (SELECT max(id) FROM open.notes) AS top FROM pay;',
      ['gained web@% write shop.pay(amount) all open.v medium'],
    ],
    [
      'a trigger that sets two columns at once',
      'GRANT UPDATE (id) ON pay TO web;',
      "CREATE TRIGGER t BEFORE UPDATE ON pay FOR EACH ROW SET NEW.amount = 0, NEW.iban = '';",
      ['gained web@% write shop.pay(amount,iban) all shop.pay>trigger t medium'],
    ],
    [
      'a role of the same user at a wider host, which MariaDB lets it set',
      `${iamUser(NEAR)} CREATE ROLE clerk; GRANT SELECT ON pay TO clerk;`,
      'GRANT clerk TO ann;',
      engine === 'mariadb' ? ['gained ann@10.% read shop.pay all ann@%>clerk medium'] : [],
    ],
    [
      'the global privileges of that account, which come with its role',
      `${iamUser(NEAR)} CREATE ROLE clerk; GRANT clerk TO ann; DROP TABLE open.notes;`,
      'GRANT SELECT ON *.* TO ann;',
      engine === 'mariadb' ? ['gained ann@10.% read shop.pay all ann@% medium'] : [],
    ],
    [
      'a view whose definer may read only some of its columns',
      `${OPEN} CREATE DEFINER = keeper VIEW open.v AS SELECT * FROM pay;`,
      'GRANT SELECT (iban) ON pay TO keeper;',
      ['gained ann@% read shop.pay(iban) all open.v medium'],
    ],
    [
      'a new table under a name that a view had lost',
      `${OPEN} CREATE TABLE t (n int); CREATE VIEW open.v AS SELECT n FROM t; DROP TABLE t;`,
      'CREATE TABLE t (n int);',
      ['gained ann@% read shop.t all open.v medium'],
    ],
    [
      "a cascade, which sets off none of the child's triggers",
      `CREATE TABLE slip (pay int, FOREIGN KEY (pay) REFERENCES pay (id) ON DELETE CASCADE);
      CREATE TRIGGER t BEFORE DELETE ON slip FOR EACH ROW SIGNAL SQLSTATE '45000';`,
      'GRANT DELETE ON pay TO web;',
      ['gained web@% write shop.slip all shop.pay medium'],
    ],
    [
      'a routine that copies through a view into a table that it does not name',
      'GRANT SELECT ON open.notes TO ann; CREATE VIEW w AS SELECT body FROM open.notes;',
      'CREATE PROCEDURE p() UPDATE w SET body = (SELECT iban FROM pay);',
      ['gained ann@% read shop.pay(iban) all open.notes>shop.p medium'],
    ],
    [
      'a trigger that passed on what a migration wrote, and is gone',
      `CREATE TABLE t (n text); CREATE TRIGGER g AFTER INSERT ON t FOR EACH ROW UPDATE open.notes SET body = NEW.n;
      INSERT INTO t SELECT iban FROM pay; DROP TRIGGER g;`,
      OPEN,
      [
        'gained ann@% read shop.pay(iban) all open.notes>trigger g>shop.t medium',
        'gained ann@% read shop.t all open.notes>trigger g medium',
      ],
    ],
  ])('%s', async ([, before, up, expected]) => {
    const result = await review(before, up);
    expect(linesOf(result)).toEqual(expected);
    expect([result.unknown, result.notes]).toEqual([[], []]);
  });

  test.for([
    [
      `${OPEN} ${KEPT}`,
      'REVOKE SELECT ON pay FROM keeper;',
      'open.v runs as keeper@%, who has no SELECT on shop.pay',
    ],
    [
      'GRANT INSERT ON pay TO web; CREATE DEFINER = keeper TRIGGER t BEFORE INSERT ON pay FOR EACH ROW SET NEW.amount = 0;',
      'DROP USER keeper;',
      'keeper@%, the definer of trigger t, does not exist',
    ],
    [
      'GRANT SELECT ON my_db.* TO ann;',
      'GRANT UPDATE ON `my\\_db`.* TO ann;',
      'SELECT on my_db.* will not work',
    ],
    [
      `${OPEN} ${iamUser(NEAR)}`,
      `GRANT INSERT ON open.* TO ${NEAR};`,
      'For ann@10.%, SELECT on open.* will not work',
    ],
    [
      'GRANT PROCESS ON *.* TO ann;',
      iamUser(NEAR),
      'PROCESS on *.* will not work: clients from 10.% now log in as ann@10.%',
    ],
  ])('says what stops working after %s %s', async ([before, up, words]) => {
    const { findings } = await review(before, up);
    expect(findings.filter(({ rule }) => rule === 'grant-unusable')).toMatchObject([
      { line: 2, message: expect.stringContaining(words) },
    ]);
  });

  test('a pattern that is hidden in one database is not marked while it works in another', async () => {
    const before = 'CREATE TABLE myxdb.t (n int); GRANT UPDATE ON `my\\_db`.* TO ann;';
    const { changes } = await review(before, 'GRANT SELECT ON my_db.* TO ann;');
    expect(changes.map(({ blocked }) => blocked)).toEqual([undefined]);
  });

  test("a routine works for its own definer with the session's roles", async () => {
    const before = `CREATE ROLE clerk; GRANT SELECT ON pay TO clerk; GRANT clerk TO ann;
      CREATE DEFINER = ann PROCEDURE p() SELECT iban FROM pay;`;
    const { changes } = await review(before, 'GRANT EXECUTE ON PROCEDURE p TO ann, web;');
    expect(changes.map(({ account, blocked }) => [account, blocked])).toEqual([
      ['ann@%', undefined],
      ['web@%', expect.stringContaining('has no SELECT on shop.pay')],
    ]);
  });

  test('a loss at one host says what a wider one still gives', async () => {
    const { changes } = await review(
      `${OPEN} ${iamUser(NEAR)} GRANT SELECT ON open.* TO ${NEAR};`,
      `REVOKE SELECT ON open.* FROM ${NEAR};`,
    );
    expect(changes[0].details).toEqual(['but still reads open.notes, through ann@%']);
  });
});

test('a view gets past a partial revoke', async () => {
  const before = 'GRANT SELECT ON *.* TO ann; REVOKE SELECT ON shop.* FROM ann;';
  const result = await reviewed(
    { engine: 'mysql', 'partial-revokes': 'on' },
    START,
    before,
    'CREATE VIEW open.v AS SELECT iban FROM pay;',
  );
  expect(linesOf(result)).toEqual(['gained ann@% read shop.pay(iban) all open.v medium']);
});
