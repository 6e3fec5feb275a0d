/** What a BEFORE trigger puts into the row that is being written. */
import { type Code, columnId, type DataTable } from './objects.ts';
import { EVERY } from './query.ts';

/** An assignment, as opposed to a comparison, or an INTO. */
const SETS_NEW =
  /\bnew(?<!(?:\(|\b(?:if|else?if|when|while|where|and|or|not))\s{0,80}new)(?:\s*\.\s*["`]?([\w$]+)["`]?)?\s*:?=(?=([^;]*))|\binto\s+(?:strict\s+)?new\b(?:\.["`]?([\w$]+)\b(?!["`]?\s*,))?/gi;
const OF_THE_ROW = /\b(?:new|old)\b(?:\s*\.\s*["`]?([\w$]+))?/gi;

export interface Assignment {
  /** These are ids. */
  readonly column: string;
  /** The columns of NEW and OLD that the value names. */
  readonly from: readonly string[];
  readonly value: string;
}

export function assignmentsOf({ text = '' }: Code, table: DataTable): Assignment[] {
  const idOf = (name: string | undefined): string =>
    name === undefined
      ? EVERY
      : columnId(table, table.columns.some((each) => each.name === name) ? name : name.toLowerCase());
  return [...text.matchAll(SETS_NEW)].map(([, set, value = '', filled]) => ({
    column: idOf(set ?? filled),
    from: [...value.matchAll(OF_THE_ROW)].map(([, name]) => idOf(name)),
    value: value.trim(),
  }));
}

export function setsRow({ text = '' }: Code): boolean {
  return text.search(SETS_NEW) !== -1;
}

/** The names of the columns of NEW and OLD that code mentions. `EVERY` for the whole row. */
export function rowMentions({ text = '' }: Code): string[] {
  const bare = text.replace(/\breturn\s+(?:new|old|coalesce\s*\([\w\s,]*\))\s*;|--.*|'[^']*'/gi, '');
  return [...new Set([...bare.matchAll(OF_THE_ROW)].map(([, name = EVERY]) => name))];
}
