/** What ON DUPLICATE KEY UPDATE can see: its own table, the tables of its SELECT, and the row that was refused. */
import { EVERY, type From, type Query } from '../../reach/query.ts';
import { listOf, lower, type Node, textOf } from './tree.ts';

export interface Insertion {
  readonly columns?: readonly string[];
  readonly values: Query;
  readonly row?: Node['row'];
}

export function sourcesOf({ from = [], branches = [] }: Query): From[] {
  return [...from, ...branches.flatMap(sourcesOf)];
}

function hasStar({ outputs = [], branches = [] }: Query): boolean {
  return outputs.some(({ name }) => name === EVERY) || branches.some(hasStar);
}

/** Its conditions count for the whole statement already. */
function narrowed({ ctes, from, outputs, branches }: Query, at: number): Query {
  return {
    ctes,
    from,
    outputs: outputs?.slice(at, at + 1),
    branches: branches?.map((each) => narrowed(each, at)),
  };
}

/** Which column of the refused row this is, if it is one. Its name or its position may not be known. */
function placeOf(node: Node, { columns, row }: Insertion): { column?: string; at?: number } | undefined {
  const isCall = node.type === 'function' && /^values?$/.test(lower(node.name?.name?.at(-1)));
  const [named] = isCall ? listOf((node.args as Node | undefined)?.value) : [node];
  if (named?.type !== 'column_ref') return undefined;
  const [column, table] = [lower(named.column), textOf(named.table)];
  const at = isCall || (table ?? row?.alias) !== row?.alias ? -1 : (row?.names.indexOf(column) ?? -1);
  if (at >= 0) return { column: columns?.[at], at };
  if (!isCall && (table === undefined || table !== row?.alias)) return undefined;
  return { column, at: columns?.indexOf(column) };
}

/** The value for the column `assigned`, with the query that fills each column of the refused row in its place. */
export function withInserted(value: Node, assigned: string, insertion: Insertion): Node {
  const { values } = insertion;
  const visit = (each: unknown): unknown => {
    if (typeof each !== 'object' || each === null) return each;
    if (Array.isArray(each)) return each.map(visit);
    const place = placeOf(each as Node, insertion);
    if (place === undefined)
      return Object.fromEntries(Object.entries(each).map(([key, child]) => [key, visit(child)]));
    // The INSERT itself writes that value there.
    if (place.column === assigned || place.at === -1) return { type: 'inserted', column: place.column };
    const at = hasStar(values) ? undefined : place.at;
    return {
      type: 'inserted',
      query: at === undefined ? values : narrowed(values, at),
      single: at !== undefined,
    };
  };
  return visit(value) as Node;
}
