/** The texts that a value may be, where it only chooses among literals. */
import { Cursor } from '../cursor.ts';
import type { Dialect } from '../dialect.ts';

const DEEPEST = 16;

/** A string, or a CONCAT of nothing else. */
export function constantAt(cursor: Cursor): string | undefined {
  if (!cursor.accept('CONCAT', '('))
    return cursor.peek().kind === 'string' ? cursor.value(cursor.take()) : undefined;
  const parts = [constantAt(cursor)];
  while (cursor.accept(',')) parts.push(constantAt(cursor));
  return cursor.accept(')') && !parts.includes(undefined) ? parts.join('') : undefined;
}

/** Undefined stands for a text that is not known. */
function choicesAt(cursor: Cursor, depth: number): (string | undefined)[] {
  if (depth > DEEPEST) return [undefined];
  const next = (): (string | undefined)[] => choicesAt(cursor, depth + 1);
  const past = (key: string): undefined[] => (cursor.accept(key) ? [] : [undefined]);
  if (cursor.accept('IF', '(')) {
    cursor.skipTo(',');
    return [...past(','), ...next(), ...past(','), ...next(), ...past(')')];
  }
  if (cursor.accept('CASE')) {
    const found: (string | undefined)[] = [];
    // The THEN of a CASE in a condition would pass for this one's.
    do {
      cursor.skipTo('THEN', 'CASE');
      found.push(...past('THEN'), ...next());
    } while (cursor.accept('WHEN'));
    return [...found, ...(cursor.accept('ELSE') ? next() : []), ...past('END')];
  }
  if (!cursor.accept('(')) return [constantAt(cursor)];
  cursor.accept('SELECT');
  const found = next();
  if (cursor.accept('AS')) cursor.take();
  if (cursor.accept('FROM')) cursor.skipTo(')', 'UNION', 'EXCEPT', 'INTERSECT');
  return [...found, ...past(')')];
}

/** For a SET of one user variable, and of nothing else. */
export function choicesOfSet(
  sql: string,
  dialect: Dialect,
): { variable: string; texts: string[] } | undefined {
  const cursor = new Cursor(sql, dialect);
  if (!cursor.accept('SET') || cursor.peek().kind !== 'at') return undefined;
  const variable = cursor.value(cursor.take()).toLowerCase();
  const texts = cursor.accept('=') ? choicesAt(cursor, 0) : [undefined];
  const isKnown = cursor.done && !cursor.lexer.versionDependent;
  return isKnown && texts.every((text) => text !== undefined) ? { variable, texts } : undefined;
}
