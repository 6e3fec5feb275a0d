/** What a shift means to a reviewer: whether it is news, how risky it is, and what caused it. */
import type { Risk } from '../concerns.ts';
import { PUBLIC } from '../model.ts';
import type { Details } from './change.ts';
import type { Cause, Cohort, Comparison } from './comparison.ts';
import { editBetween } from './excerpt.ts';
import { columnName, type DataObject, labelOf } from './objects.ts';
import type { Shift } from './shifts.ts';
import { type Block, rank } from './way.ts';
import type { Route, Stop } from './world.ts';

export class Weigher {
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
    if (widens && route.rows !== 'none' && (route.past || route.open || route.unbounded || widensRows))
      return 'high';
    const isNew = this.#comparison.isNewTable(route.table);
    // A new check on a write only takes away.
    if (!widens && route.action !== 'SELECT' && earlier?.rows === route.rows) return 'low';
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

  #earlier(now: DataObject): DataObject | undefined {
    const { before } = this.#comparison;
    const key = this.#comparison.keyOf(now);
    return [before.schema.object(now.id), ...before.objectsCalled(now.name)].find(
      (each) => each !== undefined && this.#comparison.keyOf(each) === key,
    );
  }

  /** What differs in a view or a routine. */
  #edit(now: DataObject | undefined): Pick<Details, 'edit' | 'runsAs'> {
    if (now?.kind !== 'view' && now?.kind !== 'routine') return {};
    const [{ after }, old] = [this.#comparison, this.#earlier(now)];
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
    if (earlier === undefined)
      return { stopped: this.#stop(route, this.#cohort.had)?.block.reason, ofRole: shift.ofRole };
    const isSamePath = earlier.path.join() === route.path.join() || !widens;
    const object = cause?.object ?? (route.table.far ? route.table : undefined);
    return {
      rowsBefore: earlier.rows,
      filterBefore: earlier.filter,
      formBefore: earlier.form ?? 'stored',
      ...(isSamePath && this.#edit(object)),
      another: !isSamePath,
      closed: widens || earlier.path.join() === route.path.join() ? undefined : earlier.path,
      fate: object?.dropped ? 'is dropped' : object && !this.#earlier(object) ? 'exists' : undefined,
      changed:
        isSamePath && object && object.kind !== 'link'
          ? labelOf(object)
          : object?.kind === 'link'
            ? `a ${object.by}`
            : cause?.label,
    };
  }
}
