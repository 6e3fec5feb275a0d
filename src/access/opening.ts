// A login that starts to work changes no grant, yet it hands out every grant that the account holds.
import type { Family } from '../migrations/engine.ts';
import type { Change } from './change.ts';
import { adminAttributes, type Concern, concernsOf, isAdminRole, riskOfGaining } from './concerns.ts';
import { describeGrants, listOf } from './describe.ts';
import type { AccessGraph } from './graph.ts';
import { groupBy } from './group.ts';
import { type Account, type Grant, targetKey } from './model.ts';
import { amountsToAll } from './privileges.ts';

/** What keeps an account out although it is not locked. A review has no clock, so any expiry counts. */
const BARS = [/^IDENTIFIED WITH mysql_no_login$/i, /^CONNECTION LIMIT 0$/, /^VALID UNTIL /];

/** Whether an account is unlocked, loses a bar, or gets its first way to log in. */
export function opensLogin(before: Account, after: Account): boolean {
  const has = ({ attributes }: Account, bar: RegExp): boolean => attributes.some((each) => bar.test(each));
  const unbarred = BARS.some((bar) => has(before, bar) && !has(after, bar));
  return after.login && (!before.login || unbarred || (before.auth === 'none' && after.auth !== 'none'));
}

/** Privileges that make up ALL on an object become that one word. */
function withAll(grants: readonly Grant[], family: Family): Grant[] {
  return [...groupBy(grants, targetKey).values()].flatMap((group) => {
    const privileges = group.map(({ privilege }) => privilege);
    if (!amountsToAll(privileges, group[0].level, family)) return group;
    return { ...group[0], privilege: 'ALL', grantable: group.some(({ grantable }) => grantable) };
  });
}

/** What a login as the account gives, roles included. Where some of it is wide, only that is named. */
export function openedBy(
  account: Account,
  graph: AccessGraph,
  family: Family,
): Pick<Change, 'details' | 'concerns'> {
  const reach = graph.reach(account.name);
  const holders = [account.name, ...reach.keys()];
  const held = holders
    .flatMap((holder) => graph.grantsOf(holder))
    .filter(({ implicit, level }) => !implicit && level !== 'iam');
  const grants = withAll(held, family);
  const weigh = (grant: Grant): Concern[] => {
    const concerns = concernsOf(grant, family);
    if (grant.privilege === 'ALL') concerns.unshift('grant-all');
    return riskOfGaining(grant, concerns, family) === 'high' ? concerns : [];
  };
  const wide = grants.filter((grant) => weigh(grant).length > 0);
  const powers = [
    ...adminAttributes(account),
    ...[...reach.keys()].flatMap((role) =>
      isAdminRole(role, graph.account(role)) ? `the role ${role}` : [],
    ),
  ];
  const options = holders
    .flatMap((holder) => graph.rolesOf(holder))
    .flatMap(({ role, admin, implicit }) => (admin && !implicit ? `the admin option on ${role}` : []));

  const concerns = new Set(wide.flatMap(weigh));
  if (powers.length > 0) concerns.add('admin-role');
  if (options.length > 0) concerns.add('grant-option');
  const named = [listOf([...powers, ...options]), describeGrants(concerns.size > 0 ? wide : grants)];
  const what = named.filter((text) => text !== '').join('; ');
  return { details: what === '' ? [] : [`which opens ${what}`], concerns: [...concerns] };
}
