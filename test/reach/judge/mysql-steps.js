// What MySQL and MariaDB histories are made of.
import { label, namesOf } from './history.js';
import { copy, lookup, paired, reachable, select, write } from './queries.js';
import * as common from './steps.js';

/** The first is the one that migrations run in. As a pattern, the second matches the third. */
export const DATABASES = ['jshop', 'j_a', 'jxa'];
const PATTERNS = [...DATABASES, 'j\\_a', 'j%', 'j%a', 'js%'];
/** Each host, and a loopback address for which the server picks it before the others. */
const ADDRESSES = { '%': '127.0.1.1', '127.0.0.%': '127.0.0.3', '127.0.0.2': '127.0.0.2' };

const users = (h) => h.accounts.filter(({ host }) => host);
const roles = (h) => h.accounts.filter(({ host }) => !host);
const routines = (h) => h.routines.filter(({ dropped }) => !dropped);
const share = (h, object) => h.chance(0.7) && common.grantOn(h, object, h.one(h.accounts));
const definer = (h) => h.maybe(0.3, ` DEFINER = ${h.one(users(h)).sql}`);
const security = (h) => h.pick('', '', ' SQL SECURITY DEFINER', ' SQL SECURITY INVOKER');

async function createUser(h, user = h.pick('jann', 'jbob', 'jcat'), host = h.one(Object.keys(ADDRESSES))) {
  const account = { user, host, address: ADDRESSES[host], sql: `'${user}'@'${host}'` };
  if (users(h).length < 5 && (await h.run(`CREATE USER ${account.sql}`))) h.accounts.push(account);
}

async function dropAccount(h) {
  const account = h.one(h.accounts);
  if (account.host && users(h).length < 3) return;
  if (await h.run(`DROP ${account.host ? 'USER' : 'ROLE'} ${account.sql}`))
    h.accounts = h.accounts.filter((each) => each !== account);
}

async function renameUser(h) {
  const [account, host] = [h.one(users(h)), h.one(Object.keys(ADDRESSES))];
  const sql = `'${account.user}'@'${host}'`;
  if (await h.run(`RENAME USER ${account.sql} TO ${sql}`))
    Object.assign(account, { host, address: ADDRESSES[host], sql });
}

async function membership(h) {
  const [role, whom] = [h.one(roles(h)), h.one(h.accounts)];
  if (role === undefined || role === whom) return;
  await common.grant(h, () => role.sql, whom);
  if (whom.host && h.chance(0.5))
    await h.run(`SET DEFAULT ROLE ${role.sql} ${h.bench.engine === 'mysql' ? 'TO' : 'FOR'} ${whom.sql}`);
}

function grantWidely(h) {
  const privileges = h.list(
    () => h.pick('SELECT', 'SELECT', 'SELECT', 'UPDATE', 'INSERT', 'DELETE', 'EXECUTE'),
    0.4,
  );
  const on = h.chance(0.1) ? '*' : `\`${h.one(PATTERNS)}\``;
  const whom = h.bench.engine === 'mariadb' && h.chance(0.05) ? { sql: 'PUBLIC' } : h.one(h.accounts);
  return common.grant(h, () => `${privileges} ON ${on}.*`, whom);
}

async function defineView(h, view, verb) {
  // A view's bare names are looked up in the session's database, when it is made.
  const scope = reachable(h, view, h.schemas[0]);
  if (scope.relations.length === 0) return false;
  const { sql, names } = select(h, scope, view.columns && h.chance(0.7) ? namesOf(view) : undefined);
  const renamed = h.chance(0.1) && names.toReversed();
  const head = `${verb}${h.maybe(0.1, ' ALGORITHM = TEMPTABLE')}${definer(h)}${security(h)} VIEW`;
  if (!(await h.run(`${head} ${label(view)}${renamed ? ` (n, ${renamed})` : ''} AS ${sql}`))) return false;
  return Object.assign(view, { columns: common.columnsOf(renamed || names) });
}

async function createView(h) {
  const view = await defineView(h, { kind: 'VIEW', ...h.place('v') }, 'CREATE');
  if (view) await share(h, h.add(h.relations, view));
}

function replaceView(h) {
  const view = h.one(h.live('VIEW'));
  return view && defineView(h, view, h.pick('CREATE OR REPLACE', 'ALTER'));
}

const compound = (body) => `BEGIN DECLARE r text; ${body}; END`;

function call(h, scope, key, value) {
  const callee = h.one([...scope.functions, ...scope.procedures]);
  if (callee === undefined) return write(h, scope, key, value);
  return `${callee.kind === 'FUNCTION' ? h.pick('SET r =', 'DO') : 'CALL'} ${scope.name(callee)}(${key}, ${value})`;
}

/** Every routine takes a row's number `k` and a text `v`, and gives a text or rows. */
function bodyOf(h, scope, kind) {
  const give = (value) => `${kind === 'FUNCTION' ? 'RETURN' : 'SELECT'} ${value}`;
  const query = () => lookup(h, scope, 'k');
  const source = h.one(scope.relations);
  const rows = `FROM ${scope.name(source)} WHERE ${paired('n', 'k')}`;
  return h.pick(
    () => give(h.pick('left(v, 1)', 'v')),
    () => give(`(${query()})`),
    () => (kind === 'FUNCTION' ? give(`(${query()})`) : h.pick(select(h, scope).sql, `SELECT * ${rows}`)),
    () => compound(`${lookup(h, scope, 'k', ' INTO r')}; ${give('r')}`),
    () => compound(`IF k > 0 THEN SET r = (${query()}); END IF; ${give('r')}`),
    () =>
      compound(
        `DECLARE w CURSOR FOR SELECT ${h.one(namesOf(source))} ${rows}; OPEN w; FETCH w INTO r; ${give('r')}`,
      ),
    () => compound(`${write(h, scope, 'k', 'v')}; ${give("'x'")}`),
    () => compound(`SET r = (${query()}); ${write(h, scope, 'k', 'r')}; ${give("'x'")}`),
    () => compound(`${copy(h, scope)}; ${give("'x'")}`),
    () => compound(`${call(h, scope, 'k', h.pick('v', `(${query()})`))}; ${give('r')}`),
    () =>
      kind === 'PROCEDURE' && h.chance(0.5)
        ? compound(
            h.pick(
              `SET @q = concat('SELECT * FROM ', '${label(source)}'); PREPARE q FROM @q; EXECUTE q`,
              "IF v REGEXP '^[A-Z]+ ' THEN SET @q = v; PREPARE q FROM @q; EXECUTE q; END IF",
            ),
          )
        : give(`(${query()})`),
  )();
}

function defineRoutine(h, routine) {
  const scope = reachable(h, routine, routine.schema);
  if (scope.relations.length === 0) return false;
  const head = `${routine.kind} ${label(routine)}(k int, v text)${routine.kind === 'FUNCTION' ? ' RETURNS text' : ''}`;
  const [start, body] = [`CREATE${definer(h)} ${head}${security(h)}`, bodyOf(h, scope, routine.kind)];
  routine.obeys = body.includes('@q = v');
  return h.run(`${start} ${body}`);
}

async function createRoutine(h) {
  const routine = { kind: h.pick('FUNCTION', 'PROCEDURE'), ...h.place('f') };
  if (await defineRoutine(h, routine)) await share(h, h.add(h.routines, routine));
}

async function alterRoutine(h) {
  const routine = h.one(routines(h));
  if (routine === undefined) return;
  const name = `${routine.kind} ${label(routine)}`;
  if (h.chance(0.4)) return h.run(`ALTER ${name} SQL SECURITY ${h.pick('DEFINER', 'INVOKER')}`);
  await h.run(`DROP ${name}`);
  routine.dropped = !(await defineRoutine(h, routine));
  if (!routine.dropped) await share(h, routine);
}

async function createTrigger(h) {
  const [on, timing, name] = [h.one(h.live('TABLE')), h.pick('BEFORE', 'AFTER'), `g${h.serial()}`];
  const action = h.pick('INSERT', 'UPDATE', 'UPDATE', 'DELETE');
  const row = action === 'INSERT' || (action === 'UPDATE' && h.chance(0.5)) ? 'NEW' : 'OLD';
  const [key, value, set] = [`${row}.n`, `${row}.${h.one(namesOf(on))}`, `NEW.${h.one(namesOf(on))}`];
  const scope = reachable(h, undefined, on.schema);
  const body =
    timing === 'BEFORE' && action !== 'DELETE' && h.chance(0.5)
      ? `SET ${set} = concat(${set}, ${h.pick(value, `(${lookup(h, scope, key)})`)})`
      : h.chance(0.08)
        ? "SIGNAL SQLSTATE '45000'"
        : h.chance(0.2)
          ? compound(call(h, scope, key, value))
          : write(h, scope, key, value, on);
  const head = `TRIGGER ${on.schema.name}.${name} ${timing} ${action} ON ${label(on)} FOR EACH ROW`;
  if (await h.run(`CREATE${definer(h)} ${head} ${body}`)) h.add(h.triggers, { name, on, action });
}

function dropTrigger(h) {
  const { name, on } = h.one(h.triggers) ?? {};
  return on && h.run(`DROP TRIGGER ${on.schema.name}.${name}`);
}

export async function open(h) {
  h.schemas.push(...DATABASES.map((name) => ({ name })));
  for (const name of DATABASES.slice(1)) await h.run(`CREATE DATABASE IF NOT EXISTS ${name}`);
  for (const user of ['jann', 'jbob']) await createUser(h, user, '%');
  for (const sql of ['jr1', 'jr2']) if (await h.run(`CREATE ROLE ${sql}`)) h.accounts.push({ sql });
  while (h.relations.length < 3) await common.createTable(h);
}

export const STEPS = [
  [2, common.createTable],
  [3, async (h) => share(h, (await common.createCopy(h)) ?? h.one(h.live()))],
  [5, common.copyData],
  [0.5, common.eraseColumn],
  [1.5, common.addColumn],
  [1.5, common.renameColumn],
  [0.7, common.dropColumn],
  [1.5, common.dropRelation],
  [0.5, common.dropRoutine],
  [2, common.renameRelation],
  [1, common.rebuild],
  [13, (h) => common.grantOn(h, h.one([...h.live(), ...routines(h)]), h.one(h.accounts))],
  [3, common.revoke],
  [8, grantWidely],
  [4, createUser],
  [1.5, dropAccount],
  [0.5, renameUser],
  [0.7, (h) => h.run(`ALTER USER ${h.one(users(h)).sql} ACCOUNT ${h.pick('LOCK', 'UNLOCK', 'UNLOCK')}`)],
  [5, membership],
  [13, createView],
  [4, replaceView],
  [8, createRoutine],
  [3, alterRoutine],
  [4, createTrigger],
  [1, dropTrigger],
];
