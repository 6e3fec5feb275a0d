/** What must stay true of reach, and who breaks it. */
import { matchesGlob } from '../../migrations/config.ts';
import { endAt } from '../../migrations/end-time.ts';
import type { Guardrail } from '../../migrations/guardrails.ts';
import { remembering } from '../../remembering.ts';
import { groupBy } from '../group.ts';
import type { Account, Snapshot } from '../model.ts';
import type { Reach } from './change.ts';
import type { Comparison } from './comparison.ts';
import type { Watch } from './diff.ts';
import { factsOf } from './facts.ts';
import {
  type Column,
  columnName,
  type DataTable,
  isRelation,
  labelOf,
  nameHandle,
  type Server,
} from './objects.ts';
import { EVERY } from './query.ts';
import { pathKey, privilegeOf, reachOf } from './summary.ts';
import { hasColumn, outdoes } from './way.ts';
import { columnsIn, type Route, World } from './world.ts';

export interface Breach {
  readonly guardrail: Guardrail;
  /** The reach is allowed, but not for so long. */
  readonly tooLong: boolean;
  readonly accounts: readonly [string, ...string[]];
  readonly route: Route;
  readonly reach: Reach;
}

const namesOf = ({ name, formerly = [] }: Column): string[] => [name, ...formerly];

export function matchesAccount(patterns: readonly string[], name: string): boolean {
  return patterns.some((pattern) => matchesGlob(pattern, name) || matchesGlob(`${pattern}@*`, name));
}

function split(pattern: string): { table: string; column?: string } {
  const [schema, table = EVERY, ...column] = pattern.split('.');
  return {
    table: pattern.includes('.') || pattern === EVERY ? `${schema}.${table}` : pattern,
    column: column.join('.') || undefined,
  };
}

/** A table is covered under every name that it, or one that it replaced, has had, and so are its partitions and children. */
function labelsOf(world: World, table: DataTable): string[] {
  const { schema } = world;
  return [table, ...schema.forebears(table), ...schema.ancestors(table, 'partition', 'inheritance')].flatMap(
    (each) => [labelOf(each), ...(each.formerly ?? [])],
  );
}

function coversColumn(world: World, pattern: string, table: DataTable, id: string): boolean {
  const wanted = split(pattern);
  if (!labelsOf(world, table).some((label) => matchesGlob(wanted.table, label))) return false;
  if (wanted.column === undefined) return true;
  const glob = world.actors.holdings.isMysql ? wanted.column.toLowerCase() : wanted.column;
  const matches = (column: Column): boolean => namesOf(column).some((name) => matchesGlob(glob, name));
  // Among the columns that are not known may be the one that is meant.
  return id === EVERY
    ? !table.columns.some(matches)
    : matches(table.columns.find((each) => each.id === id) ?? { id, name: id });
}

function covers(
  world: World,
  { objects, privilege, accounts }: Guardrail,
  account: string,
  route: Route,
  column: string,
): boolean {
  if (route.rows === 'none' || (privilege ?? privilegeOf(route)) !== privilegeOf(route)) return false;
  if (accounts !== undefined && !matchesAccount(accounts, account)) return false;
  return (
    objects?.some(
      (pattern) =>
        (route.path.includes(pattern) &&
          world.schema.named(...(pattern.split('.') as [string, string]))?.kind === 'view') ||
        coversColumn(world, pattern, route.table, column),
    ) ?? true
  );
}

/** A guardrail watches the data that it names. With no limit, watching is all that it does. */
export function watchOf(guardrails: readonly Guardrail[], world: World): Watch | undefined {
  const watching = guardrails.filter(({ objects, only, maxDuration }) => objects ?? (!only && !maxDuration));
  if (watching.length === 0) return undefined;
  return (account, route, column) =>
    watching.find((each) => covers(world, each, account, route, column))?.name;
}

/** The patterns that cover nothing, and the names that they might have meant. */
export function unmatchedObjects(
  world: World,
  { objects = [] }: Guardrail,
): { pattern: string; candidates: string[] }[] {
  const granted = world.facts.grants.values().flatMap((grant) => world.objectOf(grant) ?? []);
  const relations = [...new Set([...world.facts.objects.values(), ...granted])].filter(isRelation);
  const isMatched = (pattern: string): boolean =>
    relations.some((each) =>
      each.kind === 'view'
        ? labelOf(each) === pattern
        : [...each.columns.map(({ id }) => id), ...(each.open ? [EVERY] : [])].some((id) =>
            coversColumn(world, pattern, each, id),
          ),
    );
  return objects
    .filter((pattern) => !isMatched(pattern))
    .map((pattern) => ({
      pattern,
      candidates: relations.flatMap((each) => {
        if (each.dropped) return [];
        if (split(pattern).column === undefined)
          return pattern.endsWith('.*') ? `${each.schema}.*` : labelOf(each);
        return each.kind === 'table'
          ? each.columns.map(({ id }) => `${labelOf(each)}.${columnName(each, id)}`)
          : [];
      }),
    }));
}

/** A moment of a history, seen at a time when some of its access has ended. */
export class Moment {
  readonly #snapshot: Snapshot;
  readonly #server: Server;
  readonly #unseen: readonly string[];

  /** A wide grant also covers the guarded tables that no migration made. */
  constructor(snapshot: Snapshot, server: Server, guardrails: readonly Guardrail[]) {
    [this.#snapshot, this.#server] = [snapshot, server];
    const labels = (snapshot.objects ?? []).flatMap((each) =>
      isRelation(each) ? [labelOf(each), ...(each.formerly ?? [])] : [],
    );
    this.#unseen = guardrails
      .flatMap(({ objects = [] }) => objects.map((pattern) => split(pattern).table))
      .filter((table) => /^[^*]+\./.test(table) && !labels.some((label) => matchesGlob(table, label)))
      .map((table) => nameHandle(...(table.split('.') as [string, string])));
  }

  readonly at = remembering((time: number): World => {
    const end = endAt(time);
    const lasts = ({ expires }: { expires?: string }): boolean => expires === undefined || expires > end;
    const { accounts, memberships, grants } = this.#snapshot;
    const left = {
      ...this.#snapshot,
      accounts: accounts.map((account) => (lasts(account) ? account : { ...account, login: false })),
      memberships: memberships.filter(lasts),
      grants: grants.filter(lasts),
    };
    return new World(factsOf(left, this.#server), this.#unseen);
  });

  readonly #surveyed = remembering<World, Map<string, readonly Route[]>>(() => new Map());

  routes(time: number, name: string): readonly Route[] {
    const world = this.at(time);
    const login = world.actors.login(name);
    if (login === undefined) return [];
    const [known, key] = [this.#surveyed(world), world.actors.keyOf(login)];
    if (!known.has(key)) known.set(key, world.survey(login).routes);
    return known.get(key) ?? [];
  }
}

export interface Question {
  readonly after: Moment;
  /** What was broken there already does not count. */
  readonly before?: { readonly moment: Moment; readonly comparison: Comparison };
  readonly logins: readonly Pick<Account, 'name'>[];
  readonly now: number;
}

export function breachesOf(guardrail: Guardrail, { after, before, logins, now }: Question): Breach[] {
  const { only, maxDuration } = guardrail;
  const found = logins.flatMap(({ name }) => {
    const isBarred = only !== undefined && !matchesAccount(only, name);
    if (!isBarred && maxDuration === undefined) return [];
    if (guardrail.accounts !== undefined && !matchesAccount(guardrail.accounts, name)) return [];
    const time = isBarred ? now : now + (maxDuration?.ms ?? 0);
    const uses = after
      .routes(time, name)
      .flatMap((route) =>
        [...columnsIn([route])]
          .filter((column) => covers(after.at(time), guardrail, name, route, column))
          .map((column) => ({ route, column })),
      );
    const { comparison } = before ?? {};
    const earlier =
      comparison && uses.length > 0
        ? groupBy(before?.moment.routes(time, name) ?? [], ({ table }) => comparison.keyOf(table))
        : undefined;
    const fresh = uses.filter(({ route, column }) => {
      const isGone =
        route.by !== 'copy' && route.table.columns.some(({ id, dropped }) => dropped && id === column);
      const isOld = (old: Route): boolean =>
        old.action === route.action &&
        hasColumn(old, column) &&
        outdoes(old, route) &&
        !!before &&
        covers(
          before.moment.at(time),
          guardrail,
          name,
          old,
          old.table.columns.some(({ id }) => id === column) ? column : EVERY,
        );
      return !isGone && !earlier?.get(comparison?.keyOf(route.table) ?? '')?.some(isOld);
    });
    return [...groupBy(fresh, ({ route }) => pathKey(route))].map(([key, group]) => ({
      key,
      name,
      tooLong: !isBarred,
      group,
    }));
  });
  return [
    ...groupBy(found, ({ key, tooLong, group }) =>
      [key, tooLong, group[0].route.grants[0]?.account, group.length].join('\0'),
    ).values(),
  ].map(([{ name, tooLong, group }, ...others]) => ({
    ...{ guardrail, tooLong, route: group[0].route, reach: reachOf(group) },
    accounts: [name, ...others.map((other) => other.name)],
  }));
}
