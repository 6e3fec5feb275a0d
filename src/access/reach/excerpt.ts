/** Pieces of the SQL that users wrote, so that a row can show the mask, condition or edit that it speaks of. */
import type { Routine, View } from './objects.ts';

interface Token {
  readonly text: string;
  /** White space or a comment stands before it. */
  readonly spaced: boolean;
  /** How many brackets are open around it. */
  readonly depth: number;
}

const TOKEN =
  /(\s+|--[^\n]*|\/\*(?!!)[^]*?\*\/)|'(?:[^']|'')*'|"[^"]*"|`[^`]*`|(\$\w*\$)[^]*?\2|[\w$\u0080-\uffff]+|[^]/g;
/** Beside these, any string may be a key or a password. */
const SECRETIVE =
  /passw|secret|token|crypt|hmac|digest|md5|sha\d|salt|pepper|dblink|(?:api|access)_?key|:\/\//i;
const KEY_LIKE = /^(?=.*\d)(?=.*[a-z]).{8}/is;
const LONGEST_STRING = 34;
const ENDS_OUTPUTS = /^(?:from|where|into|group|having|window|order|limit)$/i;
const JOINS_QUERIES = /^(?:union|intersect|except)$/i;
/** How many unchanged tokens stand on each side of an edit. */
const CONTEXT = 8;

/** None for a text that may hold a secret, or whose strings end where the server's settings say. */
function tokensOf(sql: string): Token[] {
  if (/\\['"]/.test(sql) || (SECRETIVE.test(sql) && /['"]|\$\w*\$/.test(sql))) return [];
  const tokens: Token[] = [];
  let [depth, spaced] = [0, false];
  for (const [text, gap] of sql.matchAll(TOKEN)) {
    if (text === ')' || text === ']') depth--;
    if (gap === undefined) tokens.push({ text, spaced, depth });
    if (text === '(' || text === '[') depth++;
    spaced = gap !== undefined;
  }
  return tokens.at(-1)?.text === ';' ? tokens.slice(0, -1) : tokens;
}

function shown(tokens: readonly Token[]): string {
  const words = tokens.map(({ text, spaced }) => {
    const isHidden = /^['$]/.test(text) && (text.length > LONGEST_STRING || KEY_LIKE.test(text));
    return `${spaced ? ' ' : ''}${isHidden ? "'…'" : text}`;
  });
  return words.join('').trim();
}

function indexOf(tokens: readonly Token[], word: RegExp, from = 0): number {
  return tokens.findIndex(({ text, depth }, at) => at >= from && depth === 0 && word.test(text));
}

function bodyOf({ kind, sql = '' }: View | Routine): Token[] {
  const tokens = tokensOf(sql);
  if (kind === 'routine' || !/^create$/i.test(tokens[0]?.text ?? '')) return tokens;
  // One CREATE SCHEMA may make several views.
  return /^schema$/i.test(tokens[1]?.text ?? '') ? [] : tokens.slice(indexOf(tokens, /^as$/i) + 1);
}

/** Each expression that a view selects, by position. Nothing unless its query plainly lists `count` of them. */
export function outputsIn(view: View, count: number): string[] | undefined {
  const tokens = bodyOf(view);
  const start = indexOf(tokens, /^select$/i) + 1;
  if (start === 0 || indexOf(tokens, JOINS_QUERIES) !== -1) return undefined;
  const outputs: Token[][] = [[]];
  for (const [at, token] of tokens.slice(start).entries()) {
    const { text, depth } = token;
    if (at === 0 && /^(?:all|distinct)$/i.test(text)) continue;
    if (
      depth === 0 &&
      ENDS_OUTPUTS.test(text) &&
      !/^(?:distinct|within|as|\.)$/i.test(outputs.at(-1)?.at(-1)?.text ?? '')
    )
      break;
    if (depth === 0 && text === ',') outputs.push([]);
    else outputs.at(-1)?.push(token);
  }
  if (outputs.length !== count || outputs.some((each) => each.at(-1)?.text === '*')) return undefined;
  return outputs.map((each) => shown(/^as$/i.test(each.at(-2)?.text ?? '') ? each.slice(0, -2) : each));
}

/** The condition after USING or CHECK, in a statement that makes or alters a policy. It may be empty. */
export function conditionIn(sql: string, word: 'using' | 'check'): string {
  const tokens = tokensOf(sql);
  const start = indexOf(tokens, new RegExp(`^${word}$`, 'i')) + 2;
  return shown(tokens.slice(start, indexOf(tokens, /^\)$/, start)));
}

/** From the first place where two versions differ to the last, with a little around it. Nothing if they do not. */
export function editBetween(before: View | Routine, after: View | Routine): [string, string] | undefined {
  const [old, now] = [bodyOf(before), bodyOf(after)];
  const isSame = (a: Token | undefined, b: Token | undefined): boolean =>
    a !== undefined &&
    b !== undefined &&
    (/^['"`$]/.test(a.text) ? a.text === b.text : a.text.toLowerCase() === b.text.toLowerCase());
  const shortest = Math.min(old.length, now.length);
  let [head, tail] = [0, 0];
  while (isSame(old[head], now[head])) head++;
  if (shortest === 0 || head === Math.max(old.length, now.length)) return undefined;
  while (head + tail < shortest && isSame(old.at(-tail - 1), now.at(-tail - 1))) tail++;
  const [first, last] = [head, tail].map((same) => (same > CONTEXT * 1.5 ? same - CONTEXT : 0)) as [
    number,
    number,
  ];
  const cut = (tokens: readonly Token[]): string =>
    `${first > 0 ? '… ' : ''}${shown(tokens.slice(first, tokens.length - last))}${last > 0 ? ' …' : ''}`;
  return [cut(old), cut(now)];
}
