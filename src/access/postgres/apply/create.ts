/** CREATE of everything that takes grants, apart from tables and sequences. */
import type {
  AlterFunctionStmt,
  CreatedbStmt,
  CreateExtensionStmt,
  CreateFunctionStmt,
  CreateSchemaStmt,
  DefineStmt,
  Node,
  TypeName,
} from 'libpg-query';
import { edit } from '../../reach/edits.ts';
import { markOf } from '../../reach/marks.ts';
import { codeOf } from '../../reach/objects.ts';
import { type DbObject, objectKey } from '../catalog/catalog.ts';
import { describe } from '../catalog/holdings.ts';
import {
  argumentLabel,
  currentDatabase,
  findObject,
  findType,
  nameOf,
  placeNew,
  requireObject,
  topLevel,
} from '../catalog/lookup.ts';
import { addObject, depend, removeObjects } from '../catalog/objects.ts';
import { deny, requireActingAs, requireOwnership, requirePrivilege } from '../catalog/rights.ts';
import { requireRole, roleOf } from '../catalog/roles.ts';
import type { Context } from '../context.ts';
import { type Kind, LEVELS, type ObjectName } from '../names.ts';
import {
  bodiesOf,
  bodyOf,
  flagOf,
  itemsOf,
  nameOfParts,
  optionsOf,
  stringOf,
  stringsOf,
} from '../parse/nodes.ts';
import type { Piece } from '../parse/parser.ts';
import { codeOfRoutine, pathAfter } from './bodies.ts';
import { remarkOnExtension } from './exposure.ts';

const DUPLICATE_CODES: Partial<Record<string, string>> = {
  table: '42P07',
  sequence: '42P07',
  routine: '42723',
  schema: '42P06',
  database: '42P04',
};

/** Stops if the name is certainly taken. Otherwise what the model has under it must be out of date. */
export function claim(x: Context, kind: Kind, name: ObjectName): void {
  const held = x.catalog.objects.get(objectKey(kind, name));
  if (held === undefined) return;
  if (held.origin !== 'assumed' && x.isSure(held.era)) {
    const code = DUPLICATE_CODES[LEVELS[kind]] ?? '42710';
    x.refuse({
      code,
      message: `The ${describe(held)} exists already.`,
      advice: 'Drop it first, or choose another name.',
    });
  }
  if (kind === 'schema') x.catalog.objects.delete(held.key);
  else removeObjects(x, [held], true);
}

export function createObject(
  x: Context,
  kind: Kind,
  name: ObjectName,
  details?: Parameters<typeof addObject>[3],
): DbObject {
  claim(x, kind, name);
  return addObject(x, kind, name, details);
}

export function createType(x: Context, kind: Kind, name: ObjectName): void {
  createObject(x, kind, placeNew(x, name));
}

/** The statements inside a CREATE SCHEMA run in the new schema, as its owner. */
export function createSchema(x: Context, statement: CreateSchemaStmt, run: (node: Node) => void): void {
  const owner = statement.authrole === undefined ? x.role : roleOf(x, statement.authrole).name;
  const name = topLevel(statement.schemaname ?? owner);
  requirePrivilege(x, 'CREATE', currentDatabase(x));
  requireActingAs(x, owner, 'set');
  if (name.name.startsWith('pg_')) {
    x.refuse({
      code: '42939',
      message: `The schema name ${name.name} is reserved.`,
      advice: 'Names may not begin with pg_.',
    });
  }
  if (statement.if_not_exists && findObject(x, 'schema', name) !== undefined) return;
  createObject(x, 'schema', name, { owner });
  if (statement.schemaElts === undefined) return;
  const { session } = x;
  x.session = { ...session, role: owner, searchPath: [name.name, ...session.searchPath] };
  const order = ['CreateSeqStmt', 'CreateStmt', 'ViewStmt', 'GrantStmt'];
  for (const tag of order) for (const node of statement.schemaElts) if (tag in node) run(node);
  x.session = session;
}

export function createDatabase(x: Context, { dbname = '', options }: CreatedbStmt): void {
  const named = stringOf(optionsOf(options).get('owner'));
  const owner = named === undefined ? x.role : requireRole(x, named).name;
  if (!x.catalog.roles.get(x.role)?.createdb) deny(x, `${x.role} lacks CREATEDB.`, 'Run RESET ROLE first.');
  requireActingAs(x, owner, 'set');
  createObject(x, 'database', topLevel(dbname), { owner });
}

export function createExtension(x: Context, { extname, options }: CreateExtensionStmt): void {
  const schema = stringOf(optionsOf(options).get('schema'));
  x.catalog.mark('any extension');
  remarkOnExtension(x, extname ?? '');
  for (const name of schema === undefined ? x.session.searchPath : [schema])
    x.catalog.mark('has an extension', name);
}

function putRoutine(
  x: Context,
  kind: Kind,
  parts: Node[] | undefined,
  types: (TypeName | undefined)[],
  replace = false,
  definition?: Piece,
): DbObject {
  const args = types.map((type) => argumentLabel(x, type));
  const name = placeNew(x, { ...nameOfParts(stringsOf(parts)), args });
  const held = replace ? x.catalog.objects.get(objectKey(kind, name)) : undefined;
  if (held !== undefined && (held.kind === kind || held.origin === 'assumed')) {
    requireOwnership(x, held);
    x.catalog.objects.set(held.key, { ...held, definition });
    return held;
  }
  const routine = createObject(x, kind, name, { definition });
  for (const type of types) dependOnType(x, routine, type);
  return routine;
}

function dependOnType(x: Context, routine: DbObject, type: TypeName | undefined): void {
  const used = findType(x, type);
  if (used !== undefined && LEVELS[used.kind] === 'type') requirePrivilege(x, 'USAGE', used);
  if (used !== undefined) depend(x, { dependent: routine.key, on: used.key, kind: 'needs' });
}

function inputTypes(parameters: Node[] | undefined): (TypeName | undefined)[] {
  return bodiesOf(parameters, 'FunctionParameter')
    .filter(({ mode }) => mode !== 'FUNC_PARAM_OUT' && mode !== 'FUNC_PARAM_TABLE')
    .map(({ argType }) => argType);
}

/** What reach does not tell of a definer's body: it changes accounts or objects, or calls the server's own functions. */
const MORE_THAN_ROWS =
  /\b(?:grant|revoke|create|alter|drop|reassign|set_config|setval)\b|\b(?:pg|lo|aws|rds)_\w+(?:\.\w+)?\s*\(/i;

function remarkOnDefiner(x: Context, routine: DbObject): void {
  const record = x.state.objects.get(routine.id);
  const text = record && codeOf(record)?.text;
  if (text !== '' && !MORE_THAN_ROWS.test(text?.replace(/--.*|\braise\s+\w*\s*'[^']*'/gi, '') ?? '')) return;
  x.observe(
    'note',
    `The ${describe(routine)} is SECURITY DEFINER, and may do more than read and write rows with the rights of ${x.label(routine.owner)}.`,
    'Check its body, its search_path and who holds EXECUTE; PUBLIC does unless it is revoked.',
  );
}

export function createRoutine(x: Context, statement: CreateFunctionStmt, piece: Piece): DbObject {
  const options = optionsOf(statement.options);
  const kind = statement.is_procedure ? 'procedure' : 'function';
  const routine = putRoutine(
    x,
    kind,
    statement.funcname,
    inputTypes(statement.parameters),
    statement.replace,
    piece,
  );
  dependOnType(x, routine, statement.returnType);
  const [definer, code] = [flagOf(options.get('security')) === true, codeOfRoutine(x, statement, piece)];
  const forTriggers = /(?:^|,)(?:event_)?trigger$/.test(stringsOf(statement.returnType?.names).join());
  edit(x.state.objects, routine.id, ['routine'], (held) => ({
    ...held,
    definer,
    code,
    sql: code.text ?? piece.text.slice(piece.text.search(/\b(?:begin\s+atomic|return)\b/i)),
    defaults: markOf(
      bodiesOf(statement.parameters, 'FunctionParameter').flatMap(({ defexpr }) => defexpr ?? []),
    ),
    forTriggers,
    source: x.source,
  }));
  if (definer) remarkOnDefiner(x, routine);
  const language = stringOf(options.get('language'))?.toLowerCase() ?? 'sql';
  if (/^(c|internal|pl\w+u)$/.test(language)) {
    x.observe(
      'rds-unsupported',
      `RDS does not allow routines in the untrusted language ${language}.`,
      'Use a trusted language, such as plpgsql.',
    );
  }
  return routine;
}

export function alterRoutine(x: Context, { func, actions }: AlterFunctionStmt): void {
  const isDefiner = flagOf(optionsOf(actions).get('security'));
  if (func === undefined || (isDefiner === undefined && !optionsOf(actions).has('set'))) return;
  const routine = (isDefiner === undefined ? findObject : requireObject)(
    x,
    'function',
    nameOf(x, { ObjectWithArgs: func }),
  );
  edit(x.state.objects, routine?.id ?? '', ['routine'], ({ code, ...held }) => ({
    ...held,
    definer: isDefiner ?? held.definer,
    code: code.text === undefined ? code : { ...code, path: pathAfter(x, actions, code.path) },
    source: x.source,
  }));
  if (isDefiner && routine) remarkOnDefiner(x, routine);
}

export function define(x: Context, statement: DefineStmt): void {
  if (statement.kind === 'OBJECT_TYPE') {
    const name = placeNew(x, nameOfParts(stringsOf(statement.defnames)));
    // A base type is first declared as a shell, then defined.
    if (!x.catalog.objects.has(objectKey('type', name))) addObject(x, 'type', name);
  } else if (statement.kind === 'OBJECT_AGGREGATE') {
    const base = bodyOf(optionsOf(statement.definition).get('basetype'), 'TypeName');
    const types = base === undefined ? inputTypes(itemsOf(statement.args?.[0])) : [base];
    putRoutine(x, 'aggregate', statement.defnames, types, statement.replace);
  }
}
