/** The rows of the system views that DO blocks look in before they act. */
import { type DbObject, join, objectKey } from '../catalog/catalog.ts';
import { mayHoldOthers } from '../apply/grants.ts';
import { findSchema, topLevel } from '../catalog/lookup.ts';
import { type Kind, LEVELS, type ObjectName } from '../names.ts';
import { findRole, goneKey } from '../catalog/roles.ts';
import { pgPolicies, pgPolicy, pgTrigger } from './attachments.ts';
import { assumeAbsent, row, type Scope, type View } from './scope.ts';

export function roleExists({ x, guesses }: Scope, name: string): boolean {
  const role = findRole(x, name);
  const isCreated = (): boolean => x.catalog.roles.get(name)?.origin === 'created';
  const isKnown =
    role === undefined
      ? (x.catalog.gone.get(goneKey(name)) ?? -1) >= x.catalog.accessEra
      : role.origin !== 'assumed' || x.options.isExternal?.(name);
  if (!isKnown && !x.complete) guesses.push(isCreated);
  return role !== undefined && isKnown === true;
}

export function objectAt({ x, guesses }: Scope, kind: Kind, name: ObjectName): DbObject | undefined {
  const key = objectKey(kind, name);
  const object = x.catalog.objects.get(key);
  if (object === undefined && !x.complete && x.catalog.gone.get(key) !== x.catalog.era)
    guesses.push(() => x.catalog.objects.has(key));
  return object;
}

function roles(column: string, onlyLogins: boolean): View {
  return (scope, required) => {
    const name = required.text(column);
    if (name === undefined) return undefined;
    const role = roleExists(scope, name) ? scope.x.catalog.roles.get(name) : undefined;
    if (role === undefined) return [];
    if (role.origin !== 'created') return [row({ [column]: name })];
    const { login, superuser, createdb, createrole, inherit, bypassrls, replication } = role;
    const attributes = {
      rolcanlogin: login,
      rolsuper: superuser,
      rolcreatedb: createdb,
      rolcreaterole: createrole,
    };
    const more = { rolinherit: inherit, rolbypassrls: bypassrls, rolreplication: replication };
    return onlyLogins && !login ? [] : [row({ [column]: name, ...attributes, ...more })];
  };
}

function named(kind: Kind, column: string): View {
  return (scope, required) => {
    const name = required.text(column);
    if (name === undefined) return undefined;
    return objectAt(scope, kind, topLevel(name)) === undefined ? [] : [row({ [column]: name })];
  };
}

function relations(kinds: readonly [Kind, ...Kind[]], schemaColumn: string, nameColumn: string): View {
  return (scope, required) => {
    const { x } = scope;
    const [schema, name, level] = [required.text(schemaColumn), required.text(nameColumn), LEVELS[kinds[0]]];
    if (schema === undefined) return undefined;
    // `public` holds at least the version table, which no migration makes.
    const holder = findSchema(x, schema);
    if (
      name === undefined &&
      (holder === undefined ||
        mayHoldOthers(x, holder, level) ||
        (holder.origin === 'builtin' && !x.complete))
    )
      scope.guesses.push(() => false);
    const found =
      name === undefined
        ? x.catalog.objects.where('place', join(schema, level))
        : [objectAt(scope, kinds[0], { schema, name })];
    // A GRANT does not say what kind of relation it is on.
    if (
      !kinds.includes('table') &&
      found.some((object) => object?.origin === 'assumed' && object.kind === 'table')
    )
      return undefined;
    return found.flatMap((object) => {
      if (object === undefined || !kinds.includes(object.kind)) return [];
      const type = object.kind === 'table' ? 'BASE TABLE' : object.kind === 'view' ? 'VIEW' : 'FOREIGN';
      return row({ [schemaColumn]: schema, [nameColumn]: object.name, table_type: type });
    });
  };
}

/** A look-up by name in every schema, where the server and its extensions have objects that the model lacks. */
function anywhere(noun: string, column: string, find: (scope: Scope, name: string) => DbObject[]): View {
  return (scope, required) => {
    const { x } = scope;
    const name = required.text(column);
    if (name === undefined || x.inRoutine) return undefined;
    const found = find(scope, name);
    if (found.some(({ origin, era }) => origin !== 'created' || !x.isSure(era))) return undefined;
    if (found.length > 0) return found.map(() => row({ [column]: name }));
    if (x.catalog.isMarked('has objects of unknown names')) return undefined;
    assumeAbsent(scope, `${noun} ${name}`, () => find(scope, name).length > 0);
    return [];
  };
}

const pgProc: View = anywhere('routine', 'proname', ({ x }, name) =>
  (x.catalog.overloads.get(name) ?? []).flatMap((key) => x.catalog.objects.get(key) ?? []),
);

function views(kind: 'view' | 'materialized view', column: string): View {
  const find = ({ x }: Scope, name: string): DbObject[] =>
    x.state.objects
      .where('name', name)
      .flatMap((record) => x.catalog.objects.get(objectKey(kind, record)) ?? [])
      .filter((object) => object.kind === kind || object.origin === 'assumed');
  return (scope, required) => {
    const [schema, name] = [required.text('schemaname'), required.text(column)];
    if (schema === undefined) return anywhere(kind, column, find)(scope, required);
    // One that was made under an unknown condition is in the model, and may not be on the server.
    const isDoubtful = find(scope, name ?? '').some(
      (each) => each.schema === schema && !scope.x.isSure(each.era),
    );
    return isDoubtful ? undefined : relations([kind], 'schemaname', column)(scope, required);
  };
}

export function viewCalled({ schema, name }: ObjectName): View | undefined {
  switch (schema === '' || schema === 'pg_catalog' ? name : `${schema}.${name}`) {
    case 'pg_roles':
    case 'pg_authid':
      return roles('rolname', false);
    case 'pg_user':
    case 'pg_shadow':
      return roles('usename', true);
    case 'pg_database':
      return named('database', 'datname');
    case 'pg_namespace':
      return named('schema', 'nspname');
    case 'information_schema.schemata':
      return named('schema', 'schema_name');
    case 'pg_tables':
      return relations(['table'], 'schemaname', 'tablename');
    case 'pg_views':
      return views('view', 'viewname');
    case 'pg_matviews':
      return views('materialized view', 'matviewname');
    case 'pg_proc':
      return pgProc;
    case 'pg_policies':
      return pgPolicies;
    case 'pg_policy':
      return pgPolicy;
    case 'pg_trigger':
      return pgTrigger;
    case 'pg_sequences':
      return relations(['sequence'], 'schemaname', 'sequencename');
    case 'information_schema.tables':
      return relations(['table', 'view', 'foreign table'], 'table_schema', 'table_name');
    default:
      return undefined;
  }
}
