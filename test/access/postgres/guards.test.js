// DO blocks that look in the catalogs before they make a policy, a trigger, a view or a routine.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { reviewOf } from '../../support/in-process.js';
import { review } from './model.js';
import { startTarget } from './targets.js';

const LONG = 'p'.repeat(70);
const BASE = `
  CREATE ROLE api LOGIN; CREATE SCHEMA app; GRANT USAGE ON SCHEMA app TO api;
  CREATE TABLE app.orders (id int, tenant int); CREATE TABLE app.notes (id int); CREATE TABLE app.flag (id int);
  GRANT SELECT ON app.orders TO api; ALTER TABLE app.orders ENABLE ROW LEVEL SECURITY;
  CREATE POLICY own ON app.orders FOR SELECT USING (tenant = 1);
  CREATE FUNCTION app.touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
  CREATE TRIGGER touched BEFORE UPDATE ON app.orders FOR EACH ROW EXECUTE FUNCTION app.touch();
  CREATE VIEW app.recent AS SELECT 1 AS n; CREATE MATERIALIZED VIEW app.totals AS SELECT 1 AS n;`;
const OPEN = 'CREATE POLICY everyone ON app.orders FOR SELECT USING (true);';
const FLAG = 'GRANT SELECT ON app.flag TO api;';
const ORDERS = `schemaname = 'app' AND tablename = 'orders'`;

const block = (code) => `DO $$ BEGIN ${code} END $$;`;
const unless = (lookUp, code) => block(`IF NOT EXISTS (SELECT 1 FROM ${lookUp}) THEN ${code} END IF;`);
const when = (lookUp, code) => block(`IF EXISTS (SELECT 1 FROM ${lookUp}) THEN ${code} END IF;`);
const perhaps = (code) => block(`IF random() < 0.5 THEN ${code} END IF;`);
const policy = (name) => `pg_policies WHERE ${ORDERS} AND policyname = '${name}'`;
const trigger = (name, table = 'orders') =>
  `pg_trigger WHERE tgname = '${name}' AND tgrelid = 'app.${table}'::regclass`;
const makeTrigger = (name, table) =>
  `CREATE TRIGGER ${name} BEFORE UPDATE ON app.${table} FOR EACH ROW EXECUTE FUNCTION app.touch();`;
const isListed = ({ observations }) => observations.some(({ kind }) => kind === 'unknown');

describe('the comment', () => {
  const file = (sql) => `-- +goose Up\n-- +goose StatementBegin\n${sql}\n-- +goose StatementEnd\n`;
  const reviewed = (sql) => reviewOf({ engine: 'postgres' }, [file(BASE)], [file(sql)]);

  test.each([
    unless(policy('everyone'), OPEN),
    unless(`pg_policies WHERE policyname = 'everyone'`, OPEN),
    unless(`pg_policies WHERE tablename = 'orders' AND policyname = 'everyone'`, OPEN),
    unless(
      `pg_catalog.pg_policy p WHERE p.polname = 'everyone' AND p.polrelid = 'app.orders'::regclass`,
      OPEN,
    ),
    block(`${OPEN} EXCEPTION WHEN duplicate_object THEN NULL;`),
    block(`DROP POLICY IF EXISTS everyone ON app.orders; ${OPEN}`),
    `DROP POLICY IF EXISTS everyone ON app.orders; ${OPEN}`,
  ])('says what it says of the bare statement: %s', async (sql) => {
    const [bare, guarded] = [await reviewed(OPEN), await reviewed(sql)];
    expect(bare.reach).not.toHaveLength(0);
    expect(guarded.reach).toEqual(bare.reach);
    expect(guarded.comment).not.toMatch(/cannot be determined/i);
  });
});

describe('as on a server', () => {
  let target;
  beforeAll(async () => {
    target = await startTarget('native');
  });
  afterAll(() => target?.stop());

  test.each([
    [when(policy('own'), FLAG)],
    [when(policy('other'), FLAG)],
    [when(`${policy('own')} AND cmd = 'SELECT' AND permissive = 'PERMISSIVE'`, FLAG)],
    [when(`${policy('own')} AND cmd = 'ALL'`, FLAG)],
    [when(`pg_policies WHERE policyname = 'own'`, FLAG)],
    [when(`pg_policy WHERE polrelid = to_regclass('app.orders') AND polcmd = 'r' AND polpermissive`, FLAG)],
    [when(`pg_policy WHERE polrelid = 'app.notes'::regclass::oid AND polname = 'own'`, FLAG)],
    ['ALTER POLICY own ON app.orders RENAME TO mine', when(policy('own'), FLAG)],
    ['ALTER TABLE app.orders DROP tenant CASCADE', when(policy('own'), FLAG)],
    [
      'ALTER TABLE app.orders RENAME TO sales',
      when(`pg_policy WHERE polrelid = 'app.sales'::regclass`, FLAG),
    ],
    [unless(policy('own'), `CREATE POLICY own ON app.orders USING (true); ${FLAG}`)],
    [
      block(
        `${FLAG} CREATE POLICY own ON app.orders USING (true); EXCEPTION WHEN duplicate_object THEN NULL;`,
      ),
    ],
    [block(`${makeTrigger('touched', 'orders')} EXCEPTION WHEN duplicate_object THEN ${FLAG}`)],
    [when(`${trigger('touched')} AND NOT tgisinternal`, FLAG)],
    [unless(trigger('touched', 'notes'), makeTrigger('touched', 'notes') + FLAG)],
    [unless(`pg_trigger WHERE tgname = 'touched'`, FLAG)],
    [when(`pg_proc WHERE proname = 'touch'`, FLAG)],
    [unless(`pg_proc WHERE proname = 'one'`, `CREATE FUNCTION app.one() RETURNS int RETURN 1; ${FLAG}`)],
    [when(`pg_views WHERE viewname = 'recent'`, FLAG)],
    [when(`pg_matviews WHERE matviewname = 'totals'`, FLAG)],
    [when(`pg_matviews WHERE schemaname = 'app' AND matviewname = 'recent'`, FLAG)],
    [
      `DO $$ DECLARE r record; BEGIN
        FOR r IN SELECT tablename FROM pg_tables t WHERE schemaname = 'app' AND NOT EXISTS (
          SELECT FROM pg_policies p WHERE p.schemaname = t.schemaname AND p.tablename = t.tablename)
        LOOP EXECUTE format('CREATE POLICY made ON app.%I USING (true)', r.tablename); END LOOP; END $$`,
    ],
  ])('%s %s', async (...statements) => {
    const model = await review([BASE, ...statements]);
    const policies = model.state.objects
      .values()
      .flatMap((table) =>
        (table.security?.policies ?? []).map(({ name, action }) => `${table.name} ${name} ${action}`),
      );
    await target.briefly(async () => {
      for (const sql of [BASE, ...statements]) await target.query(sql);
      const [{ held }] = await target.query(
        `SELECT has_table_privilege('api', 'app.flag', 'SELECT') AS held`,
      );
      const rows = await target.query(
        `SELECT concat_ws(' ', tablename, policyname, cmd) AS line FROM pg_policies`,
      );
      expect(model.grants.includes('api SELECT app.flag')).toBe(held);
      expect(policies.sort()).toEqual(rows.map(({ line }) => line).sort());
    });
    expect(model.remarks).toEqual([]);
  });
});

test.each([
  [
    'a table made elsewhere',
    '',
    unless(`pg_policies WHERE schemaname = 'app' AND tablename = 'old' AND policyname = 'p'`, FLAG),
  ],
  [
    'a name alone, beside a table made elsewhere',
    'GRANT SELECT ON old TO api',
    unless(`pg_policies WHERE policyname = 'everyone'`, OPEN),
  ],
  ['a name alone, which any table may have', '', when(`pg_policies WHERE policyname = 'p'`, FLAG)],
  [
    'a name alone, with a further test',
    '',
    when(`pg_policies WHERE policyname = 'own' AND tablename IN ('old')`, FLAG),
  ],
  ['a policy that may have been made', perhaps(OPEN), when(policy('everyone'), FLAG)],
  [
    'a policy that may have been dropped',
    perhaps('DROP POLICY own ON app.orders;'),
    unless(policy('own'), FLAG),
  ],
  [
    'a duplicate that may have been dropped',
    perhaps('DROP POLICY own ON app.orders;'),
    block('CREATE POLICY own ON app.orders USING (true); EXCEPTION WHEN duplicate_object THEN NULL;'),
  ],
  [
    'a name that the server cuts',
    `CREATE POLICY ${LONG} ON app.orders USING (false)`,
    when(policy(LONG), FLAG),
  ],
  ['a column that is not kept', '', when(`${policy('own')} AND qual = 'true'`, FLAG)],
  [
    'the first of several rows',
    OPEN,
    `DO $$ DECLARE n text; BEGIN SELECT policyname INTO n FROM pg_policies WHERE ${ORDERS} ORDER BY 1; EXECUTE format('DROP POLICY %I ON app.orders', n); END $$`,
  ],
  ['a trigger that may have been made', perhaps(makeTrigger('t', 'orders')), unless(trigger('t'), FLAG)],
  [
    'a trigger that the model does not keep',
    'CREATE TRIGGER t BEFORE UPDATE ON app.orders FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()',
    when(trigger('t'), FLAG),
  ],
  [
    'what a RETURN skips on a guess',
    '',
    block(`IF NOT EXISTS (SELECT FROM ${trigger('t')}) THEN RETURN; END IF; ${FLAG}`),
  ],
  [
    'what a RETURN skips for a role made elsewhere',
    '',
    block(`IF to_regrole('datadog') IS NULL THEN RETURN; END IF; ${FLAG}`),
  ],
  ["the server's own routine", '', when(`pg_proc WHERE proname = 'lower'`, FLAG)],
  ["the lack of the server's own routine", '', unless(`pg_proc WHERE proname = 'lower'`, FLAG)],
  [
    'a relation of unknown kind',
    'GRANT SELECT ON app.old TO api',
    when(`pg_matviews WHERE schemaname = 'app' AND matviewname = 'old'`, FLAG),
  ],
])('cannot be determined: %s', async (_, earlier, sql) => {
  expect(isListed(await review([BASE, earlier, sql]))).toBe(true);
});
