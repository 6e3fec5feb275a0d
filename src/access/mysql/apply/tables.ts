import type { Command, ObjectName } from '../parse/commands.ts';
import { selectedColumns } from '../query.ts';
import { pathKey, type Relation } from '../server.ts';
import type { Step } from './step.ts';

/** InnoDB's limit. Each change copies a table's columns, so past it they are no longer followed. */
const MAX_COLUMNS = 1017;

interface Place {
  readonly database: string;
  readonly name: string;
  readonly key: string;
  readonly text: string;
}

function placeOf(step: Step, { database = step.session.database, name }: ObjectName): Place {
  return { database, name, key: pathKey('table', database, name), text: `${database}.${name}` };
}

function destructive(step: Step, loss: string): void {
  step.observe(
    'destructive',
    `This ${loss}, and no Down can bring the data back.`,
    'Make sure that it is not needed.',
  );
}

/** Grants are held on a name. They neither follow a table nor go with it. */
function noteGrants(step: Step, { database, name, text }: Place, event: string): void {
  const holders = step.server
    .rowsOn({ level: 'table', path: [database, name] })
    .map(({ account }) => account);
  if (holders.length === 0) return;
  const who = holders.slice(0, 3).join(', ') + (holders.length > 3 ? ` and ${holders.length - 3} more` : '');
  step.observe('note', `The grants on ${text} (held by ${who}) ${event}.`, 'Grant or revoke to match.');
}

function put(
  step: Step,
  { database, name, key }: Place,
  { type, columns }: Pick<Relation, 'type' | 'columns'>,
): void {
  const followed = columns !== undefined && columns.size <= MAX_COLUMNS;
  step.server.relations.set(key, { database, name, type, columns: followed ? columns : undefined });
}

function remove(step: Step, key: string): void {
  step.server.relations.delete(key);
  step.server.dropped.set(key, step.source);
}

/** A review leaves the faults of table statements to the server. It cannot know what was made elsewhere. */
function refuses(step: Step, what: string, code: string, reason: string): boolean {
  if (step.options.complete !== true || step.server.doubts.has('objects')) return false;
  return step.fail(what, { cause: 'other', code, reason, advice: 'Check the name.' });
}

async function columnsOf(
  step: Step,
  { columns, like, query }: Command<'create-table'>,
): Promise<Relation['columns']> {
  if (like !== undefined) return step.server.relations.get(placeOf(step, like).key)?.columns;
  const names =
    columns ?? (query && step.options.complete ? await selectedColumns(query, step.dialect) : undefined);
  return names && new Set(names);
}

export async function createTable(step: Step, command: Command<'create-table'>): Promise<void> {
  const place = placeOf(step, command.table);
  if (command.type === 'temporary') {
    step.session.temporaryTables.add(place.key);
    return;
  }
  const what = `CREATE ${command.type.toUpperCase()}`;
  const held = step.server.relations.get(place.key);
  if (held !== undefined) {
    if (command.ifNotExists) return;
    if (!command.orReplace && refuses(step, what, '1050', `${place.text} exists already`)) return;
    if (held.type !== command.type && refuses(step, what, '1347', `${place.text} is a ${held.type}`)) return;
    if (command.orReplace && held.type === 'table') destructive(step, `replaces the table ${place.text}`);
  }
  if (held === undefined ? step.server.dropped.has(place.key) : held.type === 'table') {
    noteGrants(step, place, `apply to this new ${command.type}`);
  }
  put(step, place, { type: command.type, columns: await columnsOf(step, command) });
}

export function dropTable(step: Step, { tables, type, ifExists }: Command<'drop-table'>): void {
  for (const place of tables.map((table) => placeOf(step, table))) {
    if ((type !== 'view' && step.session.temporaryTables.delete(place.key)) || type === 'temporary') continue;
    const held = step.server.relations.get(place.key);
    // IF EXISTS does not excuse this on MySQL.
    const isNoView = type === 'view' && held?.type === 'table' && !step.dialect.mariadb;
    if (isNoView && refuses(step, 'DROP VIEW', '1347', `${place.text} is a table`)) continue;
    if (held?.type !== type && !ifExists) {
      const code = type === 'view' && step.dialect.mariadb ? '4092' : '1051';
      if (refuses(step, `DROP ${type.toUpperCase()}`, code, `there is no ${type} ${place.text}`)) continue;
    }
    if (held === undefined ? step.server.dropped.has(place.key) : held.type !== type) continue;
    if (type === 'table') destructive(step, `drops the table ${place.text}`);
    noteGrants(step, place, 'stay, and will apply to whatever takes that name');
    remove(step, place.key);
  }
}

function move(step: Step, what: string, from: Place, to: Place): boolean {
  const { relations } = step.server;
  if (step.session.temporaryTables.delete(from.key)) {
    step.session.temporaryTables.add(to.key);
    return true;
  }
  const held = relations.get(from.key);
  if (held === undefined && refuses(step, what, '1146', `there is no table ${from.text}`)) return false;
  if (relations.has(to.key) && refuses(step, what, '1050', `${to.text} exists already`)) return false;
  if (held?.type === 'view' && from.database !== to.database) {
    if (refuses(step, what, '1450', 'a view cannot move to another database')) return false;
  }
  noteGrants(step, from, `stay with that name, and do not follow it to ${to.text}`);
  noteGrants(step, to, `now apply to what was ${from.text}`);
  // Reach tells what a move does to a table that the migrations made.
  if (from.database !== to.database && held === undefined) {
    const message = `${from.text} moves to ${to.text}, and so comes under the grants on ${to.database}.*.`;
    step.observe('note', message, 'Check who holds grants on each database.');
  }
  remove(step, from.key);
  put(step, to, held ?? { type: 'table' });
  return true;
}

export function renameTable(step: Step, { pairs, ifExists }: Command<'rename-table'>): void {
  for (const [fromName, toName] of pairs) {
    const [from, to] = [placeOf(step, fromName), placeOf(step, toName)];
    if (ifExists && step.options.complete && !step.server.relations.has(from.key)) continue;
    if (!move(step, 'RENAME TABLE', from, to)) return;
  }
}

/** Column grants are held on a name too, so a renamed column may gain or lose them. */
function noteColumnGrants(step: Step, place: Place, from: string, to: string): void {
  const rows = step.server.rowsOn({ level: 'table', path: [place.database, place.name] });
  const granted = new Set(
    rows.flatMap((row) => [...row.columns.keys()].map((column) => column.toLowerCase())),
  );
  for (const column of from === to ? [] : [from, to].filter((name) => granted.has(name))) {
    const message = `The grants on ${place.text}.${column} stay with that name when ${from} becomes ${to}.`;
    step.observe('note', message, 'Grant or revoke to match.');
  }
}

export function alterTable(step: Step, { table, ifExists, changes }: Command<'alter-table'>): void {
  const what = 'ALTER TABLE';
  const place = placeOf(step, table);
  const temporary = step.session.temporaryTables.has(place.key);
  const held = temporary ? undefined : step.server.relations.get(place.key);
  if (held === undefined && ifExists && step.options.complete) return;
  if (held?.type !== 'table' && !temporary && refuses(step, what, '1146', `there is no table ${place.text}`))
    return;
  // Every clause speaks of the columns as they were, so that two of them can swap names.
  const [removed, added] = [new Set<string>(), new Set<string>()];
  let destination: Place | undefined;
  for (const change of changes) {
    if (change.change === 'move') destination = placeOf(step, change.to);
    if (temporary) continue;
    if (change.change === 'exchange') step.doubt('objects');
    if (change.change === 'empty-partition')
      destructive(step, `deletes the rows of a partition of ${place.text}`);
    if (change.change === 'drop') destructive(step, `drops the column ${place.text}.${change.column}`);
    if (change.change === 'add' && !(change.lenient && held?.columns?.has(change.column)))
      added.add(change.column);
    if (change.change !== 'drop' && change.change !== 'rename') continue;
    if (held?.columns?.has(change.column) === false) {
      if (change.lenient) continue;
      if (
        refuses(
          step,
          what,
          change.change === 'drop' ? '1091' : '1054',
          `${place.text} has no column ${change.column}`,
        )
      )
        return;
    }
    removed.add(change.column);
    if (change.change === 'rename') {
      added.add(change.to);
      noteColumnGrants(step, place, change.column, change.to);
    }
  }
  if (held?.columns !== undefined && removed.size + added.size > 0) {
    const kept = [...held.columns].filter((column) => !removed.has(column));
    const twice = kept.find((column) => added.has(column));
    if (twice !== undefined && refuses(step, what, '1060', `${place.text} has a column ${twice} already`))
      return;
    put(step, place, { type: held.type, columns: new Set([...kept, ...added]) });
  }
  if (destination !== undefined && destination.key !== place.key) move(step, what, place, destination);
}

export function write(step: Step, { tables: [table], empties }: Command<'write'>): void {
  if (!empties || table === undefined) return;
  const place = placeOf(step, table);
  if (!step.session.temporaryTables.has(place.key)) destructive(step, `deletes every row of ${place.text}`);
}

export function dropDatabase(step: Step, { database }: Command<'drop-database'>): void {
  const { relations, routines, dropped } = step.server;
  destructive(step, `drops the database ${database}`);
  for (const { name } of relations.where('database', database))
    remove(step, pathKey('table', database, name));
  for (const { key } of routines.where('database', database)) {
    routines.delete(key);
    dropped.set(key, step.source);
  }
}
