/** The statements in the body of a routine or of a DO block. */
import type { Node } from 'libpg-query';
import type { Statement } from '../../reach/query.ts';
import { sqlBuiltBy } from './dynamic.ts';
import { descendants, stringOf } from './nodes.ts';
import { parse, parseProcedural, type Piece, piecesOf } from './parser.ts';
import { partsOf, type PlExpression, type PlStatement } from './plpgsql-tree.ts';
import { queryOf } from './query.ts';

const OPAQUE: Statement = { kind: 'opaque' };
const RUNS_TEXT =
  /^(?:dblink\w*|(?:query|table|cursor|schema|database)_to_xml\w*|crosstab\d?|ts_stat|connectby)$/;
const IS_STATEMENT =
  /^[\s(]*(?:select|with|insert|update|delete|merge|values|table|call|truncate|copy|explain|create)\b/i;

export function statementsOfTree(tree: Node): Statement[] {
  const query = queryOf(tree);
  const runsText = descendants(tree, 'FuncCall').some(({ funcname }) =>
    RUNS_TEXT.test(stringOf(funcname?.at(-1)) ?? ''),
  );
  return [
    ...(query ? [{ kind: 'query', query } as const] : []),
    ...(runsText || 'DoStmt' in tree ? [OPAQUE] : []),
  ];
}

export function statementsOfSql(sql: string): Statement[] {
  return piecesOf(sql).flatMap((piece) => {
    // The tree of a plain INSERT is not kept, and here its variables matter.
    const parsed = parse(
      piece.quick === 'harmless' ? { ...piece, quick: undefined, parsed: undefined } : piece,
    );
    if (parsed.kind !== 'tree') return { kind: 'unread', text: piece.text };
    try {
      return parsed.tree === undefined ? [] : statementsOfTree(parsed.tree);
    } catch (error) {
      if (error instanceof RangeError) return { kind: 'unread', text: piece.text };
      throw error;
    }
  });
}

/** Of text that begins as DDL, no table's rows come. */
function dynamic({ PLpgSQL_expr: { query } }: PlExpression): Statement[] {
  const sql = sqlBuiltBy(query);
  if (sql !== undefined) return statementsOfSql(sql);
  const isDefinition =
    /^(?:format\s*\()?\s*(?:'|\$\w*\$)\s*(?:create\s+(?:unique\s+)?index|analyze|vacuum|reindex|comment|grant|revoke|notify|set)\b/i;
  return isDefinition.test(query) ? [] : [OPAQUE];
}

export function statementsOfPlpgsql(definition: Piece, body: string): Statement[] {
  const parsed = parseProcedural(definition);
  if (parsed.kind !== 'tree')
    return [{ kind: 'unread', text: body }, ...(/\bexecute\b/i.test(body) ? [OPAQUE] : [])];
  const statements: Statement[] = [];
  for (const part of partsOf(parsed.tree)) {
    const {
      PLpgSQL_stmt_dynexecute: execute,
      PLpgSQL_stmt_dynfors: loop,
      PLpgSQL_stmt_assign: assign,
    } = part as Record<string, PlStatement | undefined>;
    const built = (execute ?? loop)?.query ?? (part as PlStatement).dynquery;
    if (built !== undefined) statements.push(...dynamic(built));
    if (assign?.expr !== undefined)
      statements.push(...statementsOfSql(`SELECT ${assign.expr.PLpgSQL_expr.query.replace(/^.*?:?=/s, '')}`));
    const { query, parseMode = 0 } = (part as Partial<PlExpression>).PLpgSQL_expr ?? {};
    // Modes above 2 are those of assignments.
    if (query === undefined || parseMode > 2) continue;
    statements.push(
      ...statementsOfSql(parseMode === 0 || IS_STATEMENT.test(query) ? query : `SELECT ${query}`),
    );
  }
  return statements;
}
