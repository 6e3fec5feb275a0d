/** One way in which a statement gets at a table's data. */
import type { Account, Grant } from '../model.ts';
import type { Source } from '../source.ts';
import type { DataObject, DataTable } from './objects.ts';
import { type Action, EVERY } from './query.ts';

export const ROWS = ['none', 'some', 'all'] as const;
export type Rows = (typeof ROWS)[number];

/** Something that a way rests on, and so may be the cause of its change. */
export type Ground = Grant | Account | DataObject | { readonly source: Source; readonly label?: string };

/** Why a statement fails although the grant for it is there. */
export interface Block {
  readonly gate:
    | 'connect'
    | 'usage'
    | 'sequence'
    | 'definer'
    | 'invoker'
    | 'trigger'
    | 'guard'
    | 'hidden'
    | 'gone'
    | 'policy';
  /** A clause: "no USAGE on schema pii". */
  readonly reason: string;
  /** The statement that is missing, or what else to do. */
  readonly cure: string;
  /** What stands in the way, where that is something and not the lack of it. */
  readonly source?: Source;
}

export interface Way {
  readonly table: DataTable;
  readonly action: Action;
  /** Their ids. */
  readonly columns: readonly string[];
  readonly rows: Rows;
  /** It gets past the row-level security of the table, or of its parent. */
  readonly past?: boolean;
  /** A clause on why it has those rows. */
  readonly because?: string;
  /** The views, routines, triggers and tables on the way. */
  readonly path: readonly string[];
  /** The nearest step to the table that is no view or routine. */
  readonly by?: 'partition' | 'inheritance' | 'foreign key' | 'copy';
  /** The data arrives only inside an expression, or only decides which rows do. */
  readonly form?: 'expression' | 'condition';
  /** That expression, where it is one of a view's outputs. */
  readonly mask?: string;
  /** The policies' condition, for some rows. */
  readonly filter?: string;
  /** Stand for the queries, bodies and policies on the way. A way with fewer of them hides no more. */
  readonly marks: readonly string[];
  readonly grounds: readonly Ground[];
  /** Part of the way could not be read, so the wider answer is given. */
  readonly assumed?: boolean;
  /** It leads through dynamic SQL that runs with another's rights. */
  readonly unbounded?: boolean;
  /** It leads through a routine that PUBLIC may run with its owner's rights. */
  readonly open?: boolean;
}

export interface Outcome {
  readonly ways: readonly Way[];
  /** The statement fails, or with `ways`, some of its forms do. */
  readonly block?: Block;
  /** It fails in every form. */
  readonly fails?: boolean;
}

export const NOWHERE: Outcome = { ways: [] };

export function failure(block: Block): Outcome {
  return { ways: [], block, fails: true };
}

export function rank({ rows }: Pick<Way, 'rows'>): number {
  return ROWS.indexOf(rows);
}

export function hasColumn({ columns }: Pick<Way, 'columns'>, column: string): boolean {
  return columns.includes(column) || columns.includes(EVERY);
}

/** Whether `wide` gives all that `narrow` does of a column that they both reach. */
export function outdoes(wide: Way, narrow: Way): boolean {
  return (
    rank(wide) >= rank(narrow) &&
    (narrow.rows === 'none' || wide.marks.every((mark) => narrow.marks.includes(mark)))
  );
}

function union<Item>(a: readonly Item[], b: readonly Item[]): readonly Item[] {
  return b.length === 0 ? a : [...new Set([...a, ...b])];
}

/** The same ways from one step further out. */
export function through(ways: readonly Way[], step: Partial<Omit<Way, 'table' | 'columns'>>): Way[] {
  return ways.map((way) => ({
    ...way,
    ...step,
    by: way.by ?? step.by,
    form: step.form === 'condition' ? step.form : (way.form ?? step.form),
    mask: way.form === undefined ? step.mask : way.mask,
    assumed: way.assumed === true || step.assumed,
    open: way.open === true || step.open,
    path: step.path ? [...step.path, ...way.path] : way.path,
    marks: union(way.marks, step.marks ?? []),
    grounds: union(way.grounds, step.grounds ?? []),
  }));
}

/** Views that each use several others have more ways through them than can be listed. */
const MOST_WAYS = 24;

function joined(ways: readonly Way[], keyOf: (way: Way) => string): Way[] {
  const groups = new Map<string, Way>();
  for (const way of ways) {
    const key = `${way.table.id}\0${way.action}\0${way.rows}\0${keyOf(way)}`;
    const held = groups.get(key) ?? way;
    groups.set(
      key,
      held === way
        ? way
        : {
            ...held,
            columns: union(held.columns, way.columns),
            marks: union(held.marks, way.marks),
            grounds: union(held.grounds, way.grounds),
            form: held.form === way.form ? held.form : undefined,
            mask: held.mask === way.mask ? held.mask : undefined,
          },
    );
  }
  return [...groups.values()];
}

/** Makes one of the ways that differ only in their columns, and of all a table's ways if they are too many. */
export function compact(ways: readonly Way[]): readonly Way[] {
  if (ways.length < 2) return ways;
  const distinct = joined(ways, ({ marks, path }) => `${marks.join()}\0${path.join()}`);
  const counts = new Map<DataTable, number>();
  for (const { table } of distinct) counts.set(table, (counts.get(table) ?? 0) + 1);
  const isCrowded = ({ table }: Way): boolean => (counts.get(table) ?? 0) > MOST_WAYS + table.columns.length;
  return [...distinct.filter((way) => !isCrowded(way)), ...joined(distinct.filter(isCrowded), () => '')];
}

/** Parts of one statement: if one fails, all do. */
export function together(outcomes: readonly Outcome[]): Outcome {
  return outcomes.find(({ fails }) => fails) ?? either(outcomes);
}

/** Parts of which some may run without the others. */
export function either(outcomes: readonly Outcome[]): Outcome {
  return {
    ways: compact(outcomes.flatMap(({ ways }) => ways)),
    block: outcomes.find(({ block }) => block)?.block,
  };
}

export function stepped(outcome: Outcome, step: Parameters<typeof through>[1]): Outcome {
  return outcome.ways.length === 0 ? outcome : { ...outcome, ways: through(outcome.ways, step) };
}
