import { type Annotation, nearMiss, readAnnotation } from './annotations.ts';
import { cutProblem, joinBodies } from './bodies.ts';
import { readDirective } from './directives.ts';
import { Draft, type LineFacts } from './draft.ts';
import type { Family } from './engine.ts';
import { ExpiresReader } from './expires.ts';
import { type Ignore, IgnoreReader } from './ignores.ts';
import type { Problem } from './problem.ts';
import { PsqlLines } from './psql.ts';
import type { Template } from './template.ts';

export interface Section {
  /** The line of its annotation. */
  readonly line: number;
  readonly templates: readonly Template[];
}

export interface Migration {
  readonly up?: Section;
  readonly down?: Section;
  /** False under NO TRANSACTION, which covers both directions wherever it stands. */
  readonly transactional: boolean;
  /** It describes what a server may have already, so `migrate` runs only what is lacking there. */
  readonly adopts?: boolean;
  readonly ignores: readonly Ignore[];
  /** The lines of `db-migrate:` comments that are no directive. */
  readonly unknownDirectives?: readonly number[];
  readonly problems: readonly Problem[];
}

export interface Dialect {
  readonly family: Family;
  /** The names of the variables that any environment sets. */
  readonly declared: ReadonlySet<string>;
}

const GOOSE_LINE_LIMIT = 4 * 1024 * 1024;
const OPEN_THINGS = { quoted: 'string', dollar: 'dollar-quoted body', 'block-comment': 'comment' } as const;

/** goose's rule: the last word before any word that begins with `--` ends in a semicolon. */
function endsWithSemicolon(line: string): boolean {
  const comment = line.includes('--') ? line.search(/(?:^|\s)--/) : -1;
  return (comment === -1 ? line : line.slice(0, comment)).trimEnd().endsWith(';');
}

/** goose's state machine. Where goose stops at the first fault, this reports it and reads on as was meant. */
class Parser {
  readonly #problems: Problem[] = [];
  readonly #report = (problem: Problem): void => void this.#problems.push(problem);
  readonly #ignores = new IgnoreReader(this.#report);
  readonly #psql = new PsqlLines();
  readonly #family: Family;
  readonly #draft: Draft;
  readonly #expires: ExpiresReader;
  readonly #sections: Record<'Up' | 'Down', { line: number; templates: Template[] } | undefined> = {
    Up: undefined,
    Down: undefined,
  };
  #section: 'start' | 'Up' | 'Down' = 'start';
  /** The line of the StatementBegin that is open. */
  #block: number | undefined;
  /** The line of a StatementEnd whose block was empty, until SQL follows. */
  #emptyBlock: number | undefined;
  /** Where goose would first have cut the statement that is being read. */
  #cut: { line: number; what: string } | undefined;
  #transactional = true;
  #envsub = false;
  #adopts = false;
  #line = 0;

  constructor({ family, declared }: Dialect) {
    this.#family = family;
    this.#draft = new Draft(family, declared, this.#report);
    this.#expires = new ExpiresReader(family, this.#report);
  }

  parse(text: string): Migration {
    for (let start = 0; start <= text.length;) {
      const feed = text.indexOf('\n', start);
      const end = feed === -1 ? text.length : feed;
      this.#line++;
      this.#read(text.slice(start, end));
      start = end + 1;
    }
    if (this.#section === 'start') {
      this.#fault('missing-up', 'The file has no "-- +goose Up".', 'Put that line above the SQL.', 1);
    } else {
      this.#endSection();
    }
    return {
      up: this.#joined(this.#sections.Up),
      down: this.#joined(this.#sections.Down),
      transactional: this.#transactional,
      adopts: this.#adopts,
      ignores: this.#ignores.ignores,
      unknownDirectives: this.#expires.unknownDirectives,
      problems: this.#problems,
    };
  }

  #joined(section: Section | undefined): Section | undefined {
    return (
      section && { line: section.line, templates: joinBodies(section.templates, this.#family, this.#report) }
    );
  }

  #fault(rule: Problem['rule'], message: string, advice: string, line = this.#line): void {
    this.#report({ rule, line, message, advice });
  }

  #isForPsql(line: string): boolean {
    if (this.#psql.isRow(line)) return true;
    const fault = this.#draft.context.kind === 'code' ? this.#psql.fault(line) : undefined;
    if (fault !== undefined) this.#report({ ...fault, line: this.#line });
    return fault !== undefined;
  }

  #read(line: string): void {
    if (this.#family === 'postgres' && this.#isForPsql(line)) return this.#draft.skipLine();
    const trimmed = line.trimStart();
    const isComment = trimmed.startsWith('--');
    if (isComment && line.includes('+goose')) {
      const { annotation, fault } = readAnnotation(line);
      if (fault !== undefined) this.#fault('annotation', fault.message, fault.advice);
      if (annotation !== undefined) this.#annotate(annotation);
      this.#draft.skipLine();
    } else if (
      !this.#draft.pending &&
      (isComment || line === '' || (trimmed === '' && this.#section === 'start'))
    ) {
      if (isComment) this.#comment(trimmed, false);
    } else if (/^[–—+]/.test(trimmed) && this.#draft.context.kind === 'code' && nearMiss(trimmed)) {
      this.#draft.skipLine();
      this.#comment(trimmed, false);
    } else {
      this.#sql(line, isComment);
    }
  }

  #comment(text: string, afterSql: boolean): void {
    const position = afterSql ? 'after-sql' : this.#section === 'start' ? 'above-up' : 'own-line';
    this.#ignores.read(text, this.#line, position);
    this.#expires.read(text, this.#line, position === 'own-line' && this.#draft.lastCodeLine === 0);
    if (text.includes('adopt')) this.#readAdopt(text, position === 'above-up');
    const meant = nearMiss(text);
    if (meant === undefined) return;
    const effect = meant === 'Down' ? ', so the SQL below it would run as part of Up' : '';
    this.#fault(
      'annotation',
      `This looks like "-- +goose ${meant}", but goose reads it as a comment${effect}.`,
      `Write exactly "-- +goose ${meant}", on a line of its own.`,
    );
    // Any other near miss stays a comment, so that the review shows what goose would really run.
    if (meant === 'Up' && this.#section === 'start') this.#annotate(meant);
  }

  #readAdopt(comment: string, isAboveUp: boolean): void {
    const directive = readDirective(comment);
    if (directive?.meant !== 'adopt' || !directive.exact) return;
    if (isAboveUp) this.#adopts = true;
    else
      this.#fault(
        'annotation',
        '"-- db-migrate:adopt" is for a whole file.',
        'Move it above "-- +goose Up".',
      );
  }

  #sql(line: string, isComment: boolean): void {
    if (line.length >= GOOSE_LINE_LIMIT) {
      this.#fault('goose-incompatible', 'goose cannot read a line of 4 MiB or more.', 'Break it into lines.');
    }
    if (this.#emptyBlock !== undefined) {
      const message = 'goose drops the first line after an empty StatementBegin block.';
      this.#fault('goose-incompatible', message, 'Remove the empty block.', this.#emptyBlock);
      this.#emptyBlock = undefined;
    }
    const inBody = this.#draft.context.kind === 'dollar';
    const facts = this.#draft.add(line, this.#line, this.#envsub);
    if (facts.comment !== undefined) this.#comment(facts.comment, facts.hasCode);
    else if (inBody && isComment) this.#ignores.read(line.trim(), this.#line, 'own-line');
    if (inBody && line.includes('--')) this.#expires.read(line.slice(line.indexOf('--')), this.#line, false);
    this.#closeIgnores(facts, inBody && !isComment && line.includes(';'));

    if (this.#section === 'start' || this.#block !== undefined || !endsWithSemicolon(line)) return;
    const { context, terminated, lastCodeLine } = this.#draft;
    if (context.kind === 'code' && (terminated || lastCodeLine === 0)) this.#endStatement();
    else this.#cut ??= { line: this.#line, what: this.#openThing() ?? 'statement' };
  }

  #closeIgnores(facts: LineFacts, endsInnerStatement: boolean): void {
    if (facts.endsStatement) this.#ignores.endStatement(this.#line);
    else if (endsInnerStatement) this.#ignores.endStatement(this.#line, this.#draft.openedOn + 1);
  }

  #openThing(): string | undefined {
    const { kind } = this.#draft.context;
    return kind === 'code' || kind === 'line-comment' ? undefined : OPEN_THINGS[kind];
  }

  #annotate(annotation: Annotation): void {
    if (annotation !== 'StatementEnd') this.#emptyBlock = undefined;
    switch (annotation) {
      case 'Up':
      case 'Down':
        return this.#beginSection(annotation);
      case 'StatementBegin':
        return this.#beginBlock();
      case 'StatementEnd':
        return this.#endBlock();
      case 'NO TRANSACTION':
        this.#transactional = false;
        return;
      case 'ENVSUB ON':
      case 'ENVSUB OFF':
        this.#envsub = annotation === 'ENVSUB ON';
    }
  }

  #beginSection(name: 'Up' | 'Down'): void {
    if (this.#section === 'start') this.#endPreamble();
    else this.#endSection();
    if (this.#sections[name] !== undefined) {
      this.#fault('annotation', `The file has a second "-- +goose ${name}".`, 'Keep one Up, then one Down.');
    } else if (name === 'Down' && this.#section === 'start') {
      this.#fault(
        'missing-up',
        'No "-- +goose Up" comes before this Down.',
        'Start the file with its Up section.',
      );
    }
    this.#sections[name] ??= { line: this.#line, templates: [] };
    this.#section = name;
  }

  #endPreamble(): void {
    const { firstLine } = this.#draft;
    const isOpen = this.#openThing() !== undefined;
    if (this.#draft.take(false) !== undefined || isOpen) {
      const message = 'This text stands above "-- +goose Up", so it is in no section.';
      this.#fault('annotation', message, 'Move it below that line, or make it a -- comment.', firstLine);
    } else if (firstLine !== 0) {
      const message = 'goose allows only -- comments above "-- +goose Up".';
      this.#fault('goose-incompatible', message, 'Start each line of this comment with --.', firstLine);
    }
  }

  #beginBlock(): void {
    if (this.#section === 'start') {
      this.#fault('annotation', 'StatementBegin stands above "-- +goose Up".', 'Move it below that line.');
    } else if (this.#block !== undefined) {
      const message = `The StatementBegin of line ${this.#block} is still open.`;
      this.#fault('annotation', message, 'Close it first with "-- +goose StatementEnd".');
    }
    this.#block = this.#line;
  }

  #endBlock(): void {
    if (this.#block === undefined) {
      const advice = 'Put "-- +goose StatementBegin" above the statement, or remove this line.';
      this.#fault('annotation', 'This StatementEnd has no StatementBegin.', advice);
    } else if (!this.#draft.pending) {
      this.#emptyBlock = this.#line;
    }
    this.#endStatement();
    this.#block = undefined;
  }

  #endStatement(): void {
    const open = this.#openThing();
    const { openedOn, firstLine } = this.#draft;
    if (open !== undefined) {
      this.#fault('syntax', `The ${open} that opens on this line is never closed.`, 'Close it.', openedOn);
    } else if (this.#cut !== undefined) {
      this.#report(cutProblem(firstLine, this.#cut.line, this.#cut.what));
    }
    this.#cut = undefined;
    const template = this.#draft.take(this.#block !== undefined);
    if (template === undefined || this.#section === 'start') return;
    this.#sections[this.#section]?.templates.push(this.#expires.attach(template));
    this.#ignores.endStatement(this.#line);
  }

  #endSection(): void {
    const { firstLine, lastCodeLine, terminated } = this.#draft;
    if (this.#block !== undefined) {
      const advice = 'Put "-- +goose StatementEnd" below the statement.';
      this.#fault('annotation', 'This StatementBegin is never closed.', advice, this.#block);
    } else if (firstLine === 0 || this.#openThing() !== undefined || this.#cut !== undefined) {
      // Nothing is pending, or the fault is another, which ending the statement reports.
    } else if (lastCodeLine === 0) {
      const message = 'goose takes this comment for an unfinished statement, and refuses the file.';
      const advice = 'Make it a -- comment, with no line of spaces above it.';
      this.#fault('goose-incompatible', message, advice, firstLine);
    } else if (terminated) {
      const message = "goose misses this statement's semicolon, because of a comment or a -- on its line.";
      const advice = 'Move the comment above the statement, or wrap it in StatementBegin and StatementEnd.';
      this.#fault('goose-incompatible', message, advice, lastCodeLine);
    } else {
      this.#fault(
        'split-statement',
        'The statement has no closing semicolon.',
        'End it with ";".',
        lastCodeLine,
      );
    }
    this.#endStatement();
    this.#block = undefined;
    this.#ignores.endSection();
    this.#expires.endSection();
  }
}

/** Annotations below Down that bear on Up too: NO TRANSACTION, a second Up, and whatever may be meant for those. */
const NOT_FOR_DOWN_ALONE = /\+goose(?! (?:Statement(?:Begin|End)|ENVSUB O(?:N|FF))\n)/;
const DOWN = '\n-- +goose Down\n';

/** The text without its Down, if Up is the same without it. */
export function withoutDown(text: string): string {
  const down = text.indexOf(DOWN);
  return down === -1 || NOT_FOR_DOWN_ALONE.test(text.slice(down + DOWN.length)) ? text : text.slice(0, down);
}

/** Reads a goose file whose lines end in LF. */
export function parseMigration(text: string, dialect: Dialect): Migration {
  return new Parser(dialect).parse(text);
}
