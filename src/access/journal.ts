import { keyedBy } from '../keyed.ts';

interface Entry {
  readonly table: { restore(key: string, row: unknown): void };
  readonly key: string;
  readonly previous: unknown;
}

/** A point in a journal, to go back to or compare with. Later points are greater. */
export type Mark = number;

/**
 * Remembers every write to its tables. Trying a Down, or taking back a statement that fails half-way,
 * then costs as much as the writes did, however large the state is.
 */
export class Journal {
  #entries: Entry[] = [];
  #settled = 0;

  mark(): Mark {
    return this.#settled + this.#entries.length;
  }

  undo(mark: Mark): void {
    const entries = this.#entries.splice(this.#indexOf(mark));
    for (const { table, key, previous } of entries.reverse()) table.restore(key, previous);
  }

  /** Makes all writes so far final, so that a long history does not keep every row that it ever had. */
  settle(): void {
    this.#settled = this.mark();
    this.#entries = [];
  }

  record(entry: Entry): void {
    this.#entries.push(entry);
  }

  since(mark: Mark): readonly Entry[] {
    return this.#entries.slice(this.#indexOf(mark));
  }

  #indexOf(mark: Mark): number {
    if (mark < this.#settled) throw new Error('The journal was settled after this mark.');
    return mark - this.#settled;
  }
}

/** A second key. A row with none is not found by it. */
type KeyOf<Row> = (row: Row) => string | undefined;

/** Rows by a second key, the last written last. Most keys have one row, which is kept without a set of its own. */
class Index<Row> {
  readonly #keyOf: KeyOf<Row>;
  readonly #groups = new Map<string, Row | Set<Row>>();

  constructor(keyOf: KeyOf<Row>, rows: readonly Row[]) {
    this.#keyOf = keyOf;
    rows.forEach((row) => this.add(row));
  }

  rows(value: string): Row[] {
    const group = this.#groups.get(value);
    return group === undefined ? [] : group instanceof Set ? [...group] : [group];
  }

  add(row: Row): void {
    const value = this.#keyOf(row);
    if (value === undefined) return;
    const group = this.#groups.get(value);
    if (group === undefined) this.#groups.set(value, row);
    else if (group instanceof Set) group.add(row);
    else this.#groups.set(value, new Set<Row>().add(group).add(row));
  }

  remove(row: Row): void {
    const value = this.#keyOf(row);
    if (value === undefined) return;
    const group = this.#groups.get(value);
    if (group instanceof Set) group.delete(row);
    else this.#groups.delete(value);
  }
}

/** Rows to read, by their key or by another. */
export interface Rows<Row, IndexName extends string = never> {
  get(key: string): Row | undefined;
  values(): readonly Row[];
  where(name: IndexName, value: string): readonly Row[];
}

/** A list with look-ups, each built on first use. */
export function listed<Row, IndexName extends string>(
  rows: readonly Row[],
  keyOf: (row: Row) => string,
  keysOf: Readonly<Record<IndexName, KeyOf<Row>>>,
): Rows<Row, IndexName> {
  let byKey: Map<string, Row> | undefined;
  const indexes: Partial<Record<IndexName, Index<Row>>> = {};
  return {
    get: (key) => (byKey ??= keyedBy(rows, keyOf)).get(key),
    values: () => rows,
    where: (name, value) => (indexes[name] ??= new Index(keysOf[name], rows)).rows(value),
  };
}

/** A map whose writes can be undone, with look-ups by other keys. Rows must never be changed in place. */
export class Table<Row, IndexName extends string = never> {
  readonly #journal: Journal;
  readonly #rows = new Map<string, Row>();
  readonly #keysOf: Readonly<Record<IndexName, KeyOf<Row>>> | undefined;
  /** Each is built when first asked: most histories never drop or rename, and so never ask. */
  readonly #indexes = new Map<IndexName, Index<Row>>();
  readonly #built: Index<Row>[] = [];

  constructor(journal: Journal, indexes?: Readonly<Record<IndexName, KeyOf<Row>>>) {
    this.#journal = journal;
    this.#keysOf = indexes;
  }

  get(key: string): Row | undefined {
    return this.#rows.get(key);
  }

  has(key: string): boolean {
    return this.#rows.has(key);
  }

  entries(): IterableIterator<[string, Row]> {
    return this.#rows.entries();
  }

  values(): Row[] {
    return [...this.#rows.values()];
  }

  where(name: IndexName, value: string): Row[] {
    let index = this.#indexes.get(name);
    if (index === undefined) {
      if (this.#keysOf === undefined) return [];
      this.#indexes.set(name, (index = new Index(this.#keysOf[name], this.values())));
      this.#built.push(index);
    }
    return index.rows(value);
  }

  set(key: string, row: Row): void {
    const previous = this.#rows.get(key);
    this.#journal.record({ table: this, key, previous });
    this.#write(key, previous, row);
  }

  delete(key: string): void {
    const previous = this.#rows.get(key);
    if (previous === undefined) return;
    this.#journal.record({ table: this, key, previous });
    this.#write(key, previous, undefined);
  }

  /** Each key written since the mark, with the row that it had then. */
  writtenSince(mark: Mark): Map<string, Row | undefined> {
    const earlier = new Map<string, Row | undefined>();
    for (const { table, key, previous } of this.#journal.since(mark)) {
      if (table === this && !earlier.has(key)) earlier.set(key, previous as Row | undefined);
    }
    return earlier;
  }

  /** The rows as they were at the mark. It holds until the next write. */
  asOf(mark: Mark): Rows<Row, IndexName> {
    const earlier = this.writtenSince(mark);
    const later = new Set([...earlier.keys()].map((key) => this.#rows.get(key)));
    const old = [...earlier.values()].filter((row) => row !== undefined);
    const [keysOf = {} as Record<IndexName, KeyOf<Row>>] = [this.#keysOf];
    const written = listed<Row, IndexName>(old, () => '', keysOf);
    return {
      get: (key) => (earlier.has(key) ? earlier.get(key) : this.#rows.get(key)),
      values: () => [...this.values().filter((row) => !later.has(row)), ...old],
      where: (name, value) => [
        ...this.where(name, value).filter((row) => !later.has(row)),
        ...written.where(name, value),
      ],
    };
  }

  /** Writes without recording. For the journal. */
  restore(key: string, row: Row | undefined): void {
    this.#write(key, this.#rows.get(key), row);
  }

  #write(key: string, previous: Row | undefined, row: Row | undefined): void {
    if (row === undefined) this.#rows.delete(key);
    else this.#rows.set(key, row);
    for (const index of this.#built) {
      if (previous !== undefined) index.remove(previous);
      if (row !== undefined) index.add(row);
    }
  }
}
