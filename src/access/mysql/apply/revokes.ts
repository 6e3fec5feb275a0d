import type { Level, Target } from '../../model.ts';
import { GLOBAL, type GrantRow, nameOf, objectOf, type UserRow } from '../facts.ts';
import type { Command } from '../parse/commands.ts';
import { ALL, privilegesAt } from '../privileges.ts';
import { emptyRow } from '../server.ts';
import { isPassedOver, revokee } from './grantees.ts';
import { type Request, requestOf, targetOf } from './request.ts';
import { reach } from './roles.ts';
import { isTracked, type Step } from './step.ts';

/** The error numbers for a grant that is not there. At the other levels it is 1141. */
const MISSING_ROW: Partial<Record<Level, string>> = { table: '1147', routine: '1403' };

function narrowed(step: Step, row: GrantRow, request: Request): GrantRow {
  let held: readonly string[] = [...row.privileges];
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
  return {
    ...row,
    privileges,
    columns,
    grantOption: row.grantOption && !request.grantOption && !wholeRow,
    marked: false,
  };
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
  const spelt = column && [...row.columns.keys()].find((name) => name.toLowerCase() === column.toLowerCase());
  if (spelt) {
    const message = `MariaDB refuses this REVOKE, and yet may stop honouring the grant on ${spelt} until it restarts.`;
    step.observe('unknown', message, `Spell the column as its GRANT did: ${spelt}.`);
  }
  const code = MISSING_ROW[target.level] ?? '1141';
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

function reportNoEffect(step: Step, what: string, account: string, { level }: Target): void {
  const reason = `${account} holds none of these privileges there`;
  const advice = 'Name the privileges and the object just as the GRANT did.';
  // MySQL 8.4 is reported to refuse some of these, which 8.0 and MariaDB pass in silence.
  if (!step.dialect.mariadb && step.dialect.oldest >= 80400) {
    step.fail(what, { cause: 'no-such-grant', code: MISSING_ROW[level] ?? '1141', reason, advice }, false);
  } else {
    step.observe('revoke-no-effect', `${what} takes nothing away: ${reason}.`, advice);
  }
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
      reportNoEffect(step, what, account, target);
    }
  }
}

/** For a role, MariaDB also tries to revoke what it has only through other roles, fails, and goes on. */
function reportInheritedRow(step: Step, role: string): void {
  const { server } = step;
  for (const holder of reach([role], (name) => server.state.rolesOf(name).map((edge) => edge.role))) {
    const row = server
      .rowsOf(holder)
      .find(({ target }) => ['database', 'table'].includes(target.level) && !server.row(role, target));
    if (row === undefined) continue;
    const reason = `${role} holds its grant on ${objectOf(row.target)} only through ${holder}`;
    const code = MISSING_ROW[row.target.level] ?? '1141';
    step.fail(
      'REVOKE',
      { cause: 'no-such-grant', code, reason, advice: 'Revoke its roles first.' },
      step.sure,
    );
    return;
  }
}

export function revokeEverything(step: Step, command: Command<'revoke-everything'>): void {
  const { server, source } = step;
  for (const name of command.names) {
    const user = revokee(step, name, command, '1269');
    if (user === undefined) continue;
    if (!isTracked(user)) step.beyondMigrations(user, 'revokes every privilege from');
    const account = nameOf(user);
    if (user.host === undefined) reportInheritedRow(step, account);
    for (const row of server.rowsOf(account)) {
      if (row.target.level !== 'proxy') server.removeRow(row, { source, cascade: false });
    }
    // MariaDB takes the roles too. MySQL leaves them.
    if (!step.dialect.mariadb) continue;
    for (const edge of server.state.rolesOf(account))
      server.state.removeMembership(edge, { source, cascade: false });
  }
}
