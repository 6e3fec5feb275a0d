/** The variables of a PL/pgSQL block, and the statements that run SQL with them. */
import { duplicateIn, noteDoubtfulTriggers } from './attachments.ts';
import type { Scope } from './scope.ts';
import { tentatively } from '../apply/tentative.ts';
import { evaluateText, selectText } from './evaluate.ts';
import { execute } from '../apply/execute.ts';
import {
  assignedIn,
  type PlDatum,
  type PlExpression,
  type PlNode,
  type PlStatement,
  variableOf,
} from '../parse/plpgsql-tree.ts';
import { SIDE_DOORS } from '../parse/quick.ts';
import { followCalls } from '../apply/routines.ts';
import type { Row, Value } from './values.ts';

export type Jump = { readonly kind: 'return' | 'exit' | 'continue'; readonly label?: string } | undefined;
export type Body = readonly PlNode[] | undefined;

export interface Frame extends Scope {
  /** Statements hold bodies, and bodies hold statements. Passing the runner in keeps that circle out of the imports. */
  readonly run: (frame: Frame, body: Body) => Jump;
  readonly datums: readonly PlDatum[];
  /** The file's line for the body's first, and whether the body's line feeds are those of the file. */
  readonly firstLine: number;
  readonly followsFile: boolean;
  /** A RETURN, EXIT or RAISE may have been taken, so whether the rest runs is unknown. */
  mayHaveLeft: boolean;
  /** How many EXCEPTION clauses stand ready around the statement at hand. */
  guarded: number;
}

/** Blocks may reuse a name, and the tree does not say which is meant. Such a name stays unknown. */
export function assign(frame: Frame, name: string | undefined, value: Value): void {
  if (name === undefined) return;
  const isReused = frame.datums.filter((datum) => variableOf(datum)?.refname === name).length > 1;
  frame.variables.set(name, isReused ? undefined : value);
}

export function assignRow(frame: Frame, target: PlDatum | undefined, row: Row | null | undefined): void {
  const { refname, fields } = variableOf(target) ?? {};
  const values = row && [...row.values()];
  if (fields === undefined) assign(frame, refname, row);
  for (const [index, { name }] of (fields ?? []).entries())
    assign(frame, name, values && (row?.has('') ? undefined : values[index]));
}

export function inspect(frame: Frame, sql: string): void {
  if (SIDE_DOORS.test(sql)) execute(frame.x, sql, frame.x.source.line, true, false);
  else followCalls(frame.x, sql);
}

export function valueOf(frame: Frame, expression: PlExpression | string | undefined): Value {
  if (expression === undefined) return undefined;
  const text = typeof expression === 'string' ? expression : expression.PLpgSQL_expr.query;
  inspect(frame, `SELECT ${text}`);
  return evaluateText(frame, text);
}

export function forget(frame: Frame, code: unknown): void {
  for (const name of assignedIn(code, frame.datums)) frame.variables.set(name, undefined);
}

/** A review lets a second CREATE replace a policy or a trigger. Under an EXCEPTION clause, the first one stays. */
function runText({ x, guarded }: Frame, sql: string, onOneLine: boolean, isForEffect = true): void {
  const duplicate = guarded > 0 && !x.tentative ? duplicateIn(x, sql) : undefined;
  const work = (): void => {
    noteDoubtfulTriggers(x, sql);
    execute(x, sql, x.source.line, onOneLine, isForEffect);
  };
  if (duplicate === undefined) return work();
  if (duplicate.isSure)
    x.refuse({ code: '42710', message: `The ${duplicate.label} exists already.`, advice: 'Drop it first.' });
  tentatively(x, work);
}

const PLAIN_STRING = /^\s*(?:(?:'[^']*')+|(\$\w*\$)(?:(?!\1).)*\1)\s*$/s;

export function runDynamic(frame: Frame, expression: PlExpression | undefined): void {
  const { x } = frame;
  const sql = valueOf(frame, expression);
  if (typeof sql === 'string') {
    const seen = x.observations.length;
    runText(frame, sql, true);
    // The file does not show such a grant, and the server may have names to put in it that the model lacks.
    const isBuilt = !PLAIN_STRING.test(expression?.PLpgSQL_expr.query ?? '');
    const isListed = x.observations.slice(seen).some(({ kind }) => kind === 'unknown');
    if (isBuilt && !isListed && /^\s*(?:grant|revoke)\b/i.test(sql)) {
      x.unknown(
        'This EXECUTE builds a GRANT or REVOKE as it runs. The diff has what the migrations alone make of it.',
        'Write the statement out, or check by hand what it does.',
      );
    }
    return;
  }
  x.unknown(
    'This EXECUTE runs SQL that is put together when the migration runs.',
    'Write the statement out, or check by hand what it does.',
  );
  x.catalog.doubt('access');
  x.catalog.mark('has objects of unknown names');
}

export function runSql(frame: Frame, statement: PlStatement, isForEffect: boolean): void {
  const sql = (statement.sqlstmt ?? statement.expr)?.PLpgSQL_expr.query ?? '';
  runText(frame, sql, !frame.followsFile, isForEffect);
  if (!/^\s*(select|with|insert|update|delete|merge|call)\b/i.test(sql)) return;
  const rows = /^\s*select\b/i.test(sql) ? selectText(frame, sql) : undefined;
  assign(frame, 'found', rows && rows.length > 0);
  // A procedure can write to any variable that is passed to it.
  if (/^\s*call\b/i.test(sql)) frame.variables.clear();
  // Which of several rows comes first is not known.
  const first = rows === undefined || rows.length > 1 ? undefined : (rows[0] ?? null);
  if (statement.target !== undefined) assignRow(frame, statement.target, first);
}

export function runAssignment(frame: Frame, { expr, varno = 0 }: PlStatement): void {
  const [, target = '', expression = ''] = /^(.*?):?=(.*)$/s.exec(expr?.PLpgSQL_expr.query ?? '') ?? [];
  const value = valueOf(frame, expression);
  const isWhole = !/[.[]/.test(target);
  assign(
    frame,
    isWhole ? variableOf(frame.datums[varno])?.refname : /\w+/.exec(target)?.[0].toLowerCase(),
    isWhole ? value : undefined,
  );
}
