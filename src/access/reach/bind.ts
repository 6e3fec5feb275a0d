/** Finds the tables, columns and routines that a statement's names mean. A name that may mean several means them all. */
import type { Effect, Ref, Result, Store, Uses } from './objects.ts';
import {
  EVERY,
  type From,
  type Mention,
  type Name,
  type Query,
  ROW_WRITES,
  type Statement,
  wordsOf,
  type Write,
} from './query.ts';

/** A table or view, as a query sees it. */
export interface Shape {
  readonly id: string;
  readonly columns: readonly { readonly id: string; readonly name: string }[];
  readonly open: boolean;
  /** The names that `*` stands for, if not all. */
  readonly star?: readonly string[];
}

export interface Names {
  relations(name: Name): readonly Shape[];
  routines(name: Name): readonly string[];
  /** Whatever has this name, in any schema. */
  anywhere(word: string): { readonly relations: readonly Shape[]; readonly routines: readonly string[] };
  /** In a trigger or rule: its table, and the names of its transition tables. */
  readonly row?: { readonly shape: Shape; readonly transitions: readonly string[] };
  /** In a routine: the words of its declarations, any of which may be a variable. */
  readonly variables?: ReadonlySet<string>;
}

/** One item of a FROM list. */
interface Item {
  readonly alias: string;
  readonly columns: readonly Result[];
  readonly star?: readonly string[];
  readonly shape?: Shape;
}

interface Scope {
  readonly items: Item[];
  readonly ctes: Map<string, readonly Result[]>;
  readonly outer?: Scope;
}

export const noUses = (): Uses => ({ reads: [], calls: [], variable: false });

function pour(from: Uses, into: Uses): void {
  // Subqueries that each use the last twice would otherwise double these lists at every level.
  for (const ref of from.reads) if (!into.reads.includes(ref)) into.reads.push(ref);
  for (const call of from.calls) if (!into.calls.includes(call)) into.calls.push(call);
  into.variable ||= from.variable;
}

function resultsOf({ id: object, columns, open }: Shape, how: Partial<Ref> = {}): Result[] {
  return [...columns, ...(open ? [{ id: EVERY, name: EVERY }] : [])].map(({ id: column, name }) => ({
    name,
    reads: [{ object, column, ...how }],
    calls: [],
    variable: false,
  }));
}

/** A column that an item is not known to have. It is read from those of its tables that may have more. */
function unlisted({ columns, shape }: Item, name: string, surely: boolean): Result[] {
  const open = columns.filter((column) => column.name === EVERY);
  const guess = surely && shape !== undefined ? resultsOf({ ...shape, columns: [], open: true }) : [];
  return (open.length > 0 ? open : guess).map((column) => ({
    ...column,
    reads: column.reads.map((ref) => (ref.column === EVERY ? { ...ref, column: name } : ref)),
  }));
}

function idsOf(items: readonly Item[]): string[] {
  return items.flatMap(({ shape }) => shape?.id ?? []);
}

function mayHave({ columns, open }: Shape, name: string): boolean {
  return open || columns.some((column) => column.name === name);
}

function starOf({ columns, star }: Item): readonly Result[] {
  return star?.flatMap((name) => columns.filter((column) => column.name === name)) ?? columns;
}

/** Unlike a star among outputs, a whole row takes in the columns that are added later. */
function wholeRowOf({ columns, shape }: Item): Result[] {
  const later =
    shape && resultsOf({ ...shape, columns: [], open: true }, { only: columns[0]?.reads[0]?.only });
  return [...columns, ...(later ?? [])];
}

function withNames(columns: readonly Result[], names: readonly string[] = []): readonly Result[] {
  // Where the order of the columns is not known, any of them may have any of the names.
  if (names.length > 0 && columns.some(({ name }) => name === EVERY))
    return [...columns, ...names.flatMap((name) => columns.map((column) => ({ ...column, name })))];
  return columns.map((column, index) => ({ ...column, name: names[index] ?? column.name }));
}

class Binder {
  readonly rest = noUses();
  readonly relations = new Set<string>();
  /** Those that are used outside the subqueries of outputs. */
  readonly needed = new Set<string>();
  readonly stores: Store[] = [];
  readonly strays: NonNullable<Effect['strays']>[number][] = [];
  #inOutputs = 0;
  readonly #names: Names;
  readonly #rows: Item[];

  constructor(names: Names) {
    this.#names = names;
    const columns = names.row && resultsOf(names.row.shape, { row: true });
    this.#rows = columns ? ['new', 'old'].map((alias) => ({ alias, columns })) : [];
  }

  /** Gives the query's outputs and its FROM list. Whatever else it mentions goes to `rest`. */
  query(query: Query, outer: Scope | undefined, rest: Uses): { results: Result[]; items: Item[] } {
    const scope: Scope = { items: [], ctes: new Map(), outer };
    for (const cte of query.ctes ?? []) {
      // A recursive query finds its own name, whose data it mentions anyway.
      const hides = this.#names.relations({ name: cte.alias }).some(({ columns }) => columns.length > 0);
      if (!hides) scope.ctes.set(cte.alias, []);
      scope.ctes.set(cte.alias, this.#derived(cte, scope, rest));
    }
    const beside: Scope = { ...scope, items: [] };
    for (const from of query.from ?? []) scope.items.push(...this.#from(from, scope, rest));
    const results = (query.outputs ?? []).flatMap(({ name, mentions, expression }): readonly Result[] => {
      const [first] = mentions;
      if (expression === undefined && first !== undefined && 'column' in first && first.column === EVERY)
        return this.#columns(first, scope) ?? [{ ...noUses(), name, variable: true }];
      const result = { ...noUses(), name, expression };
      this.#inOutputs++;
      this.#mention(mentions, scope, result);
      this.#inOutputs--;
      return [result];
    });
    for (const branch of query.branches ?? []) this.#unite(results, this.query(branch, scope, rest).results);
    const named = new Set(results.map(({ name }) => name));
    this.#mention(query.mentions ?? [], scope, rest, named);
    for (const write of query.writes ?? [])
      this.#write(write, scope, write.action === 'INSERT' && !write.joined ? beside : scope, rest);
    return { results, items: scope.items };
  }

  #unite(results: Result[], branch: readonly Result[]): void {
    const [isFirst, isOpen] = [
      results.length === 0,
      [...results, ...branch].some(({ name }) => name === EVERY),
    ];
    for (const [index, column] of branch.entries()) {
      if (isFirst) results.push({ ...column, reads: [...column.reads], calls: [...column.calls] });
      else {
        for (const [at, held] of results.entries()) {
          if (at !== index && !isOpen) continue;
          const plain = held.expression === undefined && column.expression === undefined;
          results[at] = { ...held, expression: plain ? undefined : [held.expression, column.expression] };
          pour(column, results[at]);
        }
      }
    }
  }

  #derived({ query, renames }: From, scope: Scope, rest: Uses): readonly Result[] {
    const results = query === undefined ? [] : this.query(query, scope, rest).results;
    // A star mentions only the columns that the query above it takes.
    const isStarred =
      query?.sheer && query.outputs?.some(({ name, expression }) => name === EVERY && !expression);
    const listed = new Set(query?.outputs?.map(({ name }) => name));
    for (const result of results)
      if (!isStarred || (listed.has(result.name) && result.name !== EVERY)) pour(result, rest);
    return withNames(results, renames);
  }

  #from(from: From, scope: Scope, rest: Uses): Item[] {
    const { alias, table, only, renames } = from;
    if (table === undefined) return [{ alias, columns: this.#derived(from, scope, rest) }];
    if (table.schema === undefined) {
      for (let each: Scope | undefined = scope; each !== undefined; each = each.outer) {
        const columns = each.ctes.get(table.name);
        if (columns !== undefined) return [{ alias, columns: withNames(columns, renames) }];
      }
      if (this.#names.row?.transitions.includes(table.name))
        return [{ alias, columns: this.#rows[0]?.columns ?? [] }];
    }
    return this.#names.relations(table).map((shape) => {
      this.relations.add(shape.id);
      if (this.#inOutputs === 0) this.needed.add(shape.id);
      return {
        alias,
        shape,
        star: shape.star,
        columns: withNames(resultsOf(shape, only ? { only } : {}), renames),
      };
    });
  }

  #aliased(alias: string, scope: Scope): Item[] {
    for (let each: Scope | undefined = scope; each !== undefined; each = each.outer) {
      const items = each.items.filter((item) => item.alias === alias);
      if (items.length > 0) return items;
    }
    return this.#rows.filter((item) => item.alias === alias.toLowerCase());
  }

  /** Nothing if the name is no column. */
  #columns(
    { column, of }: Extract<Mention, { column: string }>,
    scope: Scope,
  ): readonly Result[] | undefined {
    const listed = (item: Item): Result[] => item.columns.filter(({ name }) => name === column);
    if (of !== undefined) {
      const items = this.#aliased(of.name, scope);
      if (items.length === 0) return undefined;
      if (column === EVERY) return items.flatMap(starOf);
      const shapes = items.map((item) => (this.#rows.includes(item) ? this.#names.row?.shape : item.shape));
      if (items.every((item) => listed(item).length === 0))
        this.#stray(
          column,
          shapes.filter((shape) => shape !== undefined),
        );
      return items.flatMap((item) => (listed(item).length > 0 ? listed(item) : unlisted(item, column, true)));
    }
    if (column === EVERY) return scope.items.flatMap(starOf);
    const guessed: Result[] = [];
    for (let each: Scope | undefined = scope; each !== undefined; each = each.outer) {
      const found = each.items.flatMap(listed);
      if (found.length > 0) return [...guessed, ...found];
      if (!this.#names.variables?.has(column))
        guessed.push(...each.items.flatMap((item) => unlisted(item, column, false)));
    }
    const wholeRows = this.#aliased(column, scope).flatMap(wholeRowOf);
    return wholeRows.length > 0
      ? wholeRows
      : guessed.length > 0
        ? guessed.map((each) => ({ ...each, variable: true }))
        : undefined;
  }

  #mention(mentions: readonly Mention[], scope: Scope, into: Uses, outputs?: ReadonlySet<string>): void {
    for (const mention of mentions) {
      if ('query' in mention) {
        for (const result of this.query(mention.query, scope, into).results) pour(result, into);
      } else if ('call' in mention) {
        const routines = this.#names.routines(mention.call);
        if (routines.length > 0) into.calls.push([...routines]);
      } else {
        const { column, of } = mention;
        const rows = column === EVERY && of ? this.#aliased(of.name, scope).flatMap(wholeRowOf) : [];
        const found = rows.length > 0 ? rows : this.#columns(mention, scope);
        for (const result of found ?? []) pour(result, into);
        if (found === undefined && of === undefined && !outputs?.has(column))
          this.strays.push({ name: column, of: idsOf(scope.items), bare: true });
        if (
          found === undefined ? !outputs?.has(column) : of === undefined && this.#names.variables?.has(column)
        )
          into.variable = true;
      }
    }
  }

  #stray(name: string, shapes: readonly Shape[]): void {
    if (!shapes.some((shape) => mayHave(shape, name)))
      this.strays.push({ name, of: shapes.map(({ id }) => id) });
  }

  #targets({ table, columns, action, joined }: Write, scope: Scope): readonly Shape[] {
    if (table === undefined) {
      const shapes = scope.items.flatMap(({ shape }) => shape ?? []);
      const having = shapes.filter((shape) => shape.open || columns?.some((name) => mayHave(shape, name)));
      return having.length > 0 ? having : shapes;
    }
    const aliased =
      action === 'INSERT' && !joined ? [] : scope.items.filter(({ alias }) => alias === table.name);
    return aliased.length > 0 ? aliased.flatMap(({ shape }) => shape ?? []) : this.#names.relations(table);
  }

  #write(write: Write, scope: Scope, ofValues: Scope, rest: Uses): void {
    const values = write.values === undefined ? [] : this.query(write.values, ofValues, rest).results;
    const any = noUses();
    for (const value of values) pour(value, any);
    const targets = this.#targets(write, scope);
    for (const name of write.columns ?? []) this.#stray(name, targets);
    // Code may read back what it puts into a table of its own making.
    if (targets.length === 0) pour(any, rest);
    for (const shape of targets) {
      const idOf = (name: string): string => shape.columns.find((column) => column.name === name)?.id ?? name;
      const byPosition = write.values !== undefined && !shape.open && values.length <= shape.columns.length;
      const ids = write.columns?.map(idOf) ?? (byPosition ? shape.columns.map(({ id }) => id) : [EVERY]);
      const inOrder = ids[0] !== EVERY && values.every(({ name }) => name !== EVERY);
      const columns = new Map(ids.map((id, index) => [id, inOrder ? (values[index] ?? noUses()) : any]));
      const { action, total, generated } = write;
      this.stores.push({ object: shape.id, action, columns, total, generated });
    }
  }
}

const VERBS: readonly [RegExp, Store['action']][] = [
  [/\b(?:insert|replace)\b(?!\s*\()|\bmerge\s+into\b/i, 'INSERT'],
  [/(?<!\bfor\s+)\bupdate\b/i, 'UPDATE'],
  [/\bdelete\b|\breplace\b(?!\s*\()/i, 'DELETE'],
  [/\btruncate\b(?!\s*\()/i, 'TRUNCATE'],
];

function bindText({ text, targets }: Statement & { kind: 'unread' }, names: Names): Effect {
  const named = [...wordsOf(text)].map((word) => names.anywhere(word));
  const shapes = named.flatMap(({ relations }) => relations);
  const row =
    names.row && /\b(?:new|old)\b/i.test(text)
      ? [{ object: names.row.shape.id, column: EVERY, row: true }]
      : [];
  const uses: Uses = {
    reads: [...shapes.map(({ id }) => ({ object: id, column: EVERY })), ...row],
    calls: named.flatMap(({ routines }) => routines.map((id) => [id])),
    variable: true,
  };
  const ids = shapes.map(({ id }) => id);
  const written = targets?.flatMap((name) => names.relations(name).map(({ id }) => id)) ?? ids;
  const stores = VERBS.filter(([verb]) => verb.test(text)).flatMap(([, action]) =>
    written.map((object) => ({ object, action, columns: new Map([[EVERY, uses]]) })),
  );
  const frame = text.replace(/\s+/g, ' ');
  return {
    results: [{ ...uses, name: EVERY }],
    rest: uses,
    relations: [],
    stores,
    passes: { actions: ROW_WRITES, to: ids },
    frame,
    doubt: 'unread',
  };
}

export function bind(statement: Statement, names: Names): Effect {
  if (statement.kind === 'unread') return bindText(statement, names);
  if (statement.kind === 'opaque')
    return { results: [], rest: noUses(), relations: [], stores: [], doubt: 'opaque' };
  const { query } = statement;
  const binder = new Binder(names);
  const { results, items } = binder.query(query, undefined, binder.rest);
  const { rest, stores, strays } = binder;
  // A statement needs no SELECT on a table only to write to it.
  const relations = [...binder.relations].filter((id) => !stores.some(({ object }) => object === id));
  const passes = query.writable && { actions: query.writable, to: idsOf(items) };
  const aside = relations.filter((id) => !binder.needed.has(id));
  return { results, rest, relations, aside, stores, passes, strays, frame: query.frame };
}
