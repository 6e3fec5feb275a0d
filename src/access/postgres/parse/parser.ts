/** PostgreSQL's own grammar, loaded on first need. What it has read is shared by all interpreters. */
import type * as PgQuery from 'libpg-query';
import { UserError } from '../../../errors.ts';
import type { PlFunction } from './plpgsql-tree.ts';
import { type Quick, readQuickly } from './quick.ts';
import { countLines, cut, type Cut } from './scan.ts';

export type Parsed<Tree> =
  | { readonly kind: 'tree'; readonly tree: Tree }
  /** `message` may quote the SQL. `position` counts from the start of the text. */
  | { readonly kind: 'refused'; readonly message: string; readonly position: number }
  /** Too deep or too large for the parser, which says nothing on whether the server would take it. */
  | { readonly kind: 'unreadable' };

/** One SQL statement. */
export interface Piece extends Cut {
  readonly quick: Quick;
  parsed?: Parsed<PgQuery.Node | undefined>;
  procedural?: Parsed<PlFunction>;
}

const CACHED_CHARACTERS = 24_000_000;
const cache = new Map<string, readonly Piece[]>();
let cachedCharacters = 0;
let library: typeof PgQuery | undefined;
/** A stack overflow leaves the WebAssembly instance corrupt until it is loaded again. */
let corrupt = false;

/** What is read without the grammar costs less to read again than to `keep`. */
export function piecesOf(sql: string, keep: 'always' | 'if parsed' | 'never' = 'always'): readonly Piece[] {
  let pieces = keep === 'never' ? undefined : cache.get(sql);
  if (pieces === undefined) {
    pieces = cut(sql).map(({ text, bare, lineOffset }) => ({
      text,
      bare,
      lineOffset,
      quick: readQuickly(bare),
    }));
    const isKept = keep === 'if parsed' ? pieces.some(({ quick }) => quick === undefined) : keep === 'always';
    // Each environment reads the same SQL in the same order, so a cache that made room would never be hit.
    if (!isKept || cachedCharacters > CACHED_CHARACTERS) return pieces;
    cachedCharacters += sql.length;
    cache.set(sql, pieces);
  }
  return pieces;
}

export function isParserReady(): boolean {
  return library !== undefined && !corrupt;
}

declare const WebAssembly: { Memory: new (pages: { initial: number }) => object };

/** Each WebAssembly memory reserves some 10 GB of addresses. Were the parser's refused, it would abort and print why. */
function requireAddressSpace(): void {
  try {
    new WebAssembly.Memory({ initial: 1 });
  } catch {
    throw new UserError(
      "PostgreSQL's parser cannot start: the process may use too little address space, as under ulimit -v.",
      'Lift that limit, or set NODE_OPTIONS=--disable-wasm-trap-handler.',
    );
  }
}

export async function loadParser(): Promise<void> {
  if (library === undefined) requireAddressSpace();
  // Optimising the grammar's huge functions costs V8 some 400 MB, and more time than it wins back.
  if (library === undefined)
    process.getBuiltinModule('node:v8').setFlagsFromString('--no-wasm-dynamic-tiering --no-wasm-tier-up');
  const loaded = library ?? (await import('libpg-query'));
  await loaded.loadModule();
  [library, corrupt] = [loaded, false];
}

function attempt<Tree>(text: string, read: (parser: typeof PgQuery) => Tree): Parsed<Tree> {
  if (library === undefined) throw new Error('The PostgreSQL parser was used before it was loaded.');
  if (text.includes('\0')) return { kind: 'refused', message: 'NUL character', position: text.indexOf('\0') };
  if (corrupt) return { kind: 'unreadable' };
  try {
    return { kind: 'tree', tree: read(library) };
  } catch (error) {
    const { name, message, cause } = error as Error;
    if (/stack depth|memory exhausted/.test(message)) return { kind: 'unreadable' };
    if (cause !== undefined || (name !== 'SqlError' && name !== 'Error')) {
      corrupt = true;
      return { kind: 'unreadable' };
    }
    // The server counts characters, and JavaScript counts UTF-16 units.
    const characters = (error as PgQuery.SqlError).sqlDetails?.cursorPosition ?? 0;
    let position = 0;
    for (let seen = 0; seen < characters; seen++)
      position += (text.codePointAt(position) ?? 0) > 0xffff ? 2 : 1;
    return { kind: 'refused', message, position };
  }
}

export function parse(piece: Piece): Parsed<PgQuery.Node | undefined> {
  if (piece.parsed !== undefined) return piece.parsed;
  const parsed = attempt(piece.text, (parser) => {
    const statements = parser.parseSync(piece.text).stmts ?? [];
    if (statements.length > 1) throw new Error('a routine body or a rule does not end where it should');
    const statement = statements[0]?.stmt;
    // The rows of a data migration make large trees that say nothing about access.
    return piece.quick === 'harmless' && statement && 'InsertStmt' in statement ? undefined : statement;
  });
  if (parsed.kind !== 'unreadable') piece.parsed = parsed;
  return parsed;
}

/** The PL/pgSQL in a DO block or a CREATE FUNCTION. */
export function parseProcedural(piece: Piece): Parsed<PlFunction> {
  const parsed =
    piece.procedural ??
    attempt(piece.text, (parser) => {
      const result = parser.parsePlPgSQLSync(piece.text) as {
        plpgsql_funcs: { PLpgSQL_function: PlFunction }[];
      };
      return result.plpgsql_funcs[0]?.PLpgSQL_function ?? {};
    });
  if (parsed.kind !== 'unreadable') piece.procedural = parsed;
  return parsed;
}

/** How many lines into the piece a node stands. The tree counts bytes. */
export function linesBefore({ text }: Piece, location: number): number {
  return countLines(Buffer.from(text).toString('latin1', 0, location));
}
