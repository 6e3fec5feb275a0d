/** A statement's tokens, grouped by their brackets. */
import type { Dialect } from '../dialect.ts';
import { Lexer, type Token, valueOf } from '../lexer.ts';

export interface Item {
  readonly kind: Token['kind'] | 'group';
  /** As a token's. For a group, `(` or `CASE`. */
  readonly key: string;
  readonly text: string;
  /** Without its quotes. */
  readonly value: string;
  /** No space stands before it, which matters in `<=`, `1.5` and `COUNT(`. */
  readonly joined?: boolean;
  readonly items?: readonly Item[];
}

/** What reads the groups calls itself for each. */
const DEEPEST = 100;
/** A dump writes one before a string, and the grammar lacks most of them. */
const CHARSET = /^_(?:UTF8|UTF8MB[34]|LATIN1|ASCII|BINARY)$/;

export const word = (text: string): Item => ({ kind: 'word', key: text, text, value: text });
export const isName = (item: Item | undefined): item is Item =>
  item?.kind === 'word' || item?.kind === 'name';

export function tokensOf(lexer: Lexer): Token[] {
  const tokens: Token[] = [];
  for (let token = lexer.next(); token.kind !== 'end'; token = lexer.next()) tokens.push(token);
  return tokens;
}

/** Nothing if its brackets do not match, or if what it says depends on the server's release. */
export function nested(sql: string, dialect: Dialect): Item[] | undefined {
  const lexer = new Lexer(sql, dialect);
  const open: { key: string; items: Item[] }[] = [];
  let [items, previous]: [Item[], Token?] = [[]];
  for (const token of tokensOf(lexer)) {
    const key = previous?.key === '.' && token.kind === 'word' ? '' : token.key;
    const text = sql.slice(token.start, token.end);
    const item = {
      kind: token.kind,
      key,
      text,
      value: valueOf(sql, token),
      joined: previous?.end === token.start,
    };
    if (token.kind === 'string' && item.joined && CHARSET.test(items.at(-1)?.key ?? '')) {
      items.pop();
      item.joined = false;
    }
    previous = token;
    if (key === '(' || key === 'CASE') {
      if (open.push({ key, items }) > DEEPEST) return undefined;
      const inner: Item[] = [];
      items.push({ ...item, kind: 'group', items: inner });
      items = inner;
    } else if (key === ')' || (key === 'END' && open.at(-1)?.key === 'CASE')) {
      const outer = open.pop();
      if (outer?.key !== (key === ')' ? '(' : 'CASE')) return undefined;
      items = outer.items;
    } else items.push(item);
  }
  return open.length > 0 || lexer.versionDependent ? undefined : items;
}

export function sqlOf(items: readonly Item[]): string {
  const each = ({ key, text, items: inner }: Item): string =>
    inner === undefined ? text : key === '(' ? `(${sqlOf(inner)})` : `CASE ${sqlOf(inner)} END`;
  return items.map((item, at) => (item.joined || at === 0 ? '' : ' ') + each(item)).join('');
}

/** Equal for two texts that differ only in their layout and in the case of their words. */
export function spelling(items: readonly Item[]): string {
  return JSON.stringify(items, (_, item: Item | string) =>
    typeof item === 'string' || Array.isArray(item) ? item : [item.key || item.text, ...(item.items ?? [])],
  );
}

export function betweenCommas(items: readonly Item[]): Item[][] {
  const parts: Item[][] = [[]];
  for (const item of items) {
    if (item.key === ',') parts.push([]);
    else parts.at(-1)?.push(item);
  }
  return parts;
}

/** The text from `start` on, without the marks of version comments, even of one that opens before it. */
export function uncommented(sql: string, start: number, dialect: Dialect): string {
  const lexer = new Lexer(sql, dialect);
  const tokens = tokensOf(lexer).filter((token) => token.start >= start);
  if (lexer.versionDependent) return sql.slice(start);
  return tokens
    .map(
      (token, at) =>
        (at === 0 || tokens[at - 1]?.end === token.start ? '' : ' ') + sql.slice(token.start, token.end),
    )
    .join('');
}
