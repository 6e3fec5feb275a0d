import { didYouMean } from '../../../migrations/suggest.ts';
import type { Level, Target } from '../../model.ts';
import { type GrantRow, nameOf, objectOf, type UserRow } from '../facts.ts';
import type { AccountName, Command, Leniency, Privilege } from '../parse/commands.ts';
import { ALL, GRANT_OPTION, isDynamic, privilegeNamed, privilegesAt } from '../privileges.ts';
import { emptyRow } from '../server.ts';
import { isPassedOver, revokee } from './grantees.ts';
import { checkMasterHolds } from './rds.ts';
import { type Request, requestOf, targetOf } from './request.ts';
import { dropStaleRestrictions, restrictForRevoke } from './restrictions.ts';
import { reach } from './roles.ts';
import { isTracked, type Step } from './step.ts';

/** The error numbers for a grant that is not there. At the other levels it is 1141. */
const MISSING_ROW: Partial<Record<Level, string>> = { table: '1147', routine: '1403' };

/** From this release, MySQL refuses a REVOKE that names a privilege which is not held. */
const STRICT_SINCE = 80300;

function narrowed(step: Step, row: GrantRow, request: Request): GrantRow {
  let held: readonly string[] = [...row.privileges];
  if (row.target.level === 'global' && request.all) {
    held = [];
  } else if (row.privileges.has(ALL) && request.privileges.size > 0) {
    held = privilegesAt('global', step.dialect);
    if (!step.dialect.mariadb && step.dialect.oldest < step.dialect.newest) {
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
  const staysGrantable = (name: string): boolean => !request.everyOption && !request.privileges.has(name);
  const wholeRow = row.target.level === 'proxy';
  return {
    ...row,
    privileges,
    columns,
    grantable: row.grantable && new Set([...row.grantable].filter(staysGrantable)),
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

/** What a REVOKE names that is not there. Below the global level, that makes some server or other fail. */
type Lack = { readonly of: 'row' } | { readonly of: 'column' | 'privilege'; readonly name: string };

function lackOf({ dialect }: Step, row: GrantRow | undefined, request: Request): Lack | undefined {
  const { target, privileges, columns, grantOption, all } = request;
  if (target.level === 'global') return undefined;
  const strict = !dialect.mariadb && dialect.newest >= STRICT_SINCE;
  if (row === undefined) return { of: 'row' };
  const column = [...columns.keys()].find((name) => !row.columns.has(name));
  if (column !== undefined) return { of: 'column', name: column };
  if (!strict || all || target.level === 'proxy') return undefined;
  const held = new Set([...row.privileges, ...[...row.columns.values()].flatMap((names) => [...names])]);
  const [name] = [
    ...[...privileges].filter((each) => !held.has(each)),
    ...(grantOption && !row.grantOption ? [GRANT_OPTION] : []),
    ...[...columns].flatMap(([on, names]) =>
      [...names].flatMap((each) => (row.columns.get(on)?.has(each) ? [] : `${each} (${on})`)),
    ),
  ];
  return name === undefined ? undefined : { of: 'privilege', name };
}

/** MariaDB still revokes the rest. */
function reportLack(step: Step, what: string, row: GrantRow, lack: Lack): void {
  const { account, target } = row;
  const fault = { cause: 'no-such-grant', code: MISSING_ROW[target.level] ?? '1141' } as const;
  if (lack.of === 'privilege') {
    const reason = `${account} does not hold ${lack.name} there, and from 8.3 MySQL then revokes nothing`;
    const advice = 'Name only what the account holds, or write REVOKE IF EXISTS.';
    const certain = step.sure && step.examined && step.dialect.oldest >= STRICT_SINCE;
    step.fail(what, { ...fault, reason, advice }, certain);
    return;
  }
  const column = lack.of === 'column' ? lack.name : undefined;
  const spelt = [...row.columns.keys()].find((name) => name.toLowerCase() === column?.toLowerCase());
  const advice = spelt
    ? `Spell the column as its GRANT did: ${spelt}.`
    : 'Remove this line, or name the object just as its GRANT did.';
  if (spelt && step.dialect.mariadb) {
    const message = `MariaDB refuses this REVOKE, and yet may stop honouring the grant on ${spelt} until it restarts.`;
    step.observe('unknown', message, advice);
  }
  const reason = column
    ? `${account} holds no grant on the column ${column}`
    : elsewhere(step, account, target);
  step.fail(what, { ...fault, reason, advice }, step.sure);
}

/** A partial revoke fails as a whole for what it cannot cut. ALL stands for every privilege of a database. */
function reportUncut(step: Step, what: string, account: string, { privileges, all }: Request): void {
  const [name = GRANT_OPTION] = privileges;
  const reason = `${account} holds ${name}${all ? ', which is part of ALL,' : ''} neither there nor on *.*`;
  const advice = 'Name only what the account holds, or write REVOKE IF EXISTS.';
  step.fail(what, { cause: 'no-such-grant', code: '1141', reason, advice }, step.sure);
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

/** MySQL only warns of a privilege that it does not have, and under IF EXISTS of a dynamic one below *.*. */
function fittingPrivileges(step: Step, what: string, command: Command<'revoke'>): readonly Privilege[] {
  const { privileges, scope, ifExists } = command;
  const isUnheard = ({ name }: Privilege): boolean => name !== 'PROXY' && !privilegeNamed(name, step.dialect);
  const isMisplaced = ({ name }: Privilege): boolean =>
    ifExists && scope.level !== 'global' && isDynamic(name);
  const [unheard, misplaced] = [privileges.find(isUnheard), privileges.find(isMisplaced)];
  if (unheard !== undefined) {
    const advice = `Name a privilege of MySQL.${didYouMean(unheard.name, privilegesAt('global', step.dialect))}`;
    step.observe('revoke-no-effect', `${what} passes over a word that is no privilege.`, advice);
  }
  if (misplaced !== undefined) {
    const message = `${what} leaves ${misplaced.name} as it is, since that is only ever held on *.*.`;
    step.observe('note', message, 'Name *.* after ON.');
  }
  const named = privileges.filter((each) => !isUnheard(each) && !isMisplaced(each));
  // Only with an account at hand does it find that a static privilege is none of a database's.
  const isForNobody =
    command.ignoreUnknownUser &&
    command.names.every((name) => step.absent(nameOf(step.identify(name, 'grantee'))));
  return isForNobody && scope.level === 'database'
    ? named.filter(({ name, columns }) => isDynamic(name) || columns)
    : named;
}

/** A fault of 8.4.2 and 9.6.0: for a REVOKE of nothing, they add a row to mysql.db, and it is not empty. */
function mayGrant({ dialect }: Step, held: GrantRow | undefined, request: Request): boolean {
  const namesNothing = request.privileges.size === 0 && !request.grantOption;
  const strict = !dialect.mariadb && dialect.newest >= STRICT_SINCE;
  return strict && namesNothing && held === undefined && request.target.level === 'database';
}

function revokeFrom(step: Step, what: string, user: UserRow, asked: Request, ifExists: boolean): void {
  const { server, source } = step;
  const [account, { target }] = [nameOf(user), asked];
  const held = server.row(account, target);
  const otherwise = ifExists ? undefined : lackOf(step, held, asked);
  const surely = otherwise?.of === 'row' || (otherwise !== undefined && step.dialect.oldest >= STRICT_SINCE);
  const request = restrictForRevoke(step, user, asked, surely);
  if (request === undefined) return;
  if (mayGrant(step, held, request)) {
    const message = `${what} names no privilege of a database, and ${account} holds none there. MySQL 8.4 can then grant it some, such as TRIGGER.`;
    step.observe('unknown', message, 'Remove this line, or name the privileges to revoke.');
    return;
  }
  const row = held ?? emptyRow(account, target);
  const lack = isTracked(user) && !ifExists ? lackOf(step, held, request) : undefined;
  if (lack?.of === 'row' && request !== asked) reportUncut(step, what, account, request);
  else if (lack !== undefined) reportLack(step, what, row, lack);
  const changed = server.putRow(narrowed(step, row, request), { source, cascade: false });
  if (target.level === 'global') dropStaleRestrictions(step, account);
  if (!isTracked(user)) {
    if (!holdsAllOf(row, request))
      step.beyondMigrations(user, `revokes privileges on ${objectOf(target)} from`);
  } else if (!changed && lack === undefined && !ifExists && request === asked) {
    const message = `${what} takes nothing away: ${account} holds none of these privileges there.`;
    step.observe('revoke-no-effect', message, 'Name the privileges and the object just as the GRANT did.');
  }
}

export function revoke(step: Step, command: Command<'revoke'>): void {
  const target = targetOf(step, command.scope);
  const what = `REVOKE on ${objectOf(target)}`;
  const request = requestOf(step, what, fittingPrivileges(step, what, command), target);
  if (request === undefined) return;
  checkMasterHolds(step, 'REVOKE', request);
  if (request.all && target.level === 'global' && !step.dialect.mariadb && step.dialect.newest >= 80000) {
    // MySQL 8 reads this as REVOKE ALL, GRANT OPTION, which clears every level.
    revokeEverything(step, command);
    return;
  }
  for (const name of command.names) {
    if (isPassedOver(step, { name, credentials: [] })) continue;
    const user = revokee(step, name, command, (!step.dialect.mariadb && MISSING_ROW[target.level]) || '1141');
    if (user !== undefined) revokeFrom(step, what, user, request, command.ifExists);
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

export function revokeEverything(step: Step, command: Leniency & { names: readonly AccountName[] }): void {
  const { server, source } = step;
  for (const [index, name] of command.names.entries()) {
    // MySQL forgets that an account was missing once it has gone on to the next.
    const forgotten = !step.dialect.mariadb && index < command.names.length - 1;
    const leniency = { ...command, ignoreUnknownUser: command.ignoreUnknownUser || forgotten };
    const user = revokee(step, name, leniency, '1269');
    if (user === undefined) continue;
    if (!isTracked(user)) step.beyondMigrations(user, 'revokes every privilege from');
    const account = nameOf(user);
    if (user.host === undefined) reportInheritedRow(step, account);
    for (const row of server.rowsOf(account)) {
      if (row.target.level !== 'proxy') server.removeRow(row, { source, cascade: false });
    }
    dropStaleRestrictions(step, account);
    // MariaDB takes the roles too. MySQL leaves them.
    if (!step.dialect.mariadb) continue;
    for (const edge of server.state.rolesOf(account))
      server.state.removeMembership(edge, { source, cascade: false });
  }
}
