// Stored code as the servers run it: what it keeps, what it builds, and what breaks it.
import { describe, expect, test } from 'vitest';
import { iamUser } from '../support/review.js';
import { block, linesOf, reviewed } from './reviewed.js';

const TABLES = 'CREATE TABLE pay (id int, amount int, iban text); CREATE TABLE notes (id int, body text);';
const warningsOf = ({ findings }) =>
  findings.flatMap(({ rule, message }) => (rule === 'grant-unusable' ? message : []));

describe('postgres', () => {
  const review = (...sql) => reviewed('postgres', `CREATE ROLE ann LOGIN; ${TABLES}`, ...sql);
  const routine = (body, how = '') =>
    block(
      `CREATE OR REPLACE FUNCTION f(v text) RETURNS text LANGUAGE plpgsql ${how} AS $$ BEGIN ${body}; END $$;`,
    );
  const STORE = 'CREATE MATERIALIZED VIEW m AS SELECT f(null);';
  const IDLE = routine('RETURN v');
  const KEEP = 'GRANT DELETE ON pay TO ann; CREATE RULE keep AS ON DELETE TO pay DO INSTEAD NOTHING;';

  test.for([
    [
      'a materialized view keeps what a function gave it, whatever that does now',
      routine('RETURN (SELECT iban FROM pay)') + STORE + routine('UPDATE pay SET iban = v; RETURN v'),
      'GRANT SELECT ON m TO ann;',
      ['gained ann read public.pay(iban) all public.m>public.f(text) medium'],
    ],
    [
      'what a function wrote while it filled a materialized view stays',
      routine('INSERT INTO notes (body) SELECT iban FROM pay; RETURN v') + STORE + IDLE,
      'GRANT SELECT ON notes TO ann;',
      ['gained ann read public.pay(iban) all public.notes>public.f(text) medium'],
    ],
    [
      'so does what it wrote while a migration read a view',
      `${routine('INSERT INTO notes (body) SELECT iban FROM pay; RETURN v')}
      CREATE VIEW v AS SELECT f(null); CREATE TABLE t AS TABLE v; ${IDLE}`,
      'GRANT SELECT ON notes TO ann;',
      ['gained ann read public.pay(iban) all public.notes>public.v>public.f(text) medium'],
    ],
    [
      'a generated column holds what is later copied into its source',
      'ALTER TABLE notes ADD loud text GENERATED ALWAYS AS (upper(body)) STORED; GRANT SELECT (loud) ON notes TO ann;',
      'UPDATE notes SET body = (SELECT iban FROM pay);',
      ['gained ann read public.pay(iban) all public.notes>public.notes medium'],
    ],
    [
      'a star inside a call takes in a later column',
      'CREATE VIEW v AS SELECT to_jsonb(p.*) FROM pay p; ALTER TABLE pay ADD bonus int;',
      'GRANT SELECT ON v TO ann;',
      ['gained ann read public.pay all public.v medium'],
    ],
    [
      'a copy goes by the table that has the name now, not by one that had it in between',
      `CREATE TABLE a AS SELECT iban FROM pay; DROP TABLE pay; CREATE TABLE pay (iban text); CREATE TABLE b AS TABLE a; DROP TABLE a;
      ALTER TABLE pay RENAME TO old; CREATE TABLE pay (iban text);`,
      'GRANT SELECT ON b TO ann;',
      ['gained ann read public.pay all public.b>public.a medium'],
    ],
    [
      'a rebuilt table that holds a copy is no news',
      'INSERT INTO notes (body) SELECT iban FROM pay; ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO ann; GRANT SELECT ON notes TO ann;',
      'CREATE TABLE next AS TABLE notes; DROP TABLE notes; ALTER TABLE next RENAME TO notes;',
      [],
    ],
    [
      'a routine that anyone may run, and that gets no rows',
      'ALTER TABLE pay ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;',
      routine('RETURN (SELECT iban FROM pay)', 'SECURITY DEFINER'),
      [
        'gained PUBLIC read public.pay(iban) none public.f(text) low',
        'gained ann read public.pay(iban) none PUBLIC>public.f(text) low',
      ],
    ],
    [
      'a rule that took the place of a write is dropped',
      KEEP,
      'DROP RULE keep ON pay;',
      ['gained ann write public.pay all  medium'],
    ],
    [
      'a rule goes with the column that it writes',
      'GRANT DELETE ON pay TO ann; CREATE RULE keep AS ON DELETE TO pay DO INSTEAD UPDATE notes SET body = 1;',
      'ALTER TABLE notes DROP body CASCADE;',
      ['gained ann write public.pay all  medium'],
    ],
    [
      'a copy of a dropped table follows its schema',
      'CREATE SCHEMA a; CREATE TABLE a.t (x text); INSERT INTO notes (body) TABLE a.t; DROP TABLE a.t; CREATE TABLE a.t (x text); ALTER SCHEMA a RENAME TO b;',
      'GRANT SELECT ON notes TO ann;',
      ['gained ann read b.t all public.notes medium'],
    ],
    [
      'a role gives what the login held and could not use',
      `CREATE SCHEMA a; CREATE TABLE a.t (x text); CREATE ROLE r; ALTER ROLE ann NOINHERIT; GRANT r TO ann;
      GRANT USAGE ON SCHEMA a TO r; GRANT SELECT ON a.t TO ann;`,
      'GRANT SELECT ON a.t TO r;',
      ['gained ann read a.t all r low'],
    ],
  ])('%s', async ([, before, up, expected]) => {
    expect(linesOf(await review(before, up))).toEqual(expected);
  });

  test.for([
    ["'SELECT iban ' || 'FROM pay'", false],
    ["'SELECT iban FROM pay WHERE iban = ' || quote_literal(v)", false],
    ["format('SELECT %2$I FROM %s WHERE iban LIKE %1$L', v, 'iban', 'pay')", false],
    ["concat('SELECT iban FROM pay WHERE iban = ', quote_nullable(v))", false],
    ["'SELECT iban FROM pay WHERE iban = ' || v", true],
    ["format('SELECT iban FROM %I', v)", true],
    ["format('SELECT iban FROM pay WHERE iban = %s', v)", true],
    ["format('SELECT iban FROM pay WHERE iban = ''%L''', v)", true],
    ["'SELECT iban FROM pay -- ' || quote_literal(v)", true],
  ])('EXECUTE %s is assumed to reach everything: %s', async ([built, assumed]) => {
    const { reach } = await review('', routine(`EXECUTE ${built} INTO v; RETURN v`, 'SECURITY DEFINER'));
    const own = reach.filter(({ account }) => account === 'ann');
    if (assumed) expect(own).toContainEqual(expect.objectContaining({ object: 'public.notes', assumed }));
    else expect(own).toMatchObject([{ privilege: 'read', object: 'public.pay', columns: ['iban'] }]);
  });

  const AUDIT = `GRANT INSERT ON pay TO ann; ${block(
    'CREATE FUNCTION t() RETURNS trigger SECURITY DEFINER LANGUAGE plpgsql AS $$ BEGIN INSERT INTO notes (body) VALUES (NEW.iban); RETURN NEW; END $$;',
  )} CREATE TRIGGER t AFTER INSERT ON pay FOR EACH ROW EXECUTE FUNCTION t();`;

  test.for([
    ['DROP TABLE notes;', 'public.notes'],
    ['ALTER TABLE notes RENAME TO log;', 'public.notes'],
    ['ALTER TABLE notes RENAME body TO text;', 'public.notes.body'],
    ['ALTER TABLE pay DROP iban;', 'public.pay.iban'],
    ['DROP TABLE notes; CREATE TABLE notes (id int);', 'public.notes.body'],
  ])('%s breaks a trigger, and the writes that set it off', async ([up, name]) => {
    expect(warningsOf(await review(AUDIT, up))).toEqual([
      `For ann, INSERT on public.pay will not work: it sets off the trigger t, and public.t() names ${name}, which is dropped or renamed.`,
    ]);
  });

  test.for([
    ['a column that no migration made', 'RETURN (SELECT p.bonus || p.iban FROM pay p)'],
    [
      'a table that the code makes',
      'CREATE TEMP TABLE a (n int); CREATE TEMP TABLE notes (n int); RETURN (SELECT iban FROM pay, notes)',
    ],
    ['a branch that is not taken', 'IF v = 1 THEN DELETE FROM notes; END IF; RETURN (SELECT iban FROM pay)'],
  ])('%s does not hide what code reads', async ([, body]) => {
    const { reach } = await review('DROP TABLE notes;', routine(body, 'SECURITY DEFINER'));
    expect(reach).toContainEqual(expect.objectContaining({ account: 'ann', object: 'public.pay' }));
  });

  test('dropping a table that held copies is no half-done revoke', async () => {
    const before = 'INSERT INTO notes (body) SELECT iban FROM pay; GRANT SELECT ON pay, notes TO ann;';
    expect((await review(before, 'DROP TABLE notes;')).changes).toMatchObject([{ details: [], risk: 'low' }]);
  });

  test.for([
    ['DROP TABLE notes;', 'CREATE TABLE notes (id int)'],
    ['ALTER TABLE notes DROP id;', 'ALTER TABLE notes ADD id int'],
  ])('after %s code that makes it again keeps other code working', async ([drop, make]) => {
    const before = `${drop} CREATE FUNCTION make() RETURNS void LANGUAGE sql AS '${make}';`;
    const body = 'PERFORM make(); RETURN (SELECT iban FROM pay p, notes n WHERE n.id = p.id)';
    const result = await review(before, routine(body, 'SECURITY DEFINER'));
    expect(warningsOf(result)).toEqual([]);
    expect(result.reach).toContainEqual(expect.objectContaining({ account: 'ann', object: 'public.pay' }));
  });

  test('a write that a rule turns into nothing takes no privilege', async () => {
    const before = `CREATE RULE r AS ON DELETE TO notes DO INSTEAD NOTHING;
      ${block('CREATE FUNCTION t() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN DELETE FROM notes WHERE id = OLD.id; RETURN OLD; END $$;')}
      CREATE TRIGGER t AFTER DELETE ON pay FOR EACH ROW EXECUTE FUNCTION t();`;
    const { changes } = await review(before, 'GRANT DELETE ON pay TO ann;');
    expect(changes.map(({ blocked }) => blocked)).toEqual([undefined]);
  });

  test('an INSERT that a rule replaces needs no sequence', async () => {
    const before = 'ALTER TABLE pay ADD n serial; CREATE RULE r AS ON INSERT TO pay DO INSTEAD NOTHING;';
    expect(warningsOf(await review(before, 'GRANT INSERT ON pay TO ann;'))).toEqual([]);
  });

  test('a grant that works after SET ROLE is not marked', async () => {
    const before = `ALTER ROLE ann NOINHERIT; GRANT pg_read_all_data TO ann;
      CREATE FUNCTION g() RETURNS text LANGUAGE sql AS 'SELECT iban FROM pay';`;
    expect(warningsOf(await review(before, 'GRANT EXECUTE ON FUNCTION g TO ann;'))).toEqual([]);
  });
});

describe.for(['mysql', 'mariadb'])('%s', (engine) => {
  const review = (...sql) => reviewed(engine, `${iamUser('ann')} ${iamUser('keeper')} ${TABLES}`, ...sql);
  const NEAR = "keeper@'10.%'";
  const procedure = (body) =>
    `${block(`CREATE PROCEDURE p(v text) BEGIN ${body}; END;`)} GRANT EXECUTE ON PROCEDURE p TO ann;`;
  const JOINED = 'CREATE VIEW v AS SELECT p.id, iban FROM pay p LEFT JOIN notes n ON p.id = n.id;';

  test.for([
    [
      'a dropped definer gives way to the same user at a wider host',
      `${iamUser(NEAR)} CREATE DEFINER = ${NEAR} VIEW v AS SELECT iban FROM pay; GRANT SELECT ON v TO ann; DROP USER ${NEAR};`,
      'GRANT SELECT ON pay TO keeper;',
      ['gained ann@% read shop.pay(iban) all shop.v medium'],
    ],
    [
      'a trigger passes on within a row what another table put there',
      `ALTER TABLE notes ADD raw text; CREATE TRIGGER t BEFORE UPDATE ON notes FOR EACH ROW SET NEW.body = NEW.raw;
      UPDATE notes SET raw = (SELECT iban FROM pay); ALTER TABLE notes DROP raw; DROP TRIGGER t;`,
      'GRANT SELECT ON notes TO ann;',
      ['gained ann@% read shop.pay(iban) all shop.notes>trigger t>shop.notes medium'],
    ],
    [
      'a view with a CTE passes a write on',
      'CREATE VIEW v AS WITH w AS (SELECT 1 AS n) SELECT iban FROM pay;',
      'GRANT UPDATE ON v TO ann;',
      ['gained ann@% write shop.pay(iban) all shop.v medium'],
    ],
    [
      'a TEMPTABLE view does not',
      'CREATE ALGORITHM=TEMPTABLE VIEW v AS SELECT iban FROM pay;',
      'GRANT UPDATE ON v TO ann;',
      [],
    ],
    ['an outer join takes no INSERT or DELETE', JOINED, 'GRANT INSERT, DELETE ON v TO ann;', []],
    [
      'but an UPDATE',
      JOINED,
      'GRANT UPDATE ON v TO ann;',
      ['gained ann@% write shop.pay(id,iban) all shop.v medium'],
    ],
    [
      'a write gets through a view whose other column is gone',
      'CREATE VIEW v AS SELECT id, iban FROM pay; ALTER TABLE pay DROP iban;',
      'GRANT UPDATE (id) ON v TO ann;',
      ['gained ann@% write shop.pay(id) all shop.v medium'],
    ],
    [
      'a definer needs no grant on a column that its subquery lists in vain',
      'GRANT SELECT (iban) ON pay TO keeper; CREATE DEFINER = keeper VIEW v AS SELECT iban FROM (SELECT id, iban FROM pay) p;',
      'GRANT SELECT ON v TO ann;',
      ['gained ann@% read shop.pay(iban) all shop.v medium'],
    ],
    [
      "a definer's grant on one column",
      'GRANT SELECT, UPDATE (id) ON pay TO keeper; CREATE DEFINER = keeper VIEW v AS SELECT id, iban FROM pay;',
      'GRANT UPDATE ON v TO ann;',
      [`gained ann@% write shop.pay(${engine === 'mysql' ? 'id' : 'id,iban'}) all shop.v medium`],
    ],
    [
      'a statement that is prepared from constants',
      '',
      procedure("SET @q = CONCAT('SELECT iban ', 'FROM pay'); PREPARE q FROM @q; EXECUTE q"),
      ['gained ann@% read shop.pay(iban) all shop.p medium'],
    ],
  ])('%s', async ([, before, up, expected]) => {
    expect(linesOf(await review(before, up))).toEqual(expected);
  });

  test.for([
    "SET @q = CONCAT('SELECT iban FROM ', v); PREPARE q FROM @q",
    "IF v THEN SET @q = 'SELECT 1'; END IF; PREPARE q FROM @q",
    "SET @q = 'SELECT 1', @q = v; PREPARE q FROM @q",
    "DECLARE CONTINUE HANDLER FOR NOT FOUND SET @q = 'SELECT 1'; PREPARE q FROM @q",
    "SET @r = 'SELECT 1'; PREPARE q FROM @q",
  ])('%s may run anything', async (body) => {
    const { reach } = await review('', procedure(`${body}; EXECUTE q`));
    expect(reach).toContainEqual(expect.objectContaining({ object: 'shop.notes', assumed: true }));
  });

  test.for([
    ['DROP TABLE notes;', 'shop.notes'],
    ['ALTER TABLE pay DROP iban;', 'shop.pay.iban'],
  ])('%s breaks a view', async ([up, name]) => {
    expect(warningsOf(await review(`${JOINED} GRANT SELECT ON v TO ann;`, up))).toEqual([
      `For ann@%, SELECT on shop.v will not work: shop.v names ${name}, which is dropped or renamed.`,
    ]);
  });

  test("a trigger that its own definer sets off has the session's roles", async () => {
    const before = `CREATE ROLE clerk; GRANT INSERT ON notes TO clerk; GRANT clerk TO ann;
      CREATE DEFINER = ann TRIGGER t AFTER DELETE ON pay FOR EACH ROW INSERT INTO notes VALUES (1, '');`;
    expect(warningsOf(await review(before, 'GRANT DELETE ON pay TO ann, keeper;'))).toEqual([
      expect.stringMatching(/^For keeper@%, /),
    ]);
  });

  test('a guardrail on a dropped table follows its data to the table that took its place', async () => {
    const guardrails = { old: { objects: ['shop.old.iban'], only: ['keeper'] } };
    const before =
      'CREATE TABLE next AS SELECT * FROM pay; RENAME TABLE pay TO old, next TO pay; DROP TABLE old;';
    const { findings } = await reviewed(
      { engine, guardrails },
      `${iamUser('ann')} ${iamUser('keeper')} ${TABLES}`,
      before,
      'GRANT SELECT ON pay TO ann;',
    );
    expect(findings.map(({ rule }) => rule)).toContain('guardrail');
  });

  test('a DELETE through three views', async () => {
    const before = `CREATE VIEW a AS SELECT id FROM pay; GRANT SELECT ON a TO keeper;
      CREATE DEFINER = keeper VIEW b AS SELECT id FROM a; CREATE VIEW c AS SELECT id FROM b;`;
    const { reach } = await review(before, 'GRANT DELETE ON c TO ann;');
    expect(reach.map(({ object }) => object)).toEqual(engine === 'mariadb' ? ['shop.pay'] : []);
  });

  test('a trigger that refuses does not stop a write that may find no row', async () => {
    const before = `CREATE TRIGGER stop BEFORE UPDATE ON pay FOR EACH ROW SIGNAL SQLSTATE '45000';
      CREATE TRIGGER t AFTER INSERT ON notes FOR EACH ROW UPDATE pay SET amount = 0 WHERE id = NEW.id;`;
    const result = await review(before, 'GRANT INSERT ON notes TO ann;');
    expect(result.changes.map(({ blocked }) => blocked)).toEqual([undefined]);
    expect(warningsOf(result)).toEqual([expect.stringContaining('will not always work')]);
  });
});
