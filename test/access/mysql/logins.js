// Checks the model against what accounts can really do, so that the catalog reader is not its own judge.
import { fingerprintOf } from '../../../src/access/fingerprint.ts';
import { isRestricted } from '../../../src/access/restrictions.ts';

const DENIED = [1044, 1142, 1143, 1370];
/** MySQL expires the empty password of an account that is given a plugin and nothing else. */
const PASSWORD_EXPIRED = 1862;
/** mysql2 encrypts an empty password for this plugin, where the server expects a lone zero. */
const NO_PASSWORD = { authPlugins: { sha256_password: () => () => Buffer.of(0) } };

function matches(pattern, database) {
  const source = pattern.replace(/\\(.)|[_%]/g, (mark, literal) => literal ?? (mark === '_' ? '.' : '.*'));
  return new RegExp(`^${source}$`).test(database);
}

/** True or false; or undefined where several patterns match, since the server then uses only one of them. */
function predict({ accounts, memberships, grants }, account, privilege, path) {
  const holders = new Set([account]);
  for (const holder of holders) {
    for (const { member, role, inherit } of memberships) {
      // Beyond an account's own default roles, MySQL takes in every role.
      if (member === holder && (inherit || (holder !== account && holder.includes('@')))) holders.add(role);
    }
  }
  const held = grants.filter((grant) => holders.has(grant.account));
  const gives = (grant) => grant.privilege === privilege || grant.privilege === 'ALL';
  const covers = (grant) =>
    grant.qualifier !== 'function' &&
    grant.path.every((part, index) => (index === 2 ? part.toLowerCase() : part) === path[index]);
  const isCut = (grant) =>
    grant.level === 'global' &&
    isRestricted(
      accounts.find(({ name }) => name === grant.account),
      privilege,
      path[0],
    );
  if (held.some((grant) => grant.level !== 'database' && gives(grant) && covers(grant) && !isCut(grant)))
    return true;
  const names = ({ literal, path: [name] }) => (literal ? name === path[0] : matches(name, path[0]));
  const onDatabase = held.filter((grant) => grant.level === 'database' && names(grant));
  if (!onDatabase.some(gives)) return false;
  return new Set(onDatabase.map(({ object }) => object)).size === 1 ? true : undefined;
}

async function probesOf(server, databases) {
  const query = (sql) => server.query(sql, { values: [databases] });
  const columns = await query(`SELECT table_schema AS db, table_name AS name, column_name AS col
    FROM information_schema.columns JOIN information_schema.tables USING (table_schema, table_name)
    WHERE table_schema IN (?) AND table_type = 'BASE TABLE' AND column_name = 'a'
      AND BINARY columns.table_name = BINARY tables.table_name`);
  const procedures = await query(`SELECT routine_schema AS db, routine_name AS name
    FROM information_schema.routines WHERE routine_schema IN (?) AND routine_type = 'PROCEDURE'`);
  return [
    ...columns.flatMap(({ db, name }) => [
      ['SELECT', [db, name, 'a'], `SELECT a FROM ${db}.${name}`],
      ['UPDATE', [db, name, 'a'], `UPDATE ${db}.${name} SET a = 1`],
      ['DELETE', [db, name], `DELETE FROM ${db}.${name}`],
    ]),
    ...procedures.map(({ db, name }) => ['EXECUTE', [db, name.toLowerCase()], `CALL ${db}.${name}()`]),
  ];
}

/** Logs in as each account that loopback can reach, and tries each table and procedure. */
export async function tryLogins(server, { model, databases, outcomes }) {
  const snapshot = model.state.snapshot();
  const probes = await probesOf(server, databases);
  const result = { allowed: 0, denied: 0, wrong: [] };
  const judge = (what, expected, allowed) => {
    if (expected === undefined) return;
    result[allowed ? 'allowed' : 'denied']++;
    if (allowed !== expected) result.wrong.push(`${what}: the model says ${expected}, the server ${allowed}`);
  };
  // An expired password is a note, not a fact, since its owner ends it by setting a new one.
  if (outcomes.some(({ sql }) => /PASSWORD EXPIRE(?! NEVER| DEFAULT| INTERVAL)/.test(sql))) return result;
  for (const { name, user, host, auth, login, attributes, origin, password } of snapshot.accounts) {
    if (host !== '%' || origin !== 'created' || !['password', 'empty'].includes(auth)) continue;
    const isRandom =
      password !== undefined &&
      outcomes.some((_, index) => password.fingerprint === fingerprintOf(`random history.sql:${index + 1}`));
    if (isRandom) continue;
    const as = { user, password: auth === 'empty' ? '' : 'secret' };
    const { session, error } = await server.connect({ as, ...(auth === 'empty' && NO_PASSWORD) }).then(
      (session) => ({ session }),
      (error) => (error.errno > 0 ? { error } : Promise.reject(error)),
    );
    if (error?.errno === PASSWORD_EXPIRED && auth === 'empty') continue;
    const needsTls = attributes.some((attribute) => attribute.startsWith('REQUIRE'));
    judge(`${name} logs in`, login && !needsTls, session !== undefined);
    for (const [privilege, path, sql] of session ? probes : []) {
      const allowed = await session.query(sql).then(
        () => true,
        (error) => (DENIED.includes(error.errno) ? false : Promise.reject(error)),
      );
      judge(`${name} runs ${sql}`, predict(snapshot, name, privilege, path), allowed);
    }
    await session?.end();
  }
  return result;
}
