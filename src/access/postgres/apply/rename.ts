/** RENAME and SET SCHEMA. Grants follow their object. */
import type { AlterObjectSchemaStmt, RenameStmt } from 'libpg-query';
import { renamed } from '../../reach/edits.ts';
import type { DbObject } from '../catalog/catalog.ts';
import type { Context } from '../context.ts';
import { claim } from './create.ts';
import {
  checkKind,
  currentDatabase,
  findObject,
  findSchema,
  lookUp,
  nameOf,
  requireSchema,
  topLevel,
} from '../catalog/lookup.ts';
import { type Kind, LEVELS, type ObjectName } from '../names.ts';
import { kindOf, nameOfRelation } from '../parse/nodes.ts';
import { contentsOf, dependentsOf, isOwnedSequence, replaceObject } from '../catalog/objects.ts';
import { refuseIfLinked } from './ownership.ts';
import type { Piece } from '../parse/parser.ts';
import { renamePolicy } from './policies.ts';
import { requireOwnership, requirePrivilege } from '../catalog/rights.ts';
import { renameInBlankets } from '../catalog/unlisted.ts';
import { renameRole } from './role-removal.ts';
import { replaceColumn } from './tables.ts';
import { renameConstraint } from './columns.ts';
import { remarkOnMove } from './exposure.ts';
import { renameTrigger } from './triggers.ts';

function subjectOf(
  x: Context,
  kind: Kind,
  statement: RenameStmt | AlterObjectSchemaStmt,
): DbObject | undefined {
  const name = statement.relation
    ? nameOfRelation(statement.relation)
    : statement.object
      ? nameOf(x, statement.object)
      : topLevel((statement as RenameStmt).subname ?? '');
  // ALTER TABLE also renames an index, so an unknown name is no sign of a table made elsewhere.
  const isPerhapsIndex = kind === 'table' && !x.complete && findObject(x, kind, name) === undefined;
  const object = lookUp(x, kind, name, statement.missing_ok === true || isPerhapsIndex);
  if (object !== undefined) requireOwnership(x, object);
  return object;
}

function move(x: Context, object: DbObject, change: Partial<ObjectName>): void {
  const next = { ...object, ...change };
  claim(x, next.kind, next);
  replaceObject(x, object, next);
}

function renameSchema(x: Context, schema: DbObject, name: string): void {
  requirePrivilege(x, 'CREATE', currentDatabase(x));
  move(x, schema, { name });
  renameInBlankets(x, 'schema', schema.name, name);
  for (const fact of ['has an extension', 'has objects of others', 'is published'] as const) {
    if (x.catalog.isMarked(fact, schema.name)) x.catalog.mark(fact, name);
  }
  // Routines come first: moving a type renames the routines that take it.
  const isRoutine = (object: DbObject): number => Number(LEVELS[object.kind] === 'routine');
  for (const object of contentsOf(x, schema.name).sort((a, b) => isRoutine(b) - isRoutine(a))) {
    replaceObject(x, object, { ...object, schema: name });
  }
  // Copies of a dropped table's data go by its name.
  for (const each of x.state.objects.values())
    if (each.dropped && each.kind === 'table' && each.schema === schema.name)
      x.state.objects.set(each.id, renamed(each, name, each.name));
}

export function rename(x: Context, statement: RenameStmt, piece: Piece): void {
  const { renameType, subname = '', newname: name = '' } = statement;
  if (renameType === 'OBJECT_ROLE') return renameRole(x, statement, piece);
  if (renameType === 'OBJECT_POLICY') return renamePolicy(x, statement);
  if (renameType === 'OBJECT_TRIGGER' || renameType === 'OBJECT_RULE') return renameTrigger(x, statement);
  if (renameType === 'OBJECT_TABCONSTRAINT')
    return renameConstraint(x, findObject(x, 'table', nameOfRelation(statement.relation)), subname, name);
  const kind = renameType === 'OBJECT_COLUMN' ? 'table' : kindOf(renameType);
  const object = kind && subjectOf(x, kind, statement);
  if (kind === undefined || object === undefined) return;
  if (renameType === 'OBJECT_COLUMN') return replaceColumn(x, object, subname, name);
  checkKind(x, object, kind, renameType);
  if (kind === 'schema') return renameSchema(x, object, name);
  if (object.schema !== '' && LEVELS[kind] !== 'type')
    requirePrivilege(x, 'CREATE', findSchema(x, object.schema));
  move(x, object, { name });
}

export function setSchema(x: Context, statement: AlterObjectSchemaStmt): void {
  const kind = kindOf(statement.objectType);
  const { newschema: schema = '' } = statement;
  if (statement.objectType === 'OBJECT_EXTENSION') x.catalog.mark('has an extension', schema);
  const object = kind && subjectOf(x, kind, statement);
  if (kind === undefined || object === undefined) return;
  checkKind(x, object, kind, statement.objectType);
  refuseIfLinked(x, object);
  requirePrivilege(x, 'CREATE', requireSchema(x, schema));
  if (schema === object.schema) return;
  const sequences = dependentsOf(x, object).filter(([, link]) => isOwnedSequence(link));
  remarkOnMove(x, object, schema);
  move(x, object, { schema });
  for (const [sequence] of sequences) move(x, sequence, { schema });
}
