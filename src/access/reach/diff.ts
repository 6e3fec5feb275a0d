/** Who reaches which data otherwise after a change. */
import { highest } from '../concerns.ts';
import { groupBy } from '../group.ts';
import { PUBLIC, type Source } from '../model.ts';
import type { ReachChange } from './change.ts';
import type { Cohort, Comparison } from './comparison.ts';
import { labelOf } from './objects.ts';
import { type Shift, shiftsOf } from './shifts.ts';
import { pathKey, reachOf } from './summary.ts';
import { Weigher } from './weigher.ts';
import type { Route } from './world.ts';

/** The name of a guardrail that watches this login's use of this column. */
export type Watch = (account: string, route: Route, column: string) => string | undefined;

function changesOf(
  comparison: Comparison,
  cohort: Cohort,
  shifts: readonly Shift[],
  fallback: Source,
  watch: Watch | undefined,
): ReachChange[] {
  const weigher = new Weigher(comparison, cohort);
  const parents = new Set(
    shifts.map(({ change, route }) => `${change} ${route.action} ${route.entry.id} ${labelOf(route.table)}`),
  );
  const groups = groupBy(
    shifts,
    (shift) => `${shift.change} ${shift.earlier?.rows} ${shift.earlier?.form} ${pathKey(shift.route)}`,
  );
  return [...groups.values()].flatMap((group) => {
    const [first] = group;
    const { change, route } = first;
    const isTold = group.every((shift) => weigher.isTold(shift));
    if (isTold && watch === undefined) return [];
    const isOfParent =
      route.by === 'partition' &&
      parents.has(`${change} ${route.action} ${route.entry.id} ${route.path.at(-1)}`);
    const risk = highest(group.map((shift) => weigher.risk(shift, isOfParent)));
    const reach = reachOf(group);
    const each = cohort.accounts.flatMap((account) => {
      const watched =
        group
          .map(
            (shift) =>
              shift.widens && shift.route.rows !== 'none' && watch?.(account, shift.route, shift.column),
          )
          .find((name) => name) || undefined;
      return isTold && !watched
        ? []
        : { account, watched, cause: weigher.cause(account, first) ?? comparison.anyCause(account) };
    });
    return [
      ...groupBy(
        each,
        ({ watched, cause }) => `${watched} ${cause?.source.line} ${cause?.source.file}`,
      ).values(),
    ].map((alike): ReachChange => {
      const [{ watched, cause }] = alike;
      const { file, line } = cause?.source ?? fallback;
      const details = {
        ...reach.details,
        ...weigher.details(first, cause),
        watched,
        implied: isOfParent && risk === 'low' && !watched,
      };
      return {
        ...reach,
        // Every row gives a table the name that it has after the change.
        object: labelOf((change === 'lost' && comparison.successor(route.table)) || route.table),
        details,
        change,
        accounts: alike.map(({ account }) => account),
        risk: watched ? 'high' : risk,
        file,
        line,
      };
    });
  });
}

/** On MySQL, the clients of a new host entry used to log in as the same user at a wider one. */
function displaced({ before, after }: Comparison, cohort: Cohort): readonly Route[] {
  const { user, name = '' } = cohort.after ?? {};
  const wider = cohort.before
    ? []
    : after.actors.holdings.lenders(name).filter((other) => other.user === user);
  const earlier = wider.length === 1 ? before.actors.login(wider[0]?.name ?? '') : undefined;
  return earlier === undefined ? [] : before.survey(earlier).routes;
}

/** A login that switches roles for its users, as PostgREST's does, may have had through one what another now gets. */
function shiftsOfRoles(
  comparison: Comparison,
  { accounts: [login], had, has }: Cohort,
  told: readonly Shift[],
): Shift[] {
  const [before, after] = [had, has].map(({ routes }) => groupBy(routes, ({ actor }) => actor));
  const keyOf = ({ route, column }: Shift): string => `${pathKey(route)}\0${column}`;
  const known = new Set(told.map(keyOf));
  return [...(after ?? [])]
    .filter(([role]) =>
      [comparison.before, comparison.after].every(
        ({ actors }) => actors.roles(login).get(role)?.active === false,
      ),
    )
    .flatMap(([role, routes]) => shiftsOf(comparison, login, before?.get(role) ?? [], routes))
    .filter((shift) => shift.widens && shift.route.via[0] !== PUBLIC && !known.has(keyOf(shift)))
    .map((shift) => ({ ...shift, change: 'altered', ofRole: true }));
}

export function diffReach(comparison: Comparison, fallback: Source, watch?: Watch): ReachChange[] {
  const changes = comparison.cohorts().flatMap((cohort) => {
    // The row of an account that is dropped or locked says it all.
    if (cohort.after === undefined) return [];
    const {
      accounts: [login],
      had,
      has,
    } = cohort;
    const taken = displaced(comparison, cohort);
    const own = shiftsOf(comparison, login, had.routes, has.routes);
    const shifts = [
      ...own,
      ...shiftsOfRoles(comparison, cohort, own),
      ...(taken.length === 0
        ? []
        : shiftsOf(comparison, login, taken, has.routes).filter(({ change }) => change === 'lost')),
    ];
    return changesOf(comparison, cohort, shifts, fallback, watch);
  });
  const keyOf = (
    { change, privilege, object, columns, rows }: ReachChange,
    path: readonly string[],
  ): string => JSON.stringify([change, privilege, object, columns, rows, path]);
  const open = new Set(
    changes
      .filter(({ accounts }) => accounts[0] === PUBLIC)
      .map((each) => keyOf(each, [PUBLIC, ...each.path])),
  );
  return changes.map((each) =>
    open.has(keyOf(each, each.path)) ? { ...each, details: { ...each.details, implied: true } } : each,
  );
}
