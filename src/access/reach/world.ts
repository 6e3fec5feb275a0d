/** Who reaches which data at one moment. Nothing is worked out before it is asked for. */
import { remembering } from '../../remembering.ts';
import { type Account, type Grant, PUBLIC } from '../model.ts';
import { groupBy } from '../group.ts';
import { Actors, type Session } from './actors.ts';
import type { Facts } from './facts.ts';
import { Flows } from './flows.ts';
import { isOn, ON_OBJECTS } from './holdings.ts';
import { Bodies } from './marks.ts';
import {
  type DataObject,
  isRelation,
  labelOf,
  nameHandle,
  placeKey,
  TEMPORARY_SCHEMA,
  type View,
} from './objects.ts';
import { EVERY } from './query.ts';
import { type Privilege, quoted, type Rights } from './rights.ts';
import { Schema } from './schema.ts';
import { columnIds } from './walk/checks.ts';
import { isReplaced } from './walk/code.ts';
import { as, type Walk } from './walk/context.ts';
import { walker } from './walk/walker.ts';
import { type Block, failure, type Outcome, type Way } from './way.ts';

/** A statement that a login holds the privilege for. */
export interface Start extends Pick<Way, 'open' | 'grounds'> {
  /** The object that it names, and the privilege that it uses there. */
  readonly entry: DataObject;
  readonly privilege: Privilege;
  readonly grants: readonly Grant[];
  /** The roles that lead to the holder of those grants. */
  readonly via: readonly string[];
  readonly afterSetRole: boolean;
  /** The login, or the role that it has put in its own place. */
  readonly actor: string;
}

export type Route = Start & Way;

/** It fails: always, or in some of its forms. */
export type Stop = Start & { readonly block: Block; readonly fails: boolean };

export interface Survey {
  readonly routes: readonly Route[];
  readonly stops: readonly Stop[];
}

const ON_RELATIONS: readonly Privilege[] = ['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'TRUNCATE'];

/** A routine that runs with its caller's rights, and looks names up as the caller would, gives the caller nothing. */
export function isEntry(object: DataObject): boolean {
  if (
    object.dropped ||
    object.schema === TEMPORARY_SCHEMA ||
    (object.kind === 'routine' && object.forTriggers)
  )
    return false;
  return (
    isRelation(object) || (object.kind === 'routine' && (object.definer || object.code.text === undefined))
  );
}

function privilegesOn(object: DataObject): readonly Privilege[] {
  return object.kind === 'routine' ? ['EXECUTE'] : ON_RELATIONS;
}

export class World {
  readonly facts: Facts;
  readonly schema: Schema;
  readonly actors: Actors;
  readonly flows: Flows;
  readonly #walker: Walk;

  readonly #unseen: readonly string[];

  /** `unseen` are the handles of tables that are taken to exist, although nothing speaks of them. */
  constructor(facts: Facts, unseen: readonly string[] = []) {
    this.#unseen = unseen;
    const [schema, actors] = [new Schema(facts.objects), new Actors(facts)];
    const parts = { schema, actors, bodies: new Bodies(schema) };
    [this.facts, this.schema, this.actors] = [facts, schema, actors];
    this.flows = new Flows(
      schema,
      walker({ ...parts, flowsInto: () => [], recording: true }),
      actors.definer(facts.server.migrator),
    );
    this.#walker = walker({ ...parts, flowsInto: (table) => this.flows.into(table) });
  }

  readonly #recorder = remembering<void, Walk>(() => walker({ ...this.#walker, recording: true }));

  /** The data that a column of a view shows to its owner. */
  shownBy(view: View, column: string): Way[] {
    const { ways } = this.#recorder().use(view, 'SELECT', [column], as(this.actors.definer(view.owner)));
    return ways.filter(({ action }) => action === 'SELECT');
  }

  logins(): Account[] {
    return this.facts.accounts.values().flatMap(({ name }) => this.actors.login(name) ?? []);
  }

  /** The object that a grant names. */
  objectOf(grant: Pick<Grant, 'level' | 'path' | 'qualifier'>): DataObject | undefined {
    const [schema = '', name = ''] = grant.path;
    if (!ON_OBJECTS.includes(grant.level)) return undefined;
    if (grant.level === 'table' || grant.level === 'column')
      return this.schema.object(nameHandle(schema, name));
    return this.facts.objects.where('place', placeKey(schema, name)).find((object) => isOn(grant, object));
  }

  readonly #onlyGranted = remembering<void, ReadonlyMap<string, DataObject[]>>(() => {
    const onTables = this.facts.grants
      .values()
      .filter(({ level }) => level === 'table' || level === 'column');
    const handles = new Set(onTables.map(({ path: [schema = '', name = ''] }) => nameHandle(schema, name)));
    const objects = [...handles].flatMap((handle) => this.schema.object(handle) ?? []);
    return groupBy(
      objects.filter(({ id }) => handles.has(id)),
      ({ name }) => name,
    );
  });

  /** In any schema, and with the tables that only a grant speaks of. */
  objectsCalled(name: string): readonly DataObject[] {
    // PostgreSQL's interpreter makes a record of whatever is granted on.
    const granted = this.actors.holdings.isMysql ? this.#onlyGranted().get(name) : undefined;
    return [...this.facts.objects.where('name', name), ...(granted ?? [])];
  }

  readonly #everyEntry = remembering<void, DataObject[]>(() => [
    ...this.facts.objects.values().filter(isEntry),
    ...this.#unseen.flatMap((handle) => this.schema.object(handle) ?? []),
  ]);

  readonly #entriesOf = remembering((holder: string): ReadonlySet<DataObject> => {
    const { holdings } = this.actors;
    const places = [holder, ...holdings.lenders(holder).map(({ name }) => name)].flatMap((each) => [
      ...holdings.of(each).values(),
    ]);
    const isWide =
      holder === this.facts.server.migrator ||
      places.flat().some(({ level }) => level === 'global' || (holdings.isMysql && level === 'database'));
    const named = places.flat().flatMap((grant) => {
      const object = this.objectOf(grant);
      return object &&
        (isEntry(object) || (object.kind === 'routine' && !object.forTriggers && !grant.implicit))
        ? object
        : [];
    });
    return new Set([...(isWide ? this.#everyEntry() : []), ...named]);
  });

  /** What comes of one statement of a session. Nothing if it lacks the privilege. */
  #attempt(
    login: Account,
    { rights, switched }: Session,
    entry: DataObject,
    privilege: Privilege,
  ): (Outcome & { start: Start }) | undefined {
    const permit = rights.permit(entry, privilege);
    if (permit === undefined) return undefined;
    const { grants } = permit;
    const holder = grants[0]?.account ?? this.facts.server.migrator;
    const gates = [
      this.actors.sessions(login)[0]?.rights.connection() ?? [],
      rights.usage(entry, holder === PUBLIC ? rights.name : holder),
    ];
    const start: Start = {
      ...{
        entry,
        privilege,
        grants,
        via: rights.holders.get(holder) ?? [holder],
        afterSetRole: switched.has(holder),
      },
      actor: rights.name,
      open: entry.kind === 'routine' && entry.definer && this.#isPublic(entry),
      grounds: [...grants, ...gates.flatMap((gate) => ('gate' in gate ? [] : gate))],
    };
    const stop = gates.find((gate) => 'gate' in gate);
    if (stop !== undefined) return { ...failure(stop), start };
    const outcome = this.#walker.use(
      entry,
      privilege,
      columnIds(this.#walker, entry, permit.columns),
      as(rights),
    );
    const block =
      outcome.block ??
      (privilege === 'INSERT' && entry.kind === 'table' && !isReplaced(this.#walker, entry, privilege)
        ? this.#lacksSequence(entry, rights, holder, permit.columns)
        : undefined);
    return { ...outcome, block, start };
  }

  #isPublic(routine: DataObject): boolean {
    return this.actors.holdings.consulted(PUBLIC, routine).used.length > 0;
  }

  #lacksSequence(
    table: DataObject,
    rights: Rights,
    holder: string,
    columns: readonly string[] | undefined,
  ): Block | undefined {
    for (const link of this.schema.links('on', table, 'sequence')) {
      const sequence = this.schema.object(link.to);
      // Whoever is given that one column is meant to fill it.
      const isOwn = columns?.some((name) => link.columns?.includes(name));
      if (
        sequence === undefined ||
        isOwn ||
        rights.permit(sequence, 'USAGE') ||
        rights.permit(sequence, 'UPDATE')
      )
        continue;
      const cure = `Add GRANT USAGE ON SEQUENCE ${quoted(sequence.schema)}.${quoted(sequence.name)} TO ${quoted(holder)};`;
      return {
        gate: 'sequence',
        reason: `no USAGE on sequence ${labelOf(sequence)}`,
        cure,
        source: link.source,
      };
    }
    return undefined;
  }

  #entries(sessions: readonly Session[], among: ReadonlySet<DataObject> | undefined): Set<DataObject> {
    const entries = new Set<DataObject>();
    for (const holder of new Set(sessions.flatMap(({ rights }) => [...rights.holders.keys()]))) {
      const own = this.#entriesOf(holder);
      const [few, many] = among !== undefined && among.size < own.size ? [among, own] : [own, among];
      for (const each of few) if (many?.has(each) !== false) entries.add(each);
    }
    return entries;
  }

  /** All that a login can do, or what it can by naming one of the objects `among`, or of those `also` to be tried. */
  survey(login: Account, among?: ReadonlySet<DataObject>, also: readonly DataObject[] = []): Survey {
    const routes: Route[] = [];
    const stops = new Map<string, Stop | undefined>();
    const sessions = this.actors.sessions(login);
    const entries = this.#entries(sessions, among);
    for (const table of also) entries.add(table);
    for (const session of sessions) {
      for (const entry of entries) {
        for (const privilege of privilegesOn(entry)) {
          const found = this.#attempt(login, session, entry, privilege);
          if (found === undefined) continue;
          const { start, block, fails = false } = found;
          const key = `${privilege} ${entry.id}`;
          // The session in which most of it works counts.
          if (block === undefined || !stops.has(key) || (stops.get(key)?.fails && !fails))
            stops.set(key, block && { ...start, block, fails });
          for (const way of isEntry(entry) ? found.ways : []) {
            routes.push({ ...way, ...start, grounds: [...way.grounds, ...start.grounds] });
            // A table that no migration made is known only once a route leads to it. A wide grant may cover it too.
            if (way.table.assumed) entries.add(way.table);
          }
        }
      }
    }
    return { routes, stops: [...stops.values()].filter((stop) => stop !== undefined) };
  }
}

/** The ids of the columns that the routes speak of. `EVERY` stands for those that are not known. */
export function columnsIn(routes: readonly Way[]): Set<string> {
  const ids = new Set<string>();
  for (const { table, columns } of routes) {
    for (const id of columns) {
      if (id === EVERY) for (const column of table.columns) ids.add(column.id);
      if (id !== EVERY || table.open || table.columns.length === 0) ids.add(id);
    }
  }
  return ids;
}
