// A server of each engine on which generated histories are played. `take(n)` runs and gives the next n
// statements that the server accepts, and `invent(n)` gives n statements on access without trying them.
import { createMysqlInterpreter } from '../../../src/access/mysql/interpreter.ts';
import { identifyMysql, readMysqlAccess } from '../../../src/live/catalog/mysql.ts';
import { readPostgresAccess } from '../../../src/live/catalog/postgres.ts';
import { withStandIns } from '../../../src/runner/local.ts';
import { openBench, within } from '../../access/mysql/differential.js';
import { historyOf } from '../../access/mysql/histories.js';
import { historyGenerator } from '../../access/postgres/histories.js';
import { startTarget } from '../../access/postgres/targets.js';
import { startMysql } from '../../support/servers.js';

const ON_ACCESS =
  /^(GRANT|REVOKE|(CREATE|ALTER|DROP|RENAME) (USER|ROLE|GROUP)|SET DEFAULT ROLE|ALTER DEFAULT|ALTER .* OWNER TO|REASSIGN)\b/;

export async function postgresGround() {
  const target = await startTarget('native');
  const { engine, database, user, serverVersion } = target.options;
  const reset = ['RESET ROLE', 'RESET search_path'];
  async function aside(work) {
    await target.query('SAVEPOINT aside');
    return work().finally(() => target.query('ROLLBACK TO aside; RELEASE aside'));
  }
  return {
    settings: { engine, database, user, 'server-version': serverVersion },
    // A Down gives a grant back, but not who granted it.
    aside,
    newOwner: 'CURRENT_USER',
    reset,
    stop: target.stop,
    attempt: target.attempt,

    play: (seed, work) =>
      target.briefly(() => {
        const next = historyGenerator(seed, database);
        async function take(length, only) {
          const taken = [];
          while (taken.length < length) {
            const { sql, accept } = next();
            // A review cannot follow what a swallowed error leaves.
            if (only ? !ON_ACCESS.test(sql) : sql.includes('WHEN OTHERS')) continue;
            if ((await target.attempt(sql)) !== undefined) continue;
            accept();
            taken.push(sql);
          }
          await target.query(reset.join(';'));
          return only ? taken : [...taken, ...reset];
        }
        async function invent(length) {
          const invented = [];
          while (invented.length < length) {
            const { sql } = next();
            const error =
              ON_ACCESS.test(sql) &&
              !/REPLICATION|SUPERUSER|BYPASSRLS/.test(sql) &&
              (await aside(() => target.attempt(sql)));
            // A review takes an object that it has never heard of to exist.
            if (error !== false && !/^(?!role ).* does not exist/.test(error?.message)) invented.push(sql);
          }
          return invented;
        }
        return work(take, invent);
      }),

    async read() {
      const { accounts, memberships, grants } = await readPostgresAccess(target.query, target.options);
      return {
        accounts: accounts.filter(({ origin }) => origin === 'created'),
        memberships: memberships.filter(({ implicit }) => !implicit),
        // PUBLIC's usual rights on future objects are listed only while a role has default privileges.
        grants: grants.filter(({ level, implicit }) => level !== 'default' || !implicit),
      };
    },

    async canLogIn() {
      const [{ iam }] = await target.query(`WITH RECURSIVE held(id) AS (
          SELECT '${user}'::regrole::oid
          UNION SELECT roleid FROM pg_auth_members AS m JOIN held ON member = id
          WHERE coalesce((to_jsonb(m) ->> 'set_option')::bool OR (to_jsonb(m) ->> 'inherit_option')::bool, true))
        SELECT 'rds_iam'::regrole::oid IN (SELECT id FROM held) AS iam`);
      return !iam;
    },

    /** Whether a difference is the account's own, or what its going must bring along. */
    follows({ kind, before, after }, account, { grants }) {
      const fact = before ?? after;
      // Its members lose the IAM login that they had through it.
      if (kind === 'account')
        return fact.name === account || (before?.auth === 'iam' && after?.auth !== undefined);
      if (kind === 'membership') return after === undefined && [fact.member, fact.role].includes(account);
      const owned = grants.some(
        (each) =>
          each.account === account && each.privilege === 'OWNER' && fact.object.startsWith(each.object),
      );
      return (
        fact.account === account ||
        fact.qualifier?.endsWith(`made by ${account}`) ||
        (fact.account === user && owned)
      );
    },
  };
}

export async function mysqlGround() {
  const server = await startMysql({ own: true });
  const [prefix, { engine }] = ['au', server];
  const bench = await openBench(server, { prefix });
  const { databases } = historyOf(0, { prefix, engine });
  const { serverVersion } = await identifyMysql(bench.root.query);
  const { standIn } = withStandIns({ directory: { config: { engine } } });
  const options = { engine, serverVersion, database: databases[0], user: server.admin.user };
  const reset = [`USE ${databases[0]}`];
  let session;
  const attempt = (sql) =>
    session.query(standIn({ sql }).sql).then(
      () => undefined,
      (error) => error,
    );
  /** A review takes a table that it has never heard of to exist, so grants are on those that do. */
  const namesNoTable = ({ inventory }) => inventory.tables().some(({ made }) => !made);
  return {
    settings: { engine, database: databases[0], user: options.user, 'server-version': serverVersion },
    reset,
    attempt,
    stop: server.stop,
    canLogIn: async () => true,
    aside: (work) => work(),

    async play(seed, work) {
      await bench.dropAccounts();
      for (const name of databases)
        await bench.root.query(`DROP DATABASE IF EXISTS ${name}; CREATE DATABASE ${name}`);
      await session?.end();
      session = await server.connect({ as: server.admin, database: databases[0] });
      const left = historyOf(seed, { prefix, engine, length: 600 }).statements.map(({ sql }) => sql);
      // MariaDB keeps half of a statement that fails, so one that the exact model refuses is never sent.
      const model = createMysqlInterpreter({ ...options, complete: true });
      const ours = attempt;
      this.attempt = async (sql) => {
        await model.run({ sql, line: 1 }, 'written.sql', true);
        return ours(sql);
      };
      async function take(length, only) {
        const taken = [];
        while (taken.length < length) {
          const sql = left.shift();
          if (only && !ON_ACCESS.test(sql)) continue;
          const mark = model.state.journal.mark();
          const seen = await model.run({ sql, line: 1 }, 'history.sql', true);
          const isDoubtful = seen.some(({ kind }) =>
            /fails|syntax|semicolon|too-long|unsupported|unknown/.test(kind),
          );
          if (isDoubtful || namesNoTable(model) || (await attempt(sql)) !== undefined)
            model.state.journal.undo(mark);
          else taken.push(sql);
        }
        await attempt(reset[0]);
        model.startSession();
        return only ? taken : [...taken, ...reset];
      }
      const invent = (length) =>
        left
          .splice(0, 10)
          .filter((sql) => ON_ACCESS.test(sql) && !/[;#]/.test(sql))
          .slice(0, length);
      return work(take, invent);
    },

    async read() {
      const facts = within(await readMysqlAccess(bench.root.query, { engine }), prefix);
      const columns = await bench.root.query(`SELECT table_schema AS a, table_name AS b, column_name AS c
        FROM information_schema.columns WHERE table_schema LIKE '${prefix}%'`);
      const there = new Set(columns.flatMap(({ a, b, c }) => [`${a}.${b}`, `${a}.${b}.${c.toLowerCase()}`]));
      // A grant outlives its table or column, and gives nothing then.
      const counts = ({ level, path }) =>
        !['table', 'column'].includes(level) ||
        there.has(path.map((part, at) => (at === 2 ? part.toLowerCase() : part)).join('.'));
      return { ...facts, grants: facts.grants.filter(counts) };
    },

    follows({ kind, before, after }, account) {
      const isOwn = (name) => name === account || name.startsWith(`${account}@`);
      const names = {
        account: [before?.name],
        membership: [before?.member, before?.role],
        grant: [before?.account],
      };
      return after === undefined && names[kind].some(isOwn);
    },
  };
}
