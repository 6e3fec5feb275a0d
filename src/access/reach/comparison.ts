/** Two moments side by side: the logins that a change can bear on, and what each could do before and can after. */
import { remembering } from '../../remembering.ts';
import { groupBy } from '../group.ts';
import {
  type Account,
  accountKey,
  type Grant,
  grantKey,
  membershipKey,
  type Snapshot,
  type Source,
} from '../model.ts';
import { accountNamed, factsOf } from './facts.ts';
import { columnName, type DataObject, type DataTable, labelOf, nameHandle, type Server } from './objects.ts';
import { type Delta, scopeOf } from './scope.ts';
import type { Ground } from './way.ts';
import { type Start, type Survey, World } from './world.ts';
import { compare, unshared } from '../compare.ts';

/** Logins for which all is the same. */
export interface Cohort {
  readonly accounts: readonly [string, ...string[]];
  /** The first of them, where it can log in. */
  readonly before?: Account;
  readonly after?: Account;
  readonly had: Survey;
  readonly has: Survey;
}

/** The statement that brought a change about, and the object that it changed, if it did. */
export interface Cause {
  readonly source: Source;
  readonly object?: DataObject;
  /** What else it changed, in words. */
  readonly label?: string;
}

const NOTHING: Survey = { routes: [], stops: [] };

/** A body or a copy tells more than the grant that leads to it, and a table changes for many reasons. */
function weight(ground: Ground): number {
  return 'kind' in ground
    ? ground.kind === 'table'
      ? 2
      : 0
    : Number('privilege' in ground || 'login' in ground);
}

export class Comparison {
  readonly before: World;
  readonly after: World;
  readonly #delta: Delta;
  readonly #isNew: (source: Source) => boolean;

  /** `isNew` tells the statements of the change from those of its history. */
  constructor(before: World, after: World, delta: Delta, isNew: (source: Source) => boolean) {
    [this.before, this.after, this.#delta, this.#isNew] = [before, after, delta, isNew];
  }

  readonly cohorts = remembering<void, readonly Cohort[]>(() => {
    const worlds = [this.before, this.after] as const;
    const { whole, partial, tables, objects } = scopeOf(worlds, this.#delta);
    const among = worlds.map((world) => new Set([...objects].flatMap((name) => world.objectsCalled(name))));
    const logins = [...new Set([...whole, ...partial])]
      .map((name) => ({ name, sides: worlds.map(({ actors }) => actors.login(name)) }))
      .filter(({ sides }) => sides.some((side) => side !== undefined));
    const groups = groupBy(logins, ({ name, sides }) =>
      [whole.has(name), ...sides.map((login, side) => login && worlds[side]?.actors.keyOf(login))].join(
        '\0\0',
      ),
    );
    return [...groups.values()].map(([{ name, sides }, ...others]) => {
      const surveys = (unseen: readonly string[]): Survey[] =>
        worlds.map((world, side) => {
          const [login, also] = [sides[side], unseen.flatMap((handle) => world.schema.object(handle) ?? [])];
          if (login === undefined || whole.has(name))
            return login ? world.survey(login, undefined, also) : NOTHING;
          const { routes, stops } = world.survey(login, among[side], also);
          return { routes: routes.filter(({ table }) => tables.has(table.name)), stops };
        });
      // A table that no migration made was there before anything spoke of it, and is there after.
      const first = surveys([]);
      const unseen = first.flatMap(({ routes }) =>
        routes.flatMap(({ table }) =>
          table.assumed && !table.dropped ? nameHandle(table.schema, table.name) : [],
        ),
      );
      const [had = NOTHING, has = NOTHING] = unseen.length === 0 ? first : surveys([...new Set(unseen)]);
      return {
        accounts: [name, ...others.map((other) => other.name)],
        before: sides[0],
        after: sides[1],
        had,
        has,
      };
    });
  });

  #lives(world: World, { id, assumed }: DataObject): boolean {
    return (
      !assumed && world.facts.objects.get(id)?.dropped !== true && world.facts.objects.get(id) !== undefined
    );
  }

  /** An object that outlives the change is the same under any name. Any other is known by its name alone. */
  keyOf(object: DataObject): string {
    return this.#lives(this.before, object) && this.#lives(this.after, object) ? object.id : labelOf(object);
  }

  /** The same holds for its columns. */
  columnKey(table: DataTable, id: string): string {
    const lives = ({ facts }: World): boolean => {
      const side = facts.objects.get(table.id);
      return (
        side?.kind === 'table' &&
        !side.dropped &&
        side.columns.some((each) => each.id === id && !each.dropped)
      );
    };
    return lives(this.before) && lives(this.after) ? `\0${id}` : columnName(table, id);
  }

  /** The same table after the change, or the one that has taken its name. */
  successor(table: DataTable): DataTable | undefined {
    const { schema } = this.after;
    const found =
      this.keyOf(table) === table.id
        ? schema.object(table.id)
        : table.assumed
          ? table
          : schema.named(table.schema, table.name);
    return found?.kind === 'table' ? found : undefined;
  }

  isNewTable(table: DataTable): boolean {
    return (
      !table.assumed &&
      !this.#lives(this.before, table) &&
      !this.before.schema.named(table.schema, table.name)
    );
  }

  /** Whether a row of the grants' diff shows the login getting or losing the grant that a statement uses. */
  isShown(login: string, { grants, via }: Start, side: 'before' | 'after'): boolean {
    const other = side === 'after' ? this.before : this.after;
    const own = side === 'after' ? this.after : this.before;
    const [holder, role] = [via[0] === 'PUBLIC' ? 'PUBLIC' : login, via.at(-1) ?? ''];
    const [here, there] = [own, other].map(({ actors }) => actors.roles(holder).get(role)?.active);
    if (here !== undefined && (there === undefined || (here && !there))) return true;
    const isLent = (grant: Grant): boolean =>
      here === undefined && ![login, 'PUBLIC'].includes(grant.account);
    return grants.some(
      (grant) =>
        !isLent(grant) && own.facts.grants.get(grantKey(grant)) && !other.facts.grants.get(grantKey(grant)),
    );
  }

  #edges(login: string, { via }: Start): string[] {
    return via.map((role, index) => membershipKey({ member: via[index - 1] ?? login, role }));
  }

  /** The statement of the change that something which now holds rests on. */
  causeOf(login: string, start: Start, ...more: (Source | undefined)[]): Cause | undefined {
    const { facts } = this.after;
    const own = [
      ...this.#edges(login, start).map((key) => facts.memberships.get(key)),
      accountNamed(facts, login),
    ];
    const sorted = start.grounds.toSorted((a, b) => weight(a) - weight(b));
    const causes = (grounds: readonly Ground[]): Partial<Cause>[] =>
      grounds.map((ground) => ({
        source: ground.source,
        object: 'kind' in ground ? ground : undefined,
        label: 'policies' in ground ? 'the policies' : 'label' in ground ? ground.label : undefined,
      }));
    return this.#first([
      ...causes(sorted.filter((ground) => weight(ground) < 2)),
      ...[...more, ...own.map((fact) => fact?.source)].map((source) => ({ source })),
      ...causes(sorted.filter((ground) => weight(ground) === 2)),
    ]);
  }

  /** The statement of the change that took away, or changed, something that a statement rested on. */
  endOf(login: string, start: Start): Cause | undefined {
    const { facts } = this.after;
    const successor = (ground: Ground): Partial<Cause> => {
      if ('kind' in ground)
        return { source: facts.objects.get(ground.id)?.source, object: facts.objects.get(ground.id) };
      const key = 'privilege' in ground ? grantKey(ground) : 'login' in ground ? accountKey(ground) : '';
      return {
        source: (facts.grants.get(key) ?? facts.accounts.get(key) ?? facts.removals.get(key))?.source,
      };
    };
    const edges = this.#edges(login, start).map((key) => ({
      source: (facts.memberships.get(key) ?? facts.removals.get(key))?.source,
    }));
    const sorted = start.grounds.toSorted((a, b) => weight(a) - weight(b));
    return this.#first([
      ...sorted.filter((ground) => weight(ground) < 2).map(successor),
      ...edges,
      ...sorted.filter((ground) => weight(ground) === 2).map(successor),
    ]);
  }

  /** For a change that rests on nothing new, such as one that came with the loss of a role that hid rows. */
  anyCause(login: string): Cause | undefined {
    const { differences, objects } = this.#delta;
    const own = differences.filter(({ key }) => key.includes(`\0${login}`));
    const { facts } = this.after;
    return this.#first([
      ...[...own, ...differences].map(({ key, after }) => ({
        source: (after ?? facts.removals.get(key))?.source,
      })),
      ...objects.map((id) => ({ source: facts.objects.get(id)?.source })),
    ]);
  }

  #first(causes: readonly Partial<Cause>[]): Cause | undefined {
    return causes.find((cause): cause is Cause => cause.source !== undefined && this.#isNew(cause.source));
  }
}

export function compareSnapshots(
  before: Snapshot,
  after: Snapshot,
  server: Server,
  isNew: (source: Source) => boolean,
): Comparison {
  const objects = new Set(
    unshared(before.objects ?? [], after.objects ?? [])
      .flat()
      .map(({ id }) => id),
  );
  const delta = { differences: compare(before, after, 'with ends'), objects: [...objects] };
  return new Comparison(new World(factsOf(before, server)), new World(factsOf(after, server)), delta, isNew);
}
