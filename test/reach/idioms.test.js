// What teams on PostgreSQL commonly write, beyond plain views and routines.
import { expect, test } from 'vitest';
import { block, linesOf, reviewed } from './reviewed.js';

const START = `CREATE ROLE ann LOGIN; CREATE TABLE pay (id int, team text, iban text);
CREATE TABLE log (entry jsonb); CREATE TABLE teams (team text);`;
const review = (...sql) => reviewed('postgres', START, ...sql);
const plpgsql = (head, body) =>
  block(`CREATE OR REPLACE FUNCTION ${head} SECURITY DEFINER LANGUAGE plpgsql AS $$ BEGIN ${body}; END $$;`);
const handler = (body) => plpgsql('t() RETURNS trigger', `${body}; RETURN NEW`);
const trigger = (args = '') =>
  `CREATE OR REPLACE TRIGGER t AFTER INSERT ON pay FOR EACH ROW EXECUTE FUNCTION t(${args});`;
const view = (query) => `CREATE OR REPLACE VIEW v AS ${query};`;

const SECURED = 'ALTER TABLE pay ENABLE ROW LEVEL SECURITY;';
const GATEWAY = `ALTER ROLE ann NOINHERIT; CREATE ROLE anon; CREATE ROLE service; GRANT anon, service TO ann;
GRANT SELECT ON pay TO anon, service; ${SECURED} CREATE POLICY p ON pay TO service USING (true);`;
const OWN = "SELECT iban FROM pay WHERE team = 'a'";
const CHECKED = `${view(`${OWN} WITH CHECK OPTION`)} GRANT INSERT ON v TO ann;`;
const audit = (value) => `${handler(`INSERT INTO log VALUES (${value})`)} GRANT SELECT ON log TO ann;`;
const mask = (keep) =>
  `CREATE OR REPLACE FUNCTION mask(v text, keep int = ${keep}) RETURNS text LANGUAGE sql AS 'SELECT right(v, keep)';`;
const SHOW = 'GRANT SELECT ON v TO ann;';
const LOGGED = 'altered ann read public.pay all public.log>trigger t medium';

test.for([
  [
    'a role that is inherited is not compared by itself',
    'CREATE ROLE r; GRANT r TO ann; GRANT SELECT ON pay TO r;',
    'CREATE POLICY p ON teams AS RESTRICTIVE USING (false); CREATE ROLE other; GRANT other TO ann;',
    [],
  ],
  [
    'one role of a gateway gets the rows that another had',
    GATEWAY,
    'CREATE POLICY q ON pay TO anon USING (true);',
    ['altered ann read public.pay all anon high'],
  ],
  [
    'or the column',
    GATEWAY + view('SELECT iban FROM pay'),
    'GRANT SELECT ON v TO anon;',
    ['altered ann read public.pay(iban) all anon>public.v high'],
  ],
  [
    'a view is replaced without its check option',
    CHECKED,
    view(OWN),
    ['altered ann write public.pay(iban) all public.v medium'],
  ],
  [
    'its check option is reset',
    CHECKED,
    'ALTER VIEW v RESET (check_option);',
    ['altered ann write public.pay(iban) all public.v medium'],
  ],
  ['or spelt otherwise', CHECKED, `CREATE OR REPLACE VIEW v WITH (check_option = cascaded) AS ${OWN};`, []],
  [
    "an audit trigger's arguments",
    audit('to_jsonb(NEW) - TG_ARGV') + trigger("'iban'"),
    trigger("'id'"),
    [LOGGED],
  ],
  ['the same arguments', audit('to_jsonb(NEW) - TG_ARGV') + trigger("'iban'"), trigger("'iban'"), []],
  ['a mask that an audit trigger calls', mask(1) + audit('mask(NEW::text)') + trigger(), mask(9), [LOGGED]],
  [
    "a mask's default",
    mask(1) + view('SELECT mask(iban) FROM pay') + SHOW,
    mask(9),
    ['altered ann read public.pay(iban) all public.v medium'],
  ],
  [
    'a search column',
    'ALTER TABLE pay ADD words tsvector; GRANT SELECT (words) ON pay TO ann;',
    "CREATE TRIGGER t BEFORE INSERT ON pay FOR EACH ROW EXECUTE FUNCTION tsvector_update_trigger(words, 'pg_catalog.simple', iban);",
    ['gained ann read public.pay(iban) all public.pay medium'],
  ],
  [
    "what a view's trigger puts into the row",
    `${view('SELECT NULL::text AS iban')} GRANT ALL ON v TO ann; ${handler('SELECT iban INTO NEW.iban FROM pay')}`,
    'CREATE TRIGGER t INSTEAD OF UPDATE ON v FOR EACH ROW EXECUTE FUNCTION t();',
    ['gained ann read public.pay(iban) all public.v>trigger t>public.t() medium'],
  ],
  [
    'rows that a routine stages',
    `${plpgsql('f() RETURNS text', 'CREATE TEMP TABLE s (t text); INSERT INTO s SELECT iban FROM pay; RETURN (TABLE s)')} REVOKE ALL ON FUNCTION f FROM PUBLIC;`,
    'GRANT EXECUTE ON FUNCTION f TO ann;',
    ['gained ann read public.pay(iban) all public.f() medium'],
  ],
  [
    'an inner star',
    view('WITH s AS (SELECT * FROM pay) SELECT id FROM s'),
    SHOW,
    ['gained ann read public.pay(id) all public.v medium'],
  ],
  [
    'an inner star that picks the rows',
    view('SELECT id FROM (SELECT DISTINCT * FROM pay) s'),
    SHOW,
    ['gained ann read public.pay all public.v medium'],
  ],
  [
    'a new check on a write',
    `GRANT INSERT ON pay TO ann; ${handler("IF NEW.id < 0 THEN RAISE 'no'; END IF")}`,
    trigger(),
    ['altered ann write public.pay all  low'],
  ],
  [
    'a rebuild that renames the old table before it drops it',
    'ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO ann; GRANT SELECT ON pay TO ann;',
    'CREATE TABLE next AS TABLE pay; ALTER TABLE pay RENAME TO old; ALTER TABLE next RENAME TO pay; DROP TABLE old;',
    [],
  ],
  [
    'a grant that mends a policy',
    `GRANT SELECT ON pay TO ann; ${SECURED} CREATE POLICY p ON pay USING (team IN (TABLE teams));`,
    'GRANT SELECT ON teams TO ann;',
    ['gained ann read public.pay some  medium'],
  ],
])('%s', async ([, before, up, expected]) => {
  expect(linesOf(await review(before, up))).toEqual(expected);
});

test('a replaced audit function is named as the cause', async () => {
  const { comment } = await review(audit("to_jsonb(NEW) - 'iban'") + trigger(), audit('to_jsonb(NEW)'));
  expect(comment).toContain('now that `public.t()` has');
});

test.for([
  ['team IN (TABLE teams)', 'the policy p runs as its caller, who has no SELECT on public.teams'],
  ['mask(team) > team', 'the policy p runs as its caller, who has no EXECUTE on public.mask(text, integer)'],
  ['team IN (SELECT team FROM pay)', 'the policy p looks in its own table'],
])('a policy USING (%s) locks its users out', async ([condition, reason]) => {
  const before = `GRANT SELECT ON pay TO ann; ${mask(1)} REVOKE ALL ON FUNCTION mask FROM PUBLIC;`;
  const { findings } = await review(before, `${SECURED} CREATE POLICY p ON pay USING (${condition});`);
  expect(findings).toContainEqual(
    expect.objectContaining({ rule: 'grant-unusable', message: expect.stringContaining(reason) }),
  );
});

test.for([
  ['row_to_json(NEW)::text', ['whole rows']],
  ['NEW.id || NEW.iban', ['iban']],
  ['NEW.id::text', []],
])('pg_notify of %s', async ([payload, expected]) => {
  const sends = handler(`PERFORM pg_notify('new', ${payload})`);
  for (const { notes } of [await review(sends, trigger()), await review(handler('NULL') + trigger(), sends)])
    expect(notes.flatMap(({ message }) => /may send (.*) of public.pay/.exec(message)?.[1] ?? [])).toEqual(
      expected,
    );
});

test('a grant to a login is not marked for what only its members lack', async () => {
  const before =
    'REVOKE CONNECT ON DATABASE shop FROM PUBLIC; GRANT CONNECT ON DATABASE shop TO ann; CREATE ROLE bob LOGIN NOINHERIT IN ROLE ann;';
  const { changes } = await review(before, 'GRANT SELECT ON pay TO ann;');
  expect(changes.find(({ account }) => account === 'ann').blocked).toBeUndefined();
});
