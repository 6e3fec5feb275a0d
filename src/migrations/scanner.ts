import type { Family } from './engine.ts';

/** Where a point of SQL text stands. */
export type Context =
  | { readonly kind: 'code' }
  | { readonly kind: 'line-comment' }
  | { readonly kind: 'block-comment'; readonly depth: number }
  /** `nested` once it has held a quote: it may then be SQL with strings of its own. */
  | { readonly kind: 'quoted'; readonly quote: Quote; readonly backslash: boolean; readonly nested: boolean }
  /** `inString` while an odd number of single quotes has passed. */
  | { readonly kind: 'dollar'; readonly tag: string; readonly inString: boolean };

export type Quote = "'" | '"' | '`';

export type Visitor = (piece: string, kind: Context['kind']) => void;

const CODE: Context = { kind: 'code' };
const LINE_COMMENT: Context = { kind: 'line-comment' };

// MySQL runs /*! … */, so that is code. Its -- needs a space after it.
const OPENERS: Record<Family, RegExp> = {
  mysql: /['"`#]|--(?=\s|$)|\/\*(?!M?!)/g,
  postgres: /['"]|--|\/\*|\$(?<![\w$\x80-\uffff]\$)(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/g,
};
const IN_QUOTES = /['"`\\]/g;
const IN_COMMENT = /\/\*|\*\//g;

function find(pattern: RegExp, text: string, from: number): RegExpExecArray | null {
  pattern.lastIndex = from;
  return pattern.exec(text);
}

export function isComment({ kind }: Pick<Context, 'kind'>): boolean {
  return kind === 'line-comment' || kind === 'block-comment';
}

/** Follows SQL text through its strings and comments. It knows nothing else of SQL. */
export class Scanner {
  context = CODE;
  readonly #family: Family;
  readonly #visit: Visitor;

  /** `visit` gets every piece of the text in order. Quotes and comment marks count with what they enclose. */
  constructor(family: Family, visit: Visitor) {
    this.#family = family;
    this.#visit = visit;
  }

  reset(): void {
    this.context = CODE;
  }

  feed(text: string): void {
    for (let start = 0; start < text.length;) {
      let from = start;
      if (this.context.kind === 'code') {
        const opener = find(OPENERS[this.#family], text, start);
        const end = opener?.index ?? text.length;
        if (end > start) this.#visit(text.slice(start, end), 'code');
        if (opener === null) return;
        this.context = this.#opened(opener[0], text.slice(Math.max(0, end - 2), end));
        [start, from] = [end, end + opener[0].length];
      }
      const { kind } = this.context;
      const end = this.#pass(text, from);
      this.#visit(text.slice(start, end), kind);
      start = end;
    }
  }

  #opened(opener: string, before: string): Context {
    if (opener === '--' || opener === '#') return LINE_COMMENT;
    if (opener === '/*') return { kind: 'block-comment', depth: 1 };
    if (opener.startsWith('$')) return { kind: 'dollar', tag: opener, inString: false };
    const backslash = this.#family === 'mysql' ? opener !== '`' : opener === "'" && /\be$/i.test(before);
    return { kind: 'quoted', quote: opener as Quote, backslash, nested: /u&/i.test(before) };
  }

  /** Moves to where the present context ends, or to the end of the text. */
  #pass(text: string, from: number): number {
    const { context } = this;
    switch (context.kind) {
      case 'code':
        return from;
      case 'line-comment': {
        const end = find(this.#family === 'mysql' ? /\n/g : /[\r\n]/g, text, from);
        return end === null ? text.length : this.#close(end.index);
      }
      case 'block-comment':
        return this.#passComment(text, from, context.depth);
      case 'quoted':
        return this.#passQuoted(text, from, context);
      case 'dollar': {
        const end = text.indexOf(context.tag, from);
        if (end !== -1) return this.#close(end + context.tag.length);
        const quotes = text.slice(from).split("'").length - 1;
        if (quotes % 2 === 1) this.context = { ...context, inString: !context.inString };
        return text.length;
      }
    }
  }

  #passComment(text: string, from: number, depth: number): number {
    // Only PostgreSQL nests comments.
    const marks = this.#family === 'mysql' ? /\*\//g : IN_COMMENT;
    for (let mark = find(marks, text, from); mark !== null; mark = find(marks, text, mark.index + 2)) {
      depth += mark[0] === '/*' ? 1 : -1;
      if (depth === 0) return this.#close(mark.index + 2);
    }
    this.context = { kind: 'block-comment', depth };
    return text.length;
  }

  #passQuoted(text: string, from: number, context: Context & { kind: 'quoted' }): number {
    let { nested } = context;
    for (let mark = find(IN_QUOTES, text, from); mark !== null; mark = find(IN_QUOTES, text, from)) {
      const isQuote = mark[0] === context.quote;
      if (isQuote && text[mark.index + 1] !== context.quote) return this.#close(mark.index + 1);
      from = mark.index + (isQuote || (mark[0] === '\\' && context.backslash) ? 2 : 1);
      nested ||= text[from - 1] !== undefined && `'"\``.includes(text.charAt(from - 1));
    }
    this.context = { ...context, nested };
    return text.length;
  }

  #close(end: number): number {
    this.context = CODE;
    return end;
  }
}
