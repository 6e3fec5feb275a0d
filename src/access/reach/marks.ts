/** Short texts that are equal when two queries or bodies are, however they are laid out. */
import { remembering } from '../../remembering.ts';
import { type Effect, namedIn, type Routine, type Uses, type View } from './objects.ts';
import type { Schema } from './schema.ts';

const POSITIONS = /location$|^loc$|^(?:list|rexpr_list)_(?:start|end)$|^(?:table|column)List$/;
const numbers = new Map<string, string>();
const ofTrees = new WeakMap<object, string>();

export function markOf(tree: unknown): string {
  const isTree = typeof tree === 'object' && tree !== null;
  const known = isTree ? ofTrees.get(tree) : undefined;
  if (known !== undefined) return known;
  const text = JSON.stringify(tree ?? null, (key, value: unknown) =>
    POSITIONS.test(key) ? undefined : value,
  );
  const mark = numbers.get(text) ?? String(numbers.size);
  numbers.set(text, mark);
  if (isTree) ofTrees.set(tree, mark);
  return mark;
}

export function markOfEffect({ frame, results }: Effect): string {
  return markOf([markOf(frame), ...results.map(({ name, expression }) => [name, markOf(expression)])]);
}

/** What some code rests on, at any depth. */
export interface Beneath {
  readonly marks: string[];
  /** The routines and views that those stand for. */
  readonly grounds: (Routine | View)[];
  /** The ids of all that is named. */
  readonly named: ReadonlySet<string>;
}

/** A routine that touches no table, such as a mask, still decides what its callers show. So does a policy's view. */
export class Bodies {
  readonly #schema: Schema;

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  readonly #own = remembering((id: string) => {
    const object = this.#schema.object(id);
    if ((object?.kind !== 'routine' && object?.kind !== 'view') || object.dropped) return undefined;
    const { code } = object;
    const effects = this.#schema.effects(code);
    const body = code.text?.replace(/\s+/g, ' ').trim() ?? effects.map(markOfEffect);
    const mark = markOf([body, 'defaults' in object && object.defaults]);
    return { object, mark, names: effects.flatMap(namedIn) };
  });

  /** A walk follows views itself, column by column, and so leaves them out. */
  of(ids: Iterable<string>, views?: 'with views'): Beneath {
    const named = new Set(ids);
    const found = [];
    for (const id of named) {
      const own = this.#own(id);
      if (own === undefined || (own.object.kind === 'view' && !views)) continue;
      for (const name of own.names) named.add(name);
      found.push(own);
    }
    return { marks: found.map(({ mark }) => mark), grounds: found.map(({ object }) => object), named };
  }

  calledBy({ calls }: Uses): Beneath {
    return this.of(calls.flat());
  }
}
