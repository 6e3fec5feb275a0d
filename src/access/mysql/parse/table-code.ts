/** What stored code does to data when it creates, renames or drops a table. */
import { EVERY, type Name, type Query, type Statement } from '../../reach/query.ts';
import { Refusal } from '../cursor.ts';
import type { Dialect } from '../dialect.ts';
import type { ObjectName } from './commands.ts';
import { tableDetails } from './definitions.ts';
import { parseStatement } from './statement.ts';

export type CodeStatement = Statement & {
  /** A table that outlasts the session, with those of its columns that a query names. */
  readonly makes?: { readonly table: ObjectName; readonly columns: readonly string[] };
};

const nameOf = ({ database: schema, name }: ObjectName): Name => ({ schema, name });

function outputNames({ outputs, branches }: Query): string[] {
  return outputs?.map(({ name }) => name) ?? (branches?.[0] ? outputNames(branches[0]) : [EVERY]);
}

function filling(table: ObjectName, values: Query, columns: readonly string[] = [EVERY]): Statement {
  return { kind: 'query', query: { writes: [{ action: 'INSERT', table: nameOf(table), columns, values }] } };
}

/** Unlike a query, it does not fail where the table is gone already. */
function emptying(tables: readonly ObjectName[]): Statement {
  return { kind: 'unread', text: 'TRUNCATE', targets: tables.map(nameOf) };
}

function move(from: ObjectName, to: ObjectName): CodeStatement[] {
  const values = {
    from: [{ alias: from.name, table: nameOf(from) }],
    outputs: [{ name: EVERY, mentions: [{ column: EVERY }] }],
  };
  return [{ ...filling(to, values), makes: { table: to, columns: [] } }, emptying([from])];
}

function creation(table: ObjectName, source: Statement | undefined): CodeStatement {
  const makes = { table, columns: [] };
  if (source?.kind === 'unread')
    return { ...source, text: `INSERT ${source.text}`, targets: [nameOf(table)], makes };
  if (source?.kind !== 'query') return { kind: 'query', query: {}, makes };
  const names = outputNames(source.query);
  const columns = names.includes(EVERY) || names.includes('') ? undefined : names;
  return { ...filling(table, source.query, columns), makes: { table, columns: columns ?? [] } };
}

/** For CREATE, ALTER, DROP and RENAME. `read` reads a query. */
export function tableStatements(
  sql: string,
  dialect: Dialect,
  read: (query: string) => Statement,
): CodeStatement[] {
  const { command } = parseStatement(sql, dialect);
  const unread: Statement = {
    kind: 'unread',
    text: `${/^\W*create/i.test(sql) ? 'INSERT' : 'TRUNCATE'} ${sql}`,
  };
  if (command.kind === 'rename-table') return command.pairs.flatMap(([from, to]) => move(from, to));
  if (command.kind === 'drop-table' && command.type !== 'view')
    return command.type === 'temporary' ? [] : [emptying(command.tables)];
  if (command.kind === 'alter-table')
    return [
      unread,
      ...command.changes.flatMap((each) => (each.change === 'move' ? move(command.table, each.to) : [])),
    ];
  if (command.kind !== 'create-table' || command.type === 'view') return [unread];
  try {
    const { query } = tableDetails(sql, dialect);
    const made = creation(command.table, query === undefined ? undefined : read(query));
    if (command.type === 'temporary') return [{ ...made, makes: undefined }];
    return command.orReplace ? [emptying([command.table]), made] : [made];
  } catch (error) {
    if (error instanceof Refusal) return [unread];
    throw error;
  }
}
