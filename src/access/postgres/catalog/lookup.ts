/** Finding objects by the names that statements give them, along the search path. */
import type { Node, ObjectType, TypeName } from 'libpg-query';
import { type DbObject, objectKey, schemaKey } from './catalog.ts';
import type { Context, Problem } from '../context.ts';
import { describe, holds, TEMPORARY_SCHEMA } from './holdings.ts';
import {
  isSystemSchema,
  type Kind,
  LEVELS,
  mayBeBuiltinType,
  type ObjectName,
  objectTarget,
  typeLabel,
} from '../names.ts';
import {
  bodiesOf,
  bodyOf,
  itemsOf,
  nameOfParts,
  nameOfRelation,
  stringOf,
  stringsOf,
} from '../parse/nodes.ts';
import { addObject } from './objects.ts';
import { requirePrivilege } from './rights.ts';

const IN_SCHEMAS = new Set(['table', 'sequence', 'routine', 'type']);
/** These need no migration to exist, and we do not list them. */
const ALWAYS_ASSUMED = new Set<Kind>([
  'language',
  'parameter',
  'tablespace',
  'large object',
  'foreign data wrapper',
]);

export const topLevel = (name: string): ObjectName => ({ schema: '', name });

export function findSchema(x: Context, name: string): DbObject | undefined {
  return x.catalog.objects.get(schemaKey(name));
}

export function currentDatabase(x: Context): DbObject | undefined {
  return x.catalog.objects.get(x.databaseKey);
}

/** The server skips a schema that does not exist, or that the current role may not use. */
function isSearched(x: Context, name: string, isNamed: boolean): boolean {
  if (isSystemSchema(name) || name === '') return false;
  const schema = findSchema(x, name);
  if (schema === undefined) return isNamed && !x.complete && !x.catalog.gone.has(schemaKey(name));
  const areRightsKnown =
    x.complete || (schema.origin === 'created' && x.catalog.roles.get(x.role)?.origin === 'created');
  return !areRightsKnown || holds(x, x.role, schema, 'USAGE');
}

export function searchPath(x: Context): string[] {
  const path: string[] = [];
  for (const entry of x.session.searchPath) {
    const name = entry === '$user' ? x.role : entry;
    if (isSearched(x, name, entry !== '$user')) path.push(name);
  }
  return path;
}

function schemasFor(x: Context, kind: Kind, { schema }: ObjectName): string[] {
  if (!IN_SCHEMAS.has(LEVELS[kind])) return [''];
  if (schema === '') {
    const schemas = searchPath(x);
    if (x.catalog.isMarked('has objects', 'pg_catalog')) schemas.unshift('pg_catalog');
    if (x.catalog.isMarked('has objects', TEMPORARY_SCHEMA)) schemas.unshift(TEMPORARY_SCHEMA);
    return schemas;
  }
  requirePrivilege(x, 'USAGE', findSchema(x, schema));
  return [schema];
}

/** A routine that is named without its arguments must be the only one of that name. */
function soleRoutine(x: Context, kind: Kind, name: string, schemas: readonly string[]): DbObject | undefined {
  const candidates = (x.catalog.overloads.get(name) ?? [])
    .flatMap((key) => x.catalog.objects.get(key) ?? [])
    .filter((routine) => schemas.includes(routine.schema) && (kind !== 'procedure' || routine.kind === kind))
    .sort((a, b) => schemas.indexOf(a.schema) - schemas.indexOf(b.schema));
  const [first] = candidates;
  const other = candidates.find(
    ({ args, origin }) => origin === 'created' && args?.join() !== first?.args?.join(),
  );
  if (other !== undefined && x.isSure(Math.min(other.era, first?.era ?? 0))) {
    x.refuse({
      code: '42725',
      message: `More than one routine is called ${name}.`,
      advice: 'Add its argument types.',
    });
  }
  return first;
}

export function findObject(x: Context, kind: Kind, name: ObjectName): DbObject | undefined {
  const schemas = schemasFor(x, kind, name);
  if (LEVELS[kind] === 'routine' && name.args === undefined) return soleRoutine(x, kind, name.name, schemas);
  for (const schema of schemas) {
    const object = x.catalog.objects.get(objectKey(kind, { schema, name: name.name, args: name.args }));
    if (object !== undefined) return object;
  }
  return undefined;
}

function missing(kind: Kind, name: ObjectName, wasRemoved: boolean): Problem {
  const codes: Partial<Record<string, string>> = {
    table: '42P01',
    sequence: '42P01',
    routine: '42883',
    schema: '3F000',
    database: '3D000',
  };
  const label = `${kind} ${objectTarget(LEVELS[kind], name).object}`;
  return {
    code: codes[LEVELS[kind]] ?? '42704',
    message: wasRemoved
      ? `The ${label} has been dropped or renamed by this point.`
      : `The ${label} does not exist.`,
    advice: wasRemoved
      ? 'Remove this statement, or move it above the one that removes it.'
      : 'Create it first.',
  };
}

/** Where an object that the model lacks would be; or why it certainly does not exist. */
function placeUnknown(x: Context, kind: Kind, name: ObjectName): ObjectName | Problem {
  const isPlaced = name.schema !== '' || !IN_SCHEMAS.has(LEVELS[kind]);
  const schemas = isPlaced ? [name.schema] : name.name.startsWith('pg_') ? ['pg_catalog'] : searchPath(x);
  const [schema = 'public'] = schemas;
  const isSystem = isSystemSchema(kind === 'schema' ? name.name : schema) && schema !== TEMPORARY_SCHEMA;
  if (isSystem || ALWAYS_ASSUMED.has(kind)) return { ...name, schema };
  const isGone = (key: string): boolean =>
    x.catalog.gone.get(key) === x.catalog.era && !x.catalog.objects.has(key);
  const wasRemoved =
    schemas.length > 0 &&
    schemas.every((schema) => isGone(objectKey(kind, { ...name, schema })) || isGone(schemaKey(schema)));
  return x.complete || wasRemoved ? missing(kind, name, wasRemoved) : { ...name, schema };
}

/**
 * In a review, an object that no migration made is taken to exist. With `missingOk`, as after IF EXISTS,
 * one that certainly does not exist gives nothing; and it is no sign that the schema holds others.
 */
export function lookUp(x: Context, kind: Kind, name: ObjectName, missingOk = false): DbObject | undefined {
  if (!missingOk) return requireObject(x, kind, name);
  const found = findObject(x, kind, name);
  if (found !== undefined) return found;
  const placed = placeUnknown(x, kind, name);
  return 'code' in placed ? undefined : addObject(x, kind, placed, { origin: 'assumed', owner: x.user });
}

export function requireObject(x: Context, kind: Kind, name: ObjectName): DbObject {
  const found = findObject(x, kind, name);
  if (found !== undefined) return found;
  const placed = placeUnknown(x, kind, name);
  if ('code' in placed) x.refuse(placed);
  if (placed.schema !== '' && placed.schema !== TEMPORARY_SCHEMA) {
    requireSchema(x, placed.schema);
    x.catalog.mark('has objects of others', placed.schema);
  }
  return addObject(x, kind, placed, { origin: 'assumed', owner: x.user });
}

export function requireSchema(x: Context, name: string): DbObject {
  return findSchema(x, name) ?? requireObject(x, 'schema', topLevel(name));
}

/** Whether a statement that says `type` may act on the object. ALTER TABLE and GRANT take any relation. */
export function checkKind(
  x: Context,
  object: DbObject,
  kind: Kind,
  type: ObjectType | undefined,
  exact = false,
): void {
  const fits =
    object.kind === kind ||
    type === 'OBJECT_ROUTINE' ||
    kind === 'type' ||
    (!exact && (kind === 'table' || (kind === 'function' && object.kind === 'aggregate')));
  if (fits || object.origin !== 'created' || !x.isSure(object.era)) return;
  x.refuse({
    code: '42809',
    message: `The ${describe(object)} is not a ${kind}.`,
    advice: `Write ${object.kind.toUpperCase()} instead.`,
  });
}

/** The full name of an object that is about to be made. */
export function placeNew(x: Context, name: ObjectName): ObjectName {
  const schema = name.schema || searchPath(x)[0];
  if (schema === undefined) {
    x.refuse({
      code: '3F000',
      message: `The search path has no schema to create ${name.name} in.`,
      advice: 'Name the schema.',
    });
  }
  if (schema !== TEMPORARY_SCHEMA) requirePrivilege(x, 'CREATE', requireSchema(x, schema));
  return { ...name, schema };
}

/** A type that the migrations made; each table is also one. */
export function findType(x: Context, type: TypeName | undefined): DbObject | undefined {
  const name = nameOfParts(stringsOf(type?.names));
  if (name.schema === 'pg_catalog' || type?.pct_type) return undefined;
  return findObject(x, 'type', name) ?? findObject(x, 'table', name);
}

export function argumentLabel(x: Context, type: TypeName | undefined): string {
  const parts = stringsOf(type?.names);
  if (type?.pct_type) return `${parts.join('.')}%TYPE`;
  const [found, name] = [findType(x, type), nameOfParts(parts)];
  if (found === undefined && x.complete && !mayBeBuiltinType(name) && !x.catalog.isMarked('any extension')) {
    x.refuse(missing('type', name, false));
  }
  return typeLabel(found ?? name) + (type?.arrayBounds ? '[]' : '');
}

/** The name in any of the shapes that the grammar uses for one. */
export function nameOf(x: Context, node: Node | undefined): ObjectName {
  const relation = bodyOf(node, 'RangeVar');
  if (relation !== undefined) return nameOfRelation(relation);
  const routine = bodyOf(node, 'ObjectWithArgs');
  if (routine !== undefined) {
    const args = bodiesOf(routine.objargs, 'TypeName').map((type) => argumentLabel(x, type));
    return { ...nameOfParts(stringsOf(routine.objname)), args: routine.args_unspecified ? undefined : args };
  }
  const number = bodyOf(node, 'Integer')?.ival ?? bodyOf(node, 'Float')?.fval;
  const single = number?.toString() ?? stringOf(node);
  return single === undefined
    ? nameOfParts(stringsOf(bodyOf(node, 'TypeName')?.names ?? itemsOf(node)))
    : topLevel(single);
}
