/**
 * Parses what is too deep for node-sql-parser, a piece at a time. A name stands in for each call, bracket and
 * subquery, whose own tree then takes the name's place. So time grows only with the statement's length.
 */
import type { Dialect } from '../dialect.ts';
import { RESERVED } from '../keywords.ts';
import { parse } from '../query.ts';
import { betweenCommas, isName, type Item, nested, spelling, sqlOf, word } from './nesting.ts';
import { Misread, type Node, textOf } from './tree.ts';

const STAND_IN = '__piece_';
/** A longer statement is bulk data. */
const LONGEST = 100_000;

const setOf = (words: string): ReadonlySet<string> => new Set(words.split(' '));
const BEFORE_VALUE = setOf(
  'SELECT DISTINCT WHERE ON HAVING BY AND OR XOR NOT WHEN THEN ELSE BETWEEN LIKE REGEXP RLIKE DIV MOD INTERVAL',
);
const NO_CALLS = setOf('FROM IN DISTINCTROW EXISTS ANY ALL SOME ROW BINARY VALUES CHAR DECIMAL DATETIME');
const BEFORE_BRANCH = setOf('UNION EXCEPT INTERSECT ALL DISTINCT');
const BEFORE_TABLE = setOf('FROM JOIN UPDATE ,');
/** What the commas after each of these words stand between. */
const CLAUSES = new Map<string, Clause>([
  ...['SELECT', 'WHERE', 'HAVING', 'BY', 'SET', 'DUPLICATE'].map((key) => [key, 'values'] as const),
  ...['WITH', 'VALUES', 'VALUE', 'WINDOW'].map((key) => [key, 'lists'] as const),
  ['FROM', 'tables'],
]);

type Clause = 'values' | 'tables' | 'lists';

function isQuery(item: Item | undefined): boolean {
  const [first, second] = item?.key === '(' ? (item.items ?? []) : [];
  if (first?.key === 'SELECT' || first?.key === 'WITH') return true;
  return first !== undefined && isQuery(first) && (second === undefined || BEFORE_BRANCH.has(second.key));
}

/** How many items a name takes, with its qualifiers. */
function nameLength(items: readonly Item[], at: number): number {
  let length = isName(items[at]) ? 1 : 0;
  while (length > 0 && items[at + length]?.key === '.' && isName(items[at + length + 1])) length += 2;
  return length;
}

/** How many items the call, CASE or bracketed value that starts here takes, if one does. */
function valueLength(items: readonly Item[], at: number): number {
  const key = items[at]?.key ?? '';
  const name = BEFORE_VALUE.has(key) && key !== 'MOD' ? 0 : nameLength(items, at);
  const group = items[at + name];
  if (group?.items === undefined || NO_CALLS.has(key) || (name === 0 && isQuery(group))) return 0;
  if (name === 0) return group.key === 'CASE' || betweenCommas(group.items).length === 1 ? 1 : 0;
  if (group.key !== '(') return 0;
  return name + (['OVER', 'AGAINST'].includes(items[at + name + 1]?.key ?? '') ? 3 : 1);
}

/** Brackets among joins bear on rows, but not on what is mentioned. */
function unbracketed(items: readonly Item[]): Item[] {
  return items.flatMap((item, at) => {
    const isTable = at === 0 || BEFORE_TABLE.has(items[at - 1]?.key ?? '');
    if (isTable && item.key === '(' && !isQuery(item)) return unbracketed(item.items ?? []);
    return item.key === ',' ? word('JOIN') : { ...item, joined: item.joined && !isTable };
  });
}

/** The columns of JSON_TABLE, at any depth of NESTED PATH. */
function jsonColumns(items: readonly Item[]): string[] {
  return betweenCommas(items.at(-1)?.items ?? []).flatMap((column) =>
    column.at(-2)?.key === 'COLUMNS' ? jsonColumns(column) : (column[0]?.value ?? []),
  );
}

/** As the subquery that makes each of its columns from the document. */
function jsonTable(items: readonly Item[]): Node {
  const [document = [], rest = []] = betweenCommas(items);
  const expr = { type: 'json_table', document: valueTree(document), spelling: spelling(rest) };
  return { type: 'select', columns: jsonColumns(rest).map((as) => ({ as, expr })) };
}

class Piece {
  readonly #parts: (() => Node)[] = [];
  readonly #subqueries = new Set<string>();
  /** Joins that lost their brackets, so that two queries that differ only in those still differ. */
  readonly joins: string[] = [];

  #standIn(read: () => Node): Item {
    return word(`\`${STAND_IN}${this.#parts.push(read) - 1}\``);
  }

  #subquery(read: () => Node): Item {
    const standIn = this.#standIn(read);
    this.#subqueries.add(standIn.text);
    return { ...word('('), kind: 'group', items: [word('SELECT'), standIn] };
  }

  /** With `isWhole`, the items are one value, which must not stand in for itself. */
  shallow(given: readonly Item[], start: Clause | 'query', isWhole = false): Item[] {
    const [items, kept] = [[...given], [] as Item[]];
    let clause = start === 'query' ? (items[0]?.key === 'UPDATE' ? 'tables' : 'lists') : start;
    let hasCondition = false;
    for (let at = 0, item = items[0]; item !== undefined; item = items[++at]) {
      const [before, next] = [items[at - 1], items[at + 1]];
      const key = before?.key ?? '';
      const isTable = clause === 'tables' && BEFORE_TABLE.has(key);
      const isValue =
        before === undefined || key === ','
          ? clause === 'values'
          : BEFORE_VALUE.has(key) || (before.kind === 'symbol' && key !== '.');
      const length = isValue && !(isWhole && at === 0) ? valueLength(items, at) : 0;
      if (length > 0) {
        const value = items.slice(at, at + length);
        kept.push(this.#standIn(() => valueTree(value)));
        at += length - 1;
      } else if (isTable && item.key === 'JSON_TABLE' && next?.key === '(') {
        kept.push(this.#subquery(() => jsonTable(next.items ?? [])));
        at++;
      } else if (isQuery(item)) {
        // The parser joins a branch's tree to the next, so it must see them together.
        const isBranch =
          start === 'query' && !isTable && key !== 'AS' && (clause === 'lists' || BEFORE_BRANCH.has(key));
        const inner = item.items ?? [];
        kept.push(
          isBranch
            ? { ...item, items: this.shallow(inner, 'query') }
            : this.#subquery(() => queryTree(inner)),
        );
      } else if (isTable && item.key === '(') {
        this.joins.push(spelling([item]));
        items.splice(at--, 1, ...unbracketed([item]));
      } else if (item.items !== undefined) {
        kept.push({ ...item, items: this.shallow(item.items, 'values') });
      } else if (item.key === 'ON' && hasCondition && next?.key !== 'DUPLICATE') {
        kept.push(word('AND'));
      } else if (!(item.key === 'CROSS' && next?.key === 'JOIN')) {
        kept.push(item);
        hasCondition = item.key === 'ON' || (hasCondition && item.key !== 'JOIN');
        const isColumn = clause !== 'lists' && item.key.startsWith('VALUE');
        if (start === 'query' && !isColumn) clause = CLAUSES.get(item.key) ?? clause;
      }
    }
    return kept;
  }

  #part(node: Node | undefined): Node | undefined {
    const name = node?.type === 'column_ref' ? textOf(node.column) : undefined;
    return name?.startsWith(STAND_IN) ? this.#parts[Number(name.slice(STAND_IN.length))]?.() : undefined;
  }

  /** Puts each part's tree in its place. One that the parser took for no value would be lost. */
  whole(tree: Node): Node {
    let left = this.#parts.length;
    const graft = (each: unknown): unknown => {
      if (typeof each !== 'object' || each === null) return each;
      if (Array.isArray(each)) return each.map(graft);
      const node = each as Node;
      const only = node.type === 'select' ? (node.columns?.[0] as Node | undefined)?.expr : undefined;
      const name = textOf((only as Node | undefined)?.column) ?? '';
      const part = this.#part(this.#subqueries.has(`\`${name}\``) ? (only as Node) : node);
      // What the parser hung on the stand-in would be lost with it.
      if (part !== undefined && ['_next', '_orderby', '_limit', 'with'].some((key) => node[key]))
        throw new Misread();
      if (part !== undefined) return (left--, node.collate ? { ...part, collate: node.collate } : part);
      return Object.fromEntries(Object.entries(node).map(([key, child]) => [key, graft(child)]));
    };
    const whole = graft(tree) as Node;
    if (left !== 0) throw new Misread();
    return whole;
  }
}

/** A value that the grammar lacks, such as CAST(… AS CHAR CHARSET …). Any word in it may be a column. */
function mentioned(items: readonly Item[]): Node[] {
  const found: Node[] = [];
  for (let at = 0, item = items[0]; item !== undefined; item = items[++at]) {
    if (item.key === 'SELECT' || item.key === 'TABLE') throw new Misread();
    // Only a type or a character set follows these.
    if (item.key === 'AS' || item.key === 'USING') break;
    const length = nameLength(items, at);
    const [name, , qualifier] = items.slice(at, at + length).reverse();
    at += Math.max(length - 1, 0);
    if (item.kind === 'at') found.push({ type: 'var' });
    else if (item.items) found.push(...(isQuery(item) ? [queryTree(item.items)] : mentioned(item.items)));
    else if (name === undefined || RESERVED.has(name.key) || /^\d+$/.test(name.key)) continue;
    else {
      const next = items[at + 1];
      if (next?.key === '(')
        found.push({ type: 'function', name: { name: [name.value], schema: qualifier?.value } });
      if (next?.key !== '(' || !next.joined)
        found.push({ type: 'column_ref', column: name.value, table: qualifier?.value });
    }
  }
  return found;
}

function valueTree(items: readonly Item[]): Node {
  const piece = new Piece();
  const tree = parse(`SELECT ${sqlOf(piece.shallow(items, 'values', true))}`) as Node | undefined;
  const [output, other] = (tree?.columns ?? []) as readonly Node[];
  if (output?.expr !== undefined && !output.as && other === undefined)
    return piece.whole(output.expr as Node);
  return { type: 'unparsed', spelling: spelling(items), parts: mentioned(items) };
}

function queryTree(items: readonly Item[]): Node {
  const [first] = items;
  if (items.length === 1 && first?.items) return queryTree(first.items);
  const piece = new Piece();
  const tree = parse(sqlOf(piece.shallow(items, 'query'))) as Node | undefined;
  if (tree === undefined) throw new Misread();
  return piece.joins.length > 0 ? { ...piece.whole(tree), bracketed: piece.joins } : piece.whole(tree);
}

/** The grammar lacks the alias in INSERT … VALUES (…) AS new (a, b) ON DUPLICATE KEY UPDATE. */
function withRowAlias(items: readonly Item[]): Node {
  const end = items.findIndex(({ key }, at) => key === 'ON' && items[at + 1]?.key === 'DUPLICATE');
  const names = items[end - 1]?.items;
  const start = end - (names ? 3 : 2);
  if (items[start]?.key !== 'AS' || items.some(({ key }) => key === 'SELECT')) return queryTree(items);
  const row = {
    alias: items[start + 1]?.value ?? '',
    names: names?.filter(isName).map(({ value }) => value.toLowerCase()) ?? [],
  };
  return { ...queryTree(items.toSpliced(start, end - start)), row };
}

export function treeInPieces(sql: string, dialect: Dialect): Node {
  const items = sql.length > LONGEST || sql.includes(STAND_IN) ? undefined : nested(sql, dialect);
  if (items === undefined) throw new Misread();
  return withRowAlias(items);
}
