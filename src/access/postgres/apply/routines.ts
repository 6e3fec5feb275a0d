/** Calls of the migrations' own routines. A body is tried, not applied. */
import type { CreateFunctionStmt, FuncCall } from 'libpg-query';
import type { DbObject } from '../catalog/catalog.ts';
import type { Context } from '../context.ts';
import { createRoutine } from './create.ts';
import { MENTIONS_ACCESS, tentatively } from './tentative.ts';
import { describe } from '../catalog/holdings.ts';
import { bodyOf, descendants, itemsOf, optionsOf, stringOf, stringsOf } from '../parse/nodes.ts';
import { isParserReady, parse, type Piece, piecesOf } from '../parse/parser.ts';
import { inspectQuery } from './queries.ts';
import { remarkOnNotify } from './triggers.ts';

const WORTH_WATCHING =
  /\b(grant|revoke|execute|create|alter|drop|reassign|call|perform|role|set_config|dblink\w*|query_to_xml\w*|cron|pg_\w+)\b|u&"|\\/i;
const NAMES_WITHOUT_CALLING =
  /^(grant|revoke|drop|comment|security|(create|alter)\s+(or\s+replace\s+)?(function|procedure|routine))\b/i;
const CALL = /(?:"([^"]{1,63})"|(?<![\w$])([\w$\u0080-\uffff]{1,200}))\s*\(/g;

function tryBody(x: Context, definition: Piece, call?: FuncCall): void {
  const parsed = parse(definition);
  const statement = parsed.kind === 'tree' ? bodyOf(parsed.tree, 'CreateFunctionStmt') : undefined;
  const options = optionsOf(statement?.options);
  const language = stringOf(options.get('language'))?.toLowerCase() ?? 'sql';
  const body = stringOf(itemsOf(options.get('as'))[0]);
  if (language === 'plpgsql') x.nested.plpgsql(x, definition, body ?? '', x.source.line, call);
  else if (language !== 'sql') x.unknown(`Code in ${language} is not followed.`);
  else if (body !== undefined) x.nested.sql(x, body, x.source.line, true);
  else if (statement?.sql_body !== undefined) {
    inspectQuery(x, statement.sql_body, definition.bare, false);
    followCalls(x, definition.bare.slice(definition.bare.indexOf('(')));
  }
}

function mayChangeAccess(x: Context, { definition }: DbObject, call?: FuncCall): boolean {
  if (definition === undefined || x.running.includes(definition)) return false;
  const [{ observations, source }, mark, era] = [x, x.state.journal.mark(), x.catalog.era];
  x.observations = [];
  x.running.push(definition);
  try {
    tentatively(x, () => tryBody(x, definition, call));
    return x.observations.some(({ kind }) => kind === 'unknown' || (kind === 'syntax' && call !== undefined));
  } finally {
    const [changesObjects, changesAccess] = [x.catalog.era > era, x.catalog.accessEra > era];
    x.running.pop();
    x.state.journal.undo(mark);
    [x.observations, x.source] = [observations, source];
    if (changesObjects) x.catalog.doubt(changesAccess ? 'access' : 'objects');
    if (changesObjects) x.catalog.mark('has objects of unknown names');
  }
}

/** Each call of that name in the SQL, or one with unknown arguments if they cannot all be told. */
function callsOf(name: string, sql: string): (FuncCall | undefined)[] {
  const [piece, ...others] = piecesOf(sql);
  const parsed = piece && others.length === 0 && isParserReady() ? parse(piece) : undefined;
  const tree = parsed?.kind === 'tree' ? parsed.tree : undefined;
  // Where there are tables, a name among the arguments may be a column's and not a variable's.
  const isPlain = descendants(tree, 'SelectStmt').every(({ fromClause }) => fromClause === undefined);
  const calls = [...descendants(tree, 'FuncCall'), bodyOf(tree, 'CallStmt')?.funccall ?? []].flat();
  const own = calls.filter(({ funcname }) => stringOf(funcname?.at(-1)) === name);
  return isPlain && own.length > 0 && tree && ('SelectStmt' in tree || 'CallStmt' in tree)
    ? own
    : [undefined];
}

/** Looks at whatever stands before a parenthesis, so that no way of calling a routine is missed. */
export function followCalls(x: Context, bare: string, text = bare): void {
  if (!x.catalog.isMarked('any routine to watch') || NAMES_WITHOUT_CALLING.test(bare)) return;
  const names = new Set<string>();
  for (const [, quoted, word = ''] of bare.matchAll(CALL)) names.add(quoted ?? word.toLowerCase());
  for (const name of names) {
    const routine = (x.catalog.overloads.get(name) ?? [])
      .flatMap((key) => x.catalog.objects.get(key) ?? [])
      .find((candidate) => callsOf(name, text).some((call) => mayChangeAccess(x, candidate, call)));
    if (routine !== undefined)
      x.unknown(`This makes the server run ${describe(routine)}, whose body may change access.`);
  }
}

export function defineRoutine(x: Context, statement: CreateFunctionStmt, piece: Piece): void {
  const routine = createRoutine(x, statement, piece);
  const options = optionsOf(statement.options);
  const body = stringOf(itemsOf(options.get('as'))[0]) ?? piece.bare.slice(piece.bare.indexOf('('));
  const isFollowed = /^(plpg)?sql$/i.test(stringOf(options.get('language')) ?? 'sql');
  if (!isFollowed || WORTH_WATCHING.test(body) || MENTIONS_ACCESS.test(body))
    x.catalog.mark('any routine to watch');
  // Triggers that exist already will run the new body, with no statement that names it.
  const isReplaced = routine.definition !== piece;
  for (const each of isReplaced && /pg_notify/i.test(body) ? x.state.objects.values() : [])
    if (
      each.kind === 'trigger' &&
      !each.dropped &&
      'routine' in each.runs &&
      each.runs.routine === routine.id
    )
      remarkOnNotify(x, each);
  if (
    isReplaced &&
    /trigger$/.test(stringsOf(statement.returnType?.names).join()) &&
    mayChangeAccess(x, { ...routine, definition: piece })
  ) {
    x.unknown(`Triggers will run the new body of ${describe(routine)}, which may change access.`);
  }
}
