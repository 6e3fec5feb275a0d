// Runs a history on MySQL or MariaDB, and logs in as each account from an address that picks its host entry.
import net from 'node:net';
import { exercise } from './exercise.js';
import * as steps from './mysql-steps.js';
import { changedBetween, probesOf, seenIn, stateQuery } from './probes.js';

const { DATABASES } = steps;
/** One collation throughout, so that any two columns can be put together. */
const CLIENT = { trace: false, charset: 'LATIN1_SWEDISH_CI' };
const [SYNTAX, NO_SAVEPOINT, NO_EXECUTE, LOCKED] = [1064, 1305, 1370, [3118, 4151]];
/** So that one session sees what another has written and is going to roll back. */
const DIRTY = 'SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED';

/** Tries the probes as its caller, in one round trip. After error 1142 or 1370 on the object, no other form will work. */
const TOOLS = `CREATE DATABASE tools;
CREATE PROCEDURE tools.attempt(probes longtext) SQL SECURITY INVOKER BEGIN
  DECLARE probe, place, code, total int DEFAULT 0;
  DECLARE item, message, denied, state longtext DEFAULT '';
  SET total = json_length(probes);
  WHILE probe < total DO
    SET item = json_extract(probes, concat('$[', probe, ']')), place = 0;
    forms: WHILE place < json_length(item, '$.statements') AND denied <> json_unquote(json_extract(item, '$.group')) DO
      SET @statement = json_unquote(json_extract(item, concat('$.statements[', place, ']'))), code = 0;
      SET @shown = '', state = NULL;
      BEGIN
        DECLARE EXIT HANDLER FOR SQLEXCEPTION, NOT FOUND
          GET DIAGNOSTICS CONDITION 1 code = MYSQL_ERRNO, message = MESSAGE_TEXT;
        PREPARE attempted FROM @statement;
        EXECUTE attempted;
      END;
      IF code <> 0 AND @statement LIKE 'UPDATE%' AND message LIKE 'SELECT command denied%' THEN
        SELECT probe, place, true AS again;
      ELSEIF code IN (1142, 1370) AND instr(message, json_unquote(json_extract(item, '$.name'))) THEN
        SET denied = json_unquote(json_extract(item, '$.group'));
      ELSEIF code = 0 THEN
        IF json_extract(item, '$.writes') = 1 THEN SET state = tools.state(); END IF;
        SELECT probe, place, state, @shown AS text;
      END IF;
      ROLLBACK;
      IF code = 0 AND place = 0 THEN LEAVE forms; END IF;
      SET place = place + 1;
    END WHILE;
    SET probe = probe + 1;
  END WHILE;
END`;

/** The server went down, or a statement took without end. */
export class Crash extends Error {}

/** The server's refusal comes back as a value. */
const tried = (session, sql) =>
  session.query(sql).catch((error) => {
    if (error.fatal) throw new Crash(`${error.message} At: ${sql.slice(0, 60)}`);
    if (error.sqlState === undefined || error.errno === SYNTAX) throw new Error(sql, { cause: error });
    return error;
  });

/** `server` is one that nothing else uses. The history runs as its superuser, since it names definers. */
export async function mysqlBench(server) {
  const { engine } = server;
  const root = await server.connect({ ...CLIENT });
  const listed = DATABASES.map((name) => `'${name}'`);
  const run = async (sql) => !((await tried(root, sql)) instanceof Error);
  const state = async (h) => (await root.query(stateQuery(h))).map(({ line }) => line);

  /** Clears what the last history left. */
  async function begin() {
    const accounts = await root.query("SELECT User, Host FROM mysql.user WHERE User LIKE 'j%'");
    const drops = accounts.map(({ User, Host }) =>
      Host ? `DROP USER '${User}'@'${Host}'` : `DROP ROLE ${User}`,
    );
    if (engine === 'mariadb') await run('REVOKE ALL PRIVILEGES, GRANT OPTION FROM PUBLIC');
    drops.push(...DATABASES.map((name) => `DROP DATABASE IF EXISTS ${name}`));
    await root.query(`SET foreign_key_checks = 0; ${drops.join(';')}; SET foreign_key_checks = 1;
      CREATE DATABASE ${DATABASES[0]}; USE ${DATABASES[0]}`);
  }

  async function logIn({ user, host, address }) {
    const session = await server
      .connect({
        as: { user },
        stream: net.connect({ host: server.host, port: server.port, localAddress: address, noDelay: true }),
        ...CLIENT,
      })
      .catch((error) => (LOCKED.includes(error.errno) ? undefined : Promise.reject(error)));
    if (session === undefined) return [];
    const [, , [{ account }]] = await session.query(
      `${DIRTY}; SET autocommit = 0; SELECT CURRENT_USER() AS account`,
    );
    if (account !== `${user}@${host}`)
      throw new Error(`${address} logs in as ${account}, not as ${user}@${host}.`);
    return [{ ...session, account }];
  }

  /** The statements that put the session's roles in force, in each way that the server allows. */
  async function rolesOf(h, session) {
    const own = [];
    for (const { sql } of h.accounts.filter(({ host }) => !host))
      if (!((await tried(session, `SET ROLE ${sql}`)) instanceof Error)) own.push(sql);
    return ['NONE', ...own, ...(engine === 'mysql' && own.length > 1 ? ['ALL'] : [])].map(
      (role) => `SET ROLE ${role}`,
    );
  }

  /** With `known`, the data as it stands, writes are looked for too. */
  async function attempt(h, session, role, probes, known) {
    const result = (probe, place, text, state, failed) => ({
      ...{ ...probe, account: session.account, role, failed, sql: `${role}; ${probe.statements[place]}` },
      effects: [...seenIn(h, text), ...(state === null ? [] : changedBetween(h, known, state.split('\n')))],
    });
    // The driver cannot follow a result that breaks off inside `tools.attempt`, so no statement there gives one.
    const { calls = [], others = [] } = Object.groupBy(probes, ({ entry }) =>
      entry.kind === 'PROCEDURE' ? 'calls' : 'others',
    );
    const given = others.map(({ entry, privilege, statements }) => ({
      name: entry.name,
      group: `${entry.serial} ${privilege}`,
      writes: Number(known !== undefined && (privilege !== 'SELECT' || entry.kind === 'VIEW')),
      statements: statements.map((sql) =>
        sql.replace(/^SELECT (.*?)( FROM .*)?$/, "SELECT group_concat(concat_ws('', $1)) INTO @shown$2"),
      ),
    }));
    const results = await tried(
      session,
      `${role}; CALL tools.attempt(${session.client.escape(JSON.stringify(given))})`,
    );
    if (results instanceof Error) throw results;
    const [done, plain] = [[], calls.map((probe) => [probe, 0])];
    for (const [{ probe, place, state, text, again }] of results.filter(Array.isArray)) {
      // MariaDB asks for SELECT too when an UPDATE is prepared.
      if (again) plain.push([others[probe], place]);
      else done.push(result(others[probe], place, text, state, false));
    }
    for (const [probe, place] of plain) {
      const rows = await tried(session, probe.statements[place]);
      if (rows.errno === NO_EXECUTE && rows.message.includes(probe.entry.name)) continue;
      // A procedure that fails half-way keeps what it has written.
      const [[{ state }]] = await session.query(
        `SELECT ${known ? 'tools.state()' : 'NULL'} AS state; ROLLBACK`,
      );
      const failed = rows instanceof Error;
      done.push(result(probe, place, failed ? '' : JSON.stringify(rows), state, failed));
    }
    return done;
  }

  await root.query(
    `SET GLOBAL innodb_lock_wait_timeout = 1, GLOBAL group_concat_max_len = 1000000, SESSION group_concat_max_len = 1000000; ${TOOLS}`,
  );
  return {
    engine,
    database: DATABASES[0],
    settings: { engine, database: DATABASES[0], 'server-version': server.version.match(/^[\d.]+/)[0] },
    ...steps,
    run,
    aside: run,
    state,
    begin,

    async existing() {
      const rows = await root.query(`
        SELECT concat(table_schema, '.', table_name) AS name FROM information_schema.tables WHERE table_schema IN (${listed})
        UNION ALL SELECT concat(routine_schema, '.', routine_name) FROM information_schema.routines WHERE routine_schema IN (${listed})`);
      return new Set(rows.map(({ name }) => name));
    },

    /** Every statement that a login ran, with what it saw and changed. */
    async observe(h) {
      const users = h.accounts.filter(({ host }) => host);
      // Until it reloads them, the server sorts a renamed account by its old host.
      if (h.statements.some((sql) => sql.startsWith('RENAME USER'))) await root.query('FLUSH PRIVILEGES');
      await root.query(`GRANT EXECUTE ON tools.* TO ${users.map(({ sql }) => sql)};
        DROP FUNCTION IF EXISTS tools.state;
        CREATE FUNCTION tools.state() RETURNS longtext
        RETURN (SELECT coalesce(group_concat(line SEPARATOR '\\n'), '') FROM (${stateQuery(h)}) x)`);
      const sessions = (await Promise.all(users.map(logIn))).flat();
      const [probes, known, done] = [probesOf(h), await state(h), []];
      try {
        for (const session of sessions) {
          session.roles = await rolesOf(h, session);
          for (const role of session.roles) done.push(...(await attempt(h, session, role, probes, known)));
        }
        await root.query('BEGIN');
        // What writes would wait for the locks of the open transaction.
        const writers = done.flatMap(({ effects, statements }) =>
          effects.some(({ privilege }) => privilege === 'write') ? [statements] : [],
        );
        const reads = done.filter(
          ({ privilege, statements }) =>
            ['SELECT', 'EXECUTE'].includes(privilege) && !writers.includes(statements),
        );
        // A deadlock takes the whole transaction back, with its savepoints.
        const query = (sql) =>
          root
            .query(sql)
            .catch((error) =>
              Promise.reject(error.errno === NO_SAVEPOINT ? new Crash(error.message) : error),
            );
        await exercise(h, query, async () => {
          for (const session of sessions) {
            for (const role of session.roles) {
              const own = reads.filter((each) => each.account === session.account && each.role === role);
              const again = probes.filter((probe) =>
                own.some(({ statements }) => statements === probe.statements),
              );
              if (again.length > 0) done.push(...(await attempt(h, session, role, again)));
            }
          }
        });
      } finally {
        await Promise.all(sessions.map((session) => session.end()));
      }
      await root.query('ROLLBACK');
      return done;
    },
  };
}
