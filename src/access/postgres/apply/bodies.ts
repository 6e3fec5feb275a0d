/** Gives reach the queries and bodies of views, routines, rules and migrations. */
import type { CreateFunctionStmt, Node, RangeVar, VariableSetStmt } from 'libpg-query';
import { holdsSecret } from '../../../migrations/statement.ts';
import { recordCopies } from '../../reach/copies.ts';
import type { Code, DataObject, Effect, Trigger } from '../../reach/objects.ts';
import type { Statement } from '../../reach/query.ts';
import { Schema } from '../../reach/schema.ts';
import { tableOf } from '../catalog/data.ts';
import { TEMPORARY_SCHEMA } from '../catalog/holdings.ts';
import { findObject, searchPath } from '../catalog/lookup.ts';
import type { Context } from '../context.ts';
import { statementsOfPlpgsql, statementsOfSql, statementsOfTree } from '../parse/code.ts';
import { bodiesOf, itemsOf, nameOfRelation, optionsOf, stringOf, stringsOf } from '../parse/nodes.ts';
import type { Piece } from '../parse/parser.ts';

type Text = Code & { text: string };

export function pathOfSession(x: Context): string[] {
  return [TEMPORARY_SCHEMA, ...searchPath(x)];
}

/** Code whose bare names mean what they mean in this session. */
function here(x: Context, statements: readonly Statement[], text = ''): Text {
  return { text, statements: () => statements, path: pathOfSession(x) };
}

/** Looks the names up now, for good. */
export function bindNow(x: Context, statements: readonly Statement[], rule?: Trigger): readonly Effect[] {
  return new Schema(x.state.objects).effects(here(x, statements), rule);
}

/** The search path that a routine's SET or RESET clauses leave it with. */
export function pathAfter(
  x: Context,
  options: readonly Node[] | undefined,
  held?: readonly string[],
): readonly string[] | undefined {
  return bodiesOf(options, 'DefElem')
    .flatMap(({ arg }) => bodiesOf(arg && [arg], 'VariableSetStmt'))
    .reduce((path, { kind, name, args }: VariableSetStmt) => {
      if (kind !== 'VAR_RESET_ALL' && name !== 'search_path') return path;
      return kind === 'VAR_SET_VALUE'
        ? stringsOf(args)
        : kind === 'VAR_SET_CURRENT'
          ? searchPath(x)
          : undefined;
    }, held);
}

/** Each environment gets the same piece, and parses its body only if it is asked for. */
const bodies = new WeakMap<Piece, readonly Statement[]>();

export function codeOfRoutine(
  x: Context,
  { options, sql_body: atomic }: CreateFunctionStmt,
  piece: Piece,
): Code {
  if (atomic !== undefined) {
    const nodes = 'List' in atomic ? itemsOf(itemsOf(atomic)[0]) : [atomic];
    return { effects: bindNow(x, nodes.flatMap(statementsOfTree)) };
  }
  const language = stringOf(optionsOf(options).get('language'))?.toLowerCase() ?? 'sql';
  const text = stringOf(itemsOf(optionsOf(options).get('as'))[0]) ?? '';
  const read = (): readonly Statement[] =>
    language === 'sql'
      ? statementsOfSql(text)
      : language === 'plpgsql'
        ? statementsOfPlpgsql(piece, text)
        : [{ kind: 'opaque' }];
  const statements = (): readonly Statement[] =>
    bodies.get(piece) ?? bodies.set(piece, read()).get(piece) ?? [];
  return { text, statements, path: pathAfter(x, options) };
}

export function copyBy(x: Context, statements: readonly Statement[], text?: string): void {
  if (!x.inRoutine)
    recordCopies(x.state, here(x, statements, text), x.source, !x.tentative && text === undefined);
}

/** Whether an UPDATE of the relation may run a trigger, a rule or a policy: its own, or another table's. */
export function maySetOffCode(x: Context, relation: RangeVar | undefined): boolean {
  const found = findObject(x, 'table', nameOfRelation(relation));
  const table = found && tableOf(x, found);
  if (table === undefined || table.security !== undefined) return true;
  const isIdle = (each: DataObject): boolean =>
    each.kind === 'link' && (each.by === 'sequence' || (each.by === 'foreign key' && !each.then?.UPDATE));
  return !x.state.objects.where('on', table.id).concat(x.state.objects.where('to', table.id)).every(isIdle);
}

const RUNS_NOW = new Set([
  'InsertStmt',
  'UpdateStmt',
  'DeleteStmt',
  'MergeStmt',
  'TruncateStmt',
  'SelectStmt',
  'CallStmt',
]);

/** For a statement that a migration runs: the data that it moves from table to table. */
export function followData(x: Context, node: Node, { bare, quick }: Piece): void {
  if (!RUNS_NOW.has(Object.keys(node)[0] ?? '')) return;
  if (!holdsSecret(bare)) {
    if (node !== quick) copyBy(x, statementsOfTree(node));
  } else if (
    /^(?:insert\b[^]*\bselect|update\b[^]*\bfrom|merge)\b/i.test(bare) &&
    x.catalog.isMarked('any grant')
  )
    x.unknown(
      'This copies data between tables, of which one is known only when it runs.',
      'Write the name out.',
    );
}
