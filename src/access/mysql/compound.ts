import type { Cursor } from './cursor.ts';
import { BLOCKS, VERBS } from './keywords.ts';

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Body {
  /** The simple statements in it, at any depth. */
  readonly statements: readonly Span[];
  /** False if the text ends inside a block. */
  readonly closed: boolean;
}

export type ProgramKind = 'PROCEDURE' | 'FUNCTION' | 'TRIGGER' | 'EVENT' | 'PACKAGE';

/** Passes over what may stand between CREATE or ALTER and the kind of object. */
export function skipModifiers(cursor: Cursor): { orReplace: boolean; temporary: boolean } {
  const found = { orReplace: cursor.accept('OR', 'REPLACE'), temporary: false };
  for (;;) {
    if (cursor.accept('DEFINER', '=')) {
      cursor.take();
      if (!cursor.accept('(', ')') && cursor.peek().kind === 'at') cursor.take();
    } else if (cursor.accept('ALGORITHM', '=') || cursor.accept('SQL', 'SECURITY')) {
      cursor.take();
    } else if (cursor.accept('TEMPORARY') || cursor.accept('GLOBAL', 'TEMPORARY')) {
      found.temporary = true;
    } else if (!cursor.acceptOneOf('AGGREGATE', 'ONLINE', 'OFFLINE', 'IGNORE')) {
      return found;
    }
  }
}

export function acceptProgramKind(cursor: Cursor): ProgramKind | undefined {
  return cursor.acceptOneOf('PROCEDURE', 'FUNCTION', 'TRIGGER', 'EVENT', 'PACKAGE');
}

function seesLabel(cursor: Cursor): boolean {
  return ['word', 'name'].includes(cursor.peek().kind) && cursor.peek(1).key === ':';
}

/** MariaDB runs compound statements outside stored programs too. A plain BEGIN starts a transaction. */
export function seesAnonymousBlock(cursor: Cursor): boolean {
  const { key } = cursor.peek();
  return key === 'BEGIN' ? cursor.sees('BEGIN', 'NOT', 'ATOMIC') : BLOCKS.has(key) || seesLabel(cursor);
}

/** Moves from a stored program's name to its body. Says whether it passed SQL SECURITY DEFINER. */
export function skipHeader(cursor: Cursor, kind: ProgramKind): boolean {
  if (kind === 'EVENT') {
    if (cursor.skipTo('DO')) cursor.take();
    return false;
  }
  if (kind === 'TRIGGER') {
    if (cursor.skipTo('EACH')) cursor.accept('EACH', 'ROW');
    if (cursor.acceptOneOf('FOLLOWS', 'PRECEDES')) cursor.take();
    return false;
  }
  if (cursor.skipTo('(')) cursor.take();
  if (cursor.skipTo(')')) cursor.take();
  let definer = false;
  while (!cursor.done) {
    if (
      cursor.accept('RETURNS', 'SET') ||
      cursor.accept('CHARACTER', 'SET') ||
      cursor.accept('CHAR', 'SET')
    ) {
      continue;
    }
    const { key } = cursor.peek();
    if (key === 'RETURN' || VERBS.has(key) || BLOCKS.has(key) || seesLabel(cursor)) break;
    definer ||= cursor.sees('SECURITY', 'DEFINER');
    cursor.take();
  }
  return definer;
}

/** Moves past `stop`, or up to it if it is END, minding the CASE expressions on the way. */
function skipCondition(cursor: Cursor, stop: string): void {
  for (let cases = 0; cursor.skipTo(stop, 'CASE', 'END'); cursor.take()) {
    const { key } = cursor.peek();
    if (cases === 0 && key === stop) {
      if (stop !== 'END') cursor.take();
      else if (!cursor.sees('END', 'REPEAT')) continue;
      return;
    }
    if (key === 'CASE') cases++;
    else if (key === 'END' && cases > 0) cases--;
  }
}

/** Moves from DECLARE … HANDLER FOR to the statement that handles the conditions. */
function skipHandlerConditions(cursor: Cursor): void {
  cursor.skipTo('FOR');
  cursor.accept('FOR');
  do {
    if (cursor.accept('SQLSTATE')) cursor.accept('VALUE');
    else cursor.accept('NOT');
    if (!cursor.done) cursor.take();
  } while (cursor.accept(','));
}

/**
 * Reads one statement, simple or compound, and stops before the semicolon that ends it. BEGIN and END are
 * also legal column names, so they count only where a statement may start.
 */
export function readBody(cursor: Cursor): Body {
  const statements: Span[] = [];
  let depth = 0;
  while (cursor.peek().kind !== 'end') {
    const { key, start } = cursor.peek();
    if (key === ';') {
      if (depth === 0) break;
      cursor.take();
    } else if (seesLabel(cursor)) {
      cursor.take();
      cursor.take();
    } else if (BLOCKS.has(key)) {
      depth++;
      cursor.take();
      if (key === 'BEGIN') cursor.accept('NOT', 'ATOMIC');
      else if (key === 'IF' || key === 'CASE') skipCondition(cursor, 'THEN');
      else if (key === 'WHILE' || key === 'FOR') skipCondition(cursor, 'DO');
    } else if (cursor.acceptOneOf('ELSEIF', 'WHEN')) {
      skipCondition(cursor, 'THEN');
    } else if (cursor.accept('UNTIL')) {
      skipCondition(cursor, 'END');
    } else if (key === 'END' && depth > 0) {
      // What follows the outermost END is left to the caller, who may find a semicolon missing.
      cursor.take();
      if (BLOCKS.has(cursor.peek().key)) cursor.take();
      if (--depth === 0) break;
      cursor.skipTo();
    } else if (key === 'DECLARE' && cursor.peek(2).key === 'HANDLER') {
      skipHandlerConditions(cursor);
    } else if (!cursor.accept('ELSE')) {
      cursor.skipTo();
      statements.push({ start, end: cursor.previous?.end ?? start });
    }
  }
  return { statements, closed: depth === 0 };
}
