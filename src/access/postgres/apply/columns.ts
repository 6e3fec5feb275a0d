/** What reach needs of a table's definition: its columns, what fills them, its parents and its foreign keys. */
import type { AlterTableCmd, ColumnDef, Constraint, CreateStmt, Node } from 'libpg-query';
import { edit, replaceColumns, withColumns } from '../../reach/edits.ts';
import { columnId, type DataTable, isRelation, type Link } from '../../reach/objects.ts';
import { Schema } from '../../reach/schema.ts';
import type { DbObject } from '../catalog/catalog.ts';
import { addLink, dropLinks, editTable, tableOf } from '../catalog/data.ts';
import { findObject, lookUp } from '../catalog/lookup.ts';
import type { Context } from '../context.ts';
import { bodiesOf, bodyOf, itemsOf, nameOfRelation, stringOf, stringsOf } from '../parse/nodes.ts';
import { mentionsIn } from '../parse/query.ts';
import { copyBy } from './bodies.ts';

const ON_DELETE: Partial<Record<string, 'DELETE' | 'UPDATE'>> = { c: 'DELETE', n: 'UPDATE', d: 'UPDATE' };

/** The table, and its partitions and children at any depth. */
function familyOf(x: Context, { id }: DbObject): { id: string }[] {
  const ids = new Set([id]);
  for (const parent of ids) {
    for (const link of x.state.objects.where('on', parent))
      if (link.kind === 'link' && (link.by === 'partition' || link.by === 'inheritance')) ids.add(link.to);
  }
  return [...ids].map((each) => ({ id: each }));
}

/** A generated column, a default or a USING clause fills a column with what its expression reads. */
function fill(
  x: Context,
  { schema, name }: DbObject,
  column: string,
  expression: Node | undefined,
  generated: boolean,
): void {
  const mentions = mentionsIn(expression).filter(
    (each) => !('call' in each) || x.catalog.overloads.has(each.call.name),
  );
  if (mentions.length === 0) return;
  const writes = [
    {
      action: 'UPDATE',
      table: { name },
      columns: [column],
      generated,
      values: { outputs: [{ name: column, mentions }] },
    },
  ] as const;
  copyBy(x, [{ kind: 'query', query: { from: [{ alias: name, table: { schema, name } }], writes } }]);
}

function constrain(x: Context, table: DbObject, constraint: Constraint, column?: string): void {
  const { contype, pktable, fk_del_action: onDelete = '', fk_upd_action: onUpdate = '' } = constraint;
  if (column !== undefined && (contype === 'CONSTR_GENERATED' || contype === 'CONSTR_DEFAULT'))
    fill(x, table, column, constraint.raw_expr, contype === 'CONSTR_GENERATED');
  const then = { DELETE: ON_DELETE[onDelete], UPDATE: ON_DELETE[onUpdate] && ('UPDATE' as const) };
  if (contype !== 'CONSTR_FOREIGN' || (then.DELETE ?? then.UPDATE) === undefined) return;
  const parent = lookUp(x, 'table', nameOfRelation(pktable), true);
  const [own, other] = [tableOf(x, table), parent && tableOf(x, parent)];
  if (own === undefined || other === undefined) return;
  const names = column === undefined ? stringsOf(constraint.fk_attrs) : [column];
  addLink(x, {
    ...{ by: 'foreign key', on: other.id, to: own.id, then },
    name: constraint.conname ?? `${table.name}_${names.join('_')}_fkey`,
    columns: names.map((name) => columnId(own, name)),
    keys: constraint.pk_attrs && stringsOf(constraint.pk_attrs).map((name) => columnId(other, name)),
  });
}

function constrainColumn(x: Context, table: DbObject, { colname, constraints }: ColumnDef): void {
  for (const constraint of bodiesOf(constraints, 'Constraint')) constrain(x, table, constraint, colname);
}

export function adopt(x: Context, parent: DbObject, child: DbObject, by: Link['by']): void {
  addLink(x, { by, name: `${by} of ${child.name}`, on: parent.id, to: child.id });
}

export function disown(x: Context, parent: DbObject, child: DbObject): void {
  dropLinks(x, child, ({ on, by }) => on === parent.id && by !== 'foreign key');
  // What was copied into a partitioned table lies in its partitions.
  const { copies } = tableOf(x, parent) ?? {};
  editTable(x, child, (table) => ({ copies: copies ? [...(table.copies ?? []), ...copies] : table.copies }));
}

export function defineColumns(
  x: Context,
  table: DbObject,
  statement: CreateStmt,
  parents: readonly DbObject[],
): void {
  let open = statement.ofTypename !== undefined;
  const namesOf = (model: DbObject | undefined): string[] => {
    const record = model && x.state.objects.get(model.id);
    const shape = isRelation(record) ? new Schema(x.state.objects).shape(record) : undefined;
    open ||= shape?.open !== false;
    return shape?.columns.map(({ name }) => name) ?? [];
  };
  const names = parents.flatMap(namesOf);
  for (const element of statement.tableElts ?? []) {
    if ('ColumnDef' in element) names.push(element.ColumnDef.colname ?? '');
    else if ('TableLikeClause' in element)
      names.push(...namesOf(findObject(x, 'table', nameOfRelation(element.TableLikeClause.relation))));
  }
  const columns = withColumns([], names);
  editTable(x, table, () => ({ columns, open }));
  for (const parent of parents) adopt(x, parent, table, statement.partbound ? 'partition' : 'inheritance');
  for (const column of bodiesOf(statement.tableElts, 'ColumnDef')) constrainColumn(x, table, column);
  for (const constraint of bodiesOf(statement.tableElts, 'Constraint')) constrain(x, table, constraint);
}

/** Renames a column, or with no new name drops it. */
export function recordColumn(x: Context, root: DbObject, column: string, name: string | undefined): void {
  edit(x.state.objects, root.id, ['view'], (view) => {
    const { columns } = new Schema(x.state.objects).shape(view);
    return {
      ...view,
      source: x.source,
      renames: columns.map((each) => (each.name === column ? name : each.name)),
    };
  });
  for (const member of familyOf(x, root)) {
    editTable(x, member, (table) => {
      const id = columnId(table, column);
      if (name === undefined)
        dropLinks(x, member, ({ by, columns }) => by === 'foreign key' && !!columns?.includes(id));
      return replaceColumns(table, new Map([[column, name]]));
    });
  }
}

export function renameConstraint(x: Context, table: DbObject | undefined, from: string, name: string): void {
  for (const link of x.state.objects.where('to', table?.id ?? ' '))
    if (link.name === from) x.state.objects.set(link.id, { ...link, name });
}

export function farOptions(
  options: readonly Node[] | undefined,
  held: NonNullable<DataTable['far']>['options'] = {},
): typeof held {
  const changed = bodiesOf(options, 'DefElem').map(
    ({ defname = '', arg }) => [defname, stringOf(arg)] as const,
  );
  const all = new Map([...Object.entries(held), ...changed]);
  return Object.fromEntries(
    [...all].filter((entry): entry is [string, string] => entry[1] !== undefined).sort(),
  );
}

/** The commands of ALTER TABLE that bear on reach alone. */
export function alterColumns(x: Context, table: DbObject, { subtype, name = '', def }: AlterTableCmd): void {
  const column = bodyOf(def, 'ColumnDef');
  if (subtype === 'AT_AddColumn' && column !== undefined) {
    for (const member of familyOf(x, table))
      editTable(x, member, ({ columns }) => ({ columns: withColumns(columns, [column.colname ?? '']) }));
    constrainColumn(x, table, column);
  } else if (subtype === 'AT_AddConstraint') {
    constrain(x, table, bodyOf(def, 'Constraint') ?? {});
  } else if (subtype === 'AT_DropConstraint') {
    dropLinks(x, table, (link) => link.by === 'foreign key' && link.name === name);
  } else if (
    subtype === 'AT_AlterColumnType' ||
    subtype === 'AT_ColumnDefault' ||
    subtype === 'AT_SetExpression'
  ) {
    fill(x, table, name, column === undefined ? def : column.raw_default, subtype === 'AT_SetExpression');
  } else if (subtype === 'AT_GenericOptions') {
    editTable(x, table, ({ far }) => ({
      far: { server: far?.server ?? '', options: farOptions(itemsOf(def), far?.options) },
    }));
  }
}
