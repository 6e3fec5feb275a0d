/** Who reaches which data otherwise after a change. */
import { highest, type Risk } from '../concerns.ts';
import { groupBy } from '../group.ts';
import { PUBLIC, type Source } from '../model.ts';
import type { Details, ReachChange } from './change.ts';
import type { Cause, Cohort, Comparison } from './comparison.ts';
import { editBetween } from './excerpt.ts';
import { columnName, type DataObject, type DataTable, labelOf } from './objects.ts';
import { frontier, pathKey, privilegeOf, reachOf } from './summary.ts';
import { type Block, hasColumn, outdoes, rank } from './way.ts';
import { columnsIn, type Route, type Stop } from './world.ts';
import { EVERY } from './query.ts';

/** The name of a guardrail that watches this login's use of this column. */
export type Watch = (account: string, route: Route, column: string) => string | undefined;

/** One column, reached otherwise by one action. */
interface Shift {
  readonly change: ReachChange['change'];
  /** The route that is new, or that is lost, or that is left. */
  readonly route: Route;
  readonly column: string;
  readonly earlier?: Route;
  /** The login may have got something by it that it did not have. */
  readonly widens: boolean;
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

function shiftsOf(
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
    const successor = (table: DataTable): DataTable | undefined => {
      const { schema } = comparison.after;
      const found =
        comparison.keyOf(table) === table.id
          ? schema.object(table.id)
          : table.assumed
            ? table
            : schema.named(table.schema, table.name);
      return found?.kind === 'table' ? found : undefined;
    };
    return [...new Set([...now.keys(), ...old.keys()])].flatMap((column) =>
      shiftsOfColumn(comparison, login, old.get(column) ?? [], now.get(column) ?? []).filter((shift) => {
        const { table } = shift.route;
        if (shift.change === 'lost') {
          // Data that is gone is not access that is lost.
          const next = successor(table);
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

class Differ {
  readonly #comparison: Comparison;
  readonly #cohort: Cohort;
  readonly #login: string;

  constructor(comparison: Comparison, cohort: Cohort) {
    [this.#comparison, this.#cohort, this.#login] = [comparison, cohort, cohort.accounts[0]];
  }

  /** For a direct route: of its grants on columns, only that on this column counts. */
  #isShown({ route, column }: Shift, side: 'before' | 'after'): boolean {
    const name = columnName(route.table, column).toLowerCase();
    const grants = route.grants.filter(
      ({ level, path }) => level !== 'column' || path[2]?.toLowerCase() === name,
    );
    return this.#comparison.isShown(this.#login, { ...route, grants }, side);
  }

  /** Whether the rows of the grants' diff say it in full, or there is nothing to say. */
  isTold(shift: Shift): boolean {
    const { change, route, earlier } = shift;
    const comparison = this.#comparison;
    const isDirect = route.path.length === 0;
    if (change === 'lost') return isDirect && this.#isShown(shift, 'before');
    if (route.past || route.table.far || (earlier && earlier.rows !== route.rows)) return false;
    // A new table is empty, and whoever holds its database or its parent was meant to have it.
    if (comparison.isNewTable(route.table) && route.by === 'partition') return true;
    if (!isDirect || route.rows !== 'all' || route.table.security?.policies.length) return false;
    // Another grant gave it this on paper already, so the new one gets no row.
    if (this.#stop(route, this.#cohort.had)?.fails) return false;
    const isOpened =
      this.#cohort.before === undefined &&
      comparison.before.facts.accounts.get(`a\0${this.#login}`) !== undefined;
    return isOpened || comparison.isNewTable(route.table) || this.#isShown(shift, 'after');
  }

  /** A route that was there for everyone comes with any new login. */
  #comesWithLogin(route: Route): boolean {
    return (
      this.#cohort.before === undefined &&
      route.via[0] === PUBLIC &&
      this.#comparison.causeOf(PUBLIC, route) === undefined
    );
  }

  risk(shift: Shift, isOfParent: boolean): Risk {
    const { change, route, earlier, widens } = shift;
    if (change === 'lost') return this.#block(route) === undefined ? 'low' : 'medium';
    if (this.#comesWithLogin(route) || (isOfParent && !route.past)) return 'low';
    const widensRows = earlier !== undefined && route.rows === 'all' && rank(earlier) < rank(route);
    if (widens && (route.past || route.open || route.unbounded || widensRows)) return 'high';
    const isNew = this.#comparison.isNewTable(route.table);
    if (earlier !== undefined || route.table.far) return 'medium';
    if (route.path.length > 0)
      return route.rows === 'none' || (isNew && route.by === 'foreign key') ? 'low' : 'medium';
    return isNew || this.#isShown(shift, 'after') ? 'low' : 'medium';
  }

  #stop({ entry, privilege }: Route, { stops } = this.#cohort.has): Stop | undefined {
    const key = this.#comparison.keyOf(entry);
    return stops.find((stop) => stop.privilege === privilege && this.#comparison.keyOf(stop.entry) === key);
  }

  /** What now stops a statement whose grant is still there. */
  #block(route: Route): Block | undefined {
    const [{ after: login }, [grant]] = [this.#cohort, route.grants];
    const [session] = login ? this.#comparison.after.actors.sessions(login) : [];
    return this.#stop(route)?.block ?? (grant && session?.rights.hiding(grant, route.entry));
  }

  cause(login: string, { change, route, earlier }: Shift): Cause | undefined {
    const comparison = this.#comparison;
    if (change !== 'lost')
      return comparison.causeOf(login, route) ?? (earlier && comparison.endOf(login, earlier));
    const stop = this.#stop(route);
    return comparison.endOf(login, route) ?? (stop && comparison.causeOf(login, stop, stop.block.source));
  }

  /** What differs in a view or a routine. */
  #edit(now: DataObject | undefined): Pick<Details, 'edit' | 'runsAs'> {
    if (now?.kind !== 'view' && now?.kind !== 'routine') return {};
    const { before, after } = this.#comparison;
    const key = this.#comparison.keyOf(now);
    const old = [before.schema.object(now.id), ...before.objectsCalled(now.name)].find(
      (each) => each !== undefined && this.#comparison.keyOf(each) === key,
    );
    if (old?.kind !== now.kind) return {};
    const [was, is] = [old, now].map(({ definer, owner }) =>
      definer ? after.actors.definer(owner).label : 'its caller',
    );
    return { edit: editBetween(old, now), runsAs: was === is ? undefined : is };
  }

  details(shift: Shift, cause: Cause | undefined): Partial<Details> {
    const { change, route, earlier, widens } = shift;
    if (change === 'lost') {
      const { object } = cause ?? {};
      const ended =
        object?.kind === 'link'
          ? 'the two tables are no longer linked'
          : object && `${labelOf(object)} ${object.dropped ? 'is dropped' : 'changed'}`;
      return { stopped: this.#block(route)?.reason ?? ended };
    }
    if (earlier === undefined) return { stopped: this.#stop(route, this.#cohort.had)?.block.reason };
    const isSamePath = earlier.path.join() === route.path.join() || !widens;
    const object = cause?.object ?? (route.table.far ? route.table : undefined);
    return {
      rowsBefore: earlier.rows,
      filterBefore: earlier.filter,
      formBefore: earlier.form ?? 'stored',
      ...(isSamePath && this.#edit(object)),
      another: !isSamePath,
      changed:
        isSamePath && object && object.kind !== 'link'
          ? labelOf(object)
          : object?.kind === 'link'
            ? `a ${object.by}`
            : cause?.label,
    };
  }
}

function changesOf(
  comparison: Comparison,
  cohort: Cohort,
  shifts: readonly Shift[],
  fallback: Source,
  watch: Watch | undefined,
): ReachChange[] {
  const differ = new Differ(comparison, cohort);
  const parents = new Set(
    shifts.map(({ change, route }) => `${change} ${route.action} ${route.entry.id} ${labelOf(route.table)}`),
  );
  const groups = groupBy(shifts, (shift) => `${shift.change} ${shift.earlier?.rows} ${pathKey(shift.route)}`);
  return [...groups.values()].flatMap((group) => {
    const [first] = group;
    const { change, route } = first;
    const isTold = group.every((shift) => differ.isTold(shift));
    if (isTold && watch === undefined) return [];
    const isOfParent =
      route.by === 'partition' &&
      parents.has(`${change} ${route.action} ${route.entry.id} ${route.path.at(-1)}`);
    const risk = highest(group.map((shift) => differ.risk(shift, isOfParent)));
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
        : { account, watched, cause: differ.cause(account, first) ?? comparison.anyCause(account) };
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
        ...differ.details(first, cause),
        watched,
        implied: isOfParent && risk === 'low' && !watched,
      };
      return {
        ...reach,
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
    const shifts = [
      ...shiftsOf(comparison, login, had.routes, has.routes),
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
