/** Adding, changing and removing objects, with their grants and what depends on them. */
import { type Level, PUBLIC } from '../../model.ts';
import { type DbObject, type Dependency, type Entry, join, NO_GRANTOR, objectKey } from './catalog.ts';
import type { Context } from '../context.ts';
import {
  describe,
  entriesOf,
  merged,
  plainEntries,
  publishOwner,
  setEntries,
  usualForPublic,
} from './holdings.ts';
import { FUTURE_OBJECTS, type Kind, LEVELS, type ObjectName, typeLabel, UNNAMED_USER } from '../names.ts';
import { idFor, publishObject, unpublishObject } from './data.ts';

const LEVELS_IN_SCHEMAS: readonly Level[] = ['table', 'sequence', 'routine', 'type', 'default'];

export function contentsOf(x: Context, schema: string): DbObject[] {
  return LEVELS_IN_SCHEMAS.flatMap((level) => x.catalog.objects.where('place', join(schema, level)));
}

function insert(x: Context, object: DbObject): void {
  const { objects, overloads } = x.catalog;
  objects.set(object.key, object);
  publishObject(x, object);
  x.catalog.mark('has objects', object.schema);
  if (object.kind === 'default') x.catalog.mark('any defaults');
  if (object.kind === 'default' && x.catalog.roles.get(object.owner)?.origin === 'assumed') {
    x.catalog.mark('has defaults of a role made elsewhere');
    x.catalog.mark('has defaults of a role made elsewhere', join(object.name, object.schema));
  }
  if (LEVELS[object.kind] === 'routine')
    overloads.set(object.name, [...(overloads.get(object.name) ?? []), object.key]);
  if (object.origin === 'created' && object.kind !== 'default')
    x.catalog.mark('has objects of ours', object.schema);
}

function erase(x: Context, object: DbObject): void {
  const { objects, overloads, holdings } = x.catalog;
  // A REVOKE of PUBLIC's default privileges is on record only as a removal, which must end here.
  if (object.kind === 'default')
    setEntries(x, object, PUBLIC, plainEntries(usualForPublic(object), true), true);
  for (const { grantee } of holdings.where('object', object.key)) {
    setEntries(x, object, grantee, [], true);
    holdings.delete(join(object.key, grantee));
  }
  objects.delete(object.key);
  if (LEVELS[object.kind] === 'routine') {
    overloads.set(
      object.name,
      (overloads.get(object.name) ?? []).filter((key) => key !== object.key),
    );
  }
  x.catalog.gone.set(object.key, x.catalog.era);
}

/** The grants that a new object starts with: PUBLIC's usual ones, or what default privileges say. */
function startingEntries(x: Context, object: DbObject): Map<string, readonly Entry[]> {
  const { objects, holdings } = x.catalog;
  const level = LEVELS[object.kind];
  const name =
    object.origin === 'created' && x.catalog.isMarked('any defaults') ? FUTURE_OBJECTS[level] : undefined;
  const defaultsIn = (schema: string): DbObject | undefined =>
    name === undefined ? undefined : objects.get(objectKey('default', { schema, name }, object.owner));
  const everywhere = defaultsIn('');
  const inSchema = object.schema === '' ? undefined : defaultsIn(object.schema);
  const entries = new Map<string, readonly Entry[]>();
  const usual = usualForPublic(object);
  if (everywhere === undefined && usual.length > 0) entries.set(PUBLIC, plainEntries(usual, true));
  for (const defaults of [everywhere, inSchema]) {
    for (const holding of defaults === undefined ? [] : holdings.where('object', defaults.key)) {
      const { grantee } = holding;
      const base = entries.get(grantee) ?? (defaults === inSchema ? entriesOf(x, object, grantee) : []);
      entries.set(
        grantee,
        merged([...base, ...holding.entries.map((entry) => ({ ...entry, byDefault: true }))]),
      );
    }
  }
  return entries;
}

/** Default privileges FOR ROLE someone made elsewhere apply if that someone runs the migrations. */
function remarkOnUnnamedCreator(x: Context, object: DbObject): void {
  const fact = 'has defaults of a role made elsewhere';
  if (object.origin !== 'created' || !x.catalog.isMarked(fact)) return;
  const objects = FUTURE_OBJECTS[LEVELS[object.kind]] ?? '';
  if (!['', object.schema].some((schema) => x.catalog.isMarked(fact, join(objects, schema)))) return;
  x.unknown(
    `Default privileges set FOR ROLE apply to ${describe(object)} if that role is the migrating user.`,
    "Set the environment's `user` in db-migrate.yaml to the migrating user's name.",
  );
}

type Details = Partial<Pick<DbObject, 'owner' | 'origin' | 'columns' | 'definition'>>;

export function addObject(x: Context, kind: Kind, name: ObjectName, details: Details = {}): DbObject {
  const { owner = x.role, origin = 'created', columns, definition } = details;
  const key = objectKey(kind, name, owner);
  const { schema, args } = name;
  const id = idFor(x, kind, name, origin);
  const object = {
    key,
    id,
    kind,
    schema,
    name: name.name,
    args,
    owner,
    origin,
    era: x.catalog.era,
    order: x.state.journal.mark(),
    columns,
    definition,
  };
  insert(x, object);
  publishOwner(x, object, 'gained');
  if (owner === UNNAMED_USER) remarkOnUnnamedCreator(x, object);
  for (const [grantee, entries] of startingEntries(x, object)) setEntries(x, object, grantee, entries);
  return object;
}

export function depend(x: Context, dependency: Dependency): void {
  if (dependency.dependent !== dependency.on)
    x.catalog.dependencies.set(join(dependency.dependent, dependency.on), dependency);
}

export function undepend(x: Context, { dependent, on }: Pick<Dependency, 'dependent' | 'on'>): void {
  x.catalog.dependencies.delete(join(dependent, on));
}

export function dependentsOf(x: Context, { key }: DbObject): [DbObject, Dependency][] {
  return x.catalog.dependencies.where('on', key).flatMap((dependency): [DbObject, Dependency][] => {
    const dependent = x.catalog.objects.get(dependency.dependent);
    return dependent === undefined ? [] : [[dependent, dependency]];
  });
}

export function isOwnedSequence({ kind }: Dependency): boolean {
  return kind === 'serial' || kind === 'identity';
}

/** What the old owner held and granted becomes the new owner's. */
function entriesUnder(x: Context, object: DbObject, owner: string): Map<string, readonly Entry[]> {
  const entries = new Map<string, readonly Entry[]>([[owner, entriesOf(x, object, object.owner)]]);
  for (const holding of x.catalog.holdings.where('object', object.key)) {
    const grantee = holding.grantee === object.owner ? owner : holding.grantee;
    const held = holding.entries.map((entry) =>
      entry.grantor === owner ? { ...entry, grantor: NO_GRANTOR } : entry,
    );
    const earlier = entries.get(grantee) ?? [];
    entries.set(grantee, merged([...earlier.filter(({ grantor }) => grantor !== owner), ...held]));
  }
  return entries;
}

export function changeOwner(x: Context, object: DbObject, owner: string): DbObject {
  const entries = entriesUnder(x, object, owner);
  const next = { ...object, owner };
  publishOwner(x, object, 'passed on');
  setEntries(x, object, owner, [], true);
  x.catalog.holdings.delete(join(object.key, object.owner));
  x.catalog.objects.set(object.key, next);
  publishObject(x, next);
  publishOwner(x, next, 'gained');
  for (const [grantee, held] of entries) setEntries(x, next, grantee, held);
  return next;
}

/** Gives an object another name, schema or owner's name. Its grants follow it. */
export function replaceObject(x: Context, object: DbObject, wanted: DbObject): DbObject {
  const { dependencies, policies, objects } = x.catalog;
  const next = { ...wanted, key: objectKey(wanted.kind, wanted, wanted.owner) };
  if (next.key === object.key)
    return next.owner === object.owner ? object : changeOwner(x, object, next.owner);
  const displaced = objects.get(next.key);
  if (displaced !== undefined) removeObjects(x, [displaced], true);
  const entries = entriesUnder(x, object, next.owner);
  publishOwner(x, object, 'dropped');
  erase(x, object);
  insert(x, next);
  publishOwner(x, next, 'gained');
  if (next.kind === 'default') {
    setEntries(x, next, PUBLIC, plainEntries(usualForPublic(next), true));
    entries.set(PUBLIC, entries.get(PUBLIC) ?? []);
  }
  for (const [grantee, held] of entries) setEntries(x, next, grantee, held);

  const rekeyed = (key: string): string => (key === object.key ? next.key : key);
  for (const old of [
    ...dependencies.where('on', object.key),
    ...dependencies.where('dependent', object.key),
  ]) {
    undepend(x, old);
    depend(x, { ...old, dependent: rekeyed(old.dependent), on: rekeyed(old.on) });
  }
  for (const policy of policies.where('object', object.key)) {
    policies.delete(join(join(object.key, policy.name), policy.role));
    policies.set(join(join(next.key, policy.name), policy.role), { ...policy, object: next.key });
  }
  // A routine is named by the types that it takes.
  const [before, after] = [typeLabel(object), typeLabel(next)];
  for (const [routine] of dependentsOf(x, next)) {
    const args = routine.args?.map((arg) =>
      arg === before ? after : arg === `${before}[]` ? `${after}[]` : arg,
    );
    if (args !== undefined) replaceObject(x, routine, { ...routine, args });
  }
  return next;
}

/** Drops the objects and all that goes with them. Gives everything that went. */
export function removeObjects(x: Context, objects: readonly DbObject[], cascade: boolean): DbObject[] {
  const { dependencies, policies } = x.catalog;
  const doomed = new Map(objects.map((object) => [object.key, object]));
  const blockers: [DbObject, DbObject][] = [];
  for (const object of doomed.values()) {
    const dependents = dependentsOf(x, object)
      .filter(([, { isReal }]) => isReal?.() !== false)
      .map(([dependent, { kind }]) => ({ dependent, blocks: kind === 'needs' }));
    if (object.kind === 'schema') {
      for (const dependent of contentsOf(x, object.name))
        dependents.push({ dependent, blocks: dependent.kind !== 'default' });
    }
    for (const { dependent, blocks } of dependents) {
      if (blocks && !cascade) blockers.push([object, dependent]);
      else doomed.set(dependent.key, dependent);
    }
  }
  for (const [object, dependent] of blockers) {
    if (doomed.has(dependent.key) || !x.isSure(dependent.era)) continue;
    x.refuse({
      code: '2BP01',
      message: `The ${describe(object)} cannot be dropped while ${describe(dependent)} depends on it.`,
      advice: 'Drop that first, or add CASCADE.',
    });
  }
  for (const object of doomed.values()) {
    publishOwner(x, object, 'dropped');
    erase(x, object);
    unpublishObject(x, object);
    for (const dependency of dependencies.where('on', object.key)) undepend(x, dependency);
    for (const dependency of dependencies.where('dependent', object.key)) undepend(x, dependency);
    for (const { name, role } of policies.where('object', object.key))
      policies.delete(join(join(object.key, name), role));
  }
  return [...doomed.values()];
}
