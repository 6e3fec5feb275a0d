/** Which logins and objects a change can bear on. It errs towards too many, and spares working out the rest. */
import { remembering } from '../../remembering.ts';
import type { Difference } from '../compare.ts';
import { PUBLIC } from '../model.ts';
import { accountNamed } from './facts.ts';
import { ON_OBJECTS } from './holdings.ts';
import { codeOf, type DataObject, namedIn } from './objects.ts';
import { wordsOf } from './query.ts';
import { isEntry, type World } from './world.ts';

/** What differs between two moments. */
export interface Delta {
  readonly differences: readonly Difference[];
  /** The ids of the objects that were made, changed or dropped. */
  readonly objects: readonly string[];
}

export interface Scope {
  /** Their roles or their wide grants changed, so all that they reach may have. */
  readonly whole: ReadonlySet<string>;
  /** They may reach the tables among `objects` differently, and by way of nothing else. */
  readonly partial: ReadonlySet<string>;
  /** Bare names, since an object of one side may be another, or a mere name, on the other. */
  readonly tables: ReadonlySet<string>;
  readonly objects: ReadonlySet<string>;
}

/** Built in, and held by nearly every login, but they give no data except by a grant. */
const POWERLESS = [PUBLIC, 'rds_iam'];
const OPAQUE = /\bexecute\b|\bdblink|_to_xml/i;

/** Which names lead to which: using the first may give the data of the second. */
class Leads {
  readonly #down = new Map<string, Set<string>>();
  readonly #up = new Map<string, Set<string>>();
  /** Views that are read only once a question comes to them, or to a name that they may use. */
  readonly #unread = { down: new Map<string, (() => void)[]>(), up: new Map<string, (() => void)[]>() };
  /** Code that may use anything. */
  readonly opaque = new Set<string>();
  readonly #names = new Set<string>();

  constructor(worlds: readonly World[], names: Iterable<string>) {
    const objects = worlds.map((world) => world.facts.objects.values());
    for (const name of names) this.#names.add(name);
    for (const { name } of objects.flat()) this.#names.add(name);
    const seen = new Set<DataObject>();
    for (const [index, world] of worlds.entries()) {
      for (const object of objects[index] ?? []) if (!seen.has(object)) this.#enter(object, world);
      for (const object of objects[index] ?? []) seen.add(object);
    }
  }

  down(name: string): Iterable<string> | undefined {
    for (const read of this.#unread.down.get(name)?.splice(0) ?? []) read();
    return this.#down.get(name);
  }

  up(name: string): Iterable<string> | undefined {
    for (const read of this.#unread.up.get(name)?.splice(0) ?? []) read();
    return this.#up.get(name);
  }

  link(from: string, to: string): void {
    this.#down.set(from, (this.#down.get(from) ?? new Set()).add(to));
    this.#up.set(to, (this.#up.get(to) ?? new Set()).add(from));
  }

  #enter(object: DataObject, world: World): void {
    const bounds = codeOf(object)?.bounds;
    // Only a view that may call a routine can make data flow.
    if (bounds === undefined || bounds.objects.some(({ kind }) => kind === 'routine'))
      return this.#add(object, world);
    const read = remembering<void, void>(() => this.#add(object, world));
    const putOff = (side: 'down' | 'up', name: string): void =>
      void (this.#unread[side].get(name)?.push(read) ?? this.#unread[side].set(name, [read]));
    putOff('down', object.name);
    for (const word of bounds.words()) putOff('up', word);
    for (const { id } of bounds.objects) putOff('up', world.schema.object(id)?.name ?? '');
  }

  #add(object: DataObject, { schema, flows }: World): void {
    const nameOf = (handle: string): string => schema.object(handle)?.name ?? '';
    const code = codeOf(object);
    const isUnread =
      object.kind === 'routine' &&
      code?.text !== undefined &&
      object.definer &&
      code.statements().some(({ kind }) => kind === 'opaque');
    if (isUnread || OPAQUE.test(code?.text ?? '')) this.opaque.add(object.name);
    const named =
      code?.text === undefined
        ? (code?.effects.flatMap(namedIn).map(nameOf) ?? [])
        : [...wordsOf(code.text)].filter((word) => this.#names.has(word));
    if (object.kind === 'table') {
      const conditions =
        object.security?.policies.flatMap(({ using, check }) => [using ?? [], check ?? []].flat()) ?? [];
      named.push(...conditions.flatMap(({ effect }) => namedIn(effect)).map(nameOf));
    }
    if ('copies' in object) named.push(...(object.copies ?? []).map(({ from }) => nameOf(from.object)));
    if ('on' in object) named.push(nameOf(object.on));
    if (object.kind === 'link') named.push(nameOf(object.to));
    if (object.kind === 'trigger' && 'routine' in object.runs) named.push(nameOf(object.runs.routine));
    // What code writes to a view lands in a table that the code does not name.
    for (const { into } of flows.by(object)) this.link(nameOf(into), object.name);
    // Code may carry data from any of its tables to any other.
    const bothWays = object.kind !== 'view' && object.kind !== 'table';
    for (const name of named) {
      this.link(object.name, name);
      if (bothWays) this.link(name, object.name);
    }
  }
}

function closure(start: Iterable<string>, next: (name: string) => Iterable<string> | undefined): Set<string> {
  const found = new Set(start);
  for (const name of found) for (const other of next(name) ?? []) found.add(other);
  return found;
}

function holderOf({ after, before }: Difference): string {
  const fact = after ?? before;
  return 'name' in fact ? fact.name : 'member' in fact ? fact.member : fact.account;
}

export function scopeOf(worlds: readonly [World, World], { differences, objects }: Delta): Scope {
  /** Everyone who gets something from these accounts. */
  const dependents = (accounts: Iterable<string>): Set<string> =>
    closure(accounts, (name) =>
      worlds.flatMap(({ facts }) => {
        const { user, host } = accountNamed(facts, name) ?? {};
        const others =
          name === PUBLIC || user === ''
            ? facts.accounts.values()
            : host === undefined
              ? []
              : facts.accounts.where('user', user ?? '');
        return [
          ...facts.memberships
            .where('role', name)
            .flatMap(({ member, implicit }) => (implicit ? [] : member)),
          ...others.map((other) => other.name),
        ];
      }),
    );
  const sides = objects.flatMap((id) => worlds.flatMap(({ facts }) => facts.objects.get(id) ?? []));
  const edited = new Set(sides.map(({ name }) => name));
  const [wide, narrow, regranted] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const difference of differences) {
    const grant = difference.kind === 'grant' ? (difference.after ?? difference.before) : undefined;
    if (grant === undefined) {
      if (!(difference.kind === 'membership' && (difference.after ?? difference.before).implicit))
        wide.add(holderOf(difference));
    } else if (['global', 'database', 'schema'].includes(grant.level)) wide.add(grant.account);
    else if (!ON_OBJECTS.includes(grant.level)) continue;
    else if (grant.account === PUBLIC) edited.add(grant.path[1] ?? '');
    else {
      narrow.add(grant.account);
      regranted.add(grant.path[1] ?? '');
    }
  }
  const [whole, partial] = [dependents(wide), dependents(narrow)];
  const all = worlds[0].facts.objects.values().concat(worlds[1].facts.objects.values());
  for (const object of all) {
    const owner =
      object.kind === 'trigger' && 'owner' in object.runs
        ? object.runs.owner
        : 'owner' in object
          ? object.owner
          : undefined;
    if (
      owner !== undefined &&
      owner !== worlds[1].facts.server.migrator &&
      [owner, ...worlds.map(({ actors }) => actors.definer(owner).name)].some(
        (name) => whole.has(name) || partial.has(name),
      ) &&
      (object.kind !== 'table' || worlds[1].schema.triggers(object).length > 0)
    )
      edited.add(object.name);
    else if (object.kind === 'table' && object.security && whole.has(worlds[1].facts.server.migrator))
      edited.add(object.name);
  }
  if (edited.size === 0 && [...partial].every((name) => whole.has(name)))
    return { whole, partial: new Set(), tables: new Set(), objects: new Set() };

  const leads = new Leads(worlds, [...edited, ...regranted]);
  const above = (names: Iterable<string>): Set<string> =>
    closure([...names, ...leads.opaque], (name) => leads.up(name));
  const changed = edited.size === 0 ? edited : above(edited);
  // An invoker view or a policy asks for the login's own grants, so one more grant can open all that is above it.
  const invokers = [...closure(regranted, (name) => leads.up(name))].filter((name) =>
    worlds.some(({ facts }) =>
      facts.objects
        .where('name', name)
        .some((each) =>
          each.kind === 'view' ? !each.definer : each.kind === 'table' && each.security?.enabled,
        ),
    ),
  );
  const woken = closure(invokers, (name) => leads.up(name));
  const tables = closure([...changed, ...regranted, ...woken], (name) =>
    leads.opaque.has(name) ? all.map((each) => each.name) : leads.down(name),
  );
  // Text may name tables that no migration made.
  for (const world of worlds) {
    for (const object of [...tables].flatMap((name) => world.facts.objects.where('name', name))) {
      const code = codeOf(object);
      for (const handle of code ? world.schema.effects(code).flatMap(namedIn) : [])
        tables.add(world.schema.object(handle)?.name ?? '');
    }
  }
  const isUsed = (name: string): boolean =>
    worlds.some(({ facts }) => facts.objects.where('name', name).some(isEntry));
  const entries = new Set([...changed].filter(isUsed));
  const holders = worlds.flatMap(({ facts, actors }) =>
    entries.size === 0
      ? []
      : [
          facts.server.migrator,
          ...facts.grants.values().flatMap(({ level, path, account }) => {
            const isWide = level === 'global' || (level === 'database' && actors.holdings.isMysql);
            return isWide || (ON_OBJECTS.includes(level) && entries.has(path[1] ?? '')) ? account : [];
          }),
          ...facts.accounts
            .values()
            .flatMap(({ name, origin, attributes }) =>
              (origin === 'builtin' && !POWERLESS.includes(name)) || attributes.includes('SUPERUSER')
                ? name
                : [],
            ),
        ],
  );
  return { whole, partial: new Set([...partial, ...dependents(holders)]), tables, objects: above(tables) };
}
