/**
 * Runs PL/pgSQL against the model. Where a condition or a loop cannot be evaluated, all that it guards is
 * run tentatively, which lists the statements that touch access instead of applying them.
 */
import { holdsSecret } from '../../../migrations/statement.ts';
import { type Context, Refusal } from '../context.ts';
import { selectText } from './evaluate.ts';
import { MENTIONS_ACCESS, tentatively } from '../apply/tentative.ts';
import { parseProcedural, type Piece } from '../parse/parser.ts';
import {
  assign,
  assignRow,
  forget,
  type Frame,
  inspect,
  runAssignment,
  runDynamic,
  runSql,
  valueOf,
} from './frame.ts';
import {
  jumpsFar,
  type PlExpression,
  type PlNode,
  type PlStatement,
  variableOf,
} from '../parse/plpgsql-tree.ts';
import { followCalls } from '../apply/routines.ts';
import { catches } from './sqlstates.ts';
import { linesBeforeWord, reportSyntax } from '../apply/syntax.ts';
import { HOLE, isList, type Value } from './values.ts';
import type { FuncCall } from 'libpg-query';
import { isGuessing } from './scope.ts';
import { argumentsOf } from './arguments.ts';

type Jump = { readonly kind: 'return' | 'exit' | 'continue'; readonly label?: string } | undefined;
type Body = readonly PlNode[] | undefined;
interface Branch {
  readonly condition?: PlExpression;
  readonly body: Body;
}

/** The innermost block that each interpreter is in, whose variables a call's arguments may use. */
const running = new WeakMap<Context, { frame: Frame; depth: number } | undefined>();

const ERROR_LEVEL = 21;
/** A longer loop fills a table rather than making objects, and would use up the steps. */
const LONGEST_RANGE = 2048;

/** Inside, variables hold what the code gives them. Afterwards, they may or may not. */
function maybe(frame: Frame, body: Body): void {
  tentatively(frame.x, () => {
    if (runBody(frame, body) !== undefined) frame.mayHaveLeft = true;
  });
  forget(frame, body);
}

/** Code that runs only if the server holds something that no migration made. It leaves no trace but remarks. */
function unlessGuessedRight(frame: Frame, bodies: readonly Body[]): void {
  const { x, variables } = frame;
  if (!isGuessing(frame)) return;
  const mark = x.state.journal.mark();
  for (const body of bodies) maybe({ ...frame, variables: new Map(variables) }, body);
  x.state.journal.undo(mark);
}

function choose(frame: Frame, branches: readonly Branch[]): Jump {
  for (const [index, { condition, body }] of branches.entries()) {
    const value = condition === undefined || valueOf(frame, condition);
    if (value === false || value === null) continue;
    if (value === true) {
      const jump = runBody(frame, body);
      unlessGuessedRight(
        frame,
        branches.filter((_, other) => other !== index).map((branch) => branch.body),
      );
      if (jump === undefined || !isGuessing(frame)) return jump;
      // If the guess is wrong, what this jump skips does run.
      frame.mayHaveLeft = true;
      return undefined;
    }
    for (const [later, branch] of branches.entries()) {
      if (later > index) valueOf(frame, branch.condition);
      maybe(frame, branch.body);
    }
    break;
  }
  return undefined;
}

function repeatUnknown(frame: Frame, body: Body): void {
  const { mayHaveLeft } = frame;
  forget(frame, body);
  maybe(frame, body);
  frame.mayHaveLeft = mayHaveLeft || (frame.mayHaveLeft && jumpsFar(body));
}

function iterate<Item>(
  frame: Frame,
  loop: PlStatement,
  items: readonly Item[] | undefined,
  bind: (item: Item | undefined) => void,
): Jump {
  if (items === undefined) {
    bind(undefined);
    repeatUnknown(frame, loop.body);
    return undefined;
  }
  for (const item of items) {
    bind(item);
    const jump = runBody(frame, loop.body);
    if (jump === undefined) continue;
    if (jump.kind === 'return' || (jump.label ?? loop.label) !== loop.label) return jump;
    if (jump.kind === 'exit') break;
  }
  return undefined;
}

/** The values of FOR i IN a..b, if its bounds are known and it is short enough to follow. */
function rangeOf(frame: Frame, { lower, upper, step, reverse }: PlStatement): number[] | undefined {
  const [first, last, size] = [valueOf(frame, lower), valueOf(frame, upper), step ? valueOf(frame, step) : 1];
  if (typeof first !== 'number' || typeof last !== 'number' || typeof size !== 'number' || size < 1)
    return undefined;
  const stride = reverse ? -size : size;
  const length = Math.max(0, Math.floor((last - first) / stride) + 1);
  return length > LONGEST_RANGE ? undefined : Array.from({ length }, (_, index) => first + index * stride);
}

function runBlock(frame: Frame, block: PlStatement): Jump {
  const { x } = frame;
  const handlers = (block.exceptions?.PLpgSQL_exception_block.exc_list ?? []).map((handler) => ({
    conditions: handler.PLpgSQL_exception.conditions.map((condition) => condition.PLpgSQL_condition.condname),
    body: handler.PLpgSQL_exception.action,
  }));
  const handlerOf = (code: string): (typeof handlers)[number] | undefined =>
    handlers.find(({ conditions }) => conditions.some((condition) => catches(condition, code)));
  const [mark, seen] = [x.state.journal.mark(), x.observations.length];
  let jump: Jump;
  frame.guarded += handlers.length;
  try {
    jump = runBody(frame, block.body);
  } catch (error) {
    const handler = error instanceof Refusal ? handlerOf(error.failure.code) : undefined;
    if (handler === undefined) throw error;
    x.state.journal.undo(mark);
    x.observations.push(...x.observations.splice(seen).filter(({ kind }) => kind === 'plaintext-password'));
    return runBody(frame, handler.body);
  } finally {
    frame.guarded -= handlers.length;
  }
  if (handlers.length > 0) {
    for (const remark of x.observations.splice(seen)) {
      const isCaught = remark.kind === 'fails' && handlerOf(remark.code) !== undefined;
      const message = `${remark.message} If this fails, the EXCEPTION clause takes back its whole block.`;
      x.observations.push(
        isCaught ? { kind: 'unknown', line: remark.line, message, advice: remark.advice } : remark,
      );
    }
    // A handler for duplicates is the usual way to say "create it unless it exists".
    for (const { conditions, body } of handlers)
      if (!conditions.every((name) => /^(duplicate_|42710)/.test(name))) maybe({ ...frame }, body);
  }
  return jump?.kind === 'exit' && jump.label !== undefined && jump.label === block.label ? undefined : jump;
}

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

function runBody(frame: Frame, body: Body): Jump {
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

/** `piece` is the whole DO or CREATE FUNCTION, and `code` is its body, which begins on `firstLine`. */
export function runProcedural(
  x: Context,
  piece: Piece,
  code: string,
  firstLine: number,
  call?: FuncCall,
): void {
  const { source } = x;
  const parsed = parseProcedural(piece);
  const followsFile =
    x.running.length === 0 && [code, code.replaceAll("'", "''")].some((text) => piece.text.includes(text));
  if (parsed.kind !== 'tree') {
    // Other complaints come from the parser's not knowing the database's types.
    const isWrong =
      parsed.kind === 'refused' &&
      /^(syntax error|missing|unterminated)/.test(parsed.message) &&
      !holdsSecret(code);
    if (isWrong) {
      if (followsFile) x.source = { ...source, line: firstLine + linesBeforeWord(parsed.message, code) };
      reportSyntax(x, parsed.message, code);
      x.source = source;
    }
    if (isWrong && !x.tentative) return;
    if (
      MENTIONS_ACCESS.test(code) ||
      holdsSecret(code) ||
      (/\b(create|drop|rename)\b/i.test(code) && x.catalog.isMarked('any grant'))
    ) {
      x.unknown('This block cannot be parsed, and may change access.');
    }
    followCalls(x, code);
    x.catalog.doubt('access');
    return;
  }
  const { datums = [], action } = parsed.tree;
  const [caller, depth] = [running.get(x), x.running.filter((each) => typeof each !== 'string').length];
  // A routine in SQL may stand between the two, with parameters of its own.
  const given = caller?.depth === depth - 1 ? caller.frame.variables : new Map<string, Value>();
  const frame: Frame = {
    x,
    datums,
    firstLine,
    followsFile,
    variables: argumentsOf({ x, variables: given, guesses: [] }, piece, call),
    guesses: [],
    absent: [],
    mayHaveLeft: false,
    guarded: 0,
  };
  running.set(x, { frame, depth });
  const [mark, changes] = [x.state.journal.mark(), x.changes];
  try {
    for (const { refname, lineno, default_val: initial, cursor_explicit_expr: cursor } of datums.flatMap(
      (datum) => variableOf(datum) ?? [],
    )) {
      // Arguments have no line.
      if (lineno !== undefined) assign(frame, refname, initial && valueOf(frame, initial));
      if (cursor !== undefined) inspect(frame, cursor.PLpgSQL_expr.query);
    }
    runBody(frame, action && [action]);
    x.source = source;
    const unproven = frame.absent?.find(({ isMade }) => !isMade());
    if (unproven && (x.changes > changes || x.state.objects.writtenSince(mark).size > 0))
      x.unknown(
        `What this block does depends on whether the ${unproven.label} exists. The diff takes it that it does not.`,
      );
  } finally {
    x.source = source;
    running.set(x, caller);
  }
}
