import { PUBLIC } from '../../model.ts';
import { type Identity, nameOf, takesPassword, type UserRow } from '../facts.ts';
import type { Command } from '../parse/commands.ts';
import { pathKey } from '../server.ts';
import { configured, hasMalformedHash, reportIgnoredPassword } from './credentials.ts';
import { isTracked, type Step } from './step.ts';

/** Whether the account can be created now. */
function makeRoom(
  step: Step,
  identity: Identity,
  what: string,
  command: Command<'create-user' | 'create-role'>,
): boolean {
  const name = nameOf(identity);
  if (command.orReplace && command.ifNotExists) {
    const reason = 'OR REPLACE and IF NOT EXISTS exclude each other';
    return !step.fail(what, { cause: 'other', code: '1221', reason, advice: 'Remove one of them.' });
  }
  const row = step.server.user(name);
  // A built-in account such as root may be missing on RDS, and a declared one may be adopted here.
  const given = step.isSelf(name) || (command.ifNotExists && step.options.isExternal?.(name) === true);
  if (command.orReplace) {
    const replaced = row ?? step.existing(identity);
    if (replaced !== undefined && !isTracked(replaced)) step.beyondMigrations(replaced, 'replaces');
    if (replaced !== undefined) step.server.removeUser(name, step.source);
    return true;
  }
  if (row?.origin !== 'created' && !given) return true;
  if (command.ifNotExists) return false;
  const source = step.server.state.account(name)?.source;
  const reason = `${name} exists already${source ? ` (${source.file}:${source.line})` : ''}`;
  const advice = 'Use ALTER USER to change it, or add IF NOT EXISTS.';
  return !step.fail(what, { cause: 'other', code: '1396', reason, advice }, step.sure);
}

export function createUser(step: Step, command: Command<'create-user'>): void {
  for (const spec of command.users) {
    const identity = step.identify(spec.name, 'user');
    // MySQL looks at a hash before it looks for the account, but 8.0.33 lets IF NOT EXISTS excuse it.
    const mayPass =
      command.ifNotExists &&
      step.dialect.oldest < 80400 &&
      step.server.user(nameOf(identity))?.origin === 'created';
    if (!step.dialect.mariadb && hasMalformedHash(step, 'CREATE USER', spec.credentials, !mayPass)) continue;
    if (!makeRoom(step, identity, 'CREATE USER', command)) continue;
    if (hasMalformedHash(step, 'CREATE USER', spec.credentials)) continue;
    const roles = command.defaultRoles.map((role) => step.identify(role, 'role'));
    const blank = { ...step.newUser(identity, false, 'created'), defaultRoles: roles.map(nameOf) };
    const row = configured(step, blank, spec, command.options);
    step.server.putUser(row, step.source);
    // The account is there by now, so it can be among its own roles.
    for (const role of roles.filter((each) => step.need(each, 'CREATE USER', '3162', true))) {
      step.server.putMembership(row, nameOf(role), false, step.source, { expires: step.until });
    }
  }
}

export function createRole(step: Step, command: Command<'create-role'>): void {
  const { server, source } = step;
  const named = command.admin && step.identify(command.admin, 'grantee');
  const admin = named && !step.isSelf(nameOf(named)) ? named : undefined;
  const identities = command.roles.map((role) => step.identify(role, 'role'));
  const invalid = identities.find(({ user, host }) => host === undefined && /^(PUBLIC|NONE|)$/i.test(user));
  if (invalid !== undefined) {
    const reason = `a role cannot be named "${invalid.user}"`;
    step.fail('CREATE ROLE', { cause: 'other', code: '1959', reason, advice: 'Choose another name.' });
    return;
  }
  if (admin !== undefined) {
    const message = 'Naming another admin takes SUPER or SET USER, which the RDS master user lacks.';
    step.observe('rds-unsupported', message, 'Create the role, then grant it WITH ADMIN OPTION.');
  }
  // The server records the admin whether or not there is such an account.
  const adminRow = admin && (step.existing(admin) ?? step.newUser(admin, false, 'assumed'));
  for (const identity of identities) {
    const name = nameOf(identity);
    if (identity.host === undefined && name.includes('@')) {
      step.opaque(`The role ${name} cannot be told from a user at a host.`, 'Choose a name without "@".');
    }
    if (!makeRoom(step, identity, 'CREATE ROLE', command)) continue;
    server.putUser(step.newUser(identity, true, 'created'), source);
    if (adminRow) server.putMembership(adminRow, name, true, source, { expires: step.until });
    else server.ownRoles.set(name, true);
  }
}

/** The account, unless IF EXISTS excuses its absence. Then a reviewer is told that the statement may act. */
export function needUnlessExcused(
  step: Step,
  identity: Identity,
  what: string,
  excused: boolean,
): UserRow | undefined {
  if (!excused) return step.need(identity, what, '1396');
  const name = nameOf(identity);
  const row = step.existing(identity) ?? step.server.user(name);
  if (row === undefined && !step.absent(name) && !step.server.dropped.has(pathKey('account', name))) {
    const message = `${what} acts on ${name} if it was made outside the migrations. No migration creates it.`;
    step.observe(
      what.startsWith('DROP') ? 'note' : 'unknown',
      message,
      'Check whether the server has this account.',
    );
  }
  return row;
}

export function alterUser(step: Step, { users, options, ifExists }: Command<'alter-user'>): void {
  const forUsersOnly = Object.keys(options.settings).some((subject) => !subject.startsWith('PASSWORD'));
  for (const spec of users) {
    const identity = step.identify(
      spec.name,
      spec.credentials.length > 0 || forUsersOnly ? 'user' : 'grantee',
    );
    if (identity.host === undefined) {
      const message = `MariaDB takes ${identity.user} for the role of that name, so this ALTER USER does nothing.`;
      step.observe('note', message, "To mean the user, add its host: 'name'@'%'.");
      continue;
    }
    if (!step.dialect.mariadb && hasMalformedHash(step, 'ALTER USER', spec.credentials)) continue;
    const row = needUnlessExcused(step, identity, 'ALTER USER', ifExists);
    if (!row || hasMalformedHash(step, 'ALTER USER', spec.credentials)) continue;
    if (!isTracked(row)) step.beyondMigrations(row, 'alters');
    step.server.putUser(configured(step, row, spec, options), step.source);
  }
}

export function setPassword(step: Step, { user }: Command<'set-password'>): void {
  const identity = step.identify(user.name, 'user');
  const row = step.need(identity, 'SET PASSWORD', '1133');
  if (!row) return;
  if (!isTracked(row)) step.beyondMigrations(row, 'sets the password of');
  const index = row.methods.findIndex(({ plugin }) => takesPassword(plugin));
  const [first] = row.methods;
  if (first !== undefined && index !== 0) {
    const reason = `${nameOf(row)} logs in with ${first.plugin}, which has no password`;
    const advice = 'To switch to a password, use ALTER USER and name the plugin.';
    if (step.dialect.mariadb) step.fail('SET PASSWORD', { cause: 'other', code: '1699', reason, advice });
    else reportIgnoredPassword(step, row);
    // In spite of the error, MariaDB sets the password of a later alternative.
    if (index < 0) return;
  }
  const credentials = user.credentials.map((each) => ({ ...each, plugin: row.methods[index]?.plugin }));
  if (hasMalformedHash(step, 'SET PASSWORD', credentials)) return;
  const changed = configured(step, row, { ...user, credentials }, { settings: {} });
  const methods = index < 0 ? changed.methods : row.methods.toSpliced(index, 1, ...changed.methods);
  step.server.putUser({ ...changed, methods }, step.source);
}

/** WITH ADMIN can name an account that does not exist. MariaDB then lets DROP and RENAME act on that record. */
function isOnlyAnAdmin({ server }: Step, name: string): boolean {
  return server.user(name) === undefined && server.state.rolesOf(name).length > 0;
}

export function dropAccount(step: Step, { names, role, ifExists }: Command<'drop-account'>): void {
  const what = role ? 'DROP ROLE' : 'DROP USER';
  for (const account of names) {
    const identity = step.identify(account, role ? 'role' : 'user');
    if (nameOf(identity) === PUBLIC) {
      step.fail(what, {
        cause: 'other',
        code: '1959',
        reason: 'PUBLIC is built in',
        advice: 'Remove this line.',
      });
      continue;
    }
    if (isOnlyAnAdmin(step, nameOf(identity))) {
      step.server.removeUser(nameOf(identity), step.source);
      continue;
    }
    const row = needUnlessExcused(step, identity, what, ifExists);
    if (row !== undefined && !isTracked(row)) step.beyondMigrations(row, 'drops');
    if (row !== undefined) step.server.removeUser(nameOf(row), step.source);
    else if (ifExists) step.server.dropped.set(pathKey('account', nameOf(identity)), step.source);
  }
}

export function renameUser(step: Step, { pairs }: Command<'rename-user'>): void {
  const { server, source } = step;
  for (const [fromName, toName] of pairs) {
    const [from, to] = [step.identify(fromName, 'user'), step.identify(toName, 'user')];
    if (isOnlyAnAdmin(step, nameOf(from)) && server.user(nameOf(to)) === undefined) {
      const edges = server.state.rolesOf(nameOf(from));
      server.removeUser(nameOf(from), source);
      for (const edge of edges) server.state.putMembership({ ...edge, member: nameOf(to), source });
      continue;
    }
    const row = step.need(from, 'RENAME USER', '1396');
    if (!row) continue;
    const [oldName, name] = [nameOf(from), nameOf(to)];
    if (server.user(name)?.origin === 'created' || name === oldName) {
      const fault = { code: '1396', reason: `${name} exists already`, advice: 'Choose another name.' };
      if (step.fail('RENAME USER', { cause: 'other', ...fault }, step.sure || name === oldName)) continue;
    }
    if (server.state.membersOf(oldName).length > 0) {
      const reason = `${oldName} is granted to others as a role`;
      step.fail('RENAME USER', {
        cause: 'other',
        code: '3532',
        reason,
        advice: 'Create a new role instead.',
      });
      continue;
    }
    if (!isTracked(row)) step.beyondMigrations(row, 'renames');
    const [rows, roles] = [server.rowsOf(oldName), server.state.rolesOf(oldName)];
    const lapsed = roles.find(({ role }) => server.lapsedAdmins.has(pathKey(oldName, role)));
    if (lapsed !== undefined) {
      const message = `${oldName} was granted ${lapsed.role} again without its admin option, so until it restarts MySQL drops that option in a rename.`;
      step.observe(
        'unknown',
        message,
        'Grant the role WITH ADMIN OPTION again after the rename, or revoke it.',
      );
    }
    const renamed = { ...row, ...to, origin: row.origin === 'builtin' ? 'assumed' : row.origin } as const;
    server.removeUser(oldName, source);
    server.putUser(renamed, source);
    for (const held of rows) server.putRow({ ...held, account: name }, { source, cascade: true });
    for (const held of roles) server.putMembership(renamed, held.role, held.admin, source, held);
  }
}
