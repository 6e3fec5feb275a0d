interface Entry {
  readonly table: { restore(key: string, row: unknown): void };
  readonly key: string;
  readonly previous: unknown;
}

/** A point in a journal, to go back to or compare with. */
export type Mark = number;

/**
 * Remembers every write to its tables. Trying a Down, or taking back a statement that fails half-way,
 * then costs as much as the writes did, however large the state is.
 */
export class Journal {
  readonly #entries: Entry[] = [];

  mark(): Mark {
    return this.#entries.length;
  }

  undo(mark: Mark): void {
    for (const { table, key, previous } of this.#entries.splice(mark).reverse()) table.restore(key, previous);
  }

  record(entry: Entry): void {
    this.#entries.push(entry);
  }

  since(mark: Mark): readonly Entry[] {
    return this.#entries.slice(mark);
  }
}

/** A map whose writes can be undone, with look-ups by other keys. Rows must never be changed in place. */
export class Table<Row, Index extends string = never> {
  readonly #journal: Journal;
  readonly #rows = new Map<string, Row>();
  readonly #indexes: { name: string; keyOf: (row: Row) => string; groups: Map<string, Map<string, Row>> }[];

  constructor(journal: Journal, indexes?: Readonly<Record<Index, (row: Row) => string>>) {
    this.#journal = journal;
    this.#indexes = Object.entries<(row: Row) => string>(indexes ?? {}).map(([name, keyOf]) => ({
      name,
      keyOf,
      groups: new Map(),
    }));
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

  where(index: Index, value: string): Row[] {
    const group = this.#indexes.find(({ name }) => name === index)?.groups.get(value);
    return group === undefined ? [] : [...group.values()];
  }

  set(key: string, row: Row): void {
    this.#journal.record({ table: this, key, previous: this.#rows.get(key) });
    this.restore(key, row);
  }

  delete(key: string): void {
    const previous = this.#rows.get(key);
    if (previous === undefined) return;
    this.#journal.record({ table: this, key, previous });
    this.restore(key, undefined);
  }

  /** Each key written since the mark, with the row that it had then. */
  writtenSince(mark: Mark): Map<string, Row | undefined> {
    const earlier = new Map<string, Row | undefined>();
    for (const { table, key, previous } of this.#journal.since(mark)) {
      if (table === this && !earlier.has(key)) earlier.set(key, previous as Row | undefined);
    }
    return earlier;
  }

  /** Writes without recording. For the journal. */
  restore(key: string, row: Row | undefined): void {
    const previous = this.#indexes.length > 0 ? this.#rows.get(key) : undefined;
    for (const { keyOf, groups } of this.#indexes) {
      if (previous !== undefined) groups.get(keyOf(previous))?.delete(key);
      if (row === undefined) continue;
      const value = keyOf(row);
      const group = groups.get(value);
      if (group === undefined) groups.set(value, new Map<string, Row>().set(key, row));
      else group.set(key, row);
    }
    if (row === undefined) this.#rows.delete(key);
    else this.#rows.set(key, row);
  }
}
