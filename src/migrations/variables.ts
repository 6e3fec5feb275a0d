import type { Form, Reference } from './template.ts';

const MAX_NESTING = 32;
const PLAIN: Form = { kind: 'plain' };
const NAME = /\p{L}[\p{L}\p{N}_]*/uy;
/** Nearly every name, and far quicker to compile. */
const ASCII_NAME = /[A-Za-z]\w*(?![\w\x80-\uffff])/y;
const SUBSTRING = /:\s*([+-]?\d+)\s*(?::\s*([+-]?\d+)\s*)?\}/y;

/** What one `$` or `\` means under ENVSUB ON, and where the text goes on. */
export type Expansion = { readonly end: number } & (
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'reference'; readonly reference: Reference }
  | { readonly kind: 'invalid'; readonly message: string; readonly advice: string }
);

function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

function nameAt(line: string, index: number): string | undefined {
  return (matchAt(ASCII_NAME, line, index) ?? matchAt(NAME, line, index))?.[0];
}

/** The message never quotes the text, which may be the rest of a password. */
function invalid(start: number, message: string): Expansion {
  const advice = 'Use ${NAME}, ${NAME:-default}, ${NAME-default}, ${NAME?message} or ${NAME:offset:length}.';
  return { kind: 'invalid', end: start + 1, message, advice };
}

function readFallback(
  line: string,
  from: number,
  depth: number,
): { parts: (string | Reference)[]; end: number } | undefined {
  const parts: (string | Reference)[] = [];
  for (let index = from; index < line.length;) {
    const special = matchAt(/[$\\}]/g, line, index);
    if (special === null) break;
    parts.push(line.slice(index, special.index));
    if (special[0] === '}') return { parts, end: special.index + 1 };
    const inner = readExpansion(line, special.index, depth + 1);
    if (inner.kind === 'invalid') break;
    parts.push(inner.kind === 'text' ? inner.text : inner.reference);
    index = inner.end;
  }
  return undefined;
}

function readBraces(line: string, start: number, depth: number): Expansion {
  const name = nameAt(line, start + 2);
  if (name === undefined) return invalid(start, "A variable's name must start with a letter.");
  const rest = start + 2 + name.length;
  const found = (form: Form, end: number): Expansion => ({
    kind: 'reference',
    reference: { name, form, written: line.slice(start, end) },
    end,
  });

  if (line[rest] === '}') return found(PLAIN, rest + 1);
  const operator = matchAt(/:-|-|\?/y, line, rest)?.[0];
  if (operator !== undefined) {
    const inner = depth < MAX_NESTING ? readFallback(line, rest + operator.length, depth) : undefined;
    if (inner === undefined) {
      const message = `A variable's default is not closed, holds a stray $, or nests more than ${MAX_NESTING} deep.`;
      return invalid(start, message);
    }
    return operator === '?'
      ? found({ kind: 'required', message: line.slice(rest + 1, inner.end - 1) }, inner.end)
      : found({ kind: 'default', ifEmpty: operator === ':-', fallback: inner.parts }, inner.end);
  }
  const range = matchAt(SUBSTRING, line, rest);
  if (range === null) return invalid(start, 'A variable is not closed, or has a form that is not supported.');
  const length = range[2] === undefined ? undefined : Number(range[2]);
  return found({ kind: 'substring', offset: Number(range[1]), length }, rest + range[0].length);
}

/** Reads the `$` or `\` at `start` of one line, as goose's interpolation does. */
export function readExpansion(line: string, start: number, depth = 0): Expansion {
  const pair = line.slice(start, start + 2);
  if (pair === '$$' || pair === '\\$') return { kind: 'text', text: '$', end: start + 2 };
  if (pair === '\\\\' || pair === '$(') return { kind: 'text', text: pair, end: start + 2 };
  if (pair === '$' || pair.startsWith('\\')) return { kind: 'text', text: pair.charAt(0), end: start + 1 };
  if (pair === '${') return readBraces(line, start, depth);

  const name = nameAt(line, start + 1);
  if (name === undefined) {
    return {
      kind: 'invalid',
      end: start + 1,
      message: "With ENVSUB ON, a $ must begin a variable's name, so $1 and '$.path' are errors.",
      advice: 'Write \\$ for a dollar sign, or put "-- +goose ENVSUB OFF" above this line.',
    };
  }
  const reference = { name, form: PLAIN, written: `$${name}` };
  return { kind: 'reference', reference, end: start + 1 + name.length };
}
