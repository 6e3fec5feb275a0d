import type { Family } from './engine.ts';
import { findLookalike } from './lookalikes.ts';
import type { Report } from './problem.ts';
import { type Context, isComment, Scanner } from './scanner.ts';
import type { Part, Template } from './template.ts';
import { readExpansion } from './variables.ts';

/** What one line held. */
export interface LineFacts {
  /** A comment that began on the line. */
  comment?: string;
  hasCode: boolean;
  /** A semicolon outside strings and comments. */
  endsStatement: boolean;
}

const SPECIAL = /[$\\]/g;
const ESCAPED_TAG_OR_PARAMETER = /\$\$(?:\$\$|\w+\$\$|\d|\{)/y;
const DOLLAR_QUOTE = /\$\$|\$[A-Za-z_]\w*\$(?![\p{L}{]\w*\}?\$)/uy;

function matchAt(pattern: RegExp, text: string, index: number): string | undefined {
  pattern.lastIndex = index;
  return pattern.exec(text)?.[0];
}

function nextSpecial(line: string, from: number): number {
  SPECIAL.lastIndex = from;
  return SPECIAL.test(line) ? SPECIAL.lastIndex - 1 : -1;
}

/** The statement that is being read, line by line. */
export class Draft {
  /** The first line that holds text, or 0. */
  firstLine = 0;
  /** The last line that holds SQL, or 0. */
  lastCodeLine = 0;
  /** Where the string or comment that is still open began. */
  openedOn = 0;
  /** goose counts even a line of spaces as pending text. */
  pending = false;
  /** Whether the SQL so far ends in a semicolon. */
  terminated = false;

  readonly #family: Family;
  readonly #declared: ReadonlySet<string>;
  readonly #report: Report;
  readonly #scanner: Scanner;
  #parts: Part[] | undefined;
  #text = '';
  #line = 0;
  #facts: LineFacts = { hasCode: false, endsStatement: false };
  #watchVariables = false;
  /** The tag of a dollar quote that was written as if ENVSUB were off. */
  #mistakenTag: string | undefined;

  constructor(family: Family, declared: ReadonlySet<string>, report: Report) {
    this.#family = family;
    this.#declared = declared;
    this.#report = report;
    this.#scanner = new Scanner(family, (piece, kind) => this.#visit(piece, kind));
  }

  get context(): Context {
    return this.#scanner.context;
  }

  add(text: string, line: number, envsub: boolean): LineFacts {
    this.pending = true;
    this.#line = line;
    this.#facts = { hasCode: false, endsStatement: false };
    if (this.firstLine === 0) {
      text = text.trimStart();
      if (text === '') return this.#facts;
      this.firstLine = line;
    }
    this.#watchVariables = !envsub && text.includes('${');
    if (envsub && text.includes('$')) this.#substitute(text);
    else this.#write(`${text}\n`);
    return this.#facts;
  }

  /** Keeps the place of an annotation line inside a statement, so that later lines keep their numbers. */
  skipLine(): void {
    if (this.firstLine === 0) return;
    if (this.context.kind === 'quoted' || this.context.kind === 'dollar') this.#push({ kind: 'gap' });
    else this.#text += '\n';
  }

  /** The statement, unless it holds no SQL. The draft is then empty. */
  take(block: boolean): Template | undefined {
    if (!this.pending) return undefined;
    const text = this.#text.trimEnd();
    const parts = this.#parts === undefined ? [text] : [...this.#parts, text];
    const template = { line: this.firstLine, lastLine: this.#line, parts, block };
    const hasCode = this.lastCodeLine !== 0;
    this.#scanner.reset();
    this.#parts = undefined;
    this.#text = '';
    this.#mistakenTag = undefined;
    this.firstLine = this.lastCodeLine = 0;
    this.pending = this.terminated = false;
    return hasCode ? template : undefined;
  }

  #visit(piece: string, kind: Context['kind']): void {
    if (kind === 'code') this.openedOn = this.#line;
    if (isComment({ kind })) {
      this.#facts.comment = piece;
      return;
    }
    if (this.#watchVariables) this.#checkUnexpanded(piece);
    const text = kind === 'code' ? piece.trimEnd() : piece;
    if (kind === 'code')
      this.#checkCharacters(text.endsWith(';') || (text === '' && this.terminated) ? text : piece);
    if (text === '') return;
    this.terminated = kind === 'code' && text.endsWith(';');
    this.#facts.endsStatement ||= kind === 'code' && text.includes(';');
    if (kind === 'code' && !/[^\s;]/.test(text)) return;
    this.#facts.hasCode = true;
    this.lastCodeLine = this.#line;
  }

  #write(text: string): void {
    if (this.context.kind === 'code') this.openedOn = this.#line;
    this.#scanner.feed(text);
    this.#text += text;
  }

  #push(part: Part): void {
    (this.#parts ??= []).push(this.#text, part);
    this.#text = '';
  }

  #checkCharacters(code: string): void {
    const found = findLookalike(code);
    if (found === undefined) return;
    this.#report({
      rule: 'encoding',
      line: this.#line,
      message: `This line holds ${found} outside any string, which the server does not read as it looks.`,
      advice: 'Type it again as plain text. Such characters come from web pages and word processors.',
    });
  }

  #checkUnexpanded(piece: string): void {
    for (const [, name = ''] of piece.matchAll(/\$\{(\w+)[}:?-]/g)) {
      // Lower-case placeholders are common in data, such as mail templates.
      if (!/^[A-Z][A-Z0-9_]*$/.test(name) && !this.#declared.has(name)) continue;
      this.#report({
        rule: 'variable',
        line: this.#line,
        message: `\${${name}} would reach the server as written, because ENVSUB is off here.`,
        advice:
          'Put "-- +goose ENVSUB ON" above this line. If the text is data, put "-- db-migrate:ignore variable REASON" there.',
      });
    }
  }

  #substitute(line: string): void {
    // Text is held back until a decision needs the context, so that the scanner sees whole tokens.
    let held = '';
    const flush = (): void => {
      this.#write(held);
      held = '';
    };
    let index = 0;
    for (let special = nextSpecial(line, 0); special !== -1; special = nextSpecial(line, index)) {
      held += line.slice(index, special);
      index = special;
      const escaped = matchAt(ESCAPED_TAG_OR_PARAMETER, line, index);
      const expansion = readExpansion(line, index);
      if (escaped !== undefined && escaped !== '$${') {
        held += escaped.replaceAll('$$', '$');
        index += escaped.length;
      } else if (expansion.kind === 'text' && (escaped !== undefined || !line.startsWith('$$', index))) {
        held += expansion.text;
        index = expansion.end;
      } else {
        flush();
        const tag = this.#mistakenDollarQuote(line, index);
        if (tag === undefined && expansion.kind === 'text') held += expansion.text;
        else if (tag === undefined) this.#variable(line, index, expansion);
        else this.#write(tag);
        index = tag === undefined ? expansion.end : index + tag.length;
      }
    }
    held += `${line.slice(index)}\n`;
    flush();
  }

  #variable(line: string, index: number, expansion: ReturnType<typeof readExpansion>): void {
    const { context } = this;
    if (expansion.kind === 'reference' && !isComment(context)) {
      this.#push({ kind: 'variable', reference: expansion.reference, context, line: this.#line });
      this.#scanner.feed('x');
      return;
    }
    // A comment keeps its text: a value put there would only end up in the server's log.
    this.#write(line.slice(index, expansion.end));
    if (expansion.kind !== 'invalid') return;
    const { message, advice } = expansion;
    this.#report(
      isComment(context)
        ? {
            rule: 'goose-incompatible',
            line: this.#line,
            message: 'goose fails on the $ in this comment.',
            advice,
          }
        : { rule: 'variable', line: this.#line, message, advice },
    );
  }

  /** Reports a dollar quote that ENVSUB would mangle, and returns it so that the rest is read as meant. */
  #mistakenDollarQuote(line: string, index: number): string | undefined {
    if (this.context.kind === 'dollar' && this.context.tag === this.#mistakenTag) {
      return line.startsWith(this.context.tag, index) ? this.context.tag : undefined;
    }
    const tag =
      this.context.kind === 'code' && line[index + 1] !== '{'
        ? matchAt(DOLLAR_QUOTE, line, index)
        : undefined;
    if (tag === undefined || this.#declared.has(tag.slice(1, -1))) return undefined;
    if (this.#family === 'mysql' && tag !== '$$') return undefined;
    this.#mistakenTag = tag;
    const effect = tag === '$$' ? '$$ becomes a single $' : `${tag} is read as a variable`;
    this.#report({
      rule: 'variable',
      line: this.#line,
      message: `With ENVSUB ON, ${effect}, which breaks the quoting.`,
      advice: `Write ${tag.split('$').join('$$')} at both ends, or put "-- +goose ENVSUB OFF" above this line.`,
    });
    return tag;
  }
}
