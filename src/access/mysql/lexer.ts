import { type Dialect, runsComment } from './dialect.ts';

export interface Token {
  /** `name` is in backticks. `at` is `@` and what is joined to it: a host or a user variable. */
  readonly kind: 'word' | 'name' | 'string' | 'at' | 'symbol' | 'unclosed' | 'end';
  /** A word in upper case, or a symbol. Empty for the other kinds, so that no quoted text is a keyword. */
  readonly key: string;
  readonly start: number;
  readonly end: number;
}

const WORD = /[\w$\u0080-\uffff]+/y;
const HOST = /[\w$.\u0080-\uffff]*/y;
const UNMARKED = /[^'"`;#/*()-]*/y;
const EXECUTABLE = /\/\*(M?)!(\d{5,6})?/y;
const QUOTES = '\'"`';
const ESCAPES: Readonly<Record<string, string>> = {
  ...{ 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a' },
  // These two keep their backslash, for LIKE.
  ...{ '%': '\\%', _: '\\_' },
};

function matchEnd(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : start;
}

/** Reads tokens on demand, as the server does under the default sql_mode. */
export class Lexer {
  readonly #sql: string;
  readonly #dialect: Dialect | undefined;
  #position = 0;
  /** Where the executable comment that is now open began. */
  commentStart: number | undefined;
  /** An executable comment was read whose version the server may not have reached. */
  versionDependent = false;
  /** The text of the executable comments that this server passes over. */
  readonly skipped: { readonly start: number; readonly sql: string }[] = [];

  /** Without a dialect, every executable comment counts as SQL. */
  constructor(sql: string, dialect?: Dialect) {
    this.#sql = sql;
    this.#dialect = dialect;
  }

  next(): Token {
    const sql = this.#sql;
    if (!this.#skipBlanks()) return this.#token('unclosed', sql.length);
    const start = this.#position;
    const char = sql[start];
    if (char === undefined) return this.#token('end', start);
    if (QUOTES.includes(char)) return this.#quoted(char === '`' ? 'name' : 'string', start);
    if (char === '@') {
      const following = sql[start + 1] ?? ' ';
      if (following === '@') return this.#token('symbol', start + 2, '@@');
      if (QUOTES.includes(following)) return this.#quoted('at', start + 1);
      return this.#token('at', matchEnd(HOST, sql, start + 1));
    }
    const end = matchEnd(WORD, sql, start);
    if (end > start) return this.#token('word', end, sql.slice(start, end).toUpperCase());
    if (char === ':' && sql[start + 1] === '=') return this.#token('symbol', start + 2, '=');
    return this.#token('symbol', start + 1, char);
  }

  /** As `next`, but free to pass over all except quoted text, brackets and semicolons. For bulk data. */
  nextMark(): Token {
    this.#position = matchEnd(UNMARKED, this.#sql, this.#position);
    return this.next();
  }

  #token(kind: Token['kind'], end: number, key = ''): Token {
    const start = this.#position;
    this.#position = end;
    return { kind, key, start, end };
  }

  #quoted(kind: Token['kind'], open: number): Token {
    const sql = this.#sql;
    const quote = sql[open];
    for (let index = open + 1; index < sql.length; index++) {
      const char = sql[index];
      if (char === '\\' && quote !== '`') index++;
      else if (char === quote && sql[++index] !== quote) return this.#token(kind, index);
    }
    return this.#token('unclosed', sql.length);
  }

  /** False at a comment that is never closed. */
  #skipBlanks(): boolean {
    const sql = this.#sql;
    for (;;) {
      const at = this.#position;
      const char = sql[at];
      if (char === undefined) return true;
      if (char === ' ' || (char >= '\t' && char <= '\r')) {
        this.#position++;
      } else if (char === '#' || (char === '-' && sql[at + 1] === '-' && (sql[at + 2] ?? ' ') <= ' ')) {
        const end = sql.indexOf('\n', at);
        this.#position = end < 0 ? sql.length : end;
      } else if (char === '*' && sql[at + 1] === '/' && this.commentStart !== undefined) {
        this.commentStart = undefined;
        this.#position += 2;
      } else if (char === '/' && sql[at + 1] === '*') {
        if (!this.#enterComment(at)) return false;
      } else {
        return true;
      }
    }
  }

  #enterComment(at: number): boolean {
    const sql = this.#sql;
    EXECUTABLE.lastIndex = at;
    const [opener, mariadb, version] = EXECUTABLE.exec(sql) ?? [];
    let close: number;
    if (opener === undefined) {
      close = sql.indexOf('*/', at + 2);
    } else {
      const body = at + opener.length;
      const runs = this.#dialect ? runsComment(this.#dialect, mariadb === 'M', Number(version ?? 0)) : 'yes';
      if (runs !== 'no') {
        this.versionDependent ||= runs === 'maybe';
        this.commentStart ??= at;
        this.#position = body;
        return true;
      }
      const plain = mariadb === 'M' && this.#dialect?.mariadb === false;
      close = plain ? sql.indexOf('*/', body) : closeOfSkipped(sql, body);
      if (close >= 0) this.skipped.push({ start: at, sql: sql.slice(body, close) });
    }
    if (close >= 0) this.#position = close + 2;
    return close >= 0;
  }
}

/** A version comment that the server passes over may hold one level of comments. */
function closeOfSkipped(sql: string, from: number): number {
  let nested = false;
  for (let index = from; index < sql.length; index++) {
    if (!nested && sql.startsWith('/*', index)) [nested, index] = [true, index + 1];
    else if (nested && sql.startsWith('*/', index)) [nested, index] = [false, index + 1];
    else if (sql.startsWith('*/', index)) return index;
  }
  return -1;
}

/** The token's text without its `@`, quotes and escapes. */
export function valueOf(sql: string, token: Token): string {
  const text = sql.slice(token.kind === 'at' ? token.start + 1 : token.start, token.end);
  const quote = text[0] ?? ' ';
  if (!QUOTES.includes(quote)) return text;
  const inner = text.slice(1, -1);
  if (quote === '`') return inner.replaceAll('``', '`');
  return inner.replace(quote === "'" ? /\\([^])|''/g : /\\([^])|""/g, (_, char?: string) =>
    char === undefined ? quote : (ESCAPES[char] ?? char),
  );
}

/** How many line feeds stand between two offsets. */
export function linesBetween(sql: string, start: number, end: number): number {
  let lines = 0;
  const text = sql.slice(start, end);
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines++;
  return lines;
}
