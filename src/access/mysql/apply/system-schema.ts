import { holdsSecret } from '../../../migrations/statement.ts';
import { Cursor } from '../cursor.ts';
import type { Command, ObjectName } from '../parse/commands.ts';

/** The schema of the grant tables, in any case, since lower_case_table_names may be on. Or a hidden name. */
export function maybeSystem(database: string): boolean {
  return database.toLowerCase() === 'mysql' || holdsSecret(database);
}

/** The first `mysql.name` in a query. */
function systemTableIn(query: string): ObjectName[] {
  if (!/mysql/i.test(query)) return [];
  const cursor = new Cursor(query);
  while (!cursor.done) {
    const database = cursor.value(cursor.take());
    if (maybeSystem(database) && cursor.accept('.')) return [{ database, name: cursor.value(cursor.take()) }];
  }
  return [];
}

function tablesOf(command: Command): readonly ObjectName[] {
  switch (command.kind) {
    case 'write':
    case 'drop-table':
      return command.tables;
    case 'create-table':
      // Writing to a view writes to its tables, which are in the current database unless they name one.
      return [command.table, ...(command.query ? [...systemTableIn(command.query), { name: '*' }] : [])];
    case 'rename-table':
      return command.pairs.flat();
    case 'alter-table':
      return command.changes.reduce(
        (tables, change) => {
          if (change.change === 'move') tables.push(change.to);
          if (change.change === 'exchange') tables.push(change.with);
          return tables;
        },
        [command.table],
      );
    case 'drop-database':
      return [{ database: command.database, name: '*' }];
    default:
      return [];
  }
}

/** The table of the mysql schema that the command may change. */
export function systemTableOf(command: Command, current: string): string | undefined {
  const found = tablesOf(command).find(({ database = current }) => maybeSystem(database));
  return found && `${found.database ?? current}.${found.name}`;
}
