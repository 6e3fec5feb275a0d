/** How two sets of routes differ, column by column. */
import { groupBy } from '../group.ts';
import type { ReachChange } from './change.ts';
import type { Comparison } from './comparison.ts';
import { EVERY } from './query.ts';
import { frontier, privilegeOf } from './summary.ts';
import { hasColumn, outdoes } from './way.ts';
import { columnsIn, type Route } from './world.ts';

/** One column, reached otherwise by one action. */
export interface Shift {
  readonly change: ReachChange['change'];
  /** The route that is new, or that is lost, or that is left. */
  readonly route: Route;
  readonly column: string;
  readonly earlier?: Route;
  /** The login may have got something by it that it did not have. */
  readonly widens: boolean;
  /** It is news only for one of the roles that the login can set. */
  readonly ofRole?: boolean;
}

type Use = { readonly route: Route; readonly column: string };

/** Routes by table, then by column. */
function byColumn(
  comparison: Comparison,
  routes: readonly Route[],
  sameTable: readonly Route[],
): Map<string, Use[]> {
  const uses = new Map<string, Use[]>();
  for (const [table, own] of groupBy(routes, (route) => route.table)) {
    const ids = new Map([...columnsIn(own)].map((id) => [id, comparison.columnKey(table, id)]));
    const known = new Set(table.columns.map(({ id }) => comparison.columnKey(table, id)));
    // A route to every column also stands for those that only the other side has.
    for (const [other, theirs] of groupBy(sameTable, (route) => route.table)) {
      for (const key of [...columnsIn(theirs)].map((id) => comparison.columnKey(other, id)))
        if (key !== EVERY && !known.has(key)) ids.set(key, key);
    }
    for (const [column, key] of ids) {
      uses.set(key, [
        ...(uses.get(key) ?? []),
        ...own.filter((route) => hasColumn(route, column)).map((route) => ({ route, column })),
      ]);
    }
  }
  return uses;
}

function isGone({ route: { table }, column }: Use): boolean {
  return table.dropped === true || table.columns.some(({ id, dropped }) => dropped && id === column);
}

function shiftsOfColumn(
  comparison: Comparison,
  login: string,
  had: readonly Use[],
  has: readonly Use[],
): Shift[] {
  const [before, after] = [had.map(({ route }) => route), has.map(({ route }) => route)];
  const columnOf = (route: Route): string =>
    [...has, ...had].find((use) => use.route === route)?.column ?? '';
  const shifts: Shift[] = [];
  for (const action of new Set([...before, ...after].map((route) => route.action))) {
    const [was, is] = [before, after].map((routes) => routes.filter((route) => route.action === action)) as [
      Route[],
      Route[],
    ];
    const fresh = frontier(is).filter((route) => !was.some((old) => outdoes(old, route)));
    const [stale] = frontier(was).filter((old) => !is.some((route) => outdoes(route, old)));
    for (const route of fresh) {
      const earlier =
        frontier(was.filter(({ entry }) => comparison.keyOf(entry) === comparison.keyOf(route.entry)))[0] ??
        frontier(was)[0];
      shifts.push({
        change: before.length === 0 ? 'gained' : 'altered',
        route,
        column: columnOf(route),
        earlier,
        widens: true,
      });
    }
    if (fresh.length > 0 || stale === undefined) continue;
    const [left] = frontier(is);
    if (left === undefined) {
      if (after.length === 0)
        shifts.push({ change: 'lost', route: stale, column: columnOf(stale), widens: false });
      else if (!comparison.isShown(login, stale, 'before'))
        shifts.push({ change: 'lost', route: stale, column: columnOf(stale), widens: false });
    } else if (left.rows !== stale.rows || !comparison.isShown(login, stale, 'before')) {
      shifts.push({ change: 'altered', route: left, column: columnOf(left), earlier: stale, widens: false });
    }
  }
  return shifts;
}

export function shiftsOf(
  comparison: Comparison,
  login: string,
  had: readonly Route[],
  has: readonly Route[],
): Shift[] {
  const keyOf = (route: Route): string => `${privilegeOf(route)} ${comparison.keyOf(route.table)}`;
  const [before, after] = [groupBy(had, keyOf), groupBy(has, keyOf)];
  return [...new Set([...after.keys(), ...before.keys()])].flatMap((key) => {
    const [was = [], is = []] = [before.get(key), after.get(key)];
    const isAlike = (route: Route, index: number): boolean => {
      const old = was[index];
      return (
        old?.action === route.action &&
        old.rows === route.rows &&
        old.marks.join() === route.marks.join() &&
        old.columns.join() === route.columns.join()
      );
    };
    if (was.length === is.length && is.every(isAlike)) return [];
    const [old, now] = [byColumn(comparison, was, is), byColumn(comparison, is, was)];
    return [...new Set([...now.keys(), ...old.keys()])].flatMap((column) =>
      shiftsOfColumn(comparison, login, old.get(column) ?? [], now.get(column) ?? []).filter((shift) => {
        const { table } = shift.route;
        if (shift.change === 'lost') {
          // Data that is gone is not access that is lost.
          const next = comparison.successor(table);
          return (
            next !== undefined &&
            (next.open === true ||
              next.columns.some(({ id, dropped }) => !dropped && comparison.columnKey(next, id) === column))
          );
        }
        if (!isGone(shift)) return true;
        // A copy outlives its source, which is news only if the source was there before the change.
        const earlier = comparison.before.schema.object(table.id);
        return (
          shift.route.by === 'copy' &&
          earlier?.kind === 'table' &&
          !isGone({ ...shift, route: { ...shift.route, table: earlier } })
        );
      }),
    );
  });
}
