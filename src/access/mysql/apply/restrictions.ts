/** What GRANT and REVOKE do to MySQL's partial revokes. */
import { matchesLike } from '../../coverage.ts';
import { isRestricted, type Restriction, restrictionAttribute, restrictionsOf } from '../../restrictions.ts';
import { GLOBAL, type GrantRow, type Identity, nameOf, objectOf, type UserRow } from '../facts.ts';
import type { Grantor } from '../parse/commands.ts';
import { ALL, GRANT_OPTION, isDynamic } from '../privileges.ts';
import type { Request } from './request.ts';
import { reach } from './roles.ts';
import { isTracked, type Step } from './step.ts';

function holds(row: Omit<GrantRow, 'account'> | undefined, privilege: string): boolean {
  if (privilege === GRANT_OPTION) return row?.grantOption === true;
  return row !== undefined && (row.privileges.has(privilege) || row.privileges.has(ALL));
}

function holdsStatic(row: GrantRow | undefined): boolean {
  return row !== undefined && (row.grantOption || [...row.privileges].some((name) => !isDynamic(name)));
}

function namesOf({ privileges, grantOption }: Request): string[] {
  return [...privileges, ...(grantOption ? [GRANT_OPTION] : [])];
}

function without(request: Request, names: readonly string[]): Request {
  if (names.length === 0) return request;
  const privileges = new Set([...request.privileges].filter((name) => !names.includes(name)));
  return { ...request, privileges, grantOption: request.grantOption && !names.includes(GRANT_OPTION) };
}

function restrictionsOn({ server }: Step, account: string): Restriction[] {
  return restrictionsOf(server.state.account(account));
}

function holdsOn({ server }: Step, account: string, { privilege, database }: Restriction): boolean {
  const restricted = isRestricted(server.state.account(account), privilege, database);
  return (
    (holds(server.row(account, GLOBAL), privilege) && !restricted) ||
    holds(server.row(account, { level: 'database', path: [database] }), privilege)
  );
}

function change(
  step: Step,
  account: string,
  made: readonly Restriction[],
  lifted: readonly Restriction[],
): void {
  const user = step.server.user(account);
  if (user === undefined || made.length + lifted.length === 0) return;
  if (step.until !== undefined && lifted.length > 0) {
    const message = `This lifts a partial revoke of ${account}, which does not come back when the grant ends.`;
    step.observe('unsure-end', message, 'Grant it to a role, and put the end on the GRANT of that role.');
  }
  const option = made.find(({ privilege }) => privilege === GRANT_OPTION);
  if (option !== undefined) {
    const message = `MySQL keeps the grant option of ${account} off ${option.database}.* only until it restarts or reloads its grants.`;
    step.observe(
      'unknown',
      message,
      'Revoke GRANT OPTION on *.*, and grant it on the databases that need it.',
    );
  }
  const settings = { ...user.settings };
  for (const clause of lifted.map(restrictionAttribute)) settings[clause] = '';
  for (const clause of made.map(restrictionAttribute)) settings[clause] = clause;
  const restrictionSources = { ...user.restrictionSources };
  for (const clause of Object.keys(settings)) {
    if (settings[clause] !== user.settings[clause]) restrictionSources[clause] = step.source;
  }
  step.server.putUser({ ...user, settings, restrictionSources }, step.source);
}

interface GrantorRights {
  readonly restrictions: readonly Restriction[];
  readonly holdsGlobally: (privilege: string) => boolean;
  /** Set if a role is active. MySQL then mistakes the grantor's grants on a database for the grantee's. */
  readonly isMistakenFor?: (restriction: Restriction) => boolean;
}

/** MySQL finds the account of AS as it does that of a login, so a pattern of hosts may stand for the host. */
function loginOf(step: Step, identity: Identity): Identity {
  if (step.existing(identity) !== undefined) return identity;
  const fixedLength = (host: string): number => host.replace(/[%_]/g, '').length;
  const [closest] = step.server.state
    .accounts()
    .flatMap(({ user, host, origin }) => (user === identity.user && origin === 'created' ? (host ?? []) : []))
    .filter((host) => matchesLike(host, identity.host ?? '%'))
    .sort((a, b) => fixedLength(b) - fixedLength(a));
  return { user: identity.user, host: closest ?? identity.host };
}

/** What the account of GRANT … AS has, with the roles that the clause makes active. */
export function rightsOfGrantor(step: Step, { name, roles, except }: Grantor): GrantorRights | undefined {
  const { state } = step.server;
  const user = step.need(loginOf(step, step.identify(name, 'user')), 'GRANT … AS', '3836');
  if (user === undefined) return undefined;
  const account = nameOf(user);
  const held = state.rolesOf(account).map(({ role }) => role);
  const named = (list: typeof except): string[] => list.map((role) => nameOf(step.identify(role, 'role')));
  const active = roles === 'ALL' ? held : roles === 'DEFAULT' ? [...user.defaultRoles] : named(roles);
  const missing = active.find((role) => !held.includes(role));
  if (missing !== undefined) {
    const fault = { code: '3836', reason: `${account} does not hold the role ${missing}` };
    const advice = 'Name only roles that it holds.';
    step.fail('GRANT … AS', { cause: 'other', ...fault, advice }, step.sure && user.origin === 'created');
  }
  const starts = active.filter((role) => !named(except).includes(role));
  const holders = [account, ...reach(starts, (role) => state.rolesOf(role).map((edge) => edge.role))];
  const rows = holders.map((holder) => step.server.row(holder, GLOBAL));
  return {
    restrictions: holders
      .flatMap((holder) => restrictionsOn(step, holder))
      .filter((restriction) => !holders.some((holder) => holdsOn(step, holder, restriction))),
    holdsGlobally: (privilege) => rows.some((row) => holds(row, privilege)),
    isMistakenFor:
      starts.length === 0
        ? undefined
        : ({ privilege, database }) =>
            holders.some((holder) =>
              holds(step.server.row(holder, { level: 'database', path: [database] }), privilege),
            ),
  };
}

/** What a global GRANT as a grantor with restrictions does to those of the account. */
function handOn(step: Step, account: string, request: Request, grantor: GrantorRights): void {
  const own = restrictionsOn(step, account);
  const isOn = (list: readonly Restriction[], database: string): boolean =>
    list.some((each) => each.database === database);
  const global = step.server.row(account, GLOBAL);
  // On a database where the account is restricted already, MySQL overlooks what it was granted there.
  const isOverlooked = ({ privilege, database }: Restriction): boolean =>
    (isOn(own, database) || grantor.isMistakenFor !== undefined) && !holds(global, privilege);
  const made = grantor.restrictions.filter(
    (each) => holds(request, each.privilege) && (isOverlooked(each) || !holdsOn(step, account, each)),
  );
  const both = made.find((each) => holdsOn(step, account, each));
  if (both !== undefined) {
    const message = `This leaves ${account} both a grant and a partial revoke of ${both.privilege} on ${both.database}.*, and MySQL then refuses to change either.`;
    step.observe('unknown', message, 'Revoke the grant on that database first.');
  }
  const lifted = own.filter(
    ({ privilege, database }) =>
      holds(request, privilege) && (grantor.holdsGlobally(privilege) || isOn(grantor.restrictions, database)),
  );
  change(step, account, made, lifted);
}

/**
 * Lifts the restrictions that a GRANT ends, and adds those of its grantor. Gives what is left for the grant
 * tables: a privilege whose restriction is lifted comes from the global grant, and gets no row.
 */
export function restrictForGrant(
  step: Step,
  account: string,
  request: Request,
  grantor: GrantorRights | undefined,
): Request {
  const { level, path } = request.target;
  const own = restrictionsOn(step, account).filter(({ privilege }) => holds(request, privilege));
  const clash = restrictionsOn(step, account).find((each) => grantor?.isMistakenFor?.(each));
  if (clash !== undefined) {
    const reason = `${account} has a partial revoke of ${clash.privilege} on ${clash.database}.*, which the account after AS is granted`;
    step.fail('GRANT … AS', { cause: 'other', code: '3901', reason, advice: 'Write WITH ROLE NONE.' }, false);
  }
  if (level === 'global' && grantor?.restrictions.length) handOn(step, account, request, grantor);
  else if (level === 'global') change(step, account, [], own);
  if (level !== 'database') return request;
  const lifted = own.filter(({ database }) => database === path[0]);
  change(step, account, [], lifted);
  return without(
    request,
    lifted.map(({ privilege }) => privilege),
  );
}

/** A restriction ends with the global privilege that it cuts. */
export function dropStaleRestrictions(step: Step, account: string): void {
  const global = step.server.row(account, GLOBAL);
  const stale = restrictionsOn(step, account).filter(({ privilege }) => !holds(global, privilege));
  change(step, account, [], stale);
}

/**
 * Restricts the privileges of a database's REVOKE that the account holds only globally, and gives what is left
 * for the grant tables, if anything is. `otherwiseFails` says that a server without partial revokes refuses it.
 */
export function restrictForRevoke(
  step: Step,
  user: UserRow,
  request: Request,
  otherwiseFails: boolean,
): Request | undefined {
  const { server, dialect, options } = step;
  const { target } = request;
  const [account, database = ''] = [nameOf(user), target.path[0]];
  const possible = !dialect.mariadb && dialect.newest >= 80016 && options.partialRevokes !== false;
  if (!possible || target.level !== 'database') return request;
  const [global, row] = [server.row(account, GLOBAL), server.row(account, target)];
  const cut = namesOf(request).filter((name) => holds(global, name) && !holds(row, name));
  const rest = without(request, cut);
  const isLeft = namesOf(rest).length > 0;
  // With the setting on, a REVOKE of nothing stops here if the account has any static global privilege.
  const isPassedOver = !isLeft && options.partialRevokes === true && holdsStatic(global);
  if (cut.length === 0) return isPassedOver ? undefined : request;
  const failsEitherWay = otherwiseFails && isLeft && row === undefined && isTracked(user);
  if (options.partialRevokes === undefined && !failsEitherWay && restrictionsOn(step, account).length === 0) {
    const advice = 'Say which in db-migrate.yaml: "partial-revokes: on", as on Aurora MySQL 3, or "off".';
    if (!otherwiseFails) {
      const message = `If partial_revokes is on, this cuts ${objectOf(target)} out of the global grant of ${account}.`;
      step.observe('unknown', message, advice);
      return request;
    }
    const reason = `it cuts the global grant of ${account}, which works only where partial_revokes is on`;
    step.fail(
      `REVOKE on ${objectOf(target)}`,
      { cause: 'no-such-grant', code: '1141', reason, advice },
      false,
    );
  }
  change(
    step,
    account,
    cut.map((privilege) => ({ privilege, database })),
    [],
  );
  return isLeft ? rest : undefined;
}
