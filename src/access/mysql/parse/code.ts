/** Reads what a statement mentions off node-sql-parser's tree. */
import {
  EVERY,
  type From,
  type Mention,
  type Name,
  type Output,
  type Query,
  ROW_WRITES,
  type Statement,
  type Write,
} from '../../reach/query.ts';
import { Cursor } from '../cursor.ts';
import type { Dialect } from '../dialect.ts';
import { parse } from '../query.ts';
import { constantAt } from './choices.ts';
import { treeInPieces } from './pieces.ts';
import { parseStatement } from './statement.ts';
import { type CodeStatement, tableStatements } from './table-code.ts';
import { listOf, lower, Misread, type Node, textOf } from './tree.ts';
import { type Insertion, sourcesOf, withInserted } from './upsert.ts';

function mentionsIn(tree: unknown, found: Mention[] = []): Mention[] {
  if (typeof tree !== 'object' || tree === null) return found;
  const node = tree as Node;
  if (node.type === 'column_ref') {
    const [column, table] = [lower(node.column), textOf(node.table)];
    found.push(table === undefined ? { column } : { column, of: { name: table } });
  } else if (node.type === 'var' || node.type === 'param') {
    found.push({ column: '@' });
  } else if (node.type === 'inserted') {
    if (node.query) found.push({ query: node.query });
  } else if (node.type === 'select') {
    found.push({ query: select(node) });
  } else {
    if (node.type === 'function')
      found.push({ call: { schema: textOf(node.name?.schema), name: lower(node.name?.name?.at(-1)) } });
    for (const child of Object.values(node)) mentionsIn(child, found);
  }
  return found;
}

function outputOf(value: Node, alias?: unknown): Output {
  const isColumn = value.type === 'column_ref';
  return {
    name: lower(alias ?? value.column),
    mentions: mentionsIn(value),
    expression: isColumn ? undefined : value,
  };
}

function nameOf({ db, table }: Node): Name {
  return { schema: textOf(db), name: textOf(table) ?? '' };
}

function fromOf(nodes: readonly Node[] | Node | null | undefined, mentions: Mention[]): From[] {
  return listOf(nodes).flatMap((node): From | From[] => {
    const alias = textOf(node.as);
    if (
      /union|except|intersect/i.test(node.join ?? '') ||
      /^(?:natural|cross|straight_join|except|intersect)$/i.test(alias ?? '')
    )
      throw new Misread();
    mentionsIn(node.on, mentions).push(...listOf(node.using).map((column) => ({ column: lower(column) })));
    if (Array.isArray(node.expr)) return fromOf([...(node.expr as Node[]), ...listOf(node.joins)], mentions);
    const inner = (node.expr as Node | undefined)?.ast;
    if (inner !== undefined) return { alias: alias ?? '', query: select(inner) };
    if (node.type === 'dual') return [];
    if (textOf(node.table) === undefined) throw new Misread();
    return { alias: alias ?? nameOf(node).name, table: nameOf(node) };
  });
}

function ctesOf(node: Node): From[] {
  return listOf(node.with).map(({ name, stmt, columns }) => ({
    alias: textOf(name) ?? '',
    query: select(stmt?.ast ?? stmt ?? {}),
    renames: listOf(columns).map((each) => lower((each as Node).column ?? each)),
  }));
}

/** A subquery's aggregates are its own. */
function aggregates(tree: unknown): boolean {
  if (typeof tree !== 'object' || tree === null) return false;
  const { type } = tree as Node;
  return type === 'aggr_func' || (type !== 'select' && Object.values(tree).some(aggregates));
}

function select(node: Node): Query {
  if (node.type !== 'select') throw new Misread();
  const { columns, ...frame } = node;
  const { from: tables, _next: next, ...clauses }: Node = { ...frame, with: null };
  if (next)
    return {
      ctes: ctesOf(node),
      // A UNION compares its branches' outputs.
      branches: [{ ...node, with: null, _next: undefined }, next].map((each) => ({
        ...select(each),
        sheer: false,
      })),
      frame: node,
    };
  const mentions = mentionsIn(Object.values(clauses));
  const star = { expr: { type: 'column_ref', column: EVERY } };
  const outputs = (typeof columns === 'string' ? [star] : (listOf(columns) as Node[])).map((each: Node) =>
    outputOf(each.expr as Node, each.as),
  );
  const isSummary =
    ['distinct', 'groupby', 'having', 'limit'].some((clause) => clauses[clause]) || aggregates(columns);
  const from = fromOf(tables, mentions);
  const isOuter = listOf(tables).some(({ join = '' }) => /left|right/i.test(join));
  const refused = [from.length > 1 && 'DELETE', isOuter && 'INSERT'];
  const writable = isSummary ? undefined : ROW_WRITES.filter((action) => !refused.includes(action));
  const sheer = !['distinct', 'groupby', 'having', 'orderby', '_orderby'].some((clause) => clauses[clause]);
  return { ctes: ctesOf(node), from, outputs, mentions, writable, sheer, frame };
}

function assignments(items: readonly Node[] | undefined, action: Write['action'], table?: Name): Write[] {
  return listOf(items).map((item) => ({
    ...{ action, columns: [lower(item.column)], values: { outputs: [outputOf(item.value as Node)] } },
    table: textOf(item.table) === undefined ? table : nameOf(item),
  }));
}

function upserts(node: Node, target: From, insertion: Insertion): Write[] {
  const { ctes } = insertion.values;
  const from = [target, ...sourcesOf(insertion.values)];
  return listOf(node.on_duplicate_update?.set).map((item) => {
    const column = lower(item.column);
    const value = withInserted(item.value as Node, column, insertion);
    const values = value.single ? value.query : { ctes, from, outputs: [outputOf(value)] };
    return { action: 'UPDATE', table: target.table, columns: [column], values };
  });
}

function insert(node: Node): Query {
  const table = nameOf(listOf(node.table as Node[])[0] ?? {});
  const source = node.values as Node | undefined;
  const rows = node.set
    ? [node.set.map(({ value }) => value as Node)]
    : (listOf(Array.isArray(source) ? source : source?.values) as Node[]).map(({ value }) => listOf(value));
  const values =
    source?.type === 'select'
      ? select(source)
      : { branches: rows.map((row) => ({ outputs: row.map((each) => outputOf(each)) })) };
  const listed = node.set?.map(({ column }) => column) ?? node.columns;
  const columns = listed ? listOf<unknown>(listed).map(lower) : undefined;
  const target = { alias: table.name, table };
  return {
    from: [target],
    writes: [
      ...(node.set
        ? assignments(node.set, 'INSERT', table)
        : [{ action: 'INSERT', table, columns, values } as const]),
      ...upserts(node, target, { columns, values, row: node.row }),
      ...(node.type === 'replace' ? [{ action: 'DELETE', table } as const] : []),
    ],
    frame: node,
  };
}

function queryOf(node: Node): Query {
  if (node.type === 'insert' || node.type === 'replace') return insert(node);
  if (node.type !== 'update' && node.type !== 'delete') return select(node);
  const mentions = mentionsIn([node.where, node.orderby]);
  const from = fromOf(node.type === 'update' ? (node.table as Node[]) : node.from, mentions);
  const total = from.length === 1 && !node.where && !node.limit;
  const deleted = listOf(node.table as Node[]).map((each): Write => ({
    action: 'DELETE',
    table: from.length === 1 ? { name: from[0]?.alias ?? '' } : nameOf(each),
  }));
  const writes = (node.type === 'update' ? assignments(node.set, 'UPDATE') : deleted).map((write) => ({
    ...write,
    total,
  }));
  return { ctes: ctesOf(node), from, mentions, writes, frame: node };
}

/** The same statement without what the parser refuses and reach does not need. */
function plainly(sql: string): string {
  return sql
    .replace(/\bINTO\s+(?:@?[\w$`]+\s*,\s*)*@?[\w$`]+(?=\s+FROM\b|\s*$)/i, (into, at: number) =>
      /^\W*(?:INSERT|REPLACE)/i.test(sql) && at < 40 ? into : '',
    )
    .replace(/\bWITH\s+(?:CASCADED\s+|LOCAL\s+)?CHECK\s+OPTION\b|;\s*$/gi, '');
}

function queryIfRead(read: () => Node | undefined): Query | undefined {
  try {
    const tree = read();
    return tree && queryOf(tree);
  } catch (error) {
    if (error instanceof Misread) return undefined;
    throw error;
  }
}

export function statementOfQuery(sql: string, dialect: Dialect): Statement {
  const plain = plainly(sql);
  const query =
    queryIfRead(() => parse(plain) as Node | undefined) ?? queryIfRead(() => treeInPieces(plain, dialect));
  if (query !== undefined) return { kind: 'query', query };
  const { command } = parseStatement(sql, dialect);
  const targets =
    command.kind === 'write'
      ? command.tables.map(({ database: schema, name }) => ({ schema, name }))
      : undefined;
  return { kind: 'unread', text: sql, targets };
}

/** One simple statement of a stored program or a migration. */
export function statementsOf(sql: string, dialect: Dialect): CodeStatement[] {
  const cursor = new Cursor(sql, dialect);
  const rest = (): string => sql.slice(cursor.peek().start);
  const expression = (): Statement[] =>
    /[(.]/.test(rest()) ? [statementOfQuery(`SELECT ${rest()}`, dialect)] : [];
  switch (cursor.take().key) {
    case '(':
    case 'SELECT':
    case 'WITH':
    case 'INSERT':
    case 'REPLACE':
    case 'UPDATE':
    case 'DELETE':
      return [statementOfQuery(sql, dialect)];
    case 'SET':
    case 'DO':
    case 'RETURN':
    case 'SIGNAL':
      return expression();
    case 'CALL':
      return [
        statementOfQuery(`SELECT ${rest().replace(/;\s*$/, '')}${rest().includes('(') ? '' : '()'}`, dialect),
      ];
    case 'DECLARE':
      if (!cursor.skipTo('FOR', 'DEFAULT')) return [];
      return cursor.take().key === 'FOR' ? statementsOf(rest(), dialect) : expression();
    case 'PREPARE':
    case 'EXECUTE': {
      if (!cursor.skipTo('FROM', 'IMMEDIATE')) return [];
      cursor.take();
      const literal = constantAt(cursor);
      return literal !== undefined && (cursor.done || cursor.sees('USING'))
        ? statementsOf(literal, dialect)
        : [{ kind: 'opaque' }];
    }
    case 'TRUNCATE': {
      const { command } = parseStatement(sql, dialect);
      const tables = command.kind === 'write' ? command.tables : [];
      return [
        {
          kind: 'query',
          query: {
            writes: tables.map(({ database: schema, name }) => ({
              action: 'TRUNCATE',
              table: { schema, name },
              total: true,
            })),
          },
        },
      ];
    }
    case 'LOAD':
      return [{ kind: 'unread', text: `INSERT ${sql}` }];
    case 'CREATE':
    case 'ALTER':
    case 'DROP':
    case 'RENAME':
      return tableStatements(sql, dialect, (query) => statementOfQuery(query, dialect));
    case 'TABLE':
    case 'HANDLER':
    case 'CHECKSUM':
      return [{ kind: 'unread', text: sql }];
    default:
      return [];
  }
}
