import { isComment, Scanner } from '../../migrations/scanner.ts';
import type { Statement } from '../../migrations/statement.ts';

/** The SQL statements in what goose would send at once, each with its own line. */
export function splitStatements(statement: Statement): Statement[] {
  // Such a body has semicolons of its own.
  if (/\bBEGIN\s+ATOMIC\b/i.test(statement.sql)) return [statement];
  const statements: Statement[] = [];
  let current: { sql: string; line: number } | undefined;
  let { line } = statement;
  new Scanner('postgres', (piece, kind) => {
    for (const part of kind === 'code' ? piece.split(/([;\n])/) : [piece]) {
      if (kind === 'code' && part === ';') current = undefined;
      else if (current !== undefined) current.sql += part;
      else if (!isComment({ kind }) && part.trim() !== '')
        statements.push((current = { sql: part.trimStart(), line }));
      line += part.split('\n').length - 1;
    }
  }).feed(statement.sql);
  return statements;
}
