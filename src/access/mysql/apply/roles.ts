import { endsOnceGiven } from '../../ends.ts';
import { PUBLIC } from '../../model.ts';
import type { AccessState } from '../../state.ts';
import { nameOf, type UserRow } from '../facts.ts';
import type { AccountName, Command } from '../parse/commands.ts';
import { pathKey } from '../server.ts';
import { grantee, revokee } from './grantees.ts';
import { isTracked, type Step } from './step.ts';
import { needUnlessExcused } from './users.ts';

/** Every name that can be reached from the starts, one at a time. */
export function* reach(starts: string[], next: (name: string) => string[]): Generator<string, undefined> {
  const seen = new Set(starts);
  for (const name of seen) {
    yield name;
    for (const found of next(name)) seen.add(found);
  }
}

/** Searches from both ends in turn, so that adding to either end of a long chain is cheap. */
function closesLoop(state: AccessState, member: string, role: string): boolean {
  const up = reach([member], (name) => state.membersOf(name).map((edge) => edge.member));
  const down = reach([role], (name) => state.rolesOf(name).map((edge) => edge.role));
  for (;;) {
    const above = up.next().value;
    if (above === undefined || above === role) return above === role;
    const below = down.next().value;
    if (below === undefined || below === member) return below === member;
  }
}

/** MariaDB lets only a role's admins grant and revoke it, whatever other rights the user has. */
function lacksAdminOption(step: Step, what: string, role: UserRow): boolean {
  const { state, ownRoles } = step.server;
  const name = nameOf(role);
  if (!step.dialect.mariadb || role.origin !== 'created' || ownRoles.has(name)) return false;
  const admins = state.membersOf(name).flatMap(({ admin, member }) => (admin ? [member] : []));
  for (const holder of reach(admins, (held) => state.membersOf(held).map((edge) => edge.member))) {
    if (step.isSelf(holder) || ownRoles.has(holder)) return false;
  }
  const reason = `the migrating user is no admin of the role ${name}`;
  const advice = 'Create the role without WITH ADMIN, and grant it WITH ADMIN OPTION instead.';
  return step.fail(what, { cause: 'other', code: '1698', reason, advice }, step.sure && !!step.options.user);
}

function neededRoles(step: Step, what: string, names: readonly AccountName[], excused = false): UserRow[] {
  return names.flatMap((name) => {
    const identity = step.identify(name, 'role');
    if (nameOf(identity) === PUBLIC) {
      const reason = 'PUBLIC is no role that can be named here';
      step.fail(what, { cause: 'other', code: '1959', reason, advice: 'Remove this line.' });
      return [];
    }

    const row = excused
      ? needUnlessExcused(step, identity, what, true)
      : step.need(identity, what, step.dialect.mariadb ? '1959' : '3523', true);
    return row === undefined ? [] : [row];
  });
}

export function grantRole(step: Step, command: Command<'grant-role'>): void {
  const { server, source } = step;
  const roles = neededRoles(step, 'GRANT', command.roles).filter(
    (role) => !lacksAdminOption(step, 'GRANT', role),
  );
  if (roles.length === 0) return;
  for (const spec of command.users) {
    const user = grantee(step, spec, { settings: {} }, step.dialect.mariadb ? '1133' : '3523');
    if (user === undefined) continue;
    const member = nameOf(user);
    if (!step.dialect.mariadb && [user, ...roles].some((each) => each.user === '')) {
      const fault = {
        code: user.user === '' ? '3876' : '3524',
        reason: 'an anonymous account neither holds a role nor is one',
      };
      step.fail('GRANT', { cause: 'other', ...fault, advice: 'Name the account.' });
    }
    for (const role of roles.map(nameOf)) {
      if (closesLoop(server.state, member, role)) {
        const reason = `${member} would hold itself through ${role}`;
        const code = step.dialect.mariadb ? '1961' : '4027';
        step.fail('GRANT', { cause: 'other', code, reason, advice: 'Grant roles in one direction only.' });
      } else {
        const held = server.state.membership(member, role);
        if (!step.dialect.mariadb && held?.admin && !command.admin)
          server.lapsedAdmins.set(pathKey(member, role), true);
        else server.lapsedAdmins.delete(pathKey(member, role));
        const ends = endsOnceGiven(held, { admin: command.admin }, step.until);
        server.putMembership(user, role, command.admin || !!held?.admin, source, ends);
      }
    }
  }
}

export function revokeRole(step: Step, command: Command<'revoke-role'>): void {
  const { server, source } = step;
  const revokees = (code: string): UserRow[] =>
    command.names.flatMap((name) => revokee(step, name, command, code) ?? []);
  // MySQL looks for the accounts first, and for the roles only if it has found one. MariaDB begins with the role.
  const found = step.dialect.mariadb ? undefined : revokees('3523');
  if (found?.length === 0) return;
  const named = neededRoles(step, 'REVOKE', command.roles, command.ifExists);
  const roles = named.filter((role) => !lacksAdminOption(step, 'REVOKE', role)).map(nameOf);
  if (roles.length === 0) return;
  for (const user of found ?? revokees('1962')) {
    const member = nameOf(user);
    for (const role of roles) {
      const held = server.state.membership(member, role);
      const reason = `${member} does not hold the role ${role}`;
      const advice = 'Remove this line, or check both names.';
      if (step.isSelf(member)) server.ownRoles.delete(role);
      if (held !== undefined && command.adminOnly) {
        server.putMembership(user, role, false, source);
      } else if (held !== undefined) {
        server.forgetDefaultRole(member, role);
        server.state.removeMembership(held, { source, cascade: false });
      } else if (!isTracked(user)) {
        step.beyondMigrations(user, `revokes the role ${role} from`);
      } else if (step.dialect.mariadb) {
        step.fail('REVOKE', { cause: 'no-such-grant', code: '1962', reason, advice }, step.sure);
      } else if (!command.ifExists) {
        step.observe('revoke-no-effect', `REVOKE takes nothing away: ${reason}.`, advice);
      }
    }
  }
}

export function setDefaultRole(step: Step, command: Command<'default-role'>): void {
  const { server } = step;
  const what = 'SET DEFAULT ROLE';
  const named =
    command.roles === 'ALL' ? undefined : command.roles.map((role) => nameOf(step.identify(role, 'role')));
  for (const name of command.names) {
    const identity = step.identify(name, 'user');
    const [notHeld, missingUser] = step.dialect.mariadb ? ['1959', '1960'] : ['3530', '3523'];
    // To clear the default roles, MySQL does not look for the account. To set them it does, even under IF EXISTS.
    const user =
      !step.dialect.mariadb && named?.length === 0
        ? needUnlessExcused(step, identity, what, true)
        : step.need(identity, what, named?.length ? notHeld : missingUser);
    if (user === undefined) continue;
    const member = nameOf(user);
    const defaultRoles = named ?? server.state.rolesOf(member).map(({ role }) => role);
    const missing = defaultRoles.find((role) => server.state.membership(member, role) === undefined);
    if (!isTracked(user)) {
      if (missing !== undefined || !named?.length) step.beyondMigrations(user, 'sets the default roles of');
    } else if (missing !== undefined) {
      const fault = {
        reason: `${member} does not hold the role ${missing}`,
        advice: 'Grant the role first.',
      };
      if (step.fail(what, { cause: 'other', code: notHeld, ...fault }, step.sure)) continue;
    }
    server.putUser({ ...user, defaultRoles }, step.source);
  }
}
