import type { Family } from './engine.ts';
import { isComment, Scanner } from './scanner.ts';
import type { Part, Template } from './template.ts';

function textOf(part: Part): string {
  if (typeof part === 'string') return part;
  // In hex, so that quotes in a default mean nothing; between NULs, which no file holds.
  return part.kind === 'gap' ? '' : `\0${Buffer.from(part.reference.written).toString('hex')}\0`;
}

/** A statement with no comments, and with single spaces between words. */
export function withoutComments(template: Template, family: Family, strings?: 'hide-strings'): string {
  const pieces: string[] = [];
  let code = '';
  const flush = (): void => {
    pieces.push(code.replace(/\s+/g, ' ').replace(/ ?([(,]) ?| ([);])/g, '$1$2'));
    code = '';
  };
  new Scanner(family, (piece, kind) => {
    if (kind === 'code' || isComment({ kind })) {
      code += kind === 'code' ? piece : ' ';
    } else {
      flush();
      pieces.push(strings === 'hide-strings' ? "''" : piece);
    }
  }).feed(template.parts.map(textOf).join(''));
  flush();
  return pieces.join('').trim();
}

/**
 * A section's SQL apart from its comments, layout and encoding: equal for two sections that run the same.
 * Checksums of it are stored in users' databases, so its result for a given file must never change.
 */
export function canonicalSql(templates: readonly Template[], family: Family): string {
  return templates.map((template) => withoutComments(template, family).replace(/;$/, '')).join('; ');
}
