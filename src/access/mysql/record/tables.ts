/** Tables, their columns and their foreign keys. */
import { dropObject, renamed, replaceColumns, withColumns } from '../../reach/edits.ts';
import { columnId, type DataTable, isRelation, placeKey, TEMPORARY_SCHEMA } from '../../reach/objects.ts';
import { EVERY } from '../../reach/query.ts';
import { Schema } from '../../reach/schema.ts';
import { statementOfQuery } from '../parse/code.ts';
import type { Command, ObjectName } from '../parse/commands.ts';
import { tableDetails } from '../parse/definitions.ts';
import { loadGrammar } from '../query.ts';
import type { AccessState } from '../../state.ts';
import type { Session } from '../apply/step.ts';
import { recordRemade } from './made.ts';
import type { Recorder } from './recorder.ts';

export function endSession({ objects }: AccessState, { temporaryTables }: Session): void {
  for (const key of temporaryTables) {
    for (const { id, source } of objects.where(
      'place',
      placeKey(TEMPORARY_SCHEMA, key.split('\0').at(-1) ?? ''),
    ))
      dropObject(objects, id, source);
  }
}

async function recordDetails(
  r: Recorder,
  table: DataTable,
  details: ReturnType<typeof tableDetails>,
): Promise<void> {
  const { dialect } = r.step;
  for (const link of r.objects.where('to', table.id))
    if (details.droppedKeys.includes(link.name)) r.drop(link);
  const unnamed = details.keys.filter(({ name }) => name === undefined);
  for (const key of details.keys.filter(({ then }) => then.DELETE ?? then.UPDATE)) {
    const parent = r.relation({ database: table.schema, ...key.parent });
    if (parent.kind !== 'table') continue;
    r.put({
      ...r.fresh({ database: '', name: key.name ?? `${table.name}_ibfk_${unnamed.indexOf(key) + 1}` }),
      ...{ kind: 'link', by: 'foreign key', on: parent.id, to: table.id, then: key.then },
      columns: key.columns.map((name) => columnId(table, name)),
      keys: key.keys.map((name) => columnId(parent, name)),
    });
  }
  for (const [column, expression] of details.generated) {
    await loadGrammar(dialect);
    const statement = statementOfQuery(`SELECT ${expression}`, dialect);
    const values =
      statement.kind === 'query'
        ? statement.query
        : { outputs: [{ name: column, mentions: [{ column: EVERY }], expression }] };
    const writes = [{ action: 'UPDATE', columns: [column], values, generated: true }] as const;
    r.copy([{ kind: 'query', query: { from: [{ alias: table.name, table }], writes } }], false);
  }
}

export async function recordTable(r: Recorder, command: Command<'create-table'>): Promise<void> {
  const { dialect } = r.step;
  const name =
    command.type === 'temporary' ? { ...command.table, database: TEMPORARY_SCHEMA } : command.table;
  const held = r.objects.where('place', placeKey(r.place(name).schema, name.name)).find(isRelation);
  // One that is only taken to exist may not, and then this statement does make it.
  const kept = command.ifNotExists && held?.kind === 'table' && held.assumed ? held : undefined;
  if (held !== kept && command.ifNotExists) return;
  const details = tableDetails(r.sql, dialect);
  if (details.query !== undefined) await loadGrammar(dialect);
  const schema = new Schema(r.objects);
  const source = details.query === undefined ? undefined : statementOfQuery(details.query, dialect);
  const results = source && schema.effects(r.here(() => [source]))[0]?.results;
  const model = command.like && schema.shape(r.relation(command.like));
  const names = (results ?? model?.columns)?.map((column) => column.name) ?? command.columns;
  // A query's columns come after those that the statement defines itself.
  const open =
    names === undefined ||
    names.includes(EVERY) ||
    model?.open === true ||
    (results !== undefined && /^[^(]*\((?!\s*select)/i.test(r.sql.slice(0, -(details.query?.length ?? 0))));
  if (kept === undefined) r.drop(held);
  const table =
    kept ??
    r.put<DataTable>({
      ...r.fresh(name),
      kind: 'table',
      open,
      columns: withColumns([], names?.filter((each) => each !== EVERY) ?? []),
    });
  await recordDetails(r, table, details);
  if (source?.kind === 'query') {
    const columns = names?.includes(EVERY) ? undefined : names;
    r.copy(
      [{ kind: 'query', query: { writes: [{ action: 'INSERT', table, columns, values: source.query }] } }],
      false,
    );
  } else if (source?.kind === 'unread')
    r.copy([{ ...source, text: `INSERT ${source.text}`, targets: [table] }], false);
}

export function recordMove(r: Recorder, from: ObjectName, to: ObjectName): void {
  const held = r.relation(from);
  const { schema, name } = r.place(to);
  // The name must be free, so a table that code may make under it is not there now.
  if (held.schema !== TEMPORARY_SCHEMA)
    r.drop(r.find(to, (each) => each.id !== held.id && isRelation(each) && each.assumed === true));
  r.put(renamed(held, held.schema === TEMPORARY_SCHEMA ? held.schema : schema, name));
}

export async function recordAlter(
  r: Recorder,
  { table: name, changes }: Command<'alter-table'>,
): Promise<void> {
  const details = tableDetails(r.sql, r.step.dialect);
  const held =
    changes.length + details.keys.length + details.droppedKeys.length + details.generated.length > 0
      ? r.relation(name)
      : undefined;
  if (held?.kind !== 'table') return;
  const names = new Map(
    changes.flatMap((each) =>
      each.change === 'drop' || each.change === 'rename'
        ? [[each.column, 'to' in each ? each.to : undefined] as const]
        : [],
    ),
  );
  const kept = names.size === 0 ? held : replaceColumns(held, names);
  const table = r.put({
    ...kept,
    columns: withColumns(
      kept.columns,
      changes.flatMap((each) => (each.change === 'add' ? each.column : [])),
    ),
  });
  await recordDetails(r, table, details);
  for (const change of changes) {
    if (change.change === 'move') recordMove(r, name, change.to);
    if (change.change !== 'exchange') continue;
    const tables = [table, r.relation(change.with)];
    const values = {
      from: tables.map((each) => ({ alias: each.name, table: each })),
      outputs: [{ name: EVERY, mentions: [{ column: EVERY }], expression: true }],
    };
    r.copy(
      [
        {
          kind: 'query',
          query: { writes: tables.map((each) => ({ action: 'INSERT', table: each, values })) },
        },
      ],
      false,
    );
  }
}

export function dropTables(r: Recorder, { tables, type }: Command<'drop-table'>): void {
  for (const name of tables) {
    r.drop(
      r.find(name, ({ kind, schema }) =>
        type === 'temporary' ? schema === TEMPORARY_SCHEMA : kind === type,
      ),
    );
    if (type === 'table') recordRemade(r, name.name);
  }
}

export function dropDatabase(r: Recorder, database: string): void {
  for (const object of r.objects.values()) if (object.schema === database && !object.dropped) r.drop(object);
}
