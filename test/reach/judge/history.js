// A seeded history that is written as it runs: a statement that the server refuses is left out.
//
// Every table has the rows n = 1 and n = 2, or some later pair. Each other cell holds a marker, `<7a>` in the odd row
// and `<7b>` in the even one. Joins and copies pair odd rows with odd, and a policy's condition never lets an even
// row through, so whoever sees a `b` has every row.
import { randomOf } from '../../access/mysql/histories.js';

export const COLUMNS = ['a', 'b', 'c', 'd', 'e'];
export const label = ({ schema, name }) => `${schema.name}.${name}`;
export const namesOf = ({ columns }) => columns.map(({ name }) => name);

export class History {
  statements = [];
  /** By number: the table and the column that each was put in. */
  markers = [];
  schemas = [];
  relations = [];
  routines = [];
  triggers = [];
  accounts = [];
  granted = [];
  #serial = 0;
  #freed = [];

  constructor(bench, seed) {
    Object.assign(this, randomOf(seed), { bench, isPostgres: bench.engine === 'postgres' });
  }

  async run(sql, how) {
    const ran = await this.bench.run(sql, how);
    if (ran) this.statements.push(`${sql};`);
    return ran;
  }

  one = (items) => this.pick(...items);
  some = (items) => {
    const chosen = items.filter(() => this.chance(0.5));
    return chosen.length > 0 ? chosen : [this.one(items)];
  };
  serial = () => ++this.#serial;

  /** Often a name that something else has given up, since code that is looked up late then finds another object. */
  place(prefix) {
    if (prefix !== 'f' && this.#freed.length > 0 && this.chance(0.6)) return this.#freed.pop();
    return { schema: this.one(this.schemas), name: `${prefix}${this.serial()}` };
  }

  /** Notes a name that a relation is about to lose. */
  leave(relation) {
    relation.formerly = [label(relation), ...(relation.formerly ?? [])];
  }

  free(relation) {
    const { schema, name } = relation;
    this.leave(relation);
    this.#freed.push({ schema, name });
  }

  live = (...kinds) =>
    this.relations.filter(({ dropped, kind }) => !dropped && (kinds.length === 0 || kinds.includes(kind)));

  add(list, object) {
    list.push(Object.assign(object, { serial: this.serial() }));
    return object;
  }

  mark(table, column) {
    column.marker = this.markers.push({ table, column }) - 1;
  }

  /** Gives markers to columns that have just been made. This is the application's data, and no part of the history. */
  async stamp(table, columns = table.columns) {
    for (const column of columns) this.mark(table, column);
    const sets = columns.map(
      ({ name, marker }) =>
        `${name} = concat(coalesce(${name}, ''), '<${marker}', CASE n % 2 WHEN 1 THEN 'a' ELSE 'b' END, '>')`,
    );
    const update = () =>
      this.bench.aside(`UPDATE ${this.isPostgres ? 'ONLY ' : ''}${label(table)} SET ${sets}`);
    if ((await update()) || this.isPostgres) return;
    // MySQL makes a copy's columns just as wide as its query needs.
    await this.bench.aside(`ALTER TABLE ${label(table)} ${columns.map(({ name }) => `MODIFY ${name} text`)}`);
    await update();
  }

  /** Two rows of markers. */
  async fill(table, first = 1) {
    for (const column of table.columns) this.mark(table, column);
    await this.#insert(Object.assign(table, { first }), first);
  }

  #insert(table, first) {
    const refers = !table.refers?.dropped && table.refers;
    const columns = table.columns.filter(({ generated }) => !generated);
    const row = (n) => [
      n,
      ...(refers ? [`(SELECT max(n) FROM ${label(refers)} p WHERE n % 2 = ${n % 2})`] : []),
      ...columns.map(({ marker }) => `'<${marker}${n % 2 ? 'a' : 'b'}>'`),
    ];
    const names = ['n', ...(refers ? ['up'] : []), ...namesOf({ columns })];
    return this.bench.aside(
      `INSERT INTO ${label(table)} (${names}) VALUES (${row(first)}), (${row(first + 1)})`,
    );
  }

  /** A history may delete or overwrite markers, and then no login could show that it reaches them. */
  async restock() {
    const tables = this.live('TABLE');
    const lines = await this.bench.state(this);
    for (const [index, table] of tables.entries()) {
      const own = lines
        .filter((line) => line.startsWith(`${index}|`) && !(table.refers && line.split('|')[2] === ''))
        .join();
      const isFull = table.columns.every(
        ({ marker, generated }) => generated || own.includes(`<${marker}a>`) || own.includes(`<${marker}>`),
      );
      // MySQL cannot turn its triggers off.
      const fires =
        !this.isPostgres && this.triggers.some(({ on, action }) => on === table && action === 'INSERT');
      if (!isFull && !fires && !table.slots)
        await this.#insert(table, (table.first ?? 1) + 100 * this.serial());
    }
  }

  /** Takes steps, each `[weight, step]`, until `count` of them have added to the history. */
  async take(steps, count) {
    const total = steps.reduce((sum, [weight]) => sum + weight, 0);
    for (let [done, tries] = [0, 0]; done < count && tries < count * 20; tries++) {
      let at = this.next() * total;
      const length = this.statements.length;
      await steps.find(([weight]) => (at -= weight) < 0)[1](this);
      if (this.statements.length > length) done++;
    }
  }
}
