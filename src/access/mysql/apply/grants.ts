import type { Target } from '../../model.ts';
import { GLOBAL, type GrantRow, nameOf, objectOf, storedColumn, type UserRow } from '../facts.ts';
import type { Command, Privilege, Scope } from '../parse/commands.ts';
import { ALL, collapseGlobal, GRANT_OPTION, NOT_ON_RDS, privilegesAt } from '../privileges.ts';
import { emptyRow, pathKey } from '../server.ts';
import { grantee, isPassedOver, revokee } from './grantees.ts';
import { isTracked, type Step } from './step.ts';

const MAX_NAME = 64;

/** What a statement grants or revokes, in the shape of a row. */
type Request = Omit<GrantRow, 'account'> & { readonly all: boolean };

function targetOf(step: Step, scope: Scope): Target {
  if (scope.level === 'global') return GLOBAL;
  if (scope.level === 'proxy') {
    const { user, host = '%' } = step.identify(scope.user, 'user');
    return { level: 'proxy', path: [user, host] };
  }
  const database = scope.database ?? step.session.database;
  if (scope.level === 'database') return { level: 'database', path: [database] };
  if (scope.level === 'table') return { level: 'table', path: [database, scope.name] };
  return {
    level: 'routine',
    path: [database, scope.name.toLowerCase()],
    qualifier: scope.type,
  };
}

/** Absent if the server refuses these privileges on this object, whoever they are for. */
function requestOf(
  step: Step,
  what: string,
  privileges: readonly Privilege[],
  target: Target,
): Request | undefined {
  const { level } = target;
  const allowed = privilegesAt(level, step.dialect);
  const [names, columns] = [new Set<string>(), new Map<string, Set<string>>()];
  const spellings = new Map<string, string>();
  for (const { name, columns: listed } of privileges) {
    if (name === 'USAGE' || name === GRANT_OPTION) continue;
    if ((listed && level !== 'table') || (level !== 'global' && name !== ALL && !allowed.includes(name))) {
      const dynamic = !step.dialect.mariadb && name.includes('_');
      const code = dynamic ? '3619' : level === 'database' && !listed ? '1221' : '1144';
      const reason = listed ? 'only a table has columns' : `${name} is no privilege on a ${level}`;
      const wider = privilegesAt('database', step.dialect).includes(name) ? 'the database' : '*.*';
      step.fail(what, {
        cause: 'other',
        code,
        reason,
        advice: `Name ${listed ? 'a table' : wider} after ON.`,
      });
      return undefined;
    }
    for (const written of listed ?? []) {
      // Within one statement, the first spelling of a column counts.
      const column = spellings.get(written.toLowerCase()) ?? storedColumn(written, step.dialect);
      spellings.set(written.toLowerCase(), column);
      columns.set(column, (columns.get(column) ?? new Set()).add(name));
    }
    if (!listed) for (const each of name === ALL && level !== 'global' ? allowed : [name]) names.add(each);
  }
  const unfit = level !== 'proxy' && target.path.find((part) => part === '' || [...part].length > MAX_NAME);
  if (typeof unfit === 'string') {
    const reason = `a name must have from 1 to ${MAX_NAME} characters`;
    step.fail(what, {
      cause: 'other',
      code: level === 'database' ? '1102' : '1103',
      reason,
      advice: 'Correct it.',
    });
    return undefined;
  }
  const has = (wanted: string): boolean => privileges.some(({ name }) => name === wanted);
  return { target, privileges: names, columns, grantOption: has(GRANT_OPTION), all: has(ALL) };
}

/** Whether the table, columns or routine are certain to be missing. Those made elsewhere make no noise. */
function lacksObject(step: Step, what: string, { target, privileges, columns }: Request): boolean {
  const { relations, routines, dropped, doubts } = step.server;
  if ((target.level !== 'table' && target.level !== 'routine') || doubts.has('objects')) return false;
  if (/^(mysql|sys|performance_schema|information_schema)$/i.test(target.path[0] ?? '')) return false;
  const key = pathKey(target.qualifier ?? 'table', ...target.path);
  const certain = step.options.complete === true;
  const relation = relations.get(key);
  if (relation !== undefined) {
    const missing = [...columns.keys()].find(
      (column) => relation.columns?.has(column.toLowerCase()) === false,
    );
    if (missing === undefined) return false;
    const reason = `no migration gives ${objectOf(target)} a column ${missing}`;
    return step.fail(what, { cause: 'other', code: '1054', reason, advice: 'Check its name.' }, certain);
  }
  if (routines.has(key) || (target.level === 'table' && privileges.has('CREATE') && columns.size === 0))
    return false;
  const gone = dropped.get(key);
  if (gone === undefined && !certain) return false;
  const reason = `${objectOf(target)} ${gone ? `is gone since ${gone.file}:${gone.line}` : 'does not exist'}`;
  const code = target.level === 'table' ? '1146' : '1305';
  return step.fail(
    what,
    { cause: 'other', code, reason, advice: 'Check its name, or create it first.' },
    certain,
  );
}

function widened(step: Step, row: GrantRow, request: Request): GrantRow {
  const privileges = new Set([...row.privileges, ...request.privileges]);
  const columns = new Map(row.columns);
  for (const [column, added] of request.columns) {
    columns.set(column, new Set([...(columns.get(column) ?? []), ...added]));
  }
  return {
    ...row,
    privileges: row.target.level === 'global' ? collapseGlobal(privileges, step.dialect) : privileges,
    columns,
    grantOption: row.grantOption || request.grantOption,
  };
}

export function grant(step: Step, command: Command<'grant'>): void {
  const target = targetOf(step, command.scope);
  const what = `GRANT on ${objectOf(target)}`;
  const request = requestOf(step, what, command.privileges, target);
  if (request === undefined || lacksObject(step, what, request)) return;
  const refused = target.level === 'global' ? NOT_ON_RDS.filter((name) => request.privileges.has(name)) : [];
  if (refused.length > 0) {
    const message = `The RDS master user lacks ${refused.join(', ')} on *.*, so RDS refuses this GRANT.`;
    step.observe('rds-unsupported', message, 'Grant only the privileges that are needed, on a database.');
  }
  for (const spec of command.users) {
    if (isPassedOver(step, spec, command.options)) continue;
    const user = grantee(step, spec, command.options, step.dialect.mariadb ? '1133' : '1410');
    if (user === undefined) continue;
    const account = nameOf(user);
    const row = step.server.row(account, target) ?? emptyRow(account, target);
    const next = widened(step, row, request);
    step.server.putRow(next, { source: step.source, cascade: false });
    if (target.level === 'proxy' && request.grantOption) {
      // The server writes the option to the account's global row too.
      const global = step.server.row(account, GLOBAL) ?? emptyRow(account, GLOBAL);
      step.server.putRow({ ...global, grantOption: true }, { source: step.source, cascade: false });
    }
    if (request.all && [...next.privileges].some((name) => !row.privileges.has(name))) {
      const message = `${account} gets every privilege on ${objectOf(target)}.`;
      step.observe('grant-all', message, 'List the privileges that it needs.');
    }
  }
}

function narrowed(step: Step, row: GrantRow, request: Request): GrantRow {
  let held = [...row.privileges];
  if (row.target.level === 'global' && request.all) {
    held = [];
  } else if (row.privileges.has(ALL) && request.privileges.size > 0) {
    held = privilegesAt('global', step.dialect);
    if (!step.dialect.mariadb) {
      const message = `Which dynamic privileges ${row.account} keeps of ALL depends on the server's release.`;
      step.observe('unknown', message, 'Revoke ALL, then grant what is needed.');
    }
  }
  const columns = new Map<string, Set<string>>();
  for (const [column, names] of row.columns) {
    // Revoking a privilege on the table takes it from every column too.
    const left = [...names].filter(
      (name) => !request.privileges.has(name) && !request.columns.get(column)?.has(name),
    );
    if (left.length > 0) columns.set(column, new Set(left));
  }
  const privileges = new Set(held.filter((name) => !request.privileges.has(name)));
  const wholeRow = row.target.level === 'proxy';
  return { ...row, privileges, columns, grantOption: row.grantOption && !request.grantOption && !wholeRow };
}

/** Where the account does hold grants, for the message that it holds none here. */
function elsewhere(step: Step, account: string, target: Target): string {
  const [database] = target.path;
  const own = (level: Target['level'], path: string[]): boolean =>
    !!step.server.row(account, { level, path });
  const escaped = database?.includes('\\')
    ? database.replaceAll('\\', '')
    : database?.replace(/[_%]/g, '\\$&');
  if (target.level !== 'database' && own('database', [database ?? ''])) {
    return `${account} holds its grant on ${database}.*, which a narrower REVOKE cannot cut`;
  }
  if (target.level === 'database' && own('database', [escaped ?? ''])) {
    return `the grant of ${account} is spelt ${escaped}.*`;
  }
  if (own('global', []))
    return `${account} holds no grant there, and a narrower REVOKE cannot cut one on *.*`;
  const tables =
    target.level === 'database' && step.server.rowsOf(account).some((row) => row.target.path[0] === database);
  return tables ? `${account} holds grants on tables only` : `${account} holds no grant there`;
}

/** Whether the server fails for lack of the row, or of a column's row. MariaDB still revokes the rest. */
function lacksGrant(step: Step, what: string, user: UserRow, request: Request, ifExists: boolean): boolean {
  const { target } = request;
  const account = nameOf(user);
  const row = step.server.row(account, target);
  const column = row && [...request.columns.keys()].find((name) => !row.columns.has(name));
  if (target.level === 'global' || (row !== undefined && column === undefined)) return false;
  const partial = !step.dialect.mariadb && target.level === 'database' && !!step.server.row(account, GLOBAL);
  if (partial) {
    const message = `If partial_revokes is on, this cuts ${objectOf(target)} out of the global grant of ${account}.`;
    step.observe('unknown', message, 'Grant on the databases that it needs, instead of on *.*.');
  }
  if (ifExists) return false;
  const code = target.level === 'table' ? '1147' : target.level === 'routine' ? '1403' : '1141';
  const reason = column
    ? `${account} holds no grant on the column ${column}`
    : elsewhere(step, account, target);
  const advice = 'Remove this line, or name the object just as its GRANT did.';
  step.fail(what, { cause: 'no-such-grant', code, reason, advice }, step.sure && !partial);
  return true;
}

function holdsAllOf(row: GrantRow, request: Request): boolean {
  return (
    (row.grantOption || !request.grantOption) &&
    [...request.privileges].every((name) => row.privileges.has(name)) &&
    [...request.columns].every(([column, names]) =>
      [...names].every((name) => row.columns.get(column)?.has(name)),
    )
  );
}

export function revoke(step: Step, command: Command<'revoke'>): void {
  const target = targetOf(step, command.scope);
  const what = `REVOKE on ${objectOf(target)}`;
  const request = requestOf(step, what, command.privileges, target);
  if (request === undefined) return;
  for (const name of command.names) {
    if (isPassedOver(step, { name, credentials: [] })) continue;
    const user = revokee(step, name, command, '1141');
    if (user === undefined) continue;
    const lacking = isTracked(user) && lacksGrant(step, what, user, request, command.ifExists);
    const account = nameOf(user);
    const row = step.server.row(account, target) ?? emptyRow(account, target);
    const changed = step.server.putRow(narrowed(step, row, request), { source: step.source, cascade: false });
    if (!isTracked(user)) {
      if (!holdsAllOf(row, request))
        step.beyondMigrations(user, `revokes privileges on ${objectOf(target)} from`);
    } else if (!changed && !lacking && !command.ifExists) {
      const message = `${what} takes nothing away: ${account} holds none of these privileges there.`;
      step.observe('revoke-no-effect', message, 'Name the privileges and the object just as the GRANT did.');
    }
  }
}

export function revokeEverything(step: Step, command: Command<'revoke-everything'>): void {
  const { server, source } = step;
  for (const name of command.names) {
    const user = revokee(step, name, command, '1269');
    if (user === undefined) continue;
    if (!isTracked(user)) step.beyondMigrations(user, 'revokes every privilege from');
    const account = nameOf(user);
    for (const row of server.rowsOf(account)) {
      if (row.target.level !== 'proxy') server.removeRow(row, { source, cascade: false });
    }
    // MariaDB takes the roles too. MySQL leaves them.
    if (!step.dialect.mariadb) continue;
    for (const edge of server.state.rolesOf(account))
      server.state.removeMembership(edge, { source, cascade: false });
  }
}
