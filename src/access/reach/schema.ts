/** The objects of one moment, and what their code means at that moment. */
import { remembering } from '../../remembering.ts';
import type { Rows } from '../journal.ts';
import { bind, type Names, type Shape } from './bind.ts';
import {
  type Code,
  codeOf,
  type DataObject,
  type DataTable,
  type Effect,
  isRelation,
  labelOf,
  type Link,
  liveColumns,
  nameHandle,
  nameOfHandle,
  type ObjectIndex,
  placeKey,
  type Relation,
  type Routine,
  type Trigger,
  type View,
} from './objects.ts';
import { EVERY, type Name, wordsOf } from './query.ts';

const SYSTEM_SCHEMAS = /^(?:pg_catalog|information_schema|performance_schema)$/i;
/** The catalogs that hold secrets, or samples of users' data, and that the server keeps from most roles. */
const GUARDED_CATALOGS = /^pg_(?:authid|shadow|statistic|stats|user_mappings?|largeobject|stat_activity)$/;
const CREATIONS = /\bcreate\s+(?:\w+\s+){0,3}?(?:table|view)\b(?:(?!\b(?:as|select|like)\b)[^(;])*/gi;
const REMAKES = /\b(?:create|alter|rename)\s+(?:\w+\s+){0,3}?(?:table|view)\b/i;
const DECLARATIONS = /\bdeclare\b[^]*?(?=\bbegin\b|\bset\b|\bselect\b|\binsert\b|$)/gi;

/** A table that no migration made. Nothing for a catalog that anyone may read. */
function unknownRelation(schema: string, name: string): Shape[] {
  const home = name.startsWith('pg_') ? 'pg_catalog' : schema;
  if (SYSTEM_SCHEMAS.test(home) && !GUARDED_CATALOGS.test(name)) return [];
  return [{ id: nameHandle(home, name), columns: [], open: true }];
}

export class Schema {
  readonly objects: Rows<DataObject, ObjectIndex>;
  readonly #effects = new Map<Code, Map<Trigger | undefined, readonly Effect[]>>();

  constructor(objects: Rows<DataObject, ObjectIndex>) {
    this.objects = objects;
  }

  named(schema: string, name: string): Relation | undefined {
    return this.objects.where('place', placeKey(schema, name)).find(isRelation);
  }

  /** By id or by `nameHandle`. A name that no migration gave to anything is taken to be a table's. */
  readonly object = remembering((handle: string): DataObject | undefined => {
    const name = nameOfHandle(handle);
    if (name === undefined) return this.objects.get(handle);
    const known = this.named(name.schema, name.name);
    if (known !== undefined) return known;
    const source = { file: '', line: 0 };
    const assumed: DataTable = {
      ...name,
      id: handle,
      kind: 'table',
      columns: [],
      open: true,
      assumed: true,
      source,
    };
    return this.#vacated().has(labelOf(assumed)) ? { ...assumed, dropped: true } : assumed;
  });

  /** Who had each name before a drop or a rename. Late-bound code and MySQL's grants may still use it. */
  readonly #vacated = remembering<void, ReadonlyMap<string, readonly Relation[]>>(() => {
    const holders = new Map<string, Relation[]>();
    for (const each of this.objects.values().filter(isRelation)) {
      for (const label of [...(each.dropped ? [labelOf(each)] : []), ...(each.formerly ?? [])])
        holders.set(label, [...(holders.get(label) ?? []), each]);
    }
    return holders;
  });

  /** The names that stored code may give to a table or column as it runs: every word of code that makes or alters one. */
  readonly remade = remembering<void, ReadonlySet<string>>(() => {
    const programs = this.objects.values().filter(({ kind, dropped }) => kind !== 'view' && !dropped);
    const texts = programs.map((each) => codeOf(each)?.text ?? '');
    return wordsOf(texts.filter((text) => REMAKES.test(text)).join(' '));
  });

  /** Whether a migration took away a column of this name: from the table, or with an earlier one of its name. */
  hadColumn(relation: Relation, name: string): boolean {
    return [relation, ...(this.#vacated().get(labelOf(relation)) ?? [])].some(
      (each) =>
        each.kind === 'table' &&
        each.columns.some((column) => column.name === name || column.formerly?.includes(name)),
    );
  }

  /** Data that outlives its table is told by the table that now has its name, or an earlier one, if one does. */
  heir(table: DataTable): DataTable {
    const names = table.dropped ? [labelOf(table), ...(table.formerly ?? []).toReversed()] : [];
    const holders = names.map((label) => this.named(...(label.split(/\.(.*)/s) as [string, string])));
    return holders.find((each) => each?.kind === 'table') ?? table;
  }

  /** The dropped tables whose data goes by this one. */
  forebears(table: DataTable): Relation[] {
    const earlier = this.#vacated().get(labelOf(table)) ?? [];
    return earlier.filter((each) => each.kind === 'table' && each !== table && this.heir(each) === table);
  }

  links(side: 'on' | 'to', { id }: DataObject, ...by: Link['by'][]): Link[] {
    return this.objects
      .where(side, id)
      .filter((each): each is Link => each.kind === 'link' && by.includes(each.by));
  }

  /** The tables that it is a partition or a child of, at any depth, nearest first. */
  ancestors(table: DataObject, ...by: Link['by'][]): DataTable[] {
    const found = new Set([table]);
    for (const each of found) {
      for (const { on } of this.links('to', each, ...by)) found.add(this.object(on) ?? table);
    }
    return [...found].slice(1).filter((each) => each.kind === 'table');
  }

  /** A partition also has those of the tables above it. */
  triggers(relation: Relation): Trigger[] {
    return [relation, ...this.ancestors(relation, 'partition')]
      .flatMap(({ id }) => this.objects.where('on', id))
      .filter((each): each is Trigger => each.kind === 'trigger' && !each.disabled);
  }

  viewEffect(view: View): Effect | undefined {
    return this.effects(view.code)[0];
  }

  /** A view's columns go by their positions. */
  shape(relation: Relation): Shape {
    const { id } = relation;
    if (relation.kind === 'table')
      return { id, columns: liveColumns(relation), open: relation.open === true };
    const results = this.viewEffect(relation)?.results ?? [];
    const open = results.length === 0 || results.some(({ name }) => name === EVERY);
    const columns = results.map(({ name }, index) => ({
      id: `#${index}`,
      name: relation.renames?.[index] ?? name,
    }));
    return {
      id,
      open,
      columns: open && relation.renames ? [] : columns.filter(({ name }) => name !== EVERY),
    };
  }

  /** `trigger` is the one that runs the code, and gives NEW and OLD their meaning. */
  effects(code: Code, trigger?: Trigger): readonly Effect[] {
    if (code.text === undefined) return code.effects;
    const known = this.#effects.get(code) ?? new Map<Trigger | undefined, readonly Effect[]>();
    this.#effects.set(code, known);
    if (!known.has(trigger)) {
      // MySQL lets views name each other in a circle, once one of them has been replaced.
      known.set(trigger, []);
      const names = this.#namesIn(code, trigger);
      known.set(
        trigger,
        code.statements().map((statement) => bind(statement, names)),
      );
    }
    return known.get(trigger) ?? [];
  }

  #namesIn({ path, stars, text }: Code & { text: string }, trigger: Trigger | undefined): Names {
    const shape = (relation: Relation): Shape => ({
      ...this.shape(relation),
      star: stars?.get(nameHandle(relation.schema, relation.name)),
    });
    const find = <Found extends DataObject>(
      name: Name,
      is: (object: DataObject) => object is Found,
    ): Found[] => {
      for (const schema of name.schema === undefined ? (path ?? ['public']) : [name.schema]) {
        const found = this.objects.where('place', placeKey(schema, name.name)).filter(is);
        if (found.length > 0) return found;
      }
      return name.schema === undefined && path === undefined
        ? this.objects.where('name', name.name).filter(is)
        : [];
    };
    const isRoutine = (object: DataObject): object is Routine => object.kind === 'routine';
    const table = trigger && this.object(trigger.on);
    return {
      relations(name) {
        const found = find(name, isRelation).map(shape);
        if (found.length > 0) return found;
        // Code that makes a table before it uses it means that one.
        const isOwn = wordsOf(text.match(CREATIONS)?.join(' ') ?? '').has(name.name);
        return isOwn
          ? []
          : unknownRelation(
              name.schema ?? path?.find((schema) => !schema.startsWith('pg_')) ?? 'public',
              name.name,
            );
      },
      routines: (name) => find(name, isRoutine).map(({ id }) => id),
      anywhere: (word) => {
        const found = this.objects.where('name', word);
        return {
          relations: found.filter(isRelation).map(shape),
          routines: found.filter(isRoutine).map(({ id }) => id),
        };
      },
      row: isRelation(table)
        ? { shape: this.shape(table), transitions: trigger?.transitions ?? [] }
        : undefined,
      variables: wordsOf(text.match(DECLARATIONS)?.join(' ') ?? ''),
    };
  }
}
