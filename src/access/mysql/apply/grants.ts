import { didYouMean } from '../../../migrations/suggest.ts';
import { GLOBAL, type GrantRow, nameOf, objectOf } from '../facts.ts';
import type { Command } from '../parse/commands.ts';
import { ALL, collapseGlobal, GRANT_OPTION, isDynamic, privilegesAt } from '../privileges.ts';
import { emptyRow, pathKey } from '../server.ts';
import { withEnds } from './ends.ts';
import { grantee, isPassedOver } from './grantees.ts';
import { checkMasterHolds } from './rds.ts';
import { type Request, requestOf, targetOf } from './request.ts';
import { restrictForGrant, rightsOfGrantor } from './restrictions.ts';
import type { Step } from './step.ts';

/** Whether a table or routine is named with the pattern of a database grant, which here is only a wrong name. */
function takesNoPattern(step: Step, what: string, { target, privileges, columns }: Request): boolean {
  const [database = ''] = target.path;
  if ((target.level !== 'table' && target.level !== 'routine') || !/%|\\_/.test(database)) return false;
  const key = pathKey(target.qualifier ?? 'table', ...target.path);
  if (step.server.relations.has(key) || step.server.routines.has(key)) return false;
  const reason = `only a grant on a whole database takes a pattern, so this one is for a database named ${database}`;
  const advice = `Write the database's plain name.`;
  if (privileges.has('CREATE') && columns.size === 0) {
    step.observe('note', `${what} gives nothing on other databases: ${reason}.`, advice);
    return false;
  }
  return step.fail(what, {
    cause: 'other',
    code: target.level === 'table' ? '1146' : '1305',
    reason,
    advice,
  });
}

/** What the server may take otherwise than it was meant. */
function checkNames(step: Step, what: string, { target, privileges }: Request): void {
  const { dialect, options } = step;
  if (
    options.partialRevokes &&
    !dialect.mariadb &&
    target.level === 'database' &&
    /%|\\_/.test(target.path[0] ?? '')
  ) {
    const message = `With partial_revokes on, names are no patterns: ${what} is only for a database with just that name.`;
    step.observe('note', message, "Write the database's plain name, with no backslash.");
  }
  const known = privilegesAt('global', dialect);
  const strange = [...privileges].find((name) => isDynamic(name) && !known.includes(name));
  if (strange === undefined) return;
  const reason = `this release has no privilege ${strange}, unless a plugin adds it`;
  const advice = `Check its name.${didYouMean(strange, known)}`;
  step.fail(what, { cause: 'other', code: '1149', reason, advice }, options.complete === true);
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
  const held = privileges.has(ALL) ? privilegesAt('global', step.dialect) : [...privileges];
  const gained = request.everyOption ? held.filter(isDynamic) : request.grantable;
  return {
    ...row,
    grantable: gained ? new Set([...(row.grantable ?? []), ...gained]) : row.grantable,
    privileges: row.target.level === 'global' ? collapseGlobal(privileges, step.dialect) : privileges,
    columns,
    grantOption: row.grantOption || request.grantOption,
  };
}

function namesGlobalPrivilege({ dialect }: Step, { privileges }: Command<'grant'>): boolean {
  const fitting = [...privilegesAt('database', dialect), ALL, 'USAGE', GRANT_OPTION];
  return privileges.some(({ name }) => !fitting.includes(name));
}

/** GRANT PROXY … WITH GRANT OPTION writes the option to the account's global row too. */
function grantGlobalOption({ server, source }: Step, account: string): void {
  const row = server.row(account, GLOBAL) ?? emptyRow(account, GLOBAL);
  server.putRow({ ...row, grantOption: true }, { source, cascade: false });
}

export function grant(step: Step, command: Command<'grant'>): void {
  const target = targetOf(step, command.scope);
  const what = `GRANT on ${objectOf(target)}`;
  const [first] = command.users;
  if (first && step.dialect.mariadb && target.level === 'database' && namesGlobalPrivilege(step, command)) {
    // MariaDB creates or alters the account before it finds that the privilege does not fit.
    grantee(step, first, command.options, '1133');
  }
  if (command.as !== undefined && target.level !== 'global') {
    const reason = 'AS is only for grants on *.*';
    step.fail(what, { cause: 'other', code: '3835', reason, advice: 'Remove the AS clause.' });
    return;
  }
  const asked = requestOf(step, what, command.privileges, target);
  if (asked === undefined || takesNoPattern(step, what, asked) || lacksObject(step, what, asked)) return;
  checkNames(step, what, asked);
  const grantor = command.as && rightsOfGrantor(step, command.as);
  checkMasterHolds(step, 'GRANT', asked);
  // MariaDB copies one grantee's summary of column privileges, though not the columns, to those after it.
  let marked = false;
  for (const spec of command.users) {
    if (isPassedOver(step, spec, command.options)) continue;
    const user = grantee(step, spec, command.options, step.dialect.mariadb ? '1133' : '1410');
    if (user === undefined) continue;
    const account = nameOf(user);
    const request = restrictForGrant(step, account, asked, grantor);
    const row = step.server.row(account, target) ?? emptyRow(account, target);
    if (step.dialect.mariadb && row.privileges.has('PROXY') && row.grantOption !== request.grantOption) {
      const message = `MariaDB changes the grant option of this proxy grant to ${account} only until it restarts.`;
      step.observe('unknown', message, 'Revoke the proxy grant first.');
      if (request.grantOption) grantGlobalOption(step, account);
      continue;
    }
    marked ||= step.dialect.mariadb && (row.columns.size > 0 || row.marked === true);
    const next = withEnds(step, row, request, { ...widened(step, row, request), marked });
    step.server.putRow(next, { source: step.source, cascade: false });
    if (target.level === 'proxy' && request.grantOption) grantGlobalOption(step, account);
    if (request.all && [...next.privileges].some((name) => !row.privileges.has(name))) {
      const message = `${account} gets every privilege on ${objectOf(target)}.`;
      step.observe('grant-all', message, 'List the privileges that it needs.');
    }
  }
}
