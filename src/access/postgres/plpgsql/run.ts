/** Runs a DO block or a routine's body against the model: parses it, and gives it its variables. */
import type { FuncCall } from 'libpg-query';
import { holdsSecret } from '../../../migrations/statement.ts';
import { followCalls } from '../apply/routines.ts';
import { linesBeforeWord, reportSyntax } from '../apply/syntax.ts';
import { MENTIONS_ACCESS } from '../apply/tentative.ts';
import type { Context } from '../context.ts';
import { parseProcedural, type Piece } from '../parse/parser.ts';
import { variableOf } from '../parse/plpgsql-tree.ts';
import { argumentsOf } from './arguments.ts';
import { assign, type Frame, inspect, valueOf } from './frame.ts';
import { runBody } from './statements.ts';
import type { Value } from './values.ts';

/** The innermost block that each interpreter is in, whose variables a call's arguments may use. */
const running = new WeakMap<Context, { frame: Frame; depth: number } | undefined>();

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
    run: runBody,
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
