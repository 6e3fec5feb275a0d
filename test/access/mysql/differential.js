// Runs histories on a real server and on the model, and says where they disagree.
import { compare } from '../../../src/access/compare.ts';
import { createMysqlInterpreter } from '../../../src/access/mysql/interpreter.ts';
import { writeMysqlChanges } from '../../../src/access/mysql/write.ts';
import { identifyMysql, readMysqlAccess } from '../../../src/live/catalog/mysql.ts';
import { historyOf } from './histories.js';

const REFUSALS = ['fails', 'syntax', 'missing-semicolon', 'name-too-long'];
const UNDETERMINED = /until it restarts|can then grant it some|refuses to change either/;

/** The facts about accounts whose names begin with `prefix`, and about PUBLIC on a server of our own. */
export function within({ accounts, memberships, grants }, prefix, withPublic = false) {
  const ours = (name) => name.startsWith(prefix) || (withPublic && /^public(@|$)/i.test(name));
  return {
    accounts: accounts
      .filter(({ name }) => ours(name) && name !== 'PUBLIC')
      .map((account) => ({ ...account, password: undefined })),
    memberships: memberships.filter(({ member }) => ours(member)),
    grants: grants.filter(({ account }) => ours(account)),
  };
}

export function describeDifference({ kind, before, after }) {
  const show = (fact) =>
    JSON.stringify(fact, (key, value) => (['source', 'path'].includes(key) ? undefined : value));
  return `${kind}: ${show(before)} and ${show(after)}`;
}

/** Each difference's own mend, with the revoking of roles first, since two roles may have swapped places. */
export function writeOneByOne(differences, context) {
  const revokesRole = ({ kind, after }) => kind === 'membership' && after === undefined;
  const ordered = differences.toSorted((a, b) => revokesRole(b) - revokesRole(a));
  return ordered.flatMap((difference) => writeMysqlChanges([difference], context));
}

/**
 * A session in which histories run one after another, each on fresh databases and with no accounts.
 * A superuser's also grant to MariaDB's PUBLIC, unless the server is `shared` with other tests.
 */
export async function openBench(server, { prefix, superuser = false, shared = false }) {
  const withPublic = superuser && !shared;
  const as = superuser ? server.superuser : server.admin;
  const connect = (database) => server.connect({ as, database, multipleStatements: false });
  let session = await connect();
  const root = await server.connect();
  const { engine } = server;
  const { account, serverVersion, partialRevokes: asFound } = await identifyMysql(session.query);
  const read = async () => within(await readMysqlAccess(session.query, { engine }), prefix, withPublic);

  // MySQL's binary log is on by default, and then only a superuser may create a function without this.
  if (engine === 'mysql') await root.query('SET GLOBAL log_bin_trust_function_creators = ON');

  async function dropAccounts() {
    const rows = await root.query('SELECT User, Host FROM mysql.user');
    for (const { User, Host } of rows.filter(
      (row) => row.User.startsWith(prefix) || (withPublic && /^public@%/i.test(`${row.User}@${row.Host}`)),
    )) {
      await root.query(Host === '' ? 'DROP ROLE ?' : 'DROP USER ?@?', [User, Host]);
    }
    if (withPublic && rows.some(({ User, Host }) => User === 'PUBLIC' && Host === '')) {
      // No statement drops PUBLIC, and a fresh server does not have it.
      await root.query(`REVOKE ALL, GRANT OPTION FROM PUBLIC;
        DELETE FROM mysql.global_priv WHERE User = 'PUBLIC'; FLUSH PRIVILEGES`);
    }
  }

  /** MySQL lets the setting go off only while no account has a restriction. */
  async function reset(partialRevokes) {
    await dropAccounts();
    if (engine === 'mysql') await root.query(`SET GLOBAL partial_revokes = ${partialRevokes}`);
  }

  async function run(sql) {
    const error = await session.query(sql).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (error?.fatal) throw error;
    return error;
  }

  /**
   * The model, and the first disagreement if there is one. `eachStep` compares access after every statement.
   * `given` statements take the place of the seed's. `partialRevokes` sets MySQL's setting for the whole server.
   */
  async function play(seed, { eachStep = false, given, partialRevokes = asFound } = {}) {
    const { databases, statements: drawn } = historyOf(seed, {
      prefix,
      engine,
      superuser,
      withPublic,
      partialRevokes,
    });
    const statements = given?.map((sql) => ({ sql })) ?? drawn;
    await reset(partialRevokes);
    for (const name of databases)
      await root.query(`DROP DATABASE IF EXISTS ${name}; CREATE DATABASE ${name}`);
    // A session remembers the routines of a database that another session has dropped.
    await session.end();
    session = await connect(databases[0]);
    const options = { engine, serverVersion, partialRevokes, database: databases[0], complete: true };
    const model = createMysqlInterpreter({ ...options, user: account.split('@')[0] });
    const outcomes = [];
    const result = (disagreement) => ({ model, databases, outcomes, disagreement });
    for (const [index, { kind, sql }] of statements.entries()) {
      const mark = model.state.journal.mark();
      const observations = await model.run({ sql, line: index + 1 }, 'history.sql', true);
      const error = await run(sql);
      // The model applies what RDS would refuse, and says so. The RDS-like admin must then be refused.
      const unsupported = !superuser && observations.find((seen) => seen.kind === 'rds-unsupported');
      const refusals = observations.filter((seen) => REFUSALS.includes(seen.kind));
      // On MySQL, the model says of a few statements only that they may fail.
      const possible = engine === 'mysql' && error && refusals.find((seen) => seen.certain === false);
      if (unsupported || possible) model.state.journal.undo(mark);
      const refusal = unsupported || possible || refusals.find((seen) => seen.certain !== false);
      outcomes.push({ kind, sql, error, refusal });
      if ((error === undefined) !== (refusal === undefined)) {
        return result(
          `${sql}\n  server: ${error ? `${error.errno} ${error.message}` : 'ran it'}\n  model: ${refusal?.message ?? 'ran it'}`,
        );
      }
      // Where the server is at odds with its own tables, or with the statement, the model says so, and claims no more.
      if (
        (refusal?.kind === 'fails' || engine === 'mysql') &&
        observations.some(({ message }) => UNDETERMINED.test(message))
      ) {
        return { ...result(undefined), undetermined: true };
      }
      if (!eachStep && index < statements.length - 1) continue;
      const differences = compare(await read(), within(model.state.snapshot(), prefix, withPublic));
      if (differences.length === 0) continue;
      if (!eachStep) return play(seed, { eachStep: true, given, partialRevokes });
      return result(`${sql}\n  server and model have\n  ${differences.map(describeDifference).join('\n  ')}`);
    }
    return result(undefined);
  }

  async function close() {
    await reset(asFound);
    for (const name of historyOf(0, { prefix, engine }).databases)
      await root.query(`DROP DATABASE IF EXISTS ${name}`);
    await Promise.all([session.end(), root.end()]);
  }

  return { play, run, read, close, dropAccounts, root };
}
