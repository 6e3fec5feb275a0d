/** What a statement mentions, in one form for both engines. Names are as written: `bind.ts` finds what they mean. */

/** What a statement does to a table's rows. */
export type Action = 'SELECT' | 'INSERT' | 'UPDATE' | 'DELETE' | 'TRUNCATE';

export const ROW_WRITES: readonly Action[] = ['INSERT', 'UPDATE', 'DELETE'];

/** As a column: all of them, whatever they are called. */
export const EVERY = '*';

export interface Name {
  readonly schema?: string;
  readonly name: string;
}

export type Mention =
  { readonly column: string; readonly of?: Name } | { readonly call: Name } | { readonly query: Query };

export interface Output {
  readonly name: string;
  readonly mentions: readonly Mention[];
  /** The parser's tree of the expression. A bare column or a star has none. */
  readonly expression?: unknown;
}

export interface From {
  readonly alias: string;
  readonly table?: Name;
  /** PostgreSQL's ONLY. */
  readonly only?: boolean;
  readonly query?: Query;
  /** Other names for its first columns. */
  readonly renames?: readonly string[];
}

export interface Write {
  readonly action: Exclude<Action, 'SELECT'>;
  /** A table, or an alias of the statement's. Without it, whichever of its tables have the columns. */
  readonly table?: Name;
  /** All, unless they are listed. */
  readonly columns?: readonly string[];
  /** One output for each column. */
  readonly values?: Query;
  /** It reaches every row, so nothing stays of what the columns held. */
  readonly total?: boolean;
  /** It defines a generated column, and so goes on for good. */
  readonly generated?: boolean;
  /** An INSERT whose values may use the statement's other tables, as in MERGE. */
  readonly joined?: boolean;
}

export interface Query {
  readonly ctes?: readonly From[];
  readonly from?: readonly From[];
  readonly outputs?: readonly Output[];
  /** In conditions, groups and orders. */
  readonly mentions?: readonly Mention[];
  /** The parts of a UNION and its like, or the rows of VALUES. */
  readonly branches?: readonly Query[];
  readonly writes?: readonly Write[];
  /** The writes to a view on it that go on to its tables. */
  readonly writable?: readonly Action[];
  /** No DISTINCT, GROUP BY or ORDER BY lets its outputs decide its rows. */
  readonly sheer?: boolean;
  /** The parser's tree of all but the outputs. */
  readonly frame?: unknown;
}

export type Statement =
  | { readonly kind: 'query'; readonly query: Query }
  /** The parser refused it. It is taken to use every table and routine that it names. */
  | { readonly kind: 'unread'; readonly text: string; readonly targets?: readonly Name[] }
  /** Dynamic SQL, or another language. It may do whatever its rights allow. */
  | { readonly kind: 'opaque' };

/** Each word of a text as it may name an object: as it is written, and in lower case. */
export function wordsOf(text: string): Set<string> {
  const words = new Set<string>();
  for (const [word] of text.matchAll(/[\w$\u0080-\uffff]+/g)) words.add(word).add(word.toLowerCase());
  for (const [, , quoted = ''] of text.matchAll(/(?=(["`])([^"`\n]{1,64})\1)/g)) words.add(quoted);
  return words;
}
