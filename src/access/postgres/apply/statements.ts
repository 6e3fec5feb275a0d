/** What each kind of statement can reach, and which function applies it. */
import type { Node } from 'libpg-query';
import type { Context } from '../context.ts';
import {
  alterRoutine,
  createDatabase,
  createExtension,
  createObject,
  createSchema,
  createType,
  define,
} from './create.ts';
import { drop, dropObjects } from './drop.ts';
import { publish, remarkOnServer } from './exposure.ts';
import { alterDefaultPrivileges, grant } from './grants.ts';
import { findObject, topLevel } from '../catalog/lookup.ts';
import { grantRole } from './memberships.ts';
import {
  bodiesOf,
  type Body,
  bodyOf,
  kindOf,
  nameOfParts,
  nameOfRelation,
  optionsOf,
  stringsOf,
  type Tag,
  tagOf,
} from '../parse/nodes.ts';
import { alterOwner, dropOwned, reassignOwned } from './ownership.ts';
import type { Piece } from '../parse/parser.ts';
import { alterPolicy, createPolicy } from './policies.ts';
import { copy, remarkOnConnection, remarkOnForeignCall, remarkOnUserMapping, truncate } from './queries.ts';
import { rename, setSchema } from './rename.ts';
import { dropRole } from './role-removal.ts';
import { alterRole, createRole } from './role-statements.ts';
import { nameOfRole, roleOf } from '../catalog/roles.ts';
import { defineRoutine } from './routines.ts';
import { endTransaction, FOLLOWED_SETTINGS, resetSession, setVariable } from './session.ts';
import { alterDatabaseSet, alterRoleSet } from './settings.ts';
import {
  alterSequence,
  alterTable,
  bearsOnAccess,
  bearsOnObjects,
  createForeignTable,
  createSequence,
  createTable,
} from './tables.ts';
import { createRule, createTrigger } from './triggers.ts';
import { createFromQuery, createView, refreshView } from './views.ts';
import { followData } from './bodies.ts';
import { objectKey } from '../catalog/catalog.ts';
import { depend } from '../catalog/objects.ts';

type Handlers = { readonly [T in Tag]?: (x: Context, statement: Body<T>, piece: Piece) => void };

const ACCESS: Handlers = {
  AlterDefaultPrivilegesStmt: alterDefaultPrivileges,
  AlterOwnerStmt: alterOwner,
  AlterPolicyStmt: alterPolicy,
  AlterDatabaseSetStmt: (x, { dbname, setstmt }) => alterDatabaseSet(x, dbname, setstmt),
  AlterRoleSetStmt: alterRoleSet,
  AlterRoleStmt: alterRole,
  CreatePolicyStmt: createPolicy,
  CreateRoleStmt: createRole,
  DropOwnedStmt: dropOwned,
  DropRoleStmt: dropRole,
  GrantRoleStmt: grantRole,
  GrantStmt: grant,
  ReassignOwnedStmt: reassignOwned,
  AlterUserMappingStmt: (x, { user, servername, options }) =>
    remarkOnUserMapping(x, nameOfRole(x, user), servername, options),
  CreateUserMappingStmt: (x, { user, servername, options }) =>
    remarkOnUserMapping(x, nameOfRole(x, user), servername, options),
  DropUserMappingStmt: (x, { user, servername }) => remarkOnUserMapping(x, nameOfRole(x, user), servername),
  CreateEventTrigStmt: (x, { trigname }) => {
    x.unknown(
      `The event trigger ${trigname} runs on later statements, and what it does then is not followed.`,
    );
  },
};

/** These change access only through the grants that their objects have, or get by default. */
const OBJECTS: Handlers = {
  AlterObjectSchemaStmt: setSchema,
  AlterSeqStmt: alterSequence,
  AlterTableStmt: alterTable,
  CreatedbStmt: createDatabase,
  CreateFunctionStmt: defineRoutine,
  CreateSeqStmt: createSequence,
  DefineStmt: define,
  DropStmt: drop,
  RenameStmt: rename,
  ViewStmt: createView,
  CompositeTypeStmt: (x, { typevar }) => createType(x, 'type', nameOfRelation(typevar)),
  CreateDomainStmt: (x, { domainname }) => createType(x, 'domain', nameOfParts(stringsOf(domainname))),
  CreateEnumStmt: (x, { typeName }) => createType(x, 'type', nameOfParts(stringsOf(typeName))),
  CreateRangeStmt: (x, { typeName }) => createType(x, 'type', nameOfParts(stringsOf(typeName))),
  CreateFdwStmt: (x, { fdwname = '' }) => void createObject(x, 'foreign data wrapper', topLevel(fdwname)),
  CreateForeignServerStmt: (x, { servername = '', fdwname = '', if_not_exists: ifNotExists }) => {
    if (ifNotExists && findObject(x, 'server', topLevel(servername))) return;
    const { key } = createObject(x, 'server', topLevel(servername));
    depend(x, { dependent: key, on: objectKey('foreign data wrapper', topLevel(fdwname)), kind: 'needs' });
  },
  CreateForeignTableStmt: createForeignTable,
  CreateSchemaStmt: (x, statement, piece) => createSchema(x, statement, (node) => apply(x, node, piece)),
  CreateStmt: (x, statement) => void createTable(x, statement),
  CreateTableAsStmt: (x, { objtype, into, query, if_not_exists: ifNotExists }, { text }) =>
    createFromQuery(x, kindOf(objtype) ?? 'table', into, query, ifNotExists, text),
  CreateTableSpaceStmt: (x, { tablespacename = '', owner }) =>
    void createObject(x, 'tablespace', topLevel(tablespacename), { owner: roleOf(x, owner).name }),
  DropdbStmt: (x, { dbname = '', missing_ok }) =>
    dropObjects(x, 'database', [topLevel(dbname)], { missing_ok }),
  DropTableSpaceStmt: (x, { tablespacename = '', missing_ok }) =>
    dropObjects(x, 'tablespace', [topLevel(tablespacename)], { missing_ok }),
  ImportForeignSchemaStmt: (x, { local_schema: schema = '' }) => {
    x.catalog.mark('has objects of others', schema);
    if (!x.catalog.isMarked('any default privilege')) return;
    x.unknown(
      `Default privileges may apply to the tables that this imports into ${schema}, which cannot be listed.`,
    );
  },
  SelectStmt: (x, statement) =>
    statement.intoClause && createFromQuery(x, 'table', statement.intoClause, { SelectStmt: statement }),
};

const OTHERS: Handlers = {
  RefreshMatViewStmt: refreshView,
  AlterFunctionStmt: alterRoutine,
  AlterPublicationStmt: (x, statement) =>
    void (statement.action !== 'AP_DropObjects' && publish(x, statement)),
  CopyStmt: copy,
  CreateExtensionStmt: createExtension,
  AlterForeignServerStmt: remarkOnServer,
  CreatePublicationStmt: publish,
  CreateTrigStmt: createTrigger,
  RuleStmt: createRule,
  TransactionStmt: endTransaction,
  TruncateStmt: truncate,
  VariableSetStmt: setVariable,
  AlterDatabaseStmt: (x, { dbname, options }) => {
    const changed = [...optionsOf(options).keys()].filter((option) => option.includes('connection'));
    if (changed.length > 0)
      x.observe('note', `The limit on connections to ${dbname} changes.`, 'Check who can still connect.');
  },
  AlterSubscriptionStmt: (x, { conninfo }) => remarkOnConnection(x, conninfo),
  AlterSystemStmt: (x) =>
    x.observe(
      'rds-unsupported',
      'RDS does not allow ALTER SYSTEM.',
      'Change the DB parameter group instead.',
    ),
  CallStmt: (x, { funccall }) => remarkOnForeignCall(x, funccall),
  CreateSubscriptionStmt: (x, { conninfo }) => remarkOnConnection(x, conninfo),
  DiscardStmt: (x, { target }) => void (target === 'DISCARD_ALL' && resetSession(x)),
  // EXPLAIN ANALYZE runs its statement.
  ExplainStmt: (x, { query, options }, piece) =>
    void (query && optionsOf(options).has('analyze') && apply(x, query, piece)),
};

export type Reach = 'access' | 'objects' | 'none';

export function reachOf(node: Node): Reach {
  if (tagOf(node) in ACCESS) return 'access';
  if ('AlterTableStmt' in node) {
    const commands = bodiesOf(node.AlterTableStmt.cmds, 'AlterTableCmd');
    return commands.some(bearsOnAccess) ? 'access' : commands.some(bearsOnObjects) ? 'objects' : 'none';
  }
  if ('VariableSetStmt' in node)
    return FOLLOWED_SETTINGS.test(node.VariableSetStmt.name ?? '') ? 'access' : 'none';
  if ('SelectStmt' in node) return node.SelectStmt.intoClause ? 'objects' : 'none';
  if ('CreateSchemaStmt' in node) {
    const { authrole, schemaElts } = node.CreateSchemaStmt;
    return authrole || schemaElts ? 'access' : 'objects';
  }
  const type = bodyOf(node, 'DropStmt')?.removeType ?? bodyOf(node, 'RenameStmt')?.renameType;
  if (type === 'OBJECT_ROLE' || type === 'OBJECT_POLICY') return 'access';
  if (type !== undefined && type !== 'OBJECT_COLUMN' && kindOf(type) === undefined) return 'none';
  return tagOf(node) in OBJECTS ? 'objects' : 'none';
}

export function apply(x: Context, node: Node, piece: Piece): void {
  followData(x, node, piece);
  const tag = tagOf(node);
  const handler = (ACCESS[tag] ?? OBJECTS[tag] ?? OTHERS[tag]) as
    ((x: Context, body: unknown, piece: Piece) => void) | undefined;
  handler?.(x, bodyOf(node, tag), piece);
}
