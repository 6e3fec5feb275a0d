import { NOT_COLUMNS } from '../keywords.ts';
import { type Command, INERT, type ObjectName, type TableChange } from './commands.ts';
import { uncommented } from './nesting.ts';
import type { Parser } from './parser.ts';

function seesColumn(parser: Parser): boolean {
  if (parser.done || NOT_COLUMNS.has(parser.peek().key)) return false;
  return !parser.sees('PERIOD', 'FOR') && !parser.sees('SYSTEM', 'VERSIONING');
}

function columnName(parser: Parser): string {
  return parser.value(parser.take()).toLowerCase();
}

/** The names in a bracketed list of definitions, whose opening bracket has been read. */
function columnList(parser: Parser): string[] {
  const columns: string[] = [];
  do {
    if (seesColumn(parser)) columns.push(columnName(parser));
  } while (parser.skipTo(',', ')') && parser.take().key === ',');
  return columns;
}

export function createTable(parser: Parser, type: 'table' | 'temporary', orReplace: boolean): Command {
  const ifNotExists = parser.accept('IF', 'NOT', 'EXISTS');
  const command = { kind: 'create-table', type, orReplace, ifNotExists, table: parser.objectName() } as const;
  const bracket = parser.accept('(');
  if (parser.accept('LIKE')) return { ...command, like: parser.objectName() };
  if (!bracket || parser.sees('SELECT') || parser.sees('WITH')) return command;
  const columns = columnList(parser);
  return parser.skipTo('SELECT', 'AS', '(') ? command : { ...command, columns };
}

export function createView(parser: Parser, orReplace: boolean): Command {
  const ifNotExists = parser.accept('IF', 'NOT', 'EXISTS');
  const table = parser.objectName();
  const columns = parser.accept('(') ? { columns: columnList(parser) } : {};
  parser.accept('AS');
  const { start } = parser.peek();
  // A dump puts the whole view in a version comment.
  const query =
    parser.lexer.commentStart === undefined
      ? parser.sql.slice(start)
      : uncommented(parser.sql, start, parser.dialect);
  return { kind: 'create-table', type: 'view', orReplace, ifNotExists, table, query, ...columns };
}

function tableChanges(parser: Parser): TableChange[] {
  if (parser.accept('EXCHANGE') || parser.accept('CONVERT', 'PARTITION') || parser.sees('CONVERT', 'TABLE')) {
    parser.skipTo('TABLE');
    return parser.accept('TABLE') ? [{ change: 'exchange', with: parser.objectName() }] : [];
  }
  const verb = parser.acceptOneOf('ADD', 'DROP', 'CHANGE', 'RENAME', 'TRUNCATE');
  if (verb === undefined) return [];
  if ((verb === 'DROP' || verb === 'TRUNCATE') && parser.sees('PARTITION'))
    return [{ change: 'empty-partition' }];
  if (verb === 'TRUNCATE' || !seesColumn(parser)) return [];
  if (!parser.accept('COLUMN') && verb === 'RENAME') {
    parser.acceptOneOf('TO', 'AS', '=');
    return [{ change: 'move', to: parser.objectName() }];
  }
  const lenient = parser.accept('IF', 'EXISTS') || parser.accept('IF', 'NOT', 'EXISTS');
  if (verb === 'ADD') {
    const columns = parser.accept('(') ? columnList(parser) : [columnName(parser)];
    return columns.map((column) => ({ change: 'add', column, lenient }));
  }
  const column = columnName(parser);
  if (verb === 'DROP') return [{ change: 'drop', column, lenient }];
  parser.accept('TO');
  return [{ change: 'rename', column, to: columnName(parser), lenient }];
}

function skipWait(parser: Parser): void {
  if (parser.acceptOneOf('WAIT', 'NOWAIT') === 'WAIT') parser.take();
}

export function alterTable(parser: Parser): Command {
  const ifExists = parser.accept('IF', 'EXISTS');
  const table = parser.objectName();
  skipWait(parser);
  const changes = parser.list(() => {
    const found = tableChanges(parser);
    parser.skipTo(',');
    return found;
  });
  return { kind: 'alter-table', table, ifExists, changes: changes.flat() };
}

export function renameTable(parser: Parser): Command {
  const ifExists = parser.accept('IF', 'EXISTS');
  const pairs = parser.list((): [ObjectName, ObjectName] => {
    const from = parser.objectName();
    skipWait(parser);
    parser.expect('TO');
    return [from, parser.objectName()];
  });
  return { kind: 'rename-table', pairs, ifExists };
}

export function dropTable(parser: Parser, type: 'table' | 'view' | 'temporary'): Command {
  const ifExists = parser.accept('IF', 'EXISTS');
  return { kind: 'drop-table', type, ifExists, tables: parser.list(() => parser.objectName()) };
}

function skipPriority(parser: Parser): void {
  while (parser.acceptOneOf('LOW_PRIORITY', 'HIGH_PRIORITY', 'DELAYED', 'QUICK', 'IGNORE'));
}

/** INSERT and REPLACE. Only the first words are read, however much data follows. */
export function insert(parser: Parser): Command {
  skipPriority(parser);
  parser.accept('INTO');
  return { kind: 'write', tables: [parser.objectName()], empties: false };
}

export function truncate(parser: Parser): Command {
  parser.accept('TABLE');
  return { kind: 'write', tables: [parser.objectName()], empties: true };
}

export function load(parser: Parser): Command {
  if (!parser.skipTo('INTO') || !parser.accept('INTO', 'TABLE')) return INERT;
  return { kind: 'write', tables: [parser.objectName()], empties: false };
}

const BEFORE_TABLE = ['FROM', 'JOIN', 'STRAIGHT_JOIN', 'USING', ',', '(', 'OJ'];

/** UPDATE and DELETE: every name that stands where a table may, up to the clause that ends the tables. */
export function change(parser: Parser, verb: 'UPDATE' | 'DELETE'): Command {
  skipPriority(parser);
  if (parser.sees('HISTORY', 'FROM')) parser.take();
  const stops = verb === 'UPDATE' ? ['SET'] : ['WHERE', 'ORDER', 'LIMIT', 'RETURNING', 'BEFORE'];
  const tables: ObjectName[] = [];
  let tableNext = true;
  for (let depth = 0; !parser.done;) {
    const { kind, key } = parser.peek();
    if (depth === 0 && stops.includes(key) && parser.previous?.key !== '.') break;
    if (tableNext && !BEFORE_TABLE.includes(key) && ['word', 'name', 'string'].includes(kind)) {
      tables.push(parser.objectName());
      tableNext = false;
      continue;
    }
    depth += key === '(' ? 1 : key === ')' ? -1 : 0;
    tableNext = BEFORE_TABLE.includes(parser.take().key) || key === '{';
  }
  if (tables.length > 1) return { kind: 'write', tables, empties: false, joined: parser.sql };
  return { kind: 'write', tables, empties: verb === 'DELETE' && !parser.skipTo('WHERE', 'LIMIT', 'BEFORE') };
}
