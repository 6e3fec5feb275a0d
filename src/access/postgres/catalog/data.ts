/** Keeps reach's record of each object in step with the catalog. */
import { dropObject, edit, newId, renamed } from '../../reach/edits.ts';
import type { DataObject, DataTable, Link } from '../../reach/objects.ts';
import type { Context } from '../context.ts';
import type { DbObject } from './catalog.ts';
import { Schema } from '../../reach/schema.ts';
import type { ObjectName } from '../names.ts';

const UNSEEN = {
  effects: [{ results: [], rest: { reads: [], calls: [], variable: false }, relations: [], stores: [] }],
};

function recordOf(
  { id, kind, schema, name, args, owner, origin }: DbObject,
  { source }: Context,
): DataObject | undefined {
  const assumed = origin === 'assumed';
  switch (kind) {
    case 'table':
    case 'foreign table':
      return { kind: 'table', id, schema, name, source, assumed, owner, columns: [], open: true };
    case 'view':
    case 'materialized view':
      return {
        kind: 'view',
        id,
        schema,
        name,
        source,
        assumed,
        owner,
        definer: true,
        code: UNSEEN,
        materialized: kind !== 'view',
      };
    case 'function':
    case 'procedure':
      return {
        kind: 'routine',
        id,
        schema,
        name,
        source,
        assumed,
        owner,
        definer: false,
        code: { text: '', statements: () => [] },
        args,
      };
    case 'schema':
    case 'sequence':
      return { kind, id, schema, name, source, assumed };
    default:
      return undefined;
  }
}

/** A table that no migration made has a record already, if data was copied into it. */
export function idFor(
  x: Context,
  kind: DbObject['kind'],
  { schema, name }: ObjectName,
  origin: DbObject['origin'],
): string {
  const held =
    kind === 'table' && origin === 'assumed' ? new Schema(x.state.objects).named(schema, name) : undefined;
  return held?.id ?? newId(x.state.objects, x.source, name);
}

/** For an object that is new, or has another name or owner. */
export function publishObject(x: Context, object: DbObject): void {
  const held = x.state.objects.get(object.id);
  const { schema, name, args, owner } = object;
  const next = held && {
    ...renamed(held, schema, name),
    source: x.source,
    ...('owner' in held && { owner }),
    ...(held.kind === 'routine' && { args }),
  };
  const record = next ?? recordOf(object, x);
  if (record !== undefined) x.state.objects.set(object.id, record);
}

export function unpublishObject(x: Context, { id }: DbObject): void {
  dropObject(x.state.objects, id, x.source);
}

export function tableOf(x: Context, { id }: DbObject): DataTable | undefined {
  const table = x.state.objects.get(id);
  return table?.kind === 'table' ? table : undefined;
}

export function editTable(
  x: Context,
  { id }: Pick<DbObject, 'id'>,
  change: (table: DataTable) => Partial<DataTable>,
): void {
  edit(x.state.objects, id, ['table'], (table) => ({ ...table, ...change(table), source: x.source }));
}

export function addLink(x: Context, link: Omit<Link, 'kind' | 'id' | 'schema' | 'source'>): void {
  const { source } = x;
  const id = newId(x.state.objects, source, link.name);
  x.state.objects.set(id, { ...link, kind: 'link', id, schema: '', source });
}

/** Ends those of the links to an object that `which` picks. */
export function dropLinks(x: Context, { id }: Pick<DbObject, 'id'>, which: (link: Link) => boolean): void {
  for (const link of x.state.objects.where('to', id))
    if (link.kind === 'link' && which(link)) dropObject(x.state.objects, link.id, x.source);
}
