/** Works out the conditions and the dynamic SQL of DO blocks, where they rest only on what the model knows. */
import type { A_Const, A_Expr, FuncCall, Node, SelectStmt, TypeCast } from 'libpg-query';
import { objectAt, roleExists, viewCalled } from './catalog-views.ts';
import type { DbObject } from '../catalog/catalog.ts';
import type { ObjectName } from '../names.ts';
import type { Required, Scope } from './scope.ts';
import { findObject } from '../catalog/lookup.ts';
import { bodiesOf, bodyOf, itemsOf, nameOfParts, nameOfRelation, stringsOf } from '../parse/nodes.ts';
import { parse, piecesOf } from '../parse/parser.ts';
import { reaches } from '../catalog/role-graph.ts';
import { splitNames } from '../setting-values.ts';
import {
  bounded,
  combine,
  compareValues,
  format,
  HOLE,
  isHidden,
  isList,
  isRow,
  negate,
  quoteIdentifier,
  quoteLiteral,
  RelationId,
  type Row,
  textOf,
  type Value,
} from './values.ts';

function constant({ isnull, sval, ival, boolval }: A_Const): Value {
  if (isnull) return null;
  return sval ? (sval.sval ?? '') : ival ? (ival.ival ?? 0) : boolval && boolval.boolval === true;
}

function variable(scope: Scope, fields: string[], row: Row | undefined): Value {
  const [qualifier, name = ''] = [fields.at(-2), fields.at(-1)];
  if (qualifier === undefined) return row?.has(name) ? row.get(name) : scope.variables.get(name);
  const record = scope.variables.get(qualifier);
  return isRow(record) ? record.get(name) : undefined;
}

function relationName(text: string): ObjectName {
  return nameOfParts(splitNames(text.replace(/("[^"]*")|\./g, (dot, quoted?: string) => quoted ?? ',')));
}

/** The relation that `'name'::regclass` or `to_regclass('name')` stands for. */
function relationIn(scope: Scope, node: Node | undefined, row?: Row): DbObject | undefined {
  const [conversion, called] = [bodyOf(node, 'TypeCast'), bodyOf(node, 'FuncCall')];
  const { schema, name } = nameOfParts(stringsOf(conversion?.typeName?.names ?? called?.funcname));
  if (schema !== '' && schema !== 'pg_catalog') return undefined;
  if (conversion && name === 'oid') return relationIn(scope, conversion.arg, row);
  if (name !== (conversion ? 'regclass' : 'to_regclass')) return undefined;
  const text = evaluate(scope, conversion?.arg ?? called?.args?.[0], row);
  return typeof text === 'string' && !isHidden(text)
    ? findObject(scope.x, 'table', relationName(text))
    : undefined;
}

function cast(value: Value, { typeName }: TypeCast): Value {
  const type = stringsOf(typeName?.names).at(-1) ?? '';
  if (typeName?.typmods !== undefined) return undefined;
  if (/^(text|name|varchar)$/.test(type))
    return typeName?.arrayBounds ? (isList(value) ? value : undefined) : textOf(value);
  if (/^int[248]$/.test(type) && /^\d+$/.test(textOf(value) ?? '')) return Number(value);
  return undefined;
}

function operation(scope: Scope, { kind, name, lexpr, rexpr }: A_Expr, row: Row | undefined): Value {
  const operator = stringsOf(name).at(-1) ?? '';
  const left = evaluate(scope, lexpr, row);
  const right =
    kind === 'AEXPR_IN'
      ? itemsOf(rexpr).map((item) => evaluate(scope, item, row))
      : evaluate(scope, rexpr, row);
  if (kind === 'AEXPR_IN' || kind === 'AEXPR_OP_ANY') {
    if (!isList(right)) return undefined;
    return combine(
      right.map((item) => compareValues(operator, left, item)),
      kind === 'AEXPR_OP_ANY' || operator === '=',
    );
  }
  if (kind !== 'AEXPR_OP') return undefined;
  if (left instanceof RelationId !== right instanceof RelationId) {
    const [known, other] = left instanceof RelationId ? [left, rexpr] : [right, lexpr];
    const relation = relationIn(scope, other, row);
    return relation && compareValues(operator, known, new RelationId(relation.id));
  }
  if (typeof left === 'number' && typeof right === 'number' && '+-*'.includes(operator))
    return operator === '*' ? left * right : operator === '+' ? left + right : left - right;
  if (operator !== '||') return compareValues(operator, left, right);
  const [start, end] = [textOf(left), textOf(right)];
  return start === undefined || end === undefined
    ? undefined
    : start === null || end === null
      ? null
      : bounded(start + end);
}

function hasRole(scope: Scope, args: readonly string[]): Value {
  const { x } = scope;
  const [member = '', role = '', mode = ''] = args.length === 2 ? [x.role, ...args] : args;
  if (![member, role].every((name) => roleExists(scope, name))) return undefined;
  const follow = ({ member: 'any', usage: 'inherit', set: 'set' } as const)[mode.toLowerCase()];
  return follow && reaches(x, member, role, follow);
}

function relationExists(scope: Scope, text: string): boolean {
  const name = relationName(text);
  return (
    (findObject(scope.x, 'table', name) ??
      objectAt(scope, 'table', { ...name, schema: name.schema || 'public' })) !== undefined
  );
}

function call(scope: Scope, { funcname, args = [] }: FuncCall, row: Row | undefined): Value {
  const { x } = scope;
  const { schema, name } = nameOfParts(stringsOf(funcname));
  if (schema !== '' && schema !== 'pg_catalog') return undefined;
  const values = args.map((arg) => evaluate(scope, arg, row));
  if (name === 'format') return format(values);
  if (name === 'quote_ident') return quoteIdentifier(values[0]);
  if (name === 'quote_literal' || name === 'quote_nullable') return quoteLiteral(values[0]);
  if (name === 'to_char' && /^[\w-]+$/.test(textOf(values[1]) ?? '')) return HOLE;
  if (name === 'current_database') return x.database || undefined;
  if (!values.every((value) => typeof value === 'string')) return undefined;
  if (name === 'concat') return bounded(values.join(''));
  if (name === 'pg_has_role') return hasRole(scope, values);
  const [text = ''] = values;
  if (isHidden(text))
    return name === 'lower' && text.includes(HOLE)
      ? text
          .split(HOLE)
          .map((part) => part.toLowerCase())
          .join(HOLE)
      : undefined;
  switch (name) {
    case 'lower':
      return text.toLowerCase();
    case 'to_regrole':
      return roleExists(scope, splitNames(text)[0] ?? '') ? text : null;
    case 'to_regnamespace':
      return objectAt(scope, 'schema', { schema: '', name: splitNames(text)[0] ?? '' }) ? text : null;
    case 'to_regclass':
      return relationExists(scope, text) ? text : null;
    case 'current_setting':
      return text === 'server_version_num' && x.options.serverVersion ? `${x.version}0000` : undefined;
    default:
      return undefined;
  }
}

export function evaluate(scope: Scope, node: Node | undefined, row?: Row): Value {
  const { x } = scope;
  const each = (nodes: Node[] = []): Value[] => nodes.map((item) => evaluate(scope, item, row));
  if (node === undefined) return undefined;
  if ('A_Const' in node) return constant(node.A_Const);
  if ('ColumnRef' in node) return variable(scope, stringsOf(node.ColumnRef.fields), row);
  if ('TypeCast' in node) return cast(evaluate(scope, node.TypeCast.arg, row), node.TypeCast);
  if ('A_ArrayExpr' in node) return each(node.A_ArrayExpr.elements);
  if ('A_Expr' in node) return operation(scope, node.A_Expr, row);
  if ('FuncCall' in node) return call(scope, node.FuncCall, row);
  if ('BoolExpr' in node) {
    const { boolop, args } = node.BoolExpr;
    return boolop === 'NOT_EXPR' ? negate(each(args)[0]) : combine(each(args), boolop === 'OR_EXPR');
  }
  if ('NullTest' in node) {
    const value = evaluate(scope, node.NullTest.arg, row);
    return value === undefined || value === HOLE
      ? undefined
      : (value === null) === (node.NullTest.nulltesttype === 'IS_NULL');
  }
  if ('SQLValueFunction' in node) {
    const { op = '' } = node.SQLValueFunction;
    if (op === 'SVFOP_CURRENT_CATALOG') return x.database || undefined;
    return op === 'SVFOP_SESSION_USER' ? x.user : /_(USER|ROLE)$/.test(op) ? x.role : undefined;
  }
  if ('SubLink' in node) {
    const { subLinkType, subselect, testexpr, operName } = node.SubLink;
    const rows = select(scope, bodyOf(subselect, 'SelectStmt'));
    if (rows === undefined) return undefined;
    if (subLinkType === 'EXISTS_SUBLINK') return rows.length > 0;
    if (subLinkType === 'EXPR_SUBLINK') return rows[0] === undefined ? null : firstOf(rows[0]);
    if (subLinkType !== 'ANY_SUBLINK' || operName !== undefined) return undefined;
    return combine(
      rows.map((found) => compareValues('=', evaluate(scope, testexpr, row), firstOf(found))),
      true,
    );
  }
  return undefined;
}

function firstOf(row: Row): Value {
  return [...row.values()][0];
}

/** The name by which a query's columns may be qualified. */
function aliasOf({ fromClause: [source] = [] }: SelectStmt): string {
  const { alias, relname } = bodyOf(source, 'RangeVar') ?? {};
  return (alias ?? bodyOf(source, 'RangeFunction')?.alias)?.aliasname ?? relname ?? 'unnest';
}

/** With the row under its alias, a subquery can tell the outer query's columns from its own. */
function within(scope: Scope, query: SelectStmt, row: Row | undefined): Scope {
  if (query.fromClause === undefined) return scope;
  return { ...scope, variables: new Map(scope.variables).set(aliasOf(query), row) };
}

/** The expressions that a WHERE requires a column to equal. */
function equalTo(where: Node | undefined, alias: string, column: string): (Node | undefined)[] {
  const and = bodyOf(where, 'BoolExpr');
  if (and?.boolop === 'AND_EXPR') return (and.args ?? []).flatMap((arg) => equalTo(arg, alias, column));
  const test = bodyOf(where, 'A_Expr');
  if (test?.kind !== 'AEXPR_OP' || stringsOf(test.name).join() !== '=') return [];
  const isColumn = (side: Node | undefined): boolean => {
    const fields = stringsOf(bodyOf(side, 'ColumnRef')?.fields);
    return fields.at(-1) === column && (fields.at(-2) ?? alias) === alias;
  };
  return isColumn(test.lexpr) ? [test.rexpr] : isColumn(test.rexpr) ? [test.lexpr] : [];
}

function requiredBy(outer: Scope, query: SelectStmt): Required {
  const scope = within(outer, query, undefined);
  const sides = (column: string): (Node | undefined)[] => equalTo(query.whereClause, aliasOf(query), column);
  return {
    text: (column) =>
      sides(column)
        .map((side) => evaluate(scope, side))
        .find(
          (value): value is string =>
            typeof value === 'string' && (value === scope.x.user || !isHidden(value)),
        ),
    relation: (column) => sides(column).flatMap((side) => relationIn(scope, side) ?? [])[0],
  };
}

function unnested(scope: Scope, node: Node | undefined, column: string): Row[] | undefined {
  const { funcname, args } = bodyOf(node, 'FuncCall') ?? {};
  const list =
    stringsOf(funcname).join() === 'unnest' && args?.length === 1 ? evaluate(scope, args[0]) : undefined;
  return isList(list) ? list.map((value) => new Map([[column, value]])) : undefined;
}

function rowsOf(scope: Scope, query: SelectStmt): Row[] | undefined {
  const [source, ...others] = query.fromClause ?? [];
  if (source === undefined) return [new Map()];
  if (others.length > 0) return undefined;
  if ('RangeVar' in source) {
    return viewCalled(nameOfRelation(source.RangeVar))?.(scope, requiredBy(scope, query));
  }
  const { functions, alias } = bodyOf(source, 'RangeFunction') ?? {};
  return unnested(
    scope,
    itemsOf(functions?.[0])[0],
    stringsOf(alias?.colnames)[0] ?? alias?.aliasname ?? 'unnest',
  );
}

export function select(scope: Scope, query: SelectStmt | undefined): Row[] | undefined {
  const plain = ['targetList', 'fromClause', 'whereClause', 'sortClause', 'limitOption', 'op'];
  if (query === undefined || Object.keys(query).some((clause) => !plain.includes(clause))) return undefined;
  const candidates = rowsOf(scope, query);
  const verdicts = candidates?.map(
    (row) => query.whereClause === undefined || evaluate(within(scope, query, row), query.whereClause, row),
  );
  if (candidates === undefined || verdicts?.includes(undefined)) return undefined;
  const rows = candidates.filter((_, index) => verdicts?.[index] === true);

  const targets = bodiesOf(query.targetList, 'ResTarget');
  const calls = targets.map(({ val }) => stringsOf(bodyOf(val, 'FuncCall')?.funcname).at(-1));
  if (calls.length === 1 && calls[0] === 'count') return [new Map([['count', rows.length]])];
  if (calls.length === 1 && calls[0] === 'unnest' && query.fromClause === undefined && rows.length === 1) {
    return unnested(scope, targets[0]?.val, targets[0]?.name ?? 'unnest');
  }
  // An aggregate or a set-returning function would change the number of rows.
  if (
    calls.some(
      (name) =>
        name !== undefined &&
        !/^(format|quote_\w+|current_\w+|to_reg\w+|to_char|lower|concat|pg_has_role)$/.test(name),
    )
  )
    return undefined;
  return rows.map(
    (row) =>
      new Map(
        targets.flatMap(({ name, val }, index): [string, Value][] => {
          const fields = bodyOf(val, 'ColumnRef')?.fields;
          if (fields?.some((field) => 'A_Star' in field)) return [['', undefined], ...row];
          return [
            [
              name ?? stringsOf(fields).at(-1) ?? String(index),
              evaluate(within(scope, query, row), val, row),
            ],
          ];
        }),
      ),
  );
}

export function selectText(scope: Scope, sql: string): Row[] | undefined {
  const [piece] = piecesOf(sql);
  const parsed = piece && parse(piece);
  return parsed?.kind === 'tree' ? select(scope, bodyOf(parsed.tree, 'SelectStmt')) : undefined;
}

/** PL/pgSQL runs an expression by putting SELECT before it. */
export function evaluateText(scope: Scope, expression: string): Value {
  const rows = selectText(scope, `SELECT ${expression}`);
  return rows && (rows[0] === undefined ? null : firstOf(rows[0]));
}
