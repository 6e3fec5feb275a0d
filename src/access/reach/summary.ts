/** Turns routes into what reports show. */
import { groupBy } from '../group.ts';
import type { Details, Reach } from './change.ts';
import { columnName, type DataTable, labelOf, liveColumns } from './objects.ts';
import { EVERY } from './query.ts';
import { hasColumn, outdoes, rank } from './way.ts';
import { columnsIn, type Route } from './world.ts';

export function privilegeOf({ action }: Pick<Route, 'action'>): Reach['privilege'] {
  return action === 'SELECT' ? 'read' : 'write';
}

function byWidth(a: Route, b: Route): number {
  const length = ({ path, via, afterSetRole }: Route): number =>
    path.length * 1000 + via.length + Number(afterSetRole) * 100;
  return (
    rank(b) - rank(a) ||
    Number(!!a.form) - Number(!!b.form) ||
    a.marks.length - b.marks.length ||
    length(a) - length(b)
  );
}

/** Of the routes to one column: those that no other outdoes, the widest first. */
export function frontier(routes: readonly Route[]): Route[] {
  if (routes.length < 2) return [...routes];
  const kept: Route[] = [];
  for (const route of routes.toSorted(byWidth)) {
    const isAside =
      route.form === 'condition' &&
      kept.some((wide) => rank(wide) >= rank(route) && wide.entry === route.entry);
    if (!isAside && !kept.some((wide) => outdoes(wide, route))) kept.push(route);
  }
  return kept;
}

function farEnd({ far }: DataTable): string | undefined {
  if (far === undefined) return undefined;
  const name = [far.options.schema_name, far.options.table_name]
    .filter((part) => part !== undefined)
    .join('.');
  return `${name === '' ? 'a table' : name} on the server ${far.server}`;
}

export function pathKey(route: Route): string {
  return [route.table.id, privilegeOf(route), route.rows, route.via, route.path].join('\0');
}

function masksOf(uses: readonly { route: Route; column: string }[]): Pick<Details, 'masked' | 'masks'> {
  const stored = new Set(uses.flatMap(({ route, column }) => (route.form === undefined ? column : [])));
  const inside = uses.filter(({ route, column }) => route.form === 'expression' && !stored.has(column));
  const masks = inside.flatMap(({ route }) => route.mask ?? []);
  const names = inside.map(({ route, column }) => columnName(route.table, column));
  return {
    masked: stored.size > 0 && names.length > 0 ? [...new Set(names)] : undefined,
    masks: masks.length > 0 && masks.length === inside.length ? [...new Set(masks)] : undefined,
  };
}

/** Routes with one `pathKey`, each with the id of a column that it counts for, as one entry. */
export function reachOf(
  uses: readonly [{ route: Route; column: string }, ...{ route: Route; column: string }[]],
): Reach {
  const [{ route }] = uses;
  const { table, rows, past, because, filter, by, open, afterSetRole } = route;
  const ids = new Set(uses.map(({ column }) => column));
  const all = liveColumns(table);
  const isWhole = ids.has(EVERY) || (!table.open && all.every(({ id }) => ids.has(id)));
  const ordered = [...new Set([...table.columns.map(({ id }) => id).filter((id) => ids.has(id)), ...ids])];
  const forms = new Set(uses.map((use) => use.route.form));
  return {
    privilege: privilegeOf(route),
    object: labelOf(table),
    columns: isWhole ? undefined : ordered.map((id) => columnName(table, id)),
    rows,
    path: [...route.via, ...route.path],
    assumed: uses.some((use) => use.route.assumed) || undefined,
    details: {
      ...masksOf(uses),
      ...{
        past,
        because,
        filter,
        by,
        open,
        afterSetRole,
        far: farEnd(table),
        direct: route.path.length === 0,
      },
      form: forms.has(undefined) ? undefined : forms.has('expression') ? 'expression' : 'condition',
      all: isWhole && !table.open ? all.map(({ name }) => name) : undefined,
      actions: [...new Set(uses.map((use) => use.route.action))],
    },
  };
}

/** Every path by which the routes reach each table. */
export function summarise(
  routes: readonly Route[],
  isWanted: (table: DataTable, column: string) => boolean = () => true,
): Reach[] {
  return [...groupBy(routes, pathKey).values()].flatMap((group) => {
    const [{ table }] = group;
    const dropped = new Set(table.columns.flatMap(({ id, dropped }) => (dropped ? id : [])));
    const uses = [...columnsIn(group)].flatMap((column) =>
      group.flatMap((route) => {
        const counts = dropped.has(column)
          ? route.by === 'copy' && route.columns.includes(column)
          : hasColumn(route, column);
        return counts ? { route, column } : [];
      }),
    );
    const [first, ...rest] = uses;
    return first !== undefined && uses.some(({ column }) => isWanted(table, column))
      ? reachOf([first, ...rest])
      : [];
  });
}
