/** node-sql-parser's trees. */
import type { Query } from '../../reach/query.ts';

/** The fields of the parser's nodes that are read here. Its own types do not match what it gives. */
export interface Node {
  readonly type?: string;
  readonly db?: Text | null;
  readonly table?: Text | readonly Node[] | null;
  readonly column?: Text;
  readonly as?: Text | null;
  readonly name?: { readonly name?: readonly Text[]; readonly schema?: Text } & Text;
  readonly expr?: Node | readonly Node[];
  readonly ast?: Node;
  readonly stmt?: Node;
  readonly with?: readonly Node[] | null;
  readonly columns?: readonly (Node | string)[] | string | null;
  readonly from?: readonly Node[] | Node | null;
  readonly joins?: readonly Node[];
  readonly join?: string;
  readonly on?: Node | null;
  readonly using?: readonly Text[];
  readonly where?: Node | null;
  readonly values?: Node | readonly Node[];
  readonly value?: Node | readonly Node[];
  readonly set?: readonly Node[];
  readonly on_duplicate_update?: { readonly set?: readonly Node[] } | null;
  readonly _next?: Node;
  /** An INSERT's alias for its new row, and for that row's columns. */
  readonly row?: { readonly alias: string; readonly names: readonly string[] };
  /** What fills a column of that row. */
  readonly query?: Query;
  readonly [clause: string]: unknown;
}

type Text = string | { readonly value?: string; readonly expr?: { readonly value?: string } };

/** The parser took something for what it is not. */
export class Misread extends Error {}

export const textOf = (text: unknown): string | undefined =>
  typeof text === 'string'
    ? text
    : ((text as Exclude<Text, string> | null)?.value ?? (text as Exclude<Text, string> | null)?.expr?.value);
export const lower = (text: unknown): string => textOf(text)?.toLowerCase() ?? '';
export const listOf = <Item>(items: Item | readonly Item[] | null | undefined): readonly Item[] =>
  [items ?? []].flat() as Item[];
