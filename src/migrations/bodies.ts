import type { Family } from './engine.ts';
import type { Problem, Report } from './problem.ts';
import { withoutComments } from './canonical.ts';
import type { Template } from './template.ts';

const ROUTINE: Record<Family, RegExp> = {
  mysql:
    /^(?:DELIMITER \S+ )?(?:(?:CREATE|ALTER) (?:OR REPLACE )?(?:DEFINER ?= ?\S+ )?(?:AGGREGATE )?(?:PROCEDURE|FUNCTION|TRIGGER|EVENT)|BEGIN NOT ATOMIC)\b/i,
  postgres: /^CREATE (?:OR REPLACE )?(?:RULE\b|(?:FUNCTION|PROCEDURE)\b.*\bBEGIN ATOMIC\b)/is,
};
const MAY_BE_ROUTINE = /\b(?:PROCEDURE|FUNCTION|TRIGGER|EVENT|ATOMIC|RULE)\b/i;
const CLOSES_BODY = /(?:^|;|\bATOMIC) ?(?:END|UNTIL)\b/i;

export function cutProblem(line: number, cutLine: number, what: string): Problem {
  return {
    rule: 'split-statement',
    line,
    message: `goose ends a statement at every line that ends in ";", so line ${cutLine} cuts this ${what} in two.`,
    advice: 'Put "-- +goose StatementBegin" above the statement and "-- +goose StatementEnd" below it.',
  };
}

function join(first: Template, rest: readonly Template[]): Template {
  const parts = [...first.parts];
  let { lastLine } = first;
  for (const next of rest) {
    parts.push('\n'.repeat(next.line - lastLine), ...next.parts);
    lastLine = next.lastLine;
  }
  return { ...first, parts, lastLine };
}

/** The index of the last piece of the routine that begins at `start`. */
function endOfBody(templates: readonly Template[], start: number, family: Family): number {
  let end = start;
  let depth = 0;
  let isRule = false;
  for (let index = start; index < templates.length; index++) {
    const template = templates[index] as Template;
    const code = withoutComments(template, family, 'hide-strings');
    if (template.block || ROUTINE[family].test(code) !== (index === start)) break;
    // No MySQL statement begins with END, so the last one that does closes the body.
    if (family === 'mysql') {
      if (CLOSES_BODY.test(code)) end = index;
      continue;
    }
    isRule ||= index === start && /^CREATE (?:OR REPLACE )?RULE/i.test(code);
    depth += code.split('(').length - code.split(')').length;
    if (isRule ? depth <= 0 : CLOSES_BODY.test(code)) return index;
  }
  return end;
}

/** Finds unquoted bodies (BEGIN … END) that goose's line rule cut up, reports them, and puts them together. */
export function joinBodies(
  templates: readonly Template[],
  family: Family,
  report: Report,
): readonly Template[] {
  // A copy has no spare room, and thousands of these are kept.
  if (templates.length < 2) return templates.slice();
  const joined: Template[] = [];
  for (let index = 0; index < templates.length; index++) {
    const first = templates[index] as Template;
    const suspect = first.parts.some((part) => typeof part === 'string' && MAY_BE_ROUTINE.test(part));
    const end = suspect ? endOfBody(templates, index, family) : index;
    if (end > index) report(cutProblem(first.line, first.lastLine, 'body'));
    joined.push(end > index ? join(first, templates.slice(index + 1, end + 1)) : first);
    index = end;
  }
  return joined;
}
