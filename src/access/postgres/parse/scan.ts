/** Cuts text into SQL statements as the server would, without parsing it. */
import { MAX_NAME_BYTES } from '../names.ts';

export interface Cut {
  /** From its first word up to, but without, its semicolon. */
  readonly text: string;
  /** The same with each comment turned into a space and each string into `''`. */
  readonly bare: string;
  /** How many line feeds come before it. */
  readonly lineOffset: number;
}

const MARK = /--|\/\*|['";]|\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]{0,200})?\$/g;
const PLAIN_STATEMENT = /^[A-Za-z][^'";$/-]*;$/;
const WORD_CHARACTER = /[\w$\u0080-\uffff]/;
const HOLDS_SEMICOLONS = /^\s*create\s+(?:or\s+replace\s+)?(?:function|procedure|rule)\b/i;

export function countLines(text: string, from = 0, to = text.length): number {
  const part = text.slice(from, to);
  let lines = 0;
  for (let at = part.indexOf('\n'); at !== -1; at = part.indexOf('\n', at + 1)) lines++;
  return lines;
}

/** Each word of a statement in ASCII, as the name that it would be to the server. */
export function namesIn(bare: string): string[] {
  return (bare.match(/[A-Za-z_][\w$]*|"(?:[^"]|"")*"/g) ?? []).map((word) =>
    (word[0] === '"' ? word.slice(1, -1).replaceAll('""', '"') : word.toLowerCase()).slice(0, MAX_NAME_BYTES),
  );
}

/** Only of what the server takes for space. */
function trimmed(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (end > start && text.charCodeAt(end - 1) <= 32) end--;
  return text.slice(start, end);
}

function endOfMatch(sql: string, pattern: RegExp, from: number, isEnd: (match: string) => boolean): number {
  pattern.lastIndex = from;
  for (let match = pattern.exec(sql); match !== null; match = pattern.exec(sql)) {
    if (isEnd(match[0])) return pattern.lastIndex;
  }
  return -1;
}

/** A string goes on, with the same escapes, in another that follows on a later line. */
function continuationAt(sql: string, end: number): number {
  const gap = /[ \t\f\v]+|--[^\n\r]*|([\n\r])/y;
  let [at, broken] = [end, false];
  gap.lastIndex = end;
  for (let match = gap.exec(sql); match !== null; match = gap.exec(sql)) {
    broken ||= match[1] !== undefined;
    at = gap.lastIndex;
  }
  return broken && sql[at] === "'" ? at : -1;
}

function endOfEscapeString(sql: string, start: number): number {
  for (let at = start; ;) {
    const end = endOfMatch(sql, /\\[^]|''|'/g, at + 1, (match) => match === "'");
    if (end === -1) return -1;
    at = continuationAt(sql, end);
    if (at === -1) return end;
  }
}

/** Where the comment, string or quoted name that opens at `start` ends; -1 if it never does. */
function endOf(sql: string, opener: string, start: number): number {
  if (opener === '--') {
    const end = endOfMatch(sql, /[\n\r]/g, start, () => true);
    return end === -1 ? sql.length : end - 1;
  }
  if (opener === '/*') {
    let depth = 0;
    return endOfMatch(sql, /\/\*|\*\//g, start, (match) => (depth += match === '/*' ? 1 : -1) === 0);
  }
  const prefix = sql[start - 1];
  if (opener === "'" && (prefix === 'e' || prefix === 'E') && !WORD_CHARACTER.test(sql[start - 2] ?? '')) {
    return endOfEscapeString(sql, start);
  }
  const close = sql.indexOf(opener, start + opener.length);
  return close === -1 ? -1 : close + opener.length;
}

/** The body of a BEGIN ATOMIC routine and the action list of a rule hold semicolons of their own. */
interface Enclosure {
  readonly isAtomic: boolean;
  readonly depth: number;
}

/** What is still open after one more part, which runs from one semicolon to the next. */
function enclosureAfter(part: string, open: Enclosure | undefined): Enclosure | undefined {
  if (open === undefined && !HOLDS_SEMICOLONS.test(part)) return undefined;
  const words = part.replace(/"[^"]*"/g, 'x').trim();
  const isAtomic =
    (open?.isAtomic ?? /\bbegin\s+atomic\b/i.test(words)) && !/(?:^|\batomic\s+)end$/i.test(words);
  const depth = (open?.depth ?? 0) + words.split('(').length - words.split(')').length;
  return isAtomic || depth > 0 ? { isAtomic, depth } : undefined;
}

export function cut(sql: string): Cut[] {
  if (PLAIN_STATEMENT.test(sql)) {
    const text = sql.slice(0, -1);
    return [{ text, bare: trimmed(text), lineOffset: 0 }];
  }
  const cuts: Cut[] = [];
  let [enclosed, bare, start, copied, counted, lineOffset] = ['', '', -1, 0, 0, 0];
  let open: Enclosure | undefined;

  const copyUpTo = (end: number): void => {
    const code = sql.slice(copied, end);
    const first = start === -1 ? code.search(/[^ \t\n\r\f\v]/) : -1;
    if (first !== -1) start = copied + first;
    bare += code;
    copied = end;
  };
  const finish = (end: number): void => {
    if (start !== -1) {
      lineOffset += countLines(sql, counted, start);
      counted = start;
      cuts.push({ text: sql.slice(start, end), bare: trimmed(enclosed + bare), lineOffset });
    }
    [enclosed, bare, start, copied] = ['', '', -1, end + 1];
  };

  MARK.lastIndex = 0;
  for (let match = MARK.exec(sql); match !== null; match = MARK.exec(sql)) {
    const { 0: mark, index } = match;
    if (mark[0] === '$' && index > copied && WORD_CHARACTER.test(sql[index - 1] ?? '')) {
      MARK.lastIndex = index + 1;
      continue;
    }
    copyUpTo(index);
    if (mark === ';') {
      open = enclosureAfter(bare, open);
      if (open === undefined) finish(index);
      else [enclosed, bare, copied] = [`${enclosed}${bare};`, '', index + 1];
      continue;
    }
    const end = endOf(sql, mark, index);
    if (end === -1) break;
    const isComment = mark === '--' || mark === '/*';
    if (!isComment && start === -1) start = index;
    bare += isComment ? ' ' : mark === '"' ? sql.slice(index, end) : "''";
    copied = MARK.lastIndex = end;
  }
  copyUpTo(sql.length);
  finish(sql.length);
  return cuts;
}
