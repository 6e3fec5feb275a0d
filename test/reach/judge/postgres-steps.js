// What PostgreSQL histories are made of.
import { label, namesOf } from './history.js';
import { copy, lookup, paired, reachable, select, write } from './queries.js';
import * as common from './steps.js';

const PUBLIC = { sql: 'PUBLIC' };
const anyone = (h) => (h.chance(0.08) ? PUBLIC : h.one(h.accounts));
const routines = (h) => h.routines.filter(({ dropped }) => !dropped);
const share = (h, object) => h.chance(0.7) && common.grantOn(h, object, anyone(h));

async function createRole(h, login = h.chance(0.6)) {
  const name = `${login ? 'u' : 'r'}${h.serial()}`;
  if (
    h.accounts.length < 6 &&
    (await h.run(`CREATE ROLE ${name}${h.maybe(+login, ' LOGIN')}${h.maybe(0.25, ' NOINHERIT')}`))
  )
    h.accounts.push({ sql: name });
}

const usage = (h, schema = h.one(h.schemas), whom = anyone(h)) =>
  common.grant(h, () => `USAGE ON SCHEMA ${schema.name}`, whom);

function membership(h) {
  const role = h.chance(0.1) ? { sql: h.pick('pg_read_all_data', 'pg_write_all_data') } : h.one(h.accounts);
  return common.grant(h, () => role.sql, h.one(h.accounts));
}

function alterRole(h) {
  const option = h.pick('LOGIN', 'LOGIN', 'NOLOGIN', 'INHERIT', 'NOINHERIT', 'BYPASSRLS', 'NOBYPASSRLS');
  // RDS lets its master user give BYPASSRLS.
  return h.run(`ALTER ROLE ${h.one(h.accounts).sql} ${option}`, { elevated: option.endsWith('RLS') });
}

async function changeOwner(h, object = h.one([...h.live(), ...routines(h)])) {
  const owner = h.one(h.accounts);
  owner.held ||= await h.run(`GRANT ${owner.sql} TO CURRENT_USER`);
  await h.run(`GRANT ${h.pick('CREATE', 'ALL')} ON SCHEMA ${object.schema.name} TO ${owner.sql}`);
  await h.run(`ALTER ${object.kind} ${label(object)} OWNER TO ${owner.sql}`);
}

async function createView(h) {
  const { sql, names } = select(h, reachable(h));
  const kind = h.chance(0.12) ? 'MATERIALIZED VIEW' : 'VIEW';
  const renamed = h.chance(0.1) && names.toReversed();
  const view = { kind, ...h.place('v'), columns: common.columnsOf(renamed || names) };
  const list = renamed ? ` (n, ${renamed})` : '';
  const options = h.maybe(kind === 'VIEW' ? 0.25 : 0, ' WITH (security_invoker)');
  if (!(await h.run(`CREATE ${kind} ${label(view)}${list}${options} AS ${sql}`))) return;
  await share(h, h.add(h.relations, view));
  if (h.chance(0.15)) await changeOwner(h, view);
}

async function replaceView(h) {
  const view = h.one(h.live('VIEW'));
  if (view === undefined) return;
  const { sql, names } = select(h, reachable(h, view), [
    ...namesOf(view),
    ...(h.chance(0.3) ? [`g${h.serial()}`] : []),
  ]);
  if (
    await h.run(
      `CREATE OR REPLACE VIEW ${label(view)}${h.maybe(0.2, ' WITH (security_invoker = on)')} AS ${sql}`,
    )
  )
    view.columns = common.columnsOf(names);
}

function alterView(h) {
  const view = h.one(h.live('VIEW', 'MATERIALIZED VIEW'));
  if (view?.kind !== 'VIEW') return view && h.run(`REFRESH MATERIALIZED VIEW ${label(view)}`);
  const change = h.pick(
    'SET (security_invoker = true)',
    'SET (security_invoker = off)',
    'RESET (security_invoker)',
  );
  return h.run(`ALTER VIEW ${label(view)} ${change}`);
}

const plpgsql = (body, variables = '') => `LANGUAGE plpgsql AS $$ ${variables} BEGIN ${body}; END $$`;

function call(h, scope, key, value) {
  const callee = h.one([...scope.functions, ...scope.procedures]);
  if (callee === undefined) return write(h, scope, key, value);
  return callee.kind === 'FUNCTION'
    ? `PERFORM ${scope.name(callee)}(${key}, ${value})`
    : `r := ${value}; CALL ${scope.name(callee)}(${key}, r)`;
}

/** The last form runs whatever its caller gives it. */
const dynamic = (h, scope) =>
  h.pick(
    () => `EXECUTE ${h.pick('', "'' || ")}$q$${lookup(h, scope, '$1')}$q$ INTO r USING k`,
    () =>
      `EXECUTE format($q$${lookup(h, scope, '#::int').replaceAll('%', '%%').replace('#', '%L')}$q$, k) INTO r`,
    () =>
      `IF v LIKE 'SELECT %' THEN EXECUTE format('SELECT string_agg(x::text, %L) FROM (%s) x', '', v) INTO r; ELSIF v ~ '^[A-Z]+ ' THEN EXECUTE v; END IF`,
  )();

/** Every routine takes a row's number `k` and a text `v`, and gives a text. */
function bodyOf(h, scope, kind) {
  const give = (value) => (kind === 'FUNCTION' ? `RETURN ${value}` : `v := ${value}`);
  const query = () => lookup(h, scope, 'k');
  const source = h.one(scope.relations);
  const withText = (body) => plpgsql(body, 'DECLARE r text;');
  return h.pick(
    () => `LANGUAGE sql AS $$ SELECT ${h.pick('left(v, 1)', 'v')} $$`,
    () => `LANGUAGE sql AS $$ ${query()} $$`,
    () => `LANGUAGE sql AS $$ ${query()} $$`,
    () => `LANGUAGE sql BEGIN ATOMIC ${query()}; END`,
    () => withText(`${lookup(h, scope, 'k', ' INTO r')}; ${give('r')}`),
    () => plpgsql(`IF k > 0 THEN ${give(`(${query()})`)}; ELSE ${give("'x'")}; END IF`),
    () =>
      plpgsql(
        `FOR w IN SELECT * FROM ${scope.name(source)} WHERE ${paired('n', 'k')} LOOP v := concat(v, w.${h.one(namesOf(source))}); END LOOP; ${give('v')}`,
        'DECLARE w record;',
      ),
    () => `LANGUAGE sql AS $$ ${write(h, scope, 'k', 'v')}; SELECT 'x' $$`,
    () => withText(`r := (${query()}); ${write(h, scope, 'k', 'r')}; ${give("'x'")}`),
    () => plpgsql(`${copy(h, scope)}; ${give("'x'")}`),
    () =>
      withText(
        `CREATE TEMP TABLE staged (t text); INSERT INTO staged ${query()}; r := (SELECT t FROM staged); DROP TABLE staged; ${give('r')}`,
      ),
    () => withText(`${call(h, scope, 'k', h.pick('v', `(${query()})`))}; ${give("'x'")}`),
    () =>
      h.chance(0.4)
        ? withText(`${dynamic(h, scope)}; ${give('r')}`)
        : `LANGUAGE sql AS $$ WITH d AS (DELETE FROM ${scope.name(source)} WHERE ${paired('n', 'k')} RETURNING ${h.one(namesOf(source))} AS r) SELECT string_agg(r, '') FROM d $$`,
  )();
}

function optionsOf(h, routine) {
  const home = h.chance(0.3) ? h.one(h.schemas) : undefined;
  const options = h.maybe(0.65, ' SECURITY DEFINER') + (home ? ` SET search_path = ${home.name}` : '');
  return { options, scope: reachable(h, routine, home) };
}

async function defineRoutine(h, routine) {
  const { options, scope } = optionsOf(h, routine);
  if (scope.relations.length === 0) return false;
  const head = routine.kind === 'FUNCTION' ? '(k int, v text) RETURNS text' : '(k int, INOUT v text)';
  const body = bodyOf(h, scope, routine.kind);
  if (!(await h.run(`CREATE OR REPLACE ${routine.kind} ${label(routine)}${head}${options} ${body}`)))
    return false;
  return Object.assign(routine, { obeys: body.includes('EXECUTE v') });
}

async function createRoutine(h) {
  const routine = { kind: h.chance(0.8) ? 'FUNCTION' : 'PROCEDURE', ...h.place('f') };
  if (!(await defineRoutine(h, routine))) return;
  h.add(h.routines, routine);
  if (h.chance(0.6) && (await h.run(`REVOKE EXECUTE ON ${routine.kind} ${label(routine)} FROM PUBLIC`)))
    await share(h, routine);
  if (h.chance(0.15)) await changeOwner(h, routine);
}

async function alterRoutine(h) {
  const routine = h.one(routines(h));
  if (routine === undefined) return;
  const [start, name] = [`ALTER ${routine.kind} ${label(routine)}`, `f${h.serial()}`];
  if (h.chance(0.55)) await defineRoutine(h, routine);
  else if (h.chance(0.8))
    await h.run(
      `${start} ${h.pick('SECURITY DEFINER', 'SECURITY INVOKER', `SET search_path = ${h.one(h.schemas).name}`)}`,
    );
  else if (await h.run(`${start} RENAME TO ${name}`)) routine.name = name;
}

async function createTrigger(h) {
  const on = h.one(h.chance(0.8) ? h.live('TABLE') : h.live('TABLE', 'VIEW'));
  const action = h.pick('INSERT', 'UPDATE', 'UPDATE', 'DELETE');
  const row = action === 'INSERT' || (action === 'UPDATE' && h.chance(0.5)) ? 'NEW' : 'OLD';
  const [key, value] = [`${row}.n`, h.chance(0.1) ? `${row}::text` : `${row}.${h.one(namesOf(on))}`];
  const { options, scope } = optionsOf(h);
  const timing = on.kind === 'VIEW' ? 'INSTEAD OF' : h.pick('BEFORE', 'AFTER');
  const set = `NEW.${h.one(namesOf(on))}`;
  const body =
    timing === 'BEFORE' && action !== 'DELETE' && h.chance(0.5)
      ? `${set} := concat(${set}, ${h.pick(value, `(${lookup(h, scope, key)})`)})`
      : h.chance(0.08)
        ? "RAISE EXCEPTION 'no'"
        : h.chance(0.2)
          ? call(h, scope, key, value)
          : write(h, scope, key, value, on);
  const name = `g${h.serial()}`;
  const runs = `public.${name}()`;
  const code = plpgsql(`${body}; RETURN ${action === 'DELETE' ? 'OLD' : 'NEW'}`, 'DECLARE r text;');
  await h.run(`CREATE FUNCTION ${runs} RETURNS trigger${options} ${code}`);
  if (
    await h.run(
      `CREATE TRIGGER ${name} ${timing} ${action} ON ${label(on)} FOR EACH ROW EXECUTE FUNCTION ${runs}`,
    )
  )
    h.add(h.triggers, { noun: 'TRIGGER', name, on, action });
}

async function createRule(h) {
  const [on, action, name] = [
    h.one(h.live('TABLE', 'VIEW')),
    h.pick('INSERT', 'UPDATE', 'DELETE'),
    `g${h.serial()}`,
  ];
  const row = action === 'INSERT' ? 'NEW' : 'OLD';
  const target = h.one(h.live('TABLE').filter((each) => each !== on));
  const [column, value] = [h.one(namesOf(target)), `${row}.${h.one(namesOf(on))}`];
  const where = `WHERE ${paired('o.n', `${row}.n`)}`;
  const body = h.pick(
    `INSERT INTO ${label(target)} (n, ${column}) VALUES (${row}.n + 8, ${value})`,
    `UPDATE ${label(target)} o SET ${column} = concat(o.${column}, ${value}) ${where}`,
    `DELETE FROM ${label(target)} o ${where}`,
  );
  const how = on.kind === 'VIEW' || h.chance(0.2) ? 'INSTEAD' : 'ALSO';
  const does = h.chance(0.1) ? 'INSTEAD NOTHING' : `${how} ${body}`;
  if (await h.run(`CREATE RULE ${name} AS ON ${action} TO ${label(on)} DO ${does}`))
    h.add(h.triggers, { noun: 'RULE', name, on, action });
}

function alterTrigger(h) {
  const { noun, name, on } = h.one(h.triggers) ?? {};
  if (on === undefined) return;
  return h.run(
    h.chance(0.4)
      ? `DROP ${noun} ${name} ON ${label(on)}`
      : `ALTER TABLE ${label(on)} ${h.pick('ENABLE', 'DISABLE')} ${noun} ${name}`,
  );
}

const condition = (h) =>
  h.chance(0.12)
    ? `n % 2 = 1 AND EXISTS (SELECT q.n FROM ${label(h.one(h.live()))} q)`
    : h.pick('n % 2 = 1', 'n % 2 = 1', 'n % 2 = 1', 'n % 2 = 1', 'public.allows(n)', 'true', 'true', 'false');
const allows = (h, test) =>
  h.run(`CREATE OR REPLACE FUNCTION public.allows(k int) RETURNS boolean LANGUAGE sql AS 'SELECT ${test}'`);

async function createPolicy(h, table = h.one(h.live('TABLE'))) {
  const [name, action] = [
    `p${h.serial()}`,
    h.pick('ALL', 'ALL', 'ALL', 'SELECT', 'SELECT', 'UPDATE', 'DELETE', 'INSERT'),
  ];
  const head = `${h.maybe(0.15, ' AS RESTRICTIVE')} FOR ${action}${h.maybe(0.5, ` TO ${anyone(h).sql}`)}`;
  const check = h.maybe(action === 'ALL' || action === 'UPDATE' ? 0.2 : 0, ` WITH CHECK (${condition(h)})`);
  const tests = `${action === 'INSERT' ? 'WITH CHECK' : 'USING'} (${condition(h)})${check}`;
  if (await h.run(`CREATE POLICY ${name} ON ${label(table)}${head} ${tests}`))
    (table.policies ??= []).push(name);
}

async function secure(h) {
  const table = h.one(h.live('TABLE'));
  await h.run(
    `ALTER TABLE ${label(table)} ENABLE ROW LEVEL SECURITY${h.maybe(0.2, ', FORCE ROW LEVEL SECURITY')}`,
  );
  if (h.chance(0.85)) await createPolicy(h, table);
}

function alterSecurity(h) {
  const table = h.one(h.live('TABLE').filter(({ policies }) => policies));
  if (table === undefined) return;
  const policy = `POLICY ${h.one(table.policies)} ON ${label(table)}`;
  return h.pick(
    () => h.run(`ALTER TABLE ${label(table)} ${h.pick('DISABLE', 'FORCE', 'NO FORCE')} ROW LEVEL SECURITY`),
    () => h.run(`DROP ${policy}`),
    () => h.run(`ALTER ${policy} ${h.pick(`USING (${condition(h)})`, `TO ${anyone(h).sql}`)}`),
    () => createPolicy(h, table),
    () => h.chance(0.3) && h.run('REVOKE EXECUTE ON FUNCTION public.allows FROM PUBLIC'),
    () => allows(h, h.pick('k % 2 = 1', 'k < 0')),
  )();
}

/** A partition holds one pair of rows. */
async function addChild(
  h,
  parent = h.one(h.live('TABLE').filter(({ refers, counted }) => !refers && !counted)),
) {
  if (parent === undefined || parent.columns.some(({ generated }) => generated)) return;
  const first = parent.slots?.[0] ?? 1;
  const child = { kind: 'TABLE', ...h.place('t'), columns: common.columnsOf(namesOf(parent)), parent };
  const bounds = `FOR VALUES IN (${first}, ${(first + 1) % 4})`;
  const how = parent.slots ? `PARTITION OF ${label(parent)} ${bounds}` : `() INHERITS (${label(parent)})`;
  if (!(await h.run(`CREATE TABLE ${label(child)} ${how}`))) return;
  if (parent.slots?.shift()) child.bounds = bounds;
  await h.fill(h.add(h.relations, child), first);
}

async function createPartitioned(h) {
  const table = { kind: 'TABLE', ...h.place('t'), columns: common.columnsOf(['a', 'c']), slots: [1, 3] };
  if (!(await h.run(`CREATE TABLE ${label(table)} (n int, a text, c text) PARTITION BY LIST ((n % 4))`)))
    return;
  await addChild(h, h.add(h.relations, table));
  if (h.chance(0.5)) await addChild(h, table);
  await share(h, table);
}

async function relink(h) {
  const child = h.one(h.live('TABLE').filter(({ parent, former }) => parent ?? former));
  if (child === undefined) return;
  const { parent, former, bounds } = child;
  const [above, below] = [label(parent ?? former), label(child)];
  const sql = bounds
    ? `ALTER TABLE ${above} ${parent ? `DETACH PARTITION ${below}` : `ATTACH PARTITION ${below} ${bounds}`}`
    : `ALTER TABLE ${below} ${parent ? 'NO ' : ''}INHERIT ${above}`;
  if (!former?.dropped && (await h.run(sql)))
    Object.assign(child, { parent: former, former: parent, attached: true });
}

function grantWidely(h) {
  const [schema, privilege] = [h.one(h.schemas), h.pick('SELECT', 'SELECT', 'UPDATE', 'TRUNCATE', 'ALL')];
  return h.chance(0.6)
    ? common.grant(h, () => `${privilege} ON ALL TABLES IN SCHEMA ${schema.name}`, anyone(h))
    : h.run(
        `ALTER DEFAULT PRIVILEGES IN SCHEMA ${schema.name} GRANT ${privilege} ON TABLES TO ${anyone(h).sql}`,
      );
}

async function connect(h) {
  const database = `CONNECT ON DATABASE ${h.bench.database}`;
  if (!h.isClosed) h.isClosed = await h.run(`REVOKE ${database} FROM PUBLIC`);
  await common.grant(h, () => database, h.one(h.accounts));
}

async function renameSchema(h) {
  const [schema, name] = [h.one(h.schemas), `s${h.serial()}`];
  if (!(await h.run(`ALTER SCHEMA ${schema.name} RENAME TO ${name}`))) return;
  for (const each of h.relations) if (each.schema === schema) h.leave(each);
  schema.name = name;
}

export async function open(h) {
  for (const login of [true, true, false, h.chance(0.5)]) await createRole(h, login);
  for (const name of ['one', 'two']) {
    await h.run(`CREATE SCHEMA ${name}`);
    h.schemas.push({ name });
    const users = h.accounts.filter(() => h.chance(0.7));
    for (const whom of users) await usage(h, h.schemas.at(-1), whom);
  }
  await allows(h, 'k % 2 = 1');
  while (h.relations.length < 3) await common.createTable(h);
}

export const STEPS = [
  [2, common.createTable],
  [3, async (h) => share(h, (await common.createCopy(h)) ?? h.one(h.live()))],
  [5, common.copyData],
  [1, common.eraseColumn],
  [1.5, common.addColumn],
  [2, common.renameColumn],
  [1, common.dropColumn],
  [1.5, common.dropRelation],
  [0.5, common.dropRoutine],
  [2.5, common.renameRelation],
  [1, common.rebuild],
  [13, (h) => common.grantOn(h, h.one([...h.live(), ...routines(h)]), anyone(h))],
  [3, common.revoke],
  [2, grantWidely],
  [2, usage],
  [0.6, connect],
  [0.4, renameSchema],
  [0.5, createRole],
  [4, membership],
  [2, alterRole],
  [3, changeOwner],
  [13, createView],
  [4, replaceView],
  [2, alterView],
  [7, createRoutine],
  [3, alterRoutine],
  [4, createTrigger],
  [2, createRule],
  [1.5, alterTrigger],
  [4, secure],
  [1, createPolicy],
  [4, alterSecurity],
  [1.5, createPartitioned],
  [1.5, addChild],
  [1, relink],
];
