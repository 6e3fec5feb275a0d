import type { Statement } from '../../migrations/statement.ts';
import { acceptProgramKind, readBody, seesAnonymousBlock, skipHeader, skipModifiers } from './compound.ts';
import { Cursor } from './cursor.ts';
import type { Dialect } from './dialect.ts';
import { linesBetween } from './lexer.ts';

function skipCompound(cursor: Cursor): void {
  if (seesAnonymousBlock(cursor)) {
    readBody(cursor);
  } else if (cursor.acceptOneOf('CREATE', 'ALTER')) {
    skipModifiers(cursor);
    const kind = acceptProgramKind(cursor);
    if (kind === 'PACKAGE') {
      // A package has a grammar of its own, so the rest of the text stays with it.
      while (cursor.peek().kind !== 'end') cursor.take();
    } else if (kind !== undefined) {
      skipHeader(cursor, kind);
      readBody(cursor);
    }
  }
}

/**
 * The SQL statements in what goose would send at once, each with its own line and without its semicolon.
 * Text that holds only comments gives none. Without a dialect, every version comment counts as SQL.
 */
export function splitStatements({ sql, line }: Statement, dialect?: Dialect): Statement[] {
  const statements: Statement[] = [];
  const cursor = new Cursor(sql, dialect);
  let counted = 0;
  for (;;) {
    while (cursor.accept(';'));
    const first = cursor.peek();
    if (first.kind === 'end') return statements;
    const start = Math.max(counted, cursor.lexer.commentStart ?? first.start);
    skipCompound(cursor);
    let last = cursor.takeMark();
    while (last.kind !== 'end' && (last.key !== ';' || cursor.lexer.commentStart !== undefined)) {
      last = cursor.takeMark();
    }
    line += linesBetween(sql, counted, start);
    counted = start;
    statements.push({ sql: sql.slice(start, last.start).trimEnd(), line });
  }
}
