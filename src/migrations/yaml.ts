import {
  EVENT_ID,
  FAILSAFE_SCHEMA,
  getScalarValue,
  loadAll,
  mergeTag,
  nullCoreTag,
  parseEvents,
  realMapTag,
  YAMLException,
} from 'js-yaml';

const MAX_DEPTH = 64;
const MAX_VALUES = 100_000;

export type YamlResult =
  | { readonly ok: true; readonly value: unknown }
  | { readonly ok: false; readonly line: number; readonly reason: string };

/** As plain objects. Aliases share their value, so only a walk shows how large a document really is. */
function expanded(root: unknown): unknown {
  let values = 0;
  const walk = (value: unknown, depth: number): unknown => {
    if (depth > MAX_DEPTH)
      throw new RangeError(`it nests more than ${MAX_DEPTH} deep, or an alias holds itself`);
    if (++values > MAX_VALUES) throw new RangeError('its aliases expand to more than 100,000 values');
    if (Array.isArray(value)) return value.map((item) => walk(item, depth + 1));
    if (!(value instanceof Map)) return value;
    const entries = [...(value as Map<unknown, unknown>)];
    if (entries.some(([key]) => typeof key !== 'string')) throw new RangeError('a key is not a plain word');
    return Object.fromEntries(entries.map(([key, inner]) => [key, walk(inner, depth + 1)]));
  };
  return walk(root, 0);
}

/** Reads every scalar but null as text, so that `007`, `1.10` and `off` stay as they were written. */
export function readYaml(text: string): YamlResult {
  try {
    const schema = FAILSAFE_SCHEMA.withTags(nullCoreTag, mergeTag, realMapTag);
    const [first = null, ...others] = loadAll(text, { schema, maxDepth: MAX_DEPTH });
    if (others.some((document) => document !== null)) throw new RangeError('it holds several documents');
    return { ok: true, value: expanded(first) };
  } catch (error) {
    if (error instanceof RangeError) return { ok: false, line: 1, reason: error.message };
    if (!(error instanceof YAMLException)) throw error;
    // The reason can quote a tag or an alias, which a password that starts with ! or * is taken for.
    return {
      ok: false,
      line: (error.mark?.line ?? 0) + 1,
      reason: error.reason.replace(/:? [!"<].*|: .*/s, ''),
    };
  }
}

/** The line of the deepest key of the path that the text has. */
export function lineOfKey(text: string, path: readonly string[]): number {
  // For each open collection: whether it lies on the path, and how many nodes it has had.
  const open: { onPath: boolean; nodes: number }[] = [];
  let [offset, keyMatches] = [0, true];
  for (const event of parseEvents(text, {}).slice(1)) {
    if (event.type === EVENT_ID.POP) {
      if (open.pop()?.onPath !== false) break;
      continue;
    }
    const parent = open.at(-1);
    if (parent !== undefined && parent.nodes++ % 2 === 0) {
      const isKey = parent.onPath && event.type === EVENT_ID.SCALAR;
      keyMatches = isKey && getScalarValue(text, event) === path[open.length - 1];
      if (keyMatches && isKey) offset = event.valueStart;
    }
    if (event.type === EVENT_ID.MAPPING || event.type === EVENT_ID.SEQUENCE) {
      open.push({ onPath: keyMatches, nodes: 0 });
    }
  }
  return text.slice(0, offset).split('\n').length;
}
