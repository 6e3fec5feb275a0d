// Runs a history on PostgreSQL in one transaction, which is rolled back, and acts there as each login.
import { exercise } from './exercise.js';
import { label } from './history.js';
import { Crash } from './mysql-bench.js';
import * as steps from './postgres-steps.js';
import { changedBetween, probesOf, seenIn, stateQuery } from './probes.js';

const TIMED_OUT = '57014';
const TOOLS = `
CREATE SCHEMA judge; GRANT USAGE ON SCHEMA judge TO PUBLIC;
CREATE FUNCTION judge.attempt(probes json, known text[])
RETURNS TABLE (probe int, statement text, result text, state text[]) LANGUAGE plpgsql AS $$
DECLARE item record; place int;
BEGIN
  FOR item IN SELECT * FROM json_to_recordset(probes) p(index int, id oid, privilege text, statements text[], writes bool)
    WHERE CASE WHEN privilege = 'EXECUTE' THEN true
      WHEN privilege IN ('DELETE', 'TRUNCATE') THEN has_table_privilege(id, privilege)
      ELSE has_any_column_privilege(id, privilege) END
  LOOP
    FOR place IN 1 .. cardinality(item.statements) LOOP
      probe := item.index; statement := item.statements[place]; result := NULL; state := NULL;
      BEGIN
        IF statement LIKE 'SELECT%' THEN
          EXECUTE format('SELECT string_agg(x::text, '''') FROM (%s) x', statement) INTO result;
        ELSIF statement LIKE 'CALL%' THEN EXECUTE statement INTO result;
        ELSE EXECUTE statement;
        END IF;
        IF item.writes THEN state := nullif(judge.state(), known); END IF;
        RAISE SQLSTATE 'UNDO0';
      EXCEPTION WHEN SQLSTATE 'UNDO0' THEN RETURN NEXT; EXIT WHEN place = 1;
        WHEN OTHERS THEN NULL;
      END;
    END LOOP;
  END LOOP;
END $$`;

/** The server says who can connect, and which roles each may set. */
const sessionsQuery = (setting) => `
SELECT l.rolname AS account, r.rolname AS role FROM pg_roles l JOIN pg_roles r ON pg_has_role(l.oid, r.oid, '${setting}')
WHERE l.rolname = ANY ($1) AND l.rolcanlogin AND has_database_privilege(l.oid, current_database(), 'CONNECT')
ORDER BY 1, 2`;

export async function postgresBench(server) {
  const database = await server.createDatabase();
  let session = await server.connect({ database });
  // Some generated views and policies take without end to plan or run.
  const query = (...args) =>
    session
      .query(...args)
      .catch((error) => Promise.reject(error.code === TIMED_OUT ? new Crash(error.message) : error));
  const major = Number.parseInt(server.version, 10);
  const asAdmin = `SET SESSION AUTHORIZATION ${server.admin.user}`;
  await query(TOOLS);

  /** A session keeps the plans of functions that were rolled back, and grows slower with each. */
  async function begin() {
    await query('ROLLBACK');
    await session.end();
    session = await server.connect({ database });
    await query(`SET max_stack_depth = '200kB'; SET jit = off; SET statement_timeout = '30s'; SET client_min_messages = error;
      SET log_min_messages = fatal; ${asAdmin}; BEGIN`);
  }

  async function run(sql, { elevated } = {}) {
    try {
      await query(
        `SAVEPOINT step; ${elevated ? `RESET SESSION AUTHORIZATION; ${sql}; ${asAdmin}` : sql}; RELEASE step`,
      );
      return true;
    } catch (error) {
      if (error instanceof Crash) throw error;
      if (error.code === undefined || (error.code === '42601' && error.routine === 'scanner_yyerror'))
        throw new Error(sql, { cause: error });
      await query('ROLLBACK TO step; RELEASE step');
      return false;
    }
  }

  async function existing() {
    const rows =
      await query(`SELECT oid, relnamespace::regnamespace || '.' || relname AS name FROM pg_class WHERE oid > 16383
      UNION ALL SELECT oid, pronamespace::regnamespace || '.' || proname FROM pg_proc WHERE oid > 16383`);
    return new Map(rows.map(({ oid, name }) => [name, oid]));
  }

  async function state(h) {
    const [{ session_user: user }] = await query('SELECT session_user');
    const rows = await query(`RESET SESSION AUTHORIZATION; ${stateQuery(h)} ORDER BY 1`);
    await query(`SET SESSION AUTHORIZATION ${user}`);
    return rows.map(({ line }) => line);
  }

  async function attempt(h, sessions, probes, known) {
    const ids = await existing();
    const given = JSON.stringify(
      probes.map(({ entry, privilege, statements }, index) => {
        const writes = known !== undefined && (privilege !== 'SELECT' || entry.kind === 'VIEW');
        return { index, id: ids.get(label(entry)), privilege, statements, writes };
      }),
    );
    const done = [];
    // After SET ROLE, it makes no difference who logged in.
    for (const [role, members] of Map.groupBy(sessions, (each) => each.role)) {
      // A plan that another role left behind would skip the check of schema USAGE.
      await query(`DISCARD PLANS; SET SESSION AUTHORIZATION ${members[0].account}; SET ROLE ${role}`);
      for (const { probe, statement, result, state } of await query('SELECT * FROM judge.attempt($1, $2)', [
        given,
        known,
      ])) {
        const effects = [...seenIn(h, result), ...(state ? changedBetween(h, known, state) : [])];
        for (const { account } of members)
          done.push({
            ...probes[probe],
            account,
            effects,
            switched: role !== account,
            sql: `SET ROLE ${role}; ${statement}`,
          });
      }
    }
    await query('RESET SESSION AUTHORIZATION');
    return done;
  }

  return {
    engine: 'postgres',
    database,
    settings: { engine: 'postgres', database, 'server-version': String(major) },
    ...steps,
    run,
    existing,
    state,
    begin,
    aside: (sql) =>
      run(`SET session_replication_role = replica; ${sql}; RESET session_replication_role`, {
        elevated: true,
      }),

    /** Every statement that a login ran, with what it saw and changed. */
    async observe(h) {
      await query(`SAVEPOINT observed; RESET SESSION AUTHORIZATION;
        CREATE FUNCTION judge.state() RETURNS text[] SECURITY DEFINER LANGUAGE plpgsql
        AS $$ BEGIN RETURN ARRAY(${stateQuery(h)} ORDER BY 1); END $$`);
      const sessions = await query(sessionsQuery(major < 16 ? 'MEMBER' : 'SET'), [
        h.accounts.map(({ sql }) => sql),
      ]);
      const [probes, known] = [probesOf(h), await state(h)];
      const done = await attempt(h, sessions, probes, known);
      const reads = probes.filter(({ privilege }) => privilege === 'SELECT' || privilege === 'EXECUTE');
      await exercise(h, query, async () => done.push(...(await attempt(h, sessions, reads))));
      await query('ROLLBACK TO observed');
      return done;
    },
  };
}
