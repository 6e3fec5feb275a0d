/** Applies SQL text, one statement after another: from a migration, a DO block or an EXECUTE. */
import type { DoStmt, Node } from 'libpg-query';
import { holdsSecret } from '../../../migrations/statement.ts';
import { type Context, Refusal } from '../context.ts';
import { asPostgres, isIamMapping, mapIam, remarkOnDsql } from './dsql.ts';
import { bodiesOf, stringOf } from '../parse/nodes.ts';
import { linesBefore, parse, type Piece, piecesOf } from '../parse/parser.ts';
import { isIncomplete } from '../parse/quick.ts';
import { inspectQuery } from './queries.ts';
import { followCalls } from './routines.ts';
import { countLines } from '../parse/scan.ts';
import { checkStandalone } from './standalone.ts';
import { apply, type Reach, reachOf } from './statements.ts';
import { lastLineOfSql, missingSemicolonAt, reportSyntax } from './syntax.ts';
import { hidesReach } from './tentative.ts';
import { statementsOfPlpgsql } from '../parse/code.ts';
import { copyBy, maySetOffCode } from './bodies.ts';
import { remarkOnPolicyData } from './policies.ts';

/** The parser needs many times a statement's size in memory. Larger data statements go unchecked. */
const LARGEST_CHECKED = 1_000_000;
const DEEPEST_NESTING = 24;

function needsParser(x: Context, { quick, text }: Piece): boolean {
  if (quick === undefined) return true;
  if (x.thorough || x.complete) return text.length <= LARGEST_CHECKED || isIncomplete(quick);
  return quick !== 'harmless' && 'UpdateStmt' in quick && maySetOffCode(x, quick.UpdateStmt.relation);
}

/** Now, or later where nothing can wait for it to load: for a routine's body, or a view's query. */
export function mayNeedParser(x: Context, piece: Piece): boolean {
  return isIncomplete(piece.quick) || needsParser(x, piece) || x.catalog.isMarked('any routine to watch');
}

function opening({ bare }: Piece): string {
  return (
    /^(?:(?:create|alter|drop)\s+)?\w+/i.exec(bare)?.[0].toUpperCase().replace(/\s+/, ' ') ?? 'statement'
  );
}

/** A statement that may or may not run. Its objects are kept as doubtful, but no change to access is. */
function applyTentatively(x: Context, node: Node, piece: Piece, reach: Reach): void {
  const [mark, changes, seen] = [x.state.journal.mark(), x.changes, x.observations.length];
  try {
    apply(x, node, piece);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    x.state.journal.undo(mark);
  }
  const remarks = x.observations.splice(seen);
  x.observations.push(
    ...remarks.filter(({ kind }) => kind === 'plaintext-password' || kind === 'destructive'),
  );
  const matters =
    reach === 'access' ||
    x.changes > changes ||
    hidesReach(x, mark) ||
    remarks.some(({ kind }) => kind === 'note' || kind === 'unknown');
  if (matters) {
    x.state.journal.undo(mark);
    x.unknown(
      `Whether this ${opening(piece)} runs depends on a condition or a loop that a review cannot evaluate.`,
      'Move it out of the block, or check by hand what it does.',
    );
  }
  if (reach !== 'none') x.catalog.doubt(matters ? 'access' : 'objects');
  // What the model has now dropped or renamed may be there still.
  if (reach === 'objects' && /^drop\s+(table|view|seq|mat)|\b(rename\s+to|set\s+schema)\b/i.test(piece.bare))
    x.catalog.mark('has objects of unknown names');
}

/** A name that comes from a secret variable, or that a DO block works out as it runs. */
function remarkOnHiddenName(x: Context, piece: Piece, reach: Reach): void {
  const isNew = /^create\b/i.test(piece.bare);
  const mayMoveGrants = isNew
    ? x.catalog.isMarked('any default privilege') || x.role !== x.user || /\bdefiner\b/i.test(piece.bare)
    : x.catalog.isMarked('any grant');
  if (reach === 'access' || mayMoveGrants) {
    x.unknown(
      `This ${opening(piece)} uses a name that is known only when it runs.`,
      'Write the name out, or take it from a plain variable.',
    );
  }
  x.catalog.doubt(reach === 'access' || mayMoveGrants ? 'access' : 'objects');
  if (isNew && reach === 'objects') x.catalog.mark('has objects of unknown names');
}

function runDo(x: Context, { args }: DoStmt, piece: Piece): void {
  const options = bodiesOf(args, 'DefElem');
  const code = options.find(({ defname }) => defname === 'as');
  const language = stringOf(options.find(({ defname }) => defname === 'language')?.arg) ?? 'plpgsql';
  if (language.toLowerCase() === 'plpgsql') {
    const body = stringOf(code?.arg) ?? '';
    // Statement by statement, nothing shows what passes through a variable.
    const copies = /\bdeclare\b[^]*\b(?:insert|update|merge|call|perform)\b/i.test(body);
    x.nested.plpgsql(x, piece, body, x.source.line + linesBefore(piece, code?.location ?? 0));
    if (copies)
      copyBy(
        x,
        statementsOfPlpgsql(piece, body).filter(({ kind }) => kind !== 'opaque'),
        body,
      );
  } else {
    x.unknown(`This DO block is written in ${language}, which the review does not follow.`);
    x.catalog.doubt('access');
  }
}

function perform(x: Context, node: Node, piece: Piece, isForEffect: boolean): void {
  if ('DoStmt' in node) return runDo(x, node.DoStmt, piece);
  if (piece.quick !== node && !('CreateFunctionStmt' in node))
    inspectQuery(x, node, piece.bare, isForEffect && !x.inRoutine);
  const isHidden = holdsSecret(piece.bare);
  const reach = isHidden || x.tentative ? reachOf(node) : 'none';
  if (isHidden && reach !== 'none') remarkOnHiddenName(x, piece, reach);
  else if (x.tentative) applyTentatively(x, node, piece, reach);
  else apply(x, node, piece);
}

function explainRefusal(x: Context, piece: Piece, message: string, position: number): void {
  const { source } = x;
  const next = missingSemicolonAt(piece, position);
  if (next !== undefined) {
    const [first, rest] = [piece.text.slice(0, next), piece.text.slice(next)];
    x.source = { ...source, line: source.line + lastLineOfSql(first) };
    x.observe(
      'missing-semicolon',
      'This statement has no semicolon, so it runs into the next one.',
      'End it with a semicolon.',
    );
    execute(x, first, source.line);
    execute(x, rest, source.line + countLines(first));
    return;
  }
  // A secret's value may make good what its placeholder does not.
  if (holdsSecret(piece.bare)) {
    x.unknown('This statement is put together when it runs, and may change access.');
    return;
  }
  x.source = {
    ...source,
    line: source.line + countLines(piece.text, 0, Math.min(position, piece.text.trimEnd().length)),
  };
  reportSyntax(x, message, piece.text);
}

export function executePiece(x: Context, written: Piece, isForEffect = true): void {
  if (x.isDsql && x.thorough) remarkOnDsql(x, written);
  if (written.quick === undefined && isIamMapping(written)) return mapIam(x, written);
  const piece = x.isDsql ? asPostgres(written) : written;
  followCalls(x, piece.bare, piece.text);
  remarkOnPolicyData(x, piece.bare);
  if (!needsParser(x, piece)) {
    if (typeof piece.quick === 'object') perform(x, piece.quick, piece, isForEffect);
    return;
  }
  const parsed = parse(piece);
  if (parsed.kind === 'refused') {
    explainRefusal(x, piece, parsed.message, parsed.position);
  } else if (parsed.kind === 'tree') {
    if (parsed.tree === undefined) return;
    if (x.thorough && x.inTransaction && x.running.length === 0) checkStandalone(x, parsed.tree);
    perform(x, parsed.tree, piece, isForEffect);
  } else if (typeof piece.quick === 'object' && !isIncomplete(piece.quick)) {
    perform(x, piece.quick, piece, isForEffect);
  } else if (piece.quick !== 'harmless') {
    x.unknown(
      'This statement is too large or too deeply nested to be read.',
      'Split it into simpler statements.',
    );
  }
}

/** SQL inside other SQL. With `onOneLine`, its own line feeds are not those of the file. */
export function execute(x: Context, sql: string, line: number, onOneLine = false, isForEffect = true): void {
  const { source } = x;
  if (x.running.length > DEEPEST_NESTING || x.steps-- < 0) {
    x.source = { ...source, line };
    x.unknown('This nests or repeats too much to be followed.');
    x.source = source;
    return;
  }
  x.running.push(sql);
  try {
    for (const piece of piecesOf(sql)) {
      x.source = { file: source.file, line: onOneLine ? line : line + piece.lineOffset };
      executePiece(x, piece, isForEffect);
    }
  } finally {
    x.running.pop();
    x.source = source;
  }
}
