/** Views, and the other relations that a query defines. */
import type { AlterTableCmd, IntoClause, Node, RefreshMatViewStmt, ViewStmt } from 'libpg-query';
import { recordRefresh } from '../../reach/copies.ts';
import { edit, withColumns } from '../../reach/edits.ts';
import type { Code, DataObject, View } from '../../reach/objects.ts';
import { EVERY } from '../../reach/query.ts';
import { type DbObject, objectKey } from '../catalog/catalog.ts';
import { editTable } from '../catalog/data.ts';
import { findObject, placeNew, requireObject, topLevel } from '../catalog/lookup.ts';
import { depend, undepend } from '../catalog/objects.ts';
import { requireOwnership } from '../catalog/rights.ts';
import type { Context } from '../context.ts';
import type { Kind, ObjectName } from '../names.ts';
import { statementsOfTree } from '../parse/code.ts';
import {
  bodyOf,
  descendants,
  itemsOf,
  nameOfRelation,
  optionsOf,
  stringOf,
  stringsOf,
} from '../parse/nodes.ts';
import type { Piece } from '../parse/parser.ts';
import { queryOf } from '../parse/query.ts';
import { namesIn } from '../parse/scan.ts';
import { bindNow, copyBy, pathOfSession } from './bodies.ts';
import { createObject } from './create.ts';
import { UnreadView } from './unread-view.ts';

function relationsIn(query: Node): ObjectName[] {
  const local = new Set(descendants(query, 'CommonTableExpr').map(({ ctename }) => ctename));
  return descendants(query, 'RangeVar')
    .filter(({ schemaname, relname }) => schemaname !== undefined || !local.has(relname))
    .map(nameOfRelation);
}

/** Links a view to the relations that its query names, and binds the query. */
function codeOfQuery(x: Context, view: DbObject, query: Node | undefined): Code {
  for (const name of query ? relationsIn(query) : []) {
    const used = (x.complete ? requireObject : findObject)(x, 'table', name);
    if (used !== undefined) depend(x, { dependent: view.key, on: used.key, kind: 'needs' });
  }
  return { effects: bindNow(x, query ? statementsOfTree(query) : []) };
}

/** The same without parsing: any word of the statement may name an object. */
function codeOfText(x: Context, view: DbObject, piece: Piece): Code {
  const named = new Set<DataObject>();
  for (const word of namesIn(piece.bare))
    for (const object of x.state.objects.where('name', word)) if (object.kind !== 'schema') named.add(object);
  const code = new UnreadView(piece, pathOfSession(x), [...named]);
  for (const object of named) {
    const used = x.catalog.objects.get(objectKey('table', object));
    if (used?.id !== object.id || used.id === view.id) continue;
    const isOnPath = findObject(x, 'table', topLevel(used.name)) === used;
    const isMeant = ({ schema, name }: ObjectName): boolean =>
      name === used.name && (schema === '' ? isOnPath : schema === used.schema);
    const isReal = (): boolean => {
      const query = code.query();
      return query === undefined || relationsIn(query).some(isMeant);
    };
    depend(x, { dependent: view.key, on: used.key, kind: 'needs', isReal });
  }
  return code;
}

/** Nothing if the options do not say. */
function isInvoker(options: readonly Node[] | undefined): boolean | undefined {
  if (!optionsOf(options).has('security_invoker')) return undefined;
  const value = optionsOf(options).get('security_invoker');
  const word =
    stringOf(value) ??
    stringOf(bodyOf(value, 'TypeName')?.names?.[0]) ??
    String(bodyOf(value, 'Integer')?.ival ?? 0);
  return value === undefined || /^(?:t|y|on|1)/i.test(word);
}

function checksOf(options: readonly Node[] | undefined, sql = ''): View['checks'] {
  const value = optionsOf(options).get('check_option');
  const [clause, word] = /\bwith\s+(?:(local|cascaded)\s+)?check\s+option\s*$/i.exec(sql) ?? [];
  if (value === undefined && clause === undefined) return undefined;
  const given = word ?? stringOf(value) ?? stringOf(bodyOf(value, 'TypeName')?.names?.[0]);
  return given?.toLowerCase() === 'local' ? 'local' : 'cascaded';
}

function defineView(
  x: Context,
  view: DbObject,
  code: Code,
  names: Node[] | undefined,
  { definer, sql, checks }: Pick<View, 'definer' | 'sql' | 'checks'>,
): void {
  const { id, schema, name, owner, kind } = view;
  x.state.objects.set(id, {
    kind: 'view',
    id,
    schema,
    name,
    source: x.source,
    formerly: x.state.objects.get(id)?.formerly,
    owner,
    definer,
    code,
    sql,
    checks,
    materialized: kind === 'materialized view',
    renames: names && stringsOf(names),
  });
}

export function createView(x: Context, statement: ViewStmt, piece: Piece): void {
  const name = placeNew(x, nameOfRelation(statement.view));
  const held = statement.replace ? x.catalog.objects.get(objectKey('view', name)) : undefined;
  const isReplaced = held !== undefined && (held.kind === 'view' || held.origin === 'assumed');
  if (isReplaced) {
    requireOwnership(x, held);
    for (const dependency of x.catalog.dependencies.where('dependent', held.key)) undepend(x, dependency);
    if (held.origin === 'assumed')
      x.observe(
        'note',
        `The view ${name.schema}.${name.name} gets a new query, and no migration says who holds grants on it.`,
        'Check who does.',
      );
  }
  // A replacement keeps the grants, but not the options.
  const view = isReplaced ? held : createObject(x, 'view', name);
  const code = statement.query ? codeOfQuery(x, view, statement.query) : codeOfText(x, view, piece);
  defineView(x, view, code, statement.aliases, {
    definer: isInvoker(statement.options) !== true,
    sql: piece.text,
    checks: checksOf(statement.options, piece.bare),
  });
}

export function setsViewSecurity({ subtype, def }: AlterTableCmd): boolean {
  return (
    (subtype === 'AT_SetRelOptions' || subtype === 'AT_ResetRelOptions') &&
    ['security_invoker', 'check_option'].some((option) => optionsOf(itemsOf(def)).has(option))
  );
}

export function alterViewSecurity(x: Context, view: DbObject, { subtype, def }: AlterTableCmd): void {
  const [options, isReset] = [itemsOf(def), subtype === 'AT_ResetRelOptions'];
  const definer = isInvoker(options) === undefined ? undefined : isReset || !isInvoker(options);
  edit(x.state.objects, view.id, ['view'], (held) => ({
    ...held,
    definer: definer ?? held.definer,
    checks: optionsOf(options).has('check_option') ? checksOf(options) : held.checks,
    source: x.source,
  }));
  if (view.origin === 'assumed' && definer !== undefined)
    x.observe(
      'note',
      `The view ${view.schema}.${view.name}, which no migration creates, now runs as its ${definer ? 'owner' : 'caller'}.`,
      'Check what it reads.',
    );
}

export function refreshView(x: Context, { relation, skipData }: RefreshMatViewStmt): void {
  const view = findObject(x, 'table', nameOfRelation(relation));
  if (view !== undefined && !x.tentative) recordRefresh(x.state, view.id, x.source, !skipData);
}

/** CREATE TABLE AS, SELECT INTO and CREATE MATERIALIZED VIEW. */
export function createFromQuery(
  x: Context,
  kind: Kind,
  into: IntoClause | undefined,
  node?: Node,
  ifNotExists = false,
  sql?: string,
): void {
  const name = placeNew(x, nameOfRelation(into?.rel));
  if (ifNotExists && x.catalog.objects.has(objectKey('table', name))) return;
  if (kind === 'materialized view') {
    const view = createObject(x, kind, name);
    defineView(x, view, codeOfQuery(x, view, node), into?.colNames, { definer: true, sql });
    return recordRefresh(x.state, view.id, x.source, !into?.skipData);
  }
  const query = node && queryOf(node);
  const results = query && bindNow(x, [{ kind: 'query', query }])[0]?.results;
  const names = (results ?? []).map((result, index) => stringsOf(into?.colNames)[index] ?? result.name);
  const open = results === undefined || results.some((result) => result.name === EVERY);
  editTable(x, createObject(x, kind, name), () => ({
    open,
    columns: withColumns(
      [],
      names.filter((each) => each !== EVERY),
    ),
  }));
  if (query === undefined)
    x.unknown('This copies the result of a prepared statement into a table.', 'Write the query out.');
  else if (!into?.skipData)
    copyBy(x, [{ kind: 'query', query: { writes: [{ action: 'INSERT', table: name, values: query }] } }]);
}
