import { describe, expect, test } from 'vitest';
import { block, linesOf, reviewed } from './reviewed.js';

const START = `CREATE ROLE ann LOGIN; CREATE ROLE web LOGIN; CREATE ROLE staff;
CREATE SCHEMA hr; CREATE SCHEMA open; GRANT USAGE ON SCHEMA open TO ann, web;
CREATE TABLE hr.pay (id int PRIMARY KEY, amount int, iban text);
CREATE TABLE open.notes (id int PRIMARY KEY, team text, body text);`;
const review = (...sql) => reviewed('postgres', START, ...sql);

const SHOW = 'CREATE VIEW open.v AS SELECT id, amount FROM hr.pay; GRANT SELECT ON open.v TO ann;';
const NOTES = 'GRANT SELECT ON open.notes TO ann;';
const SECURED = `${NOTES} ALTER TABLE open.notes ENABLE ROW LEVEL SECURITY;
CREATE POLICY mine ON open.notes USING (team = current_user);`;
const SLICED =
  'CREATE TABLE open.log (day int, team text) PARTITION BY LIST (day); GRANT SELECT ON open.log TO ann;';
const lookup = (how) =>
  `CREATE OR REPLACE FUNCTION open.f() RETURNS text LANGUAGE sql ${how} AS 'SELECT iban FROM hr.pay';`;
const LOCKED = `${lookup('SECURITY DEFINER')} REVOKE EXECUTE ON FUNCTION open.f() FROM PUBLIC;`;
const plpgsql = (head, body) => block(`CREATE FUNCTION ${head} LANGUAGE plpgsql AS $$ ${body} $$;`);
const FIRES = 'ON hr.pay FOR EACH ROW EXECUTE FUNCTION hr.t();';
const STORED = 'CREATE VIEW hr.m AS SELECT iban FROM hr.pay; CREATE MATERIALIZED VIEW open.m AS TABLE hr.m;';
const WRITER = 'GRANT USAGE ON SCHEMA hr TO web; GRANT INSERT ON hr.pay TO web;';

// Each row: what it shows, the merged SQL, the new SQL, and the reach that changes.
describe('what a change opens', () => {
  test.for([
    ['a view', '', SHOW, ['gained ann read hr.pay(id,amount) all open.v medium']],
    [
      'a view with a star, and a later column',
      'CREATE VIEW open.v AS TABLE hr.pay; GRANT SELECT ON open.v TO ann;',
      'ALTER TABLE hr.pay ADD bonus int;',
      [],
    ],
    [
      'one column of a view',
      'CREATE VIEW open.v AS TABLE hr.pay;',
      'GRANT SELECT (iban) ON open.v TO ann;',
      ['gained ann read hr.pay(iban) all open.v medium'],
    ],
    [
      'a whole-row reference',
      '',
      'CREATE VIEW open.v AS SELECT to_jsonb(p) FROM hr.pay p; GRANT SELECT ON open.v TO ann;',
      ['gained ann read hr.pay all open.v medium'],
    ],
    [
      'a whole-row reference, and a column added since',
      'CREATE VIEW open.v AS SELECT to_jsonb(p) FROM hr.pay p; ALTER TABLE hr.pay ADD bonus int;',
      'GRANT SELECT ON open.v TO ann;',
      ['gained ann read hr.pay all open.v medium'],
    ],
    [
      'a condition, a CTE and a union',
      '',
      `CREATE VIEW open.v AS WITH c AS (SELECT id FROM hr.pay WHERE amount > 9) SELECT * FROM c UNION SELECT 1; GRANT SELECT ON open.v TO ann;`,
      ['gained ann read hr.pay(id,amount) all open.v medium'],
    ],
    [
      'an inner view that drops its mask',
      'CREATE VIEW hr.m AS SELECT id, left(iban, 2) AS iban FROM hr.pay; CREATE VIEW open.v AS TABLE hr.m; GRANT SELECT ON open.v TO ann;',
      'CREATE OR REPLACE VIEW hr.m AS SELECT id, iban FROM hr.pay;',
      ['altered ann read hr.pay(iban) all open.v>hr.m medium'],
    ],
    [
      'a mask that is replaced',
      "CREATE FUNCTION hr.hide(t text) RETURNS text LANGUAGE sql AS 'SELECT md5(t)'; CREATE VIEW open.v AS SELECT id, hr.hide(iban) FROM hr.pay; GRANT SELECT ON open.v TO ann;",
      "CREATE OR REPLACE FUNCTION hr.hide(t text) RETURNS text LANGUAGE sql AS 'SELECT t';",
      ['altered ann read hr.pay(iban) all open.v medium'],
    ],
    [
      'a column that goes from a condition to the result',
      "CREATE VIEW open.v AS SELECT id FROM hr.pay WHERE iban > ''; GRANT SELECT ON open.v TO ann;",
      "CREATE OR REPLACE VIEW open.v AS SELECT id, iban FROM hr.pay WHERE iban > '';",
      ['altered ann read hr.pay(iban) all open.v medium'],
    ],
    [
      'the same view in another layout',
      SHOW,
      'CREATE OR REPLACE VIEW open.v AS\n  select id,\n  amount from hr.pay;',
      [],
    ],
    [
      'renames under a view',
      SHOW,
      'ALTER TABLE hr.pay RENAME TO salary; ALTER TABLE hr.salary RENAME amount TO sum; ALTER SCHEMA hr RENAME TO people;',
      [],
    ],
    [
      'a view that is made again under its name',
      SHOW,
      'DROP VIEW open.v; CREATE VIEW open.v AS TABLE hr.pay; GRANT SELECT ON open.v TO ann;',
      ['gained ann read hr.pay(iban) all open.v medium'],
    ],
    [
      'a table that takes a granted name',
      NOTES,
      'ALTER TABLE open.notes RENAME TO old; ALTER TABLE hr.pay SET SCHEMA open; ALTER TABLE open.pay RENAME TO notes; GRANT SELECT ON open.notes TO ann;',
      ['gained ann read open.notes all  medium'],
    ],
    [
      'a column that takes a granted name',
      'GRANT SELECT (team) ON open.notes TO ann;',
      'ALTER TABLE open.notes RENAME team TO old; ALTER TABLE open.notes RENAME body TO team; GRANT SELECT (team) ON open.notes TO ann;',
      ['gained ann read open.notes(team) all  medium'],
    ],
    [
      'a new member',
      'CREATE VIEW open.v AS SELECT iban FROM hr.pay; GRANT SELECT ON open.v TO staff;',
      'GRANT staff TO ann;',
      ['gained ann read hr.pay(iban) all staff>open.v medium'],
    ],
    [
      'a role that nobody holds',
      '',
      'CREATE VIEW open.v AS TABLE hr.pay; GRANT SELECT ON open.v TO staff;',
      [],
    ],
    [
      'USAGE that wakes a grant',
      'GRANT SELECT ON hr.pay TO ann;',
      'GRANT USAGE ON SCHEMA hr TO ann;',
      ['gained ann read hr.pay all  medium'],
    ],
    [
      'an invoker view, which needs no USAGE',
      'GRANT SELECT ON hr.pay TO ann;',
      'CREATE VIEW open.v WITH (security_invoker) AS TABLE hr.pay; GRANT SELECT ON open.v TO ann;',
      ['gained ann read hr.pay all open.v medium'],
    ],
    [
      'a write through a view',
      SHOW,
      'GRANT UPDATE ON open.v TO ann;',
      ['gained ann write hr.pay(id,amount) all open.v medium'],
    ],
    [
      'a write to a view of sums',
      'CREATE VIEW open.v AS SELECT sum(amount) FROM hr.pay;',
      'GRANT UPDATE, DELETE ON open.v TO ann;',
      [],
    ],
    [
      'a materialized view',
      '',
      'CREATE MATERIALIZED VIEW open.v AS SELECT iban FROM hr.pay; GRANT SELECT ON open.v TO ann;',
      ['gained ann read hr.pay(iban) all open.v medium'],
    ],
    [
      'a definer that PUBLIC may run',
      '',
      lookup('SECURITY DEFINER'),
      [
        'gained ann read hr.pay(iban) all PUBLIC>open.f() high',
        'gained web read hr.pay(iban) all PUBLIC>open.f() high',
      ],
    ],
    [
      'a definer for one login',
      LOCKED,
      'GRANT EXECUTE ON FUNCTION open.f() TO ann;',
      ['gained ann read hr.pay(iban) all open.f() medium'],
    ],
    ['an invoker routine', '', lookup(''), []],
    [
      'a helper of a definer',
      `CREATE FUNCTION hr.h() RETURNS int LANGUAGE sql AS 'SELECT 1'; CREATE FUNCTION open.f() RETURNS int SECURITY DEFINER RETURN hr.h(); REVOKE ALL ON FUNCTION open.f() FROM PUBLIC; GRANT ALL ON FUNCTION open.f() TO ann;`,
      "CREATE OR REPLACE FUNCTION hr.h() RETURNS int LANGUAGE sql AS 'SELECT amount FROM hr.pay';",
      ['gained ann read hr.pay(amount) all open.f()>hr.h() medium'],
    ],
    [
      'INSERT … SELECT',
      NOTES,
      'INSERT INTO open.notes (body) SELECT iban FROM hr.pay;',
      ['gained ann read hr.pay(iban) all open.notes medium'],
    ],
    [
      'a copy into a column that the login cannot read',
      'GRANT SELECT (team) ON open.notes TO ann;',
      'INSERT INTO open.notes (body) SELECT iban FROM hr.pay;',
      [],
    ],
    [
      'a copy within a table',
      'GRANT SELECT (team) ON open.notes TO ann;',
      'UPDATE open.notes SET team = body;',
      ['gained ann read open.notes(body) all open.notes medium'],
    ],
    [
      'a copy by way of a table that is dropped',
      NOTES,
      'CREATE TEMP TABLE t AS SELECT iban FROM hr.pay; INSERT INTO open.notes (body) TABLE t; DROP TABLE t, hr.pay;',
      ['gained ann read hr.pay(iban) all open.notes>pg_temp.t medium'],
    ],
    [
      'a copy by way of a variable',
      NOTES,
      block(
        "DO $$ DECLARE r record; BEGIN FOR r IN SELECT iban FROM hr.pay LOOP INSERT INTO open.notes VALUES (1, '', r.iban); END LOOP; END $$;",
      ),
      ['gained ann read hr.pay(iban) all open.notes medium'],
    ],
    [
      'a MERGE',
      NOTES,
      'MERGE INTO open.notes n USING hr.pay p ON false WHEN NOT MATCHED THEN INSERT (body) VALUES (p.iban);',
      ['gained ann read hr.pay(iban) all open.notes medium'],
    ],
    [
      'a trigger that copies',
      `${NOTES} ${plpgsql('hr.t() RETURNS trigger', 'BEGIN INSERT INTO open.notes (body) VALUES (NEW.iban); RETURN NEW; END')}`,
      `CREATE TRIGGER t AFTER INSERT ${FIRES}`,
      ['gained ann read hr.pay(iban) all open.notes>trigger t medium'],
    ],
    [
      'a trigger that only stamps its row',
      `${WRITER} ${plpgsql('hr.t() RETURNS trigger', 'BEGIN NEW.amount := 0; RETURN NEW; END')}`,
      `CREATE TRIGGER t BEFORE INSERT ${FIRES}`,
      [],
    ],
    [
      'a refusing trigger that is disabled',
      `${WRITER} ${plpgsql('hr.t() RETURNS trigger', "BEGIN RAISE EXCEPTION 'no'; END")} CREATE TRIGGER t BEFORE INSERT ${FIRES}`,
      'ALTER TABLE hr.pay DISABLE TRIGGER ALL;',
      ['gained web write hr.pay all  medium'],
    ],
    [
      'a rule',
      'GRANT INSERT ON open.notes TO web;',
      'CREATE RULE r AS ON INSERT TO open.notes DO ALSO DELETE FROM hr.pay;',
      ['gained web write hr.pay all open.notes>rule r medium'],
    ],
    [
      'a cascading foreign key',
      'GRANT DELETE ON open.notes TO web;',
      'ALTER TABLE hr.pay ADD FOREIGN KEY (amount) REFERENCES open.notes ON DELETE SET NULL;',
      ['gained web write hr.pay(amount) all open.notes medium'],
    ],
    [
      'a new child',
      NOTES,
      'ALTER TABLE hr.pay ADD team text, ADD body text, INHERIT open.notes;',
      ['gained ann read hr.pay all open.notes medium'],
    ],
    [
      'a new partition, from a loop',
      SLICED,
      block(
        "DO $$ BEGIN FOR d IN 1..3 LOOP EXECUTE format('CREATE TABLE open.log_%s PARTITION OF open.log FOR VALUES IN (%s)', d, d); END LOOP; END $$;",
      ),
      [],
    ],
    [
      'a partition that is detached',
      `${SLICED} CREATE TABLE hr.part PARTITION OF open.log DEFAULT;`,
      'ALTER TABLE open.log DETACH PARTITION hr.part;',
      ['lost ann read hr.part all open.log low'],
    ],
    [
      'a CASCADE from a function to a view',
      `${LOCKED} GRANT ALL ON FUNCTION open.f() TO web; CREATE VIEW open.v AS SELECT open.f(), amount FROM hr.pay; GRANT SELECT ON open.v TO ann;`,
      'DROP FUNCTION open.f CASCADE;',
      ['lost ann read hr.pay(amount) all open.v low', 'lost web read hr.pay(iban) all open.f() low'],
    ],
    [
      'a grant that an invoker view beneath a view was waiting for',
      `CREATE VIEW open.i WITH (security_invoker) AS TABLE open.notes;
      CREATE VIEW open.v AS SELECT iban FROM hr.pay, open.i; GRANT SELECT ON open.v TO ann;`,
      NOTES,
      ['gained ann read hr.pay(iban) all open.v medium'],
    ],
    [
      'a materialized view whose source has been masked since',
      `${STORED} CREATE OR REPLACE VIEW hr.m AS SELECT 'x' AS iban;`,
      'GRANT SELECT ON open.m TO ann;',
      ['gained ann read hr.pay(iban) all open.m>hr.m medium'],
    ],
    [
      'the same, refreshed',
      `${STORED} CREATE OR REPLACE VIEW hr.m AS SELECT 'x' AS iban; REFRESH MATERIALIZED VIEW open.m;`,
      'GRANT SELECT ON open.m TO ann;',
      [],
    ],
    [
      'a materialized view that passes to an owner whom policies hold',
      `ALTER TABLE hr.pay ENABLE ROW LEVEL SECURITY; ${STORED.replace(' AS SELECT iban', ' WITH (security_invoker) AS SELECT iban')}
      GRANT staff TO CURRENT_USER; GRANT CREATE ON SCHEMA open TO staff; ALTER MATERIALIZED VIEW open.m OWNER TO staff;`,
      'GRANT SELECT ON open.m TO ann;',
      ['gained ann read hr.pay(iban) all open.m>hr.m high'],
    ],
    [
      'a trigger that sets a column beyond the grant',
      `GRANT USAGE ON SCHEMA hr TO web; GRANT UPDATE (iban) ON hr.pay TO web;
      ${plpgsql('hr.t() RETURNS trigger', 'BEGIN IF NEW.id = 1 THEN NEW.amount := 0; END IF; RETURN NEW; END')}`,
      `CREATE TRIGGER t BEFORE UPDATE ${FIRES}`,
      ['gained web write hr.pay(amount) all hr.pay>trigger t medium'],
    ],
    [
      'a trigger that the migration sets off, and then drops',
      NOTES +
        plpgsql('hr.t() RETURNS trigger', 'BEGIN UPDATE open.notes SET body = OLD.iban; RETURN NEW; END'),
      `CREATE TRIGGER t AFTER UPDATE ${FIRES} UPDATE hr.pay SET amount = amount; DROP TRIGGER t ON hr.pay;`,
      ['gained ann read hr.pay(iban) all open.notes>trigger t medium'],
    ],
    [
      'a copy into a parent, which fills its children',
      'CREATE TABLE open.old () INHERITS (open.notes); GRANT SELECT ON open.old TO ann;',
      'UPDATE open.notes SET body = (SELECT iban FROM hr.pay);',
      ['gained ann read hr.pay(iban) all open.old medium'],
    ],
    [
      'a copy that forced row-level security keeps from being erased',
      `UPDATE open.notes SET body = (SELECT iban FROM hr.pay);
      ALTER TABLE open.notes ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; UPDATE open.notes SET body = '';
      ALTER TABLE open.notes DISABLE ROW LEVEL SECURITY;`,
      NOTES,
      ['gained ann read hr.pay(iban) all open.notes medium'],
    ],
    [
      'a view that passes a column to a function that stores it',
      `${NOTES} CREATE FUNCTION hr.keep(t text) RETURNS void LANGUAGE sql AS 'UPDATE open.notes SET body = t';`,
      'CREATE VIEW hr.v AS SELECT hr.keep(iban)::text FROM hr.pay;',
      ['gained ann read hr.pay(iban) all open.notes>hr.v>hr.keep(text) medium'],
    ],
    [
      'a definer that only moves data, and shows its caller none',
      `CREATE TABLE hr.old (iban text); CREATE FUNCTION open.f() RETURNS void LANGUAGE sql SECURITY DEFINER
      AS 'INSERT INTO hr.old SELECT iban FROM hr.pay'; REVOKE EXECUTE ON FUNCTION open.f() FROM PUBLIC;`,
      'GRANT EXECUTE ON FUNCTION open.f() TO ann;',
      ['gained ann write hr.old all open.f() medium'],
    ],
    [
      "a child's rows, which its parent's refusing trigger does not guard",
      `CREATE TABLE hr.old () INHERITS (hr.pay); GRANT USAGE ON SCHEMA hr TO web;
      ${plpgsql('hr.t() RETURNS trigger', "BEGIN RAISE EXCEPTION 'no'; END")} CREATE TRIGGER t BEFORE DELETE ${FIRES}`,
      'GRANT DELETE ON hr.pay TO web;',
      ['gained web write hr.old all hr.pay medium'],
    ],
    [
      'a function that writes, in a column of a view that is not granted',
      `CREATE FUNCTION hr.wipe() RETURNS int LANGUAGE sql SECURITY DEFINER AS 'DELETE FROM hr.pay; SELECT 1';
      CREATE VIEW open.v AS SELECT 1 AS one, hr.wipe();`,
      'GRANT SELECT (one) ON open.v TO ann;',
      ['gained ann write hr.pay all open.v>hr.wipe() medium'],
    ],
    [
      "a view whose owner may not run one column's subquery",
      `GRANT staff TO CURRENT_USER; GRANT CREATE ON SCHEMA open TO staff; GRANT SELECT ON hr.pay TO staff;
      CREATE VIEW open.v AS SELECT iban, (SELECT max(body) FROM open.notes) FROM hr.pay; ALTER VIEW open.v OWNER TO staff;`,
      'GRANT SELECT ON open.v TO ann;',
      ['gained ann read hr.pay(iban) all open.v medium'],
    ],
    [
      "a partition's rule, which a write to its parent does not set off",
      `${SLICED} CREATE TABLE open.one PARTITION OF open.log FOR VALUES IN (1); GRANT INSERT ON open.log TO web;`,
      'CREATE RULE r AS ON INSERT TO open.one DO ALSO DELETE FROM hr.pay;',
      [],
    ],
  ])('%s', async ([, before, up, expected]) => {
    const result = await review(before, up);
    expect(linesOf(result)).toEqual(expected);
    expect([result.unknown, result.notes]).toEqual([[], []]);
  });

  test('dynamic SQL in a definer is taken to reach everything', async () => {
    const result = await review(
      '',
      plpgsql('open.run(q text) RETURNS void SECURITY DEFINER', 'BEGIN EXECUTE q; END'),
    );
    expect(
      result.reach.filter(({ account, privilege }) => account === 'ann' && privilege === 'read'),
    ).toMatchObject([
      { object: 'hr.pay', assumed: true, risk: 'high' },
      { object: 'open.notes', assumed: true, risk: 'high' },
    ]);
    expect(result.comment).toContain('assumed, as part of the way cannot be read');
  });

  test('dynamic SQL that can set off more dynamic SQL reaches each table by the short way', async () => {
    const log = plpgsql('open.log() RETURNS trigger SECURITY DEFINER', 'BEGIN EXECUTE TG_ARGV[0]; END');
    const triggers = ['hr.pay', 'open.notes'].map(
      (table) => `CREATE TRIGGER log AFTER DELETE ON ${table} EXECUTE FUNCTION open.log();`,
    );
    const { reach } = await review([log, ...triggers].join('\n'), 'GRANT DELETE ON open.notes TO ann;');
    const paths = reach.filter(({ object }) => object === 'hr.pay').map(({ path }) => path.join(' > '));
    expect(new Set(paths)).toEqual(new Set(['open.notes > trigger log > open.log()']));
  });

  test("a foreign table's far end is named", async () => {
    const before = `CREATE SERVER s FOREIGN DATA WRAPPER w; CREATE FOREIGN TABLE open.f (id int) SERVER s OPTIONS (table_name 'a'); GRANT SELECT ON open.f TO ann;`;
    const { comment } = await review(before, "ALTER FOREIGN TABLE open.f OPTIONS (SET table_name 'cards');");
    expect(comment).toContain('the rows are those of cards on the server s');
  });
});

describe('row-level security', () => {
  test.for([
    [
      'is switched on',
      NOTES,
      'ALTER TABLE open.notes ENABLE ROW LEVEL SECURITY;',
      'altered ann read open.notes none  medium',
      'no policy lets any through',
    ],
    [
      'is switched off',
      SECURED,
      'ALTER TABLE open.notes DISABLE ROW LEVEL SECURITY;',
      'altered ann read open.notes all  high',
      'policy mine cannot act',
    ],
    [
      'gets a policy that is always true',
      SECURED,
      "CREATE POLICY any_ ON open.notes FOR SELECT TO ann USING (team = 'x' OR 1 = 1);",
      'altered ann read open.notes all  high',
      'is always true',
    ],
    [
      'gets a further policy',
      SECURED,
      "CREATE POLICY more ON open.notes USING (team = 'x');",
      'altered ann read open.notes some  medium',
      'by policies mine and more',
    ],
    [
      'is passed by a view',
      SECURED,
      'CREATE VIEW open.v AS TABLE open.notes; GRANT SELECT ON open.v TO ann;',
      'altered ann read open.notes all open.v high',
      'past row-level security',
    ],
    [
      'is passed by BYPASSRLS on a role',
      `${SECURED} GRANT USAGE ON SCHEMA open TO staff; GRANT SELECT ON open.notes TO staff; GRANT staff TO ann;`,
      'ALTER ROLE staff BYPASSRLS;',
      'altered ann read open.notes all staff high',
      'after SET ROLE',
    ],
    [
      'is passed by a copy',
      `${SECURED} CREATE TABLE open.c (LIKE open.notes); GRANT SELECT ON open.c TO ann;`,
      'INSERT INTO open.c TABLE open.notes;',
      'altered ann read open.notes all open.c high',
      'the copy has none',
    ],
    [
      'is passed by a partition',
      `${SLICED} ALTER TABLE open.log ENABLE ROW LEVEL SECURITY; CREATE TABLE open.part PARTITION OF open.log DEFAULT;`,
      'GRANT SELECT ON open.part TO ann;',
      'altered ann read open.part all  high',
      'lacks the security of',
    ],
    [
      'is lost with a column',
      `${SECURED} CREATE POLICY yes ON open.notes USING (true); CREATE POLICY only_ ON open.notes AS RESTRICTIVE USING (body > '');`,
      'ALTER TABLE open.notes DROP body CASCADE;',
      'altered ann read open.notes all  high',
      'policy yes is always true',
    ],
    [
      'is lost in a rebuild',
      SECURED,
      `CREATE TABLE open.n AS TABLE open.notes; DROP TABLE open.notes; ALTER TABLE open.n RENAME TO notes; ${NOTES}`,
      'altered ann read open.notes all  high',
      'no row-level security on this way',
    ],
  ])('%s', async ([, before, up, expected, words]) => {
    const result = await review(before, up);
    expect(linesOf(result)).toEqual([expected]);
    expect(result.comment).toContain(words);
  });

  test('holds for a view if it is forced, or if the view runs as its caller', async () => {
    const grant = 'AS TABLE open.notes; GRANT SELECT ON open.v TO ann;';
    expect(
      linesOf(
        await review(
          `${SECURED} ALTER TABLE open.notes FORCE ROW LEVEL SECURITY;`,
          `CREATE VIEW open.v ${grant}`,
        ),
      ),
    ).toEqual([]);
    expect(
      linesOf(await review(SECURED, `CREATE VIEW open.v WITH (security_invoker = on) ${grant}`)),
    ).toEqual([]);
  });

  test('follows the view and names the table that a policy looks in', async () => {
    const before = `${NOTES} CREATE TABLE hr.teams (who text, team text); CREATE VIEW hr.mine AS SELECT team FROM hr.teams WHERE who = current_user;
GRANT SELECT ON hr.mine TO ann; ALTER TABLE open.notes ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON open.notes USING (team IN (TABLE hr.mine));`;
    const replaced = await review(before, 'CREATE OR REPLACE VIEW hr.mine AS SELECT team FROM hr.teams;');
    expect(linesOf(replaced)).toEqual(['altered ann read open.notes some  medium']);
    const { notes } = await review(
      before,
      "INSERT INTO hr.teams VALUES ('ann', 'board');\nDELETE FROM hr.pay WHERE id = 1;",
    );
    expect(notes).toMatchObject([{ line: 2, message: expect.stringContaining('which rows of open.notes') }]);
  });

  test('on a new table that nobody may use is no news', async () => {
    const up =
      'CREATE TABLE open.t (team text); ALTER TABLE open.t ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON open.t USING (team = current_user);';
    expect((await review('', up, 'DROP TABLE open.t;')).risk).toBe('none');
  });

  test('that is off is named where a policy is made', async () => {
    const { notes } = await review(NOTES, 'CREATE POLICY p ON open.notes USING (false);');
    expect(notes).toMatchObject([{ line: 2, message: expect.stringContaining('has no effect') }]);
  });
});

describe('a grant that will not work', () => {
  test.for([
    ['', 'GRANT SELECT ON hr.pay TO ann;', 'no USAGE on schema hr', 'Add GRANT USAGE ON SCHEMA hr TO ann;'],
    [
      'GRANT staff TO ann;',
      'GRANT SELECT ON hr.pay TO staff;',
      'no USAGE on schema hr',
      'Add GRANT USAGE ON SCHEMA hr TO staff;',
    ],
    [
      'REVOKE CONNECT ON DATABASE shop FROM PUBLIC;',
      NOTES,
      'no CONNECT on database shop',
      'Add GRANT CONNECT ON DATABASE shop TO ann;',
    ],
    [
      'CREATE TABLE open."T" (n bigserial);',
      'GRANT INSERT ON open."T" TO web;',
      'no USAGE on sequence open.T_n_seq',
      'Add GRANT USAGE ON SEQUENCE open."T_n_seq" TO web;',
    ],
    [
      'GRANT staff TO CURRENT_USER; GRANT CREATE ON SCHEMA open TO staff; CREATE VIEW open.v AS TABLE hr.pay; ALTER VIEW open.v OWNER TO staff;',
      'GRANT SELECT ON open.v TO ann;',
      'open.v runs as staff, who has no SELECT on hr.pay',
      'Add GRANT SELECT ON hr.pay TO staff;',
    ],
  ])('after %s %s', async ([before, up, blocked, advice]) => {
    const { changes, findings, reach } = await review(before, up);
    expect(changes.map((change) => change.blocked)).toEqual(changes.map(() => blocked));
    expect(findings.filter(({ rule }) => rule === 'grant-unusable')).toMatchObject([{ line: 2, advice }]);
    expect(reach).toEqual([]);
  });

  test('is not claimed of ALL, when only one of its privileges fails', async () => {
    const { changes } = await review('CREATE TABLE open.t (n serial);', 'GRANT ALL ON open.t TO web;');
    expect(changes.filter(({ privilege, blocked }) => blocked && privilege !== 'INSERT')).toEqual([]);
  });

  test('is not marked where only one branch of a trigger fails', async () => {
    const body = 'BEGIN IF NEW.id = 0 THEN DELETE FROM open.notes; END IF; RETURN NEW; END';
    const before = `${plpgsql('hr.t() RETURNS trigger', body)} CREATE TRIGGER t AFTER INSERT ${FIRES}`;
    const { changes, findings } = await review(before, WRITER);
    expect(changes.filter(({ blocked }) => blocked)).toEqual([]);
    expect(findings.find(({ rule }) => rule === 'grant-unusable').message).toContain('will not always work');
  });

  test('is not claimed where a later line, or an identity column, makes it work', async () => {
    const up = `CREATE TABLE hr.t (n int GENERATED ALWAYS AS IDENTITY); GRANT INSERT ON hr.t TO web; GRANT USAGE ON SCHEMA hr TO web;`;
    expect((await review('', up)).findings.map(({ rule }) => rule)).not.toContain('grant-unusable');
  });
});

test('a loss says when the data is still within reach', async () => {
  const before = `${SHOW} GRANT USAGE ON SCHEMA hr TO ann; GRANT SELECT ON hr.pay TO ann;`;
  const { changes } = await review(before, 'REVOKE SELECT ON hr.pay FROM ann;');
  expect(changes[0].details).toEqual(['but still reads id, amount of hr.pay, through open.v']);
});

test('a new table under an old default privilege is low risk, and draws no warning', async () => {
  const result = await review(
    'ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO web, PUBLIC;',
    'CREATE TABLE open.t (n int);',
    'DROP TABLE open.t;',
  );
  expect([result.risk, result.reach, result.findings]).toEqual(['low', [], []]);
});

test.for([
  [
    SHOW,
    'CREATE OR REPLACE VIEW open.v AS TABLE hr.pay;',
    'SELECT 1;',
    'ann still reads iban of hr.pay, through open.v.',
  ],
  [
    SECURED,
    'DROP POLICY mine ON open.notes;',
    'CREATE POLICY mine ON open.notes USING (true);',
    'where before Up it was some rows',
  ],
  [
    NOTES,
    'UPDATE open.notes SET body = (SELECT iban FROM hr.pay);',
    'SELECT 1;',
    'ann still reads iban of hr.pay',
  ],
  [
    NOTES,
    'UPDATE open.notes SET body = (SELECT iban FROM hr.pay);',
    'UPDATE open.notes SET body = NULL;',
    'Down restores',
  ],
])('the check of Down covers reach: %#', async ([before, up, down, message]) => {
  expect((await review(before, up, down)).rollbacks[0].message).toContain(message);
});
