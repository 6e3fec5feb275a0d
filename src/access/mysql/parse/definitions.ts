/** What reach needs of a CREATE or ALTER, beyond its command: whose rights, which body, and which foreign keys. */
import { readBody, skipHeader, type ProgramKind } from '../compound.ts';
import { Cursor } from '../cursor.ts';
import type { Dialect } from '../dialect.ts';
import { Lexer } from '../lexer.ts';
import type { Identity } from '../facts.ts';
import type { ObjectName } from './commands.ts';
import { tokensOf } from './nesting.ts';
import { Parser } from './parser.ts';

export interface Header {
  readonly isAlter: boolean;
  /** Absent for CURRENT_USER too. */
  readonly definer?: Identity;
  /** What SQL SECURITY says, if it is there. */
  readonly invoker?: boolean;
  /** A view's ALGORITHM = TEMPTABLE, which lets no write through. */
  readonly temptable?: boolean;
}

/** Reads up to the word that names the kind of object. */
function header(parser: Parser, kinds: readonly string[]): Header {
  let found: Header = { isAlter: parser.sees('ALTER') };
  while (!parser.done && !parser.acceptOneOf(...kinds)) {
    if (parser.accept('DEFINER', '=')) {
      const name = parser.accountName();
      if (typeof name !== 'string') found = { ...found, definer: name };
    } else if (parser.accept('SQL', 'SECURITY')) found = { ...found, invoker: parser.sees('INVOKER') };
    else if (parser.accept('ALGORITHM', '=', 'TEMPTABLE')) found = { ...found, temptable: true };
    else parser.take();
  }
  return found;
}

export function viewHeader(sql: string, dialect: Dialect): Header {
  return header(new Parser(sql, dialect), ['VIEW']);
}

export function checkOption(sql: string, dialect: Dialect): 'local' | 'cascaded' | undefined {
  if (!/\bcheck\b/i.test(sql)) return undefined;
  const keys = tokensOf(new Lexer(sql, dialect)).flatMap(({ key }) => (key === ';' ? [] : key));
  if (keys.slice(-2).join(' ') !== 'CHECK OPTION') return undefined;
  return keys.at(-3) === 'LOCAL' ? 'local' : 'cascaded';
}

export interface ProgramDefinition extends Header {
  readonly body: string;
  /** Its simple statements, and the conditions between them. */
  readonly statements: readonly string[];
  readonly trigger?: {
    readonly before: boolean;
    readonly actions: readonly string[];
    readonly table: ObjectName;
  };
}

const ENDS = /\bEND\s+(?:IF|CASE|WHILE)\b/gi;
const CONDITION =
  /\b(?:IF|ELSEIF|WHEN|WHILE|UNTIL|CASE|IN(?=\s*\(\s*SELECT))\b([^]*?)(?=\b(?:THEN|DO|END\s+REPEAT|WHEN)\b)/gi;

/** Puts the value into a PREPARE from a variable that the statement just before it has set. */
function withSource(statement: string, previous: string): string {
  const [, start, variable] = /^(PREPARE\s+\S+\s+FROM\s+)(@\w+)\s*;?$/i.exec(statement) ?? [];
  const [, name, value] = /^SET\s+(@\w+)\s*:?=([^]*?);?$/i.exec(previous) ?? [];
  return variable !== undefined && variable === name ? `${start}${value}` : statement;
}

export function bodyAt(cursor: Cursor): Pick<ProgramDefinition, 'body' | 'statements'> {
  const { sql } = cursor;
  const { start } = cursor.peek();
  let [from, previous] = [start, ''];
  const statements = readBody(cursor).statements.flatMap((span) => {
    const gap = sql.slice(from, span.start);
    from = span.end;
    const conditions = [...gap.replace(ENDS, '').matchAll(CONDITION)].map(
      ([, condition = '']) => `DO ${condition}`,
    );
    const text = withSource(sql.slice(span.start, span.end), /^[\s;]*$/.test(gap) ? previous : '');
    // A handler's statement does not run where it stands.
    previous = /\bHANDLER\b/i.test(gap) ? '' : text;
    return [...conditions.filter((each) => each.trim() !== 'DO'), text];
  });
  const last = [...sql.slice(from).matchAll(CONDITION)].map(([, condition = '']) => `DO ${condition}`);
  return { body: sql.slice(start), statements: [...statements, ...last] };
}

export function programDefinition(sql: string, dialect: Dialect, kind: ProgramKind): ProgramDefinition {
  const parser = new Parser(sql, dialect);
  const found = header(parser, [kind]);
  parser.accept('IF', 'NOT', 'EXISTS');
  parser.objectName();
  let trigger: ProgramDefinition['trigger'];
  if (kind === 'TRIGGER') {
    const before = parser.take().key === 'BEFORE';
    const actions: string[] = [];
    while (!parser.done && !parser.accept('ON')) actions.push(parser.take().key);
    trigger = { before, actions, table: parser.objectName() };
  }
  const { start } = parser.peek();
  skipHeader(parser, kind);
  const characteristics = new Cursor(sql.slice(start, parser.peek().start), dialect);
  const invoker = characteristics.skipTo('SECURITY')
    ? characteristics.sees('SECURITY', 'INVOKER')
    : undefined;
  return { ...found, ...bodyAt(parser), invoker, trigger };
}

export interface ForeignKey {
  readonly name?: string;
  readonly columns: readonly string[];
  readonly parent: ObjectName;
  readonly keys: readonly string[];
  readonly then: { DELETE?: 'DELETE' | 'UPDATE'; UPDATE?: 'UPDATE' };
}

export interface TableDetails {
  readonly keys: ForeignKey[];
  readonly droppedKeys: string[];
  /** Generated columns, with the text of their expressions. */
  readonly generated: [column: string, expression: string][];
  /** The query of CREATE TABLE … SELECT. */
  query?: string;
}

function names(parser: Parser): string[] {
  if (!parser.accept('(')) return [];
  const list = parser.list(() => parser.value(parser.take()).toLowerCase());
  if (parser.skipTo(')')) parser.take();
  return list;
}

function references(parser: Parser, name: string | undefined, columns: readonly string[]): ForeignKey {
  const key: ForeignKey = { name, columns, parent: parser.objectName(), keys: names(parser), then: {} };
  if (parser.accept('MATCH')) parser.take();
  while (parser.accept('ON')) {
    const event = parser.take().key;
    const effect = parser.accept('CASCADE') ? event : parser.accept('SET') ? 'UPDATE' : undefined;
    parser.accept('NO');
    parser.acceptOneOf('NULL', 'DEFAULT', 'RESTRICT', 'ACTION');
    if (effect !== undefined) Object.assign(key.then, { [event]: effect });
  }
  return key;
}

export function tableDetails(sql: string, dialect: Dialect): TableDetails {
  const details: TableDetails = { keys: [], droppedKeys: [], generated: [] };
  if (!/\b(?:references|foreign|as|select|table\s[^]*\btable)\b/i.test(sql)) return details;
  const parser = new Parser(sql, dialect);
  const { isAlter } = header(parser, ['TABLE']);
  if (!parser.accept('IF', 'NOT', 'EXISTS')) parser.accept('IF', 'EXISTS');
  parser.objectName();
  const level = isAlter ? 0 : 1;
  let [depth, column, name]: [number, string?, string?] = [0];
  let columns: string[] | undefined;
  while (!parser.done) {
    const { key, start } = parser.peek();
    const isQuery =
      parser.sees('(', 'SELECT') ||
      (['SELECT', 'WITH', 'TABLE'].includes(key) && !parser.sees('WITH', 'SYSTEM'));
    if (!isAlter && depth === 0 && isQuery)
      return { ...details, query: sql.slice(start).replace(/^TABLE\b/i, 'SELECT * FROM') };
    if (parser.accept('DROP', 'FOREIGN', 'KEY') || parser.accept('DROP', 'CONSTRAINT')) {
      parser.accept('IF', 'EXISTS');
      details.droppedKeys.push(parser.value(parser.take()));
    } else if (parser.accept('CONSTRAINT')) {
      if (!parser.sees('FOREIGN')) name = parser.value(parser.take());
    } else if (parser.accept('FOREIGN', 'KEY')) {
      parser.skipTo('(');
      columns = names(parser);
    } else if (parser.accept('REFERENCES')) {
      details.keys.push(references(parser, name, columns ?? [column ?? '']));
    } else if (depth === level && parser.accept('AS', '(')) {
      parser.skipTo(')');
      details.generated.push([column ?? '', sql.slice(start + 2, parser.take().end)]);
    } else {
      const token = parser.take();
      depth += key === '(' ? 1 : key === ')' ? -1 : 0;
      if (depth === level && (key === ',' || key === '(')) column = name = columns = undefined;
      else if (depth === level && !['ADD', 'MODIFY', 'COLUMN'].includes(key))
        column ??= parser.value(token).toLowerCase();
    }
  }
  return details;
}
