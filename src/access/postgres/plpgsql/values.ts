/** What a PL/pgSQL expression comes to, as far as a review can tell. `undefined` means that it cannot. */
import { holdsSecret, secretPlaceholder } from '../../../migrations/statement.ts';
import { doubleQuoted, UNNAMED_USER } from '../names.ts';

export type Row = ReadonlyMap<string, Value>;
export type Value = string | number | boolean | null | undefined | readonly Value[] | Row | RelationId;

/** Stands for a relation's OID, of which only equality can be known. */
export class RelationId {
  readonly id: string;

  constructor(id: string) {
    this.id = id;
  }
}

/** Stands for a name or a string that is unknown, but safely quoted, in SQL that is being put together. Or for a number or
 * a date, whose text cannot be SQL. */
export const HOLE = secretPlaceholder('computed');

export function isList(value: Value): value is readonly Value[] {
  return Array.isArray(value);
}

export function isRow(value: Value): value is Row {
  return value instanceof Map;
}

export function textOf(value: Value): string | null | undefined {
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  return typeof value === 'string' || value === null ? value : undefined;
}

export function isHidden(value: Value): boolean {
  return typeof value === 'string' && (holdsSecret(value) || value === UNNAMED_USER);
}

export function quoteIdentifier(value: Value): string {
  return doubleQuoted(textOf(value) ?? HOLE);
}

export function quoteLiteral(value: Value): string {
  return value === null ? 'NULL' : `'${(textOf(value) ?? HOLE).replaceAll("'", "''")}'`;
}

/** Doubling a string in a loop must not exhaust memory. */
const LONGEST_TEXT = 1_000_000;

export function bounded(text: string): string | undefined {
  return text.length > LONGEST_TEXT ? undefined : text;
}

/** An unknown value under %s could be any SQL, so then the whole result is unknown. */
export function format([template, ...values]: readonly Value[]): Value {
  if (typeof template !== 'string') return undefined;
  let [next, size, isKnown] = [0, 0, true];
  const text = template.replace(/%(?:(\d+)\$)?(.?)/gs, (_, position: string | undefined, type: string) => {
    if (type === '%') return '%';
    if (position !== undefined) next = Number(position) - 1;
    const value = values[next++];
    const part =
      type === 'I'
        ? quoteIdentifier(value)
        : type === 'L'
          ? quoteLiteral(value)
          : type === 's'
            ? textOf(value)
            : undefined;
    size += part?.length ?? 0;
    isKnown &&= part !== undefined && size <= LONGEST_TEXT;
    return isKnown ? (part ?? '') : '';
  });
  return isKnown ? text : undefined;
}

export function compareValues(operator: string, left: Value, right: Value): Value {
  if (left === null || right === null) return null;
  if (left instanceof RelationId && right instanceof RelationId)
    return compareValues(operator, left.id, right.id);
  if (left === undefined || typeof left !== typeof right || typeof left === 'object') return undefined;
  if (isHidden(left) || isHidden(right)) return undefined;
  if (operator === '=') return left === right;
  if (operator === '<>') return left !== right;
  if (typeof left !== 'number' || typeof right !== 'number') return undefined;
  const results: Partial<Record<string, boolean>> = {
    '<': left < right,
    '<=': left <= right,
    '>': left > right,
    '>=': left >= right,
  };
  return results[operator];
}

/** AND is decided by one false, and OR by one true. */
export function combine(values: readonly Value[], decisive: boolean): Value {
  if (values.includes(decisive)) return decisive;
  if (values.some((value) => value !== null && typeof value !== 'boolean')) return undefined;
  return values.includes(null) ? null : !decisive;
}

export function negate(value: Value): Value {
  return typeof value === 'boolean' ? !value : value === null ? null : undefined;
}
