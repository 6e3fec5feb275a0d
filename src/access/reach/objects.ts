/** What reach needs to know of a server's objects. An object keeps its id through renames, and after it is dropped. */
import type { Engine } from '../../migrations/engine.ts';
import type { Source } from '../source.ts';
import type { Action, Statement } from './query.ts';

/** Where a session's temporary tables are kept. No login can name them. */
export const TEMPORARY_SCHEMA = 'pg_temp';

export interface Server {
  readonly engine: Engine;
  /** The migrating user, whose own power is left out of every answer. */
  readonly migrator: string;
  readonly database?: string;
}

/** A column of a table or view. The object is an id, or a `nameHandle` where none was known. */
export interface Ref {
  readonly object: string;
  readonly column: string;
  /** Not the rows of its children. */
  readonly only?: boolean;
  /** A trigger's NEW or OLD, which takes no privilege to read. */
  readonly row?: boolean;
}

/** What goes into a value. */
export interface Uses {
  readonly reads: Ref[];
  /** For each call, the routines that it may mean. */
  readonly calls: string[][];
  /** A variable or an argument, which may hold anything that the code has read. */
  variable: boolean;
  /** The parser's tree of the value, unless it is a bare column. */
  readonly expression?: unknown;
}

export interface Result extends Uses {
  /** `EVERY` for the columns of a table of which not all are known. */
  readonly name: string;
}

export interface Store {
  readonly object: string;
  readonly action: Exclude<Action, 'SELECT'>;
  /** What goes into each column that is written. */
  readonly columns: ReadonlyMap<string, Uses>;
  readonly total?: boolean;
  readonly generated?: boolean;
}

/** A statement whose names have been looked up. */
export interface Effect {
  readonly results: readonly Result[];
  /** What chooses and orders its rows. */
  readonly rest: Uses;
  /** Every table and view that it selects from, even for no column. */
  readonly relations: readonly string[];
  /** Those of them that only a subquery among its outputs uses. */
  readonly aside?: readonly string[];
  readonly stores: readonly Store[];
  /** As a view: the writes that it passes on, and the tables and views that they go to. */
  readonly passes?: { readonly actions: readonly Action[]; readonly to: readonly string[] };
  /** Names that it uses as columns, and that none of these relations has. A `bare` one may be a variable. */
  readonly strays?: readonly {
    readonly name: string;
    readonly of: readonly string[];
    readonly bare?: boolean;
  }[];
  readonly frame?: unknown;
  readonly doubt?: 'unread' | 'opaque';
}

/** All that some code may name, known without reading it. */
export interface Bounds {
  readonly objects: readonly DataObject[];
  /** Among them are the names of tables that no migration made. */
  words(): readonly string[];
}

/** The body of a view, routine, trigger, rule or policy. */
export type Code =
  /** Its names mean what they meant when it was made. While it has `bounds`, asking for `effects` is costly. */
  | { readonly effects: readonly Effect[]; readonly text?: undefined; readonly bounds?: Bounds }
  /** Its names are looked up each time that it runs. */
  | {
      readonly text: string;
      readonly bounds?: undefined;
      /** Parses it on first use. */
      statements(): readonly Statement[];
      /** The schemas in which a bare name is looked for. Without them, the caller's search path decides. */
      readonly path?: readonly string[];
      /** What `*` meant when it was made, by `nameHandle`. */
      readonly stars?: ReadonlyMap<string, readonly string[]>;
    };

interface Renamed {
  readonly id: string;
  readonly name: string;
  /** Its earlier names: for an object, with their schemas. */
  readonly formerly?: readonly string[];
  readonly dropped?: boolean;
}

export type Column = Renamed;

interface Known extends Renamed {
  readonly schema: string;
  /** The statement that last changed it. */
  readonly source: Source;
  /** No migration made it. */
  readonly assumed?: boolean;
}

export interface Policy {
  readonly name: string;
  readonly action: Action | 'ALL';
  readonly permissive: boolean;
  readonly roles: readonly string[];
  readonly using?: Condition;
  readonly check?: Condition;
  readonly source: Source;
}

export interface Condition {
  readonly effect: Effect;
  /** It has a subquery on its own table. */
  readonly recursive?: boolean;
  /** As it was written. */
  text(): string;
  /** Its value, if that is the same for every row. */
  readonly constant?: boolean;
}

export interface RowSecurity {
  readonly enabled: boolean;
  readonly forced: boolean;
  readonly policies: readonly Policy[];
  readonly source: Source;
}

/** A column holds data that came from another table's. */
export interface Copy {
  readonly column: string;
  readonly from: Ref;
  /** The views, routines, triggers and tables in between. */
  readonly path: readonly string[];
  /** Stands for the expressions that it went through. */
  readonly mark: string;
  readonly form?: 'expression' | 'condition';
  readonly assumed?: boolean;
  /** For code that goes on copying: it, and the routines that it calls. */
  readonly grounds?: readonly DataObject[];
  /** The column is generated from that one of its own table, and holds whatever is put there. */
  readonly generated?: boolean;
  readonly source: Source;
}

export interface DataTable extends Known {
  readonly kind: 'table';
  /** PostgreSQL only. */
  readonly owner?: string;
  readonly columns: readonly Column[];
  /** It may have more columns than those. */
  readonly open?: boolean;
  readonly security?: RowSecurity;
  readonly copies?: readonly Copy[];
  /** For a foreign table: its server, and the options that name the table there. */
  readonly far?: { readonly server: string; readonly options: Readonly<Record<string, string>> };
}

interface Runs {
  /** The owner or definer. */
  readonly owner: string;
  /** It runs with the owner's rights, not with those of whoever uses it. */
  readonly definer: boolean;
  /** As it was written: a routine's body, or a view's query or whole statement. */
  readonly sql?: string;
}

export interface View extends Known, Runs {
  readonly kind: 'view';
  readonly code: Code;
  readonly materialized?: boolean;
  /** WITH CHECK OPTION: a write must leave a row that the view shows. */
  readonly checks?: 'local' | 'cascaded';
  /** What a materialized view stored when a migration last filled it. */
  readonly copies?: readonly (Copy & { readonly rows: 'none' | 'some' | 'all' })[];
  /** Names for its columns by position, where they are not the query's. */
  readonly renames?: readonly (string | undefined)[];
}

export interface Routine extends Known, Runs {
  readonly kind: 'routine';
  readonly code: Code;
  /** PostgreSQL's input types. */
  readonly args?: readonly string[];
  /** Stands for the defaults of its arguments. */
  readonly defaults?: string;
  /** Only a trigger can run it. */
  readonly forTriggers?: boolean;
  /** MySQL's `procedure` or `function`. */
  readonly qualifier?: string;
}

/** Code that runs unasked: a trigger, a rule, or an event, which is on no table. */
export interface Trigger extends Known {
  readonly kind: 'trigger';
  readonly noun: 'trigger' | 'rule' | 'event';
  readonly on: string;
  readonly actions: readonly Action[];
  /** On PostgreSQL a trigger runs a function. A rule runs its own code, as its table's owner. */
  readonly runs: { readonly routine: string } | { readonly code: Code; readonly owner?: string };
  readonly timing: 'before' | 'after' | 'instead';
  /** It fires even if the statement finds no row, as a rule does. */
  readonly perStatement?: boolean;
  /** A WHEN, or a list of columns, keeps it from some writes. Two that are alike have the same text. */
  readonly condition?: string;
  /** Stands for what it passes to its function. */
  readonly given?: string;
  /** Names for the changed rows, as tables. */
  readonly transitions?: readonly string[];
  readonly disabled?: boolean;
}

/** A statement on the table `on` also acts on `to`. */
export interface Link extends Known {
  readonly kind: 'link';
  readonly on: string;
  readonly to: string;
  readonly by: 'partition' | 'inheritance' | 'sequence' | 'foreign key';
  /** The columns of `to` that hold a foreign key; or the column of `on` that a sequence fills. */
  readonly columns?: readonly string[];
  /** The columns of `on` that a foreign key refers to, if it names them. */
  readonly keys?: readonly string[];
  /** What a foreign key does to `to` when a row of `on` is deleted, or its key is updated. */
  readonly then?: Readonly<Partial<Record<Action, 'DELETE' | 'UPDATE'>>>;
}

export interface Container extends Known {
  readonly kind: 'schema' | 'sequence';
}

export type Relation = DataTable | View;
export type DataObject = Relation | Routine | Trigger | Link | Container;

export function isRelation(object: DataObject | undefined): object is Relation {
  return object?.kind === 'table' || object?.kind === 'view';
}

export function placeKey(schema: string, name: string): string {
  return `${schema}\0${name}`;
}

/** Stands for whichever table or view has this name. */
export function nameHandle(schema: string, name: string): string {
  return `\0${placeKey(schema, name)}`;
}

export function nameOfHandle(handle: string): { schema: string; name: string } | undefined {
  if (!handle.startsWith('\0')) return undefined;
  const [, schema = '', name = ''] = handle.split('\0');
  return { schema, name };
}

export type ObjectIndex = 'place' | 'name' | 'on' | 'to';

/** What has been dropped is found by its id alone. */
export const OBJECT_INDEXES: Readonly<Record<ObjectIndex, (object: DataObject) => string | undefined>> = {
  place: ({ dropped, schema, name }) => (dropped ? '' : placeKey(schema, name)),
  name: ({ dropped, name }) => (dropped ? '' : name),
  on: (object) => (!object.dropped && 'on' in object ? object.on : undefined),
  to: (object) => (!object.dropped && object.kind === 'link' ? object.to : undefined),
};

export function labelOf(object: DataObject): string {
  if (object.kind === 'trigger') return `${object.noun} ${object.name}`;
  const name = `${object.schema}.${object.name}`;
  return object.kind === 'routine' && object.args ? `${name}(${object.args.join(', ')})` : name;
}

export function liveColumns({ columns }: DataTable): Column[] {
  return columns.filter(({ dropped }) => !dropped);
}

export function columnName({ columns }: DataTable, id: string): string {
  return columns.find((column) => column.id === id)?.name ?? id;
}

export function columnId({ columns }: DataTable, name: string): string {
  return columns.find((column) => column.name === name && !column.dropped)?.id ?? name;
}

export function codeOf(object: DataObject): Code | undefined {
  if (object.kind === 'trigger') return 'code' in object.runs ? object.runs.code : undefined;
  return 'code' in object ? object.code : undefined;
}

/** Everything that goes into an effect, wherever it stands. */
export function usesOf({ results, rest, stores }: Effect): Uses[] {
  return [...results, rest, ...stores.flatMap(({ columns }) => [...columns.values()])];
}

/** The objects that an effect names. */
export function namedIn(effect: Effect): string[] {
  const used = usesOf(effect).flatMap(({ reads, calls }) => [
    ...reads.map((ref) => ref.object),
    ...calls.flat(),
  ]);
  return [...effect.relations, ...effect.stores.map(({ object }) => object), ...used];
}
