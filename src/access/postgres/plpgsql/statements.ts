/** What each PL/pgSQL statement does. */
import { type PlExpression, type PlStatement, variableOf } from '../parse/plpgsql-tree.ts';
import { runBlock } from './blocks.ts';
import { choose, unlessGuessedRight } from './branches.ts';
import { selectText } from './evaluate.ts';
import {
  assign,
  assignRow,
  type Body,
  forget,
  type Frame,
  inspect,
  type Jump,
  runAssignment,
  runDynamic,
  runSql,
  valueOf,
} from './frame.ts';
import { iterate, rangeOf, repeatUnknown } from './loops.ts';
import { isGuessing } from './scope.ts';
import { HOLE, isList } from './values.ts';

const ERROR_LEVEL = 21;

/** Any other statement: its expressions may call routines, and what it assigns is unknown. */
function runOther(frame: Frame, statement: PlStatement): void {
  for (const part of Object.values(statement).flat() as (Partial<PlExpression> | undefined)[]) {
    const text = part?.PLpgSQL_expr?.query;
    if (text !== undefined && part !== statement.dynquery)
      inspect(frame, part === statement.query ? text : `SELECT ${text}`);
  }
  if (statement.dynquery !== undefined) runDynamic(frame, statement.dynquery);
  forget(frame, statement);
  if (statement.body !== undefined) repeatUnknown(frame, statement.body);
}

function runStatement(frame: Frame, kind: string, statement: PlStatement): Jump {
  const { x } = frame;
  switch (kind) {
    case 'block':
      return runBlock(frame, statement);
    case 'if':
      return choose(frame, [
        { condition: statement.cond, body: statement.then_body },
        ...(statement.elsif_list ?? []).map(({ PLpgSQL_if_elsif: { cond, stmts } }) => ({
          condition: cond,
          body: stmts,
        })),
        { body: statement.else_body },
      ]);
    case 'case':
      if (statement.t_expr)
        assign(
          frame,
          variableOf(frame.datums[statement.t_varno ?? 0])?.refname,
          valueOf(frame, statement.t_expr),
        );
      return choose(frame, [
        ...(statement.case_when_list ?? []).map(({ PLpgSQL_case_when: { expr, stmts } }) => ({
          condition: expr,
          body: stmts,
        })),
        { body: statement.else_stmts },
      ]);
    case 'foreach_a': {
      const list = valueOf(frame, statement.expr);
      const name = variableOf(frame.datums[statement.varno ?? 0])?.refname;
      return iterate(frame, statement, isList(list) ? list : undefined, (item) => assign(frame, name, item));
    }
    case 'fori': {
      const name = variableOf(statement.var)?.refname;
      return iterate(frame, statement, rangeOf(frame, statement), (item) =>
        frame.variables.set(name ?? '', item ?? HOLE),
      );
    }
    case 'fors': {
      const [sql = '', guessed] = [statement.query?.PLpgSQL_expr.query, frame.guesses.length];
      inspect(frame, sql);
      const jump = iterate(frame, statement, selectText(frame, sql), (row) =>
        assignRow(frame, statement.var, row),
      );
      assignRow(frame, statement.var, undefined);
      if (frame.guesses.length > guessed) unlessGuessedRight(frame, [statement.body]);
      return jump;
    }
    case 'exit': {
      const value = statement.cond === undefined || valueOf(frame, statement.cond);
      const isTaken = value === true && statement.cond !== undefined && isGuessing(frame) ? undefined : value;
      if (isTaken === undefined) frame.mayHaveLeft = true;
      return isTaken === true
        ? { kind: statement.is_exit ? 'exit' : 'continue', label: statement.label }
        : undefined;
    }
    case 'return':
      valueOf(frame, statement.expr);
      return { kind: 'return' };
    case 'raise':
      runOther(frame, statement);
      if ((statement.elog_level ?? 0) < ERROR_LEVEL) return undefined;
      if (x.tentative || isGuessing(frame)) {
        // Uncaught, it would stop the migration, and then nothing after it matters.
        if (frame.guarded > 0) frame.mayHaveLeft = true;
        return undefined;
      }
      return x.refuse({
        code: 'P0001',
        message: 'This RAISE stops the migration.',
        advice: 'Check the condition that leads to it.',
      });
    case 'rollback':
      x.unknown('This may take back earlier statements of the block, which the review shows as applied.');
      return undefined;
    case 'assign':
      runAssignment(frame, statement);
      return undefined;
    case 'execsql':
    case 'perform':
    case 'call':
      runSql(frame, statement, kind !== 'execsql');
      return undefined;
    case 'dynexecute':
    case 'dynfors':
      runDynamic(frame, statement.query);
      runOther(frame, { ...statement, query: undefined });
      return undefined;
    default:
      runOther(frame, statement);
      return undefined;
  }
}

export function runBody(frame: Frame, body: Body): Jump {
  const { x } = frame;
  const { tentative } = x;
  try {
    for (const node of body ?? []) {
      const [tag = '', statement = {}] = Object.entries(node)[0] ?? [];
      const line = frame.firstLine + (frame.followsFile ? (statement.lineno ?? 1) - 1 : 0);
      x.source = { file: x.source.file, line };
      x.tentative = tentative || frame.mayHaveLeft;
      if (x.steps-- < 0) {
        x.unknown('This nests or repeats too much to be followed.');
        return { kind: 'return' };
      }
      const jump = runStatement(frame, tag.replace('PLpgSQL_stmt_', ''), statement);
      if (jump !== undefined) return jump;
    }
    return undefined;
  } finally {
    x.tentative = tentative;
  }
}
