/** Tables and sequences. Columns matter for their grants, and for the sequences that some bring along. */
import type {
  AlterSeqStmt,
  AlterTableCmd,
  AlterTableStmt,
  ColumnDef,
  Constraint,
  CreateSeqStmt,
  CreateStmt,
  CreateForeignTableStmt,
  Node,
  TableLikeClause,
} from 'libpg-query';
import { type DbObject, type Dependency, objectKey } from '../catalog/catalog.ts';
import type { Context } from '../context.ts';
import { addLink, dropLinks, editTable } from '../catalog/data.ts';
import { finishCascade } from './cascade.ts';
import { adopt, alterColumns, defineColumns, disown, farOptions, recordColumn } from './columns.ts';
import { createObject } from './create.ts';
import { KEEP_THE_DATA } from './drop.ts';
import { switchTriggers } from './triggers.ts';
import { alterViewSecurity, setsViewSecurity } from './views.ts';
import { describe, setEntries, TEMPORARY_SCHEMA } from '../catalog/holdings.ts';
import {
  checkKind,
  findObject,
  findSchema,
  lookUp,
  placeNew,
  requireObject,
  topLevel,
} from '../catalog/lookup.ts';
import { type Kind, MAX_NAME_BYTES, type ObjectName } from '../names.ts';
import {
  bodiesOf,
  bodyOf,
  itemsOf,
  kindOf,
  nameOfParts,
  nameOfRelation,
  optionsOf,
  stringsOf,
} from '../parse/nodes.ts';
import { depend, dependentsOf, isOwnedSequence, removeObjects, undepend } from '../catalog/objects.ts';
import { giveAway } from './ownership.ts';
import { ROW_SECURITY, switchSecurity } from './policies.ts';
import { requireOwnership, requirePrivilege } from '../catalog/rights.ts';
import { roleOf } from '../catalog/roles.ts';

/** The bit of LIKE's options for INCLUDING IDENTITY. */
const INCLUDING_IDENTITY = 1 << 5;

function clip(name: string, bytes: number): string {
  return Buffer.from(name)
    .toString('utf8', 0, bytes)
    .replace(/\ufffd$/, '');
}

/** As the server does it: the longer part is cut until all fits, and a number avoids a clash. */
function sequenceName(x: Context, table: ObjectName, column: string): ObjectName {
  for (let attempt = 0; ; attempt++) {
    const label = `seq${attempt || ''}`;
    let name = `${table.name}_${column}_${label}`;
    if (Buffer.byteLength(name) > MAX_NAME_BYTES) {
      let [first, second] = [Buffer.byteLength(table.name), Buffer.byteLength(column)];
      while (first + second + label.length + 2 > MAX_NAME_BYTES) {
        if (first > second) first--;
        else second--;
      }
      name = `${clip(table.name, first)}_${clip(column, second)}_${label}`;
    }
    const candidate = { schema: table.schema, name };
    if (x.catalog.objects.get(objectKey('sequence', candidate))?.origin !== 'created') return candidate;
  }
}

/** An INSERT needs a right on the sequence of a serial column, but not on that of an identity column. */
function feed(x: Context, table: DbObject, { id, name }: DbObject, column = ''): void {
  addLink(x, { by: 'sequence', name, on: table.id, to: id, columns: [column] });
}

function addSequence(
  x: Context,
  table: DbObject,
  column: string,
  kind: Dependency['kind'],
  identity?: Constraint,
): void {
  const given = stringsOf(itemsOf(optionsOf(identity?.options).get('sequence_name'))).at(-1);
  const name = placeNew(
    x,
    given === undefined ? sequenceName(x, table, column) : { schema: table.schema, name: given },
  );
  // The server links the two by their names, and so must be able to look into the schema.
  requirePrivilege(x, 'USAGE', findSchema(x, name.schema));
  const sequence = createObject(x, 'sequence', name, { owner: table.owner });
  depend(x, { dependent: sequence.key, on: table.key, kind, column });
  if (kind === 'serial') feed(x, table, sequence, column);
}

function identityOf({ constraints }: ColumnDef): Constraint | undefined {
  return bodiesOf(constraints, 'Constraint').find(({ contype }) => contype === 'CONSTR_IDENTITY');
}

function isSerial({ typeName }: ColumnDef): boolean {
  return (
    typeName !== undefined &&
    /^(pg_catalog\.)?((small|big)serial|serial[248]?)$/.test(stringsOf(typeName.names).join('.'))
  );
}

function addSequenceFor(x: Context, table: DbObject, column: ColumnDef): void {
  const identity = identityOf(column);
  if (identity !== undefined) addSequence(x, table, column.colname ?? '', 'identity', identity);
  else if (isSerial(column)) addSequence(x, table, column.colname ?? '', 'serial');
}

function copyIdentities(x: Context, table: DbObject, { relation, options = 0 }: TableLikeClause): void {
  const model = findObject(x, 'table', nameOfRelation(relation));
  if (model === undefined || (options & INCLUDING_IDENTITY) === 0) return;
  for (const [, { kind, column = '' }] of dependentsOf(x, model))
    if (kind === 'identity') addSequence(x, table, column, kind);
}

function exists(x: Context, name: ObjectName): boolean {
  return x.catalog.objects.has(objectKey('table', name));
}

export function createTable(x: Context, statement: CreateStmt, kind: Kind = 'table'): DbObject | undefined {
  const name = placeNew(x, nameOfRelation(statement.relation));
  if (statement.if_not_exists && exists(x, name)) return undefined;
  const columns = bodiesOf(statement.tableElts, 'ColumnDef');
  const likes = bodiesOf(statement.tableElts, 'TableLikeClause');
  const parents = bodiesOf(statement.inhRelations, 'RangeVar').map((parent) =>
    requireObject(x, 'table', nameOfRelation(parent)),
  );
  const listsAll = x.complete && likes.length + parents.length === 0 && statement.ofTypename === undefined;
  const table = createObject(x, kind, name, {
    columns: listsAll ? columns.map(({ colname = '' }) => colname) : undefined,
  });
  for (const parent of parents) {
    requireOwnership(x, parent);
    depend(x, { dependent: table.key, on: parent.key, kind: statement.partbound ? 'partition' : 'needs' });
  }
  for (const column of columns) addSequenceFor(x, table, column);
  for (const like of likes) copyIdentities(x, table, like);
  defineColumns(x, table, statement, parents);
  return table;
}

export function createForeignTable(
  x: Context,
  { base = {}, servername: server = '', options }: CreateForeignTableStmt,
): void {
  const table = createTable(x, base, 'foreign table');
  if (table === undefined) return;
  editTable(x, table, () => ({ far: { server, options: farOptions(options) } }));
  depend(x, { dependent: table.key, on: objectKey('server', topLevel(server)), kind: 'needs' });
}

function link(x: Context, sequence: DbObject, ownedBy: Node | undefined): void {
  const parts = stringsOf(itemsOf(ownedBy));
  const column = parts.pop();
  for (const held of x.catalog.dependencies.where('dependent', sequence.key)) undepend(x, held);
  dropLinks(x, sequence, () => true);
  if (parts.length === 0) return;
  const table = requireObject(x, 'table', nameOfParts(parts));
  depend(x, { dependent: sequence.key, on: table.key, kind: 'serial', column });
  feed(x, table, sequence, column);
}

export function createSequence(x: Context, statement: CreateSeqStmt): void {
  const name = placeNew(x, nameOfRelation(statement.sequence));
  if (statement.if_not_exists && exists(x, name)) return;
  link(x, createObject(x, 'sequence', name), optionsOf(statement.options).get('owned_by'));
}

export function alterSequence(x: Context, statement: AlterSeqStmt): void {
  const ownedBy = optionsOf(statement.options).get('owned_by');
  const sequence = ownedBy && lookUp(x, 'sequence', nameOfRelation(statement.sequence), statement.missing_ok);
  if (sequence !== undefined) link(x, sequence, ownedBy);
}

function sequencesOf(x: Context, table: DbObject, column: string): [DbObject, Dependency][] {
  return dependentsOf(x, table).filter(([, link]) => isOwnedSequence(link) && link.column === column);
}

function setColumns(x: Context, table: DbObject, change: (columns: readonly string[]) => string[]): void {
  if (table.columns !== undefined)
    x.catalog.objects.set(table.key, { ...table, columns: change(table.columns) });
}

function refuseColumn(x: Context, table: DbObject, column: string, isThere: boolean): never {
  const message = `The ${describe(table)} has ${isThere ? 'a' : 'no'} column ${column}.`;
  x.refuse({ code: isThere ? '42701' : '42703', message, advice: 'Check its name.' });
}

/** Renames a column, or with no new name drops it: in the table and in its partitions and children. */
export function replaceColumn(x: Context, root: DbObject, column: string, name?: string): void {
  if (root.columns?.includes(column) === false) refuseColumn(x, root, column, false);
  if (name !== undefined && root.columns?.includes(name)) refuseColumn(x, root, name, true);
  recordColumn(x, root, column, name);
  const tables = new Set([root]);
  for (const table of tables) {
    for (const [child] of dependentsOf(x, table)) if (child.kind === 'table') tables.add(child);
    for (const { grantee, entries } of x.catalog.holdings.where('object', table.key)) {
      if (!entries.some((entry) => entry.column === column)) continue;
      const kept = entries.flatMap((entry) =>
        entry.column !== column ? entry : name === undefined ? [] : { ...entry, column: name },
      );
      setEntries(x, table, grantee, kept, true);
    }
    for (const [sequence, link] of sequencesOf(x, table, column)) {
      if (name === undefined) removeObjects(x, [sequence], true);
      else depend(x, { ...link, column: name });
    }
    setColumns(x, table, (columns) => columns.flatMap((held) => (held === column ? (name ?? []) : held)));
  }
}

function addColumn(x: Context, table: DbObject, column: ColumnDef, ifNotExists: boolean): void {
  const { colname = '' } = column;
  if (table.columns?.includes(colname) || sequencesOf(x, table, colname).length > 0) {
    if (x.complete && !ifNotExists) refuseColumn(x, table, colname, true);
    return;
  }
  addSequenceFor(x, table, column);
  setColumns(x, table, (columns) => [...columns, colname]);
}

/** Whether a command of ALTER TABLE can make, drop or link an object that takes grants. */
export function bearsOnObjects({ subtype = 'AT_ColumnDefault', def }: AlterTableCmd): boolean {
  const column = subtype === 'AT_AddColumn' ? bodyOf(def, 'ColumnDef') : undefined;
  if (column !== undefined) return isSerial(column) || identityOf(column) !== undefined;
  return /^AT_(DropColumn|(Add|Drop)(Identity|Inherit)|(Attach|Detach)Partition)$/.test(subtype);
}

export function bearsOnAccess(command: AlterTableCmd): boolean {
  const { subtype = 'AT_ColumnDefault' } = command;
  return subtype === 'AT_ChangeOwner' || subtype in ROW_SECURITY || setsViewSecurity(command);
}

function alter(x: Context, table: DbObject, command: AlterTableCmd): void {
  const { subtype = 'AT_ColumnDefault', name = '', def, missing_ok: mayDiffer = false } = command;
  const named = bodyOf(def, 'PartitionCmd')?.name ?? bodyOf(def, 'RangeVar');
  const other = named === undefined ? table : requireObject(x, 'table', nameOfRelation(named));
  switch (subtype) {
    case 'AT_ChangeOwner':
      giveAway(x, table, roleOf(x, command.newowner));
      break;
    case 'AT_AddColumn':
      addColumn(x, table, bodyOf(def, 'ColumnDef') ?? {}, mayDiffer);
      break;
    case 'AT_DropColumn':
      if (mayDiffer && table.columns?.includes(name) === false) break;
      replaceColumn(x, table, name);
      if (command.behavior === 'DROP_CASCADE') finishCascade(x);
      if (table.schema === TEMPORARY_SCHEMA) break;
      x.observe(
        'destructive',
        `DROP COLUMN deletes the data in ${table.schema}.${table.name}.${name}.`,
        KEEP_THE_DATA,
      );
      break;
    case 'AT_AddIdentity':
      addSequence(x, table, name, 'identity', bodyOf(def, 'Constraint'));
      break;
    case 'AT_DropIdentity':
      for (const [sequence, { kind }] of sequencesOf(x, table, name))
        if (kind === 'identity') removeObjects(x, [sequence], true);
      break;
    case 'AT_AttachPartition':
      depend(x, { dependent: other.key, on: table.key, kind: 'partition' });
      adopt(x, table, other, 'partition');
      break;
    case 'AT_DetachPartition':
      undepend(x, { dependent: other.key, on: table.key });
      disown(x, table, other);
      break;
    case 'AT_AddInherit':
      depend(x, { dependent: table.key, on: other.key, kind: 'needs' });
      adopt(x, other, table, 'inheritance');
      break;
    case 'AT_DropInherit':
      undepend(x, { dependent: table.key, on: other.key });
      dropLinks(x, table, ({ on, by }) => on === other.id && by === 'inheritance');
      break;
    default:
      if (setsViewSecurity(command)) alterViewSecurity(x, table, command);
      if (subtype in ROW_SECURITY) switchSecurity(x, table, ROW_SECURITY[subtype] ?? {});
      if (/^AT_(?:En|Dis)able\w*(?:Trig|Rule)/.test(subtype)) switchTriggers(x, table, command);
  }
}

export function alterTable(x: Context, statement: AlterTableStmt): void {
  const kind = kindOf(statement.objtype);
  const commands = bodiesOf(statement.cmds, 'AlterTableCmd');
  const matters = x.complete || commands.some((command) => bearsOnAccess(command) || bearsOnObjects(command));
  if (kind === undefined || kind === 'type') return;
  const name = nameOfRelation(statement.relation);
  // Other commands are no sign that a table of that name exists: ALTER TABLE also takes an index.
  const found = matters ? lookUp(x, kind, name, statement.missing_ok) : findObject(x, kind, name);
  if (found === undefined) return;
  if (matters) checkKind(x, found, kind, statement.objtype);
  if (matters) requireOwnership(x, found);
  for (const command of commands) {
    const table = x.catalog.objects.get(found.key) ?? found;
    alter(x, table, command);
    alterColumns(x, table, command);
  }
}
