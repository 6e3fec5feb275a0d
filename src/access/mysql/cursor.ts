import type { Dialect } from './dialect.ts';
import { RESERVED } from './keywords.ts';
import { Lexer, type Token, valueOf } from './lexer.ts';

/** The server's parser would stop at `token`. It never leaves the parser, and never quotes the SQL. */
export class Refusal extends Error {
  readonly token: Token;
  readonly advice: string | undefined;

  constructor(token: Token, message: string, advice?: string) {
    super(message);
    this.token = token;
    this.advice = advice;
  }
}

/** A place in a statement, with the steps that the parsers share. */
export class Cursor {
  readonly sql: string;
  readonly lexer: Lexer;
  readonly #ahead: Token[] = [];
  previous: Token | undefined;

  constructor(sql: string, dialect?: Dialect) {
    this.sql = sql;
    this.lexer = new Lexer(sql, dialect);
  }

  peek(distance = 0): Token {
    for (;;) {
      const token = this.#ahead[distance];
      if (token !== undefined) return token;
      this.#ahead.push(this.lexer.next());
    }
  }

  take(): Token {
    this.previous = this.#ahead.shift() ?? this.lexer.next();
    return this.previous;
  }

  /** Takes the next token that is quoted text, a bracket or a semicolon, or one before it. */
  takeMark(): Token {
    this.previous = this.#ahead.shift() ?? this.lexer.nextMark();
    return this.previous;
  }

  /** At the end of the text or of the statement. */
  get done(): boolean {
    const { kind, key } = this.peek();
    return kind === 'end' || key === ';';
  }

  sees(...keys: string[]): boolean {
    let distance = 0;
    for (const key of keys) if (this.peek(distance++).key !== key) return false;
    return true;
  }

  accept(...keys: string[]): boolean {
    if (!this.sees(...keys)) return false;
    for (let left = keys.length; left > 0; left--) this.take();
    return true;
  }

  acceptOneOf<Key extends string>(...keys: Key[]): Key | undefined {
    return keys.find((key) => this.accept(key));
  }

  expect(...keys: string[]): void {
    for (const key of keys) if (!this.accept(key)) throw this.expected(/\w/.test(key) ? key : `"${key}"`);
  }

  expected(what: string): Refusal {
    return new Refusal(this.peek(), `${what} is expected`);
  }

  expectEnd(): void {
    if (!this.done) throw this.expected('the end of the statement');
  }

  value(token: Token): string {
    return valueOf(this.sql, token);
  }

  /** An unquoted or backticked name. After a dot, a reserved word is a name too. */
  name(what: string): string {
    const token = this.peek();
    if (token.kind === 'word' && this.previous?.key !== '.' && RESERVED.has(token.key)) {
      if (this.peek(1).key !== '.') {
        const advice = 'Write the name. If this reserved word is the name, put it in backticks.';
        throw new Refusal(token, `${what} is expected`, advice);
      }
    }
    if ((token.kind !== 'word' && token.kind !== 'name') || /^\d+$/.test(token.key))
      throw this.expected(what);
    return this.value(this.take());
  }

  /** A name, which may also be written as a string. */
  text(what: string): string {
    return this.peek().kind === 'string' ? this.value(this.take()) : this.name(what);
  }

  string(what: string): string {
    if (this.peek().kind !== 'string') throw this.expected(`${what} in quotes`);
    return this.value(this.take());
  }

  integer(): number {
    if (!/^\d+$/.test(this.peek().key)) throw this.expected('a number');
    return Number(this.take().key);
  }

  list<Item>(item: () => Item): Item[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  /** Moves to the first of these keys outside brackets, or to the statement's end. Says which it found. */
  skipTo(...keys: string[]): string | undefined {
    for (let depth = 0; !this.done; this.take()) {
      const { key } = this.peek();
      if (depth === 0 && keys.includes(key) && this.previous?.key !== '.') return key;
      if (key === '(') depth++;
      else if (key === ')' && depth > 0) depth--;
    }
    return undefined;
  }
}
