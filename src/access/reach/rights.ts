/** What one session, owner or definer may do, with the roles that are in force for it. */
import { type Account, accountKey, type Grant, grantKey, PUBLIC, type Setting } from '../model.ts';
import { accountNamed, type Facts } from './facts.ts';
import type { Holdings } from './holdings.ts';
import { type DataObject, type DataTable, placeKey } from './objects.ts';
import type { Action } from './query.ts';
import type { Block, Ground } from './way.ts';
import { isRestricted } from '../restrictions.ts';

export type Privilege = Action | 'EXECUTE' | 'USAGE';

export interface Permit {
  /** Their names, unless it is for the whole object. */
  readonly columns?: readonly string[];
  /** None for someone who is taken to hold everything. */
  readonly grants: readonly Grant[];
}

/** MySQL empties a table by DROP, and ALTER can drop or rewrite any column. */
const ALSO_BY: Partial<Record<Privilege, readonly string[]>> = {
  TRUNCATE: ['DROP', 'ALTER', 'DELETE HISTORY'],
};

function gives({ privilege }: Grant, wanted: Privilege): boolean {
  return (
    privilege === wanted ||
    privilege === 'ALL' ||
    privilege === 'OWNER' ||
    !!ALSO_BY[wanted]?.includes(privilege)
  );
}

/** A name as PostgreSQL needs it written. */
export function quoted(name: string): string {
  return /^[a-z_][a-z0-9_]*$/.test(name) || name === PUBLIC ? name : `"${name.replaceAll('"', '""')}"`;
}

export interface Actor {
  readonly name: string;
  /** Itself and each role in force, with the roles that lead from the login to it. */
  readonly holders: () => ReadonlyMap<string, readonly string[]>;
  /** The account that logged in. An owner or definer has none. */
  readonly login?: Account;
}

export class Rights {
  readonly name: string;
  /** It is the migrating user, or an owner or definer of which the migrations do not tell what it holds. */
  readonly everything: boolean;
  /** A definer that has been dropped. */
  readonly missing: boolean;
  readonly bypassesRowSecurity: boolean;
  readonly grounds: readonly Ground[];
  readonly settings: readonly Setting[];
  readonly #facts: Facts;
  readonly #holdings: Holdings;
  readonly #isForeign: boolean;
  readonly #findHolders: Actor['holders'];
  #holders: ReturnType<Actor['holders']> | undefined;

  constructor(facts: Facts, holdings: Holdings, { name, holders, login }: Actor) {
    const account = accountNamed(facts, name);
    const removal = account ? undefined : facts.removals.get(accountKey({ name }));
    [this.name, this.#findHolders, this.#facts, this.#holdings] = [name, holders, facts, holdings];
    this.missing = removal !== undefined;
    this.everything = login === undefined && !this.missing && account?.origin !== 'created';
    this.bypassesRowSecurity = !!account?.attributes.some(
      (each) => each === 'SUPERUSER' || each === 'BYPASSRLS',
    );
    this.grounds = [account ?? removal ?? []].flat();
    this.settings = login ? [login, accountNamed(facts, PUBLIC)].flatMap((each) => each?.settings ?? []) : [];
    this.#isForeign = (login ?? account)?.origin === 'assumed';
  }

  /** The migrating user is a member of every role that it made, and is seldom asked for them. */
  get holders(): ReturnType<Actor['holders']> {
    return (this.#holders ??= this.#findHolders());
  }

  labelOf(name: string): string {
    return name === this.#facts.server.migrator ? 'the migrating user' : name;
  }

  get label(): string {
    return this.labelOf(this.name);
  }

  holds(role: string): boolean {
    return this.holders.has(role);
  }

  actsAsOwner({ owner, assumed }: DataTable): boolean {
    const isUnknown = this.everything && (this.name !== this.#facts.server.migrator || assumed === true);
    return owner !== undefined && (this.holds(owner) || isUnknown);
  }

  /** With a role in force, MySQL merges what the rows hold. */
  get #readsEveryRow(): boolean {
    return this.#facts.server.engine === 'mysql' && this.holders.size > 1;
  }

  /** MySQL's partial revokes take databases out of a global grant. */
  #isCutOut({ level, account, privilege }: Grant, wanted: Privilege, { schema }: DataObject): boolean {
    const needed = privilege !== 'ALL' ? [privilege] : wanted === 'TRUNCATE' ? ['DROP', 'ALTER'] : [wanted];
    return (
      level === 'global' &&
      needed.every((each) => isRestricted(accountNamed(this.#facts, account), each, schema))
    );
  }

  permit(object: DataObject, privilege: Privilege): Permit | undefined {
    if (
      this.everything ||
      (object.kind === 'table' && this.holds(object.owner ?? '') && this.holds(this.#facts.server.migrator))
    )
      return { grants: [] };
    const columns: Grant[] = [];
    for (const holder of this.holders.keys()) {
      for (const grant of this.#holdings.consulted(holder, object, this.#readsEveryRow).used) {
        if (!gives(grant, privilege) || this.#isCutOut(grant, privilege, object)) continue;
        if (grant.level !== 'column') return { grants: [grant] };
        columns.push(grant);
      }
    }
    if (columns.length === 0) return undefined;
    const names = columns.map(
      ({ path }) => (this.#holdings.isMysql ? path[2]?.toLowerCase() : path[2]) ?? '',
    );
    return { columns: names, grants: columns };
  }

  /** On MySQL: why a grant that matches the object, or without one the database, does not count. */
  hiding(grant: Grant, where: DataObject | string): Block | undefined {
    if (!this.#holdings.isMysql || this.#readsEveryRow) return undefined;
    const holder = this.holds(grant.account) ? grant.account : this.name;
    const { hidden, used } =
      typeof where === 'string'
        ? this.#holdings.inDatabase(holder, where)
        : this.#holdings.consulted(holder, where);
    const by = hidden.find((each) => grantKey(each.grant) === grantKey(grant))?.by;
    if (by === undefined || used.some(({ privilege }) => privilege === grant.privilege)) return undefined;
    const whose = by.account === grant.account ? '' : ` of ${by.account}`;
    const place = by.level === 'column' ? by.path.slice(0, 2).join('.') : by.object;
    const on =
      by.level === 'database'
        ? `\`${by.path[0]}\`.*`
        : by.path
            .slice(0, 2)
            .map((part) => `\`${part}\``)
            .join('.');
    const { user = by.account, host } = accountNamed(this.#facts, by.account) ?? {};
    return {
      gate: 'hidden',
      reason: `the grants${whose} on ${place} hide it, as the server uses only the closest match`,
      cure: `Add GRANT ${grant.privilege} ON ${on} TO '${user}'${host === undefined ? '' : `@'${host}'`}; or spell both grants alike.`,
      source: by.source,
    };
  }

  /** On PostgreSQL: the grants that let it name the object. `grantee` is who the cure would give USAGE to. */
  usage({ schema }: DataObject, grantee = this.name): Block | readonly Grant[] {
    if (this.#holdings.isMysql || this.everything || this.#isForeign) return [];
    const known = this.#facts.objects
      .where('place', placeKey('', schema))
      .find(({ kind }) => kind === 'schema');
    if (known === undefined || known.assumed || this.holds(this.#facts.server.migrator)) return [];
    const found = this.#find(placeKey('', schema), 'USAGE') ?? this.#find('', 'ALL', 'SELECT', 'INSERT');
    if (found !== undefined) return [found];
    if (schema === 'public' && this.#onDatabase('OWNER') !== undefined) return [];
    const cure = `Add GRANT USAGE ON SCHEMA ${quoted(schema)} TO ${quoted(grantee)};`;
    return { gate: 'usage', reason: `no USAGE on schema ${schema}`, cure };
  }

  /** On PostgreSQL: the grants that let it connect. */
  connection(): Block | readonly Grant[] {
    const { database, engine } = this.#facts.server;
    if (
      engine !== 'postgres' ||
      database === undefined ||
      this.#isForeign ||
      this.holds(this.#facts.server.migrator)
    )
      return [];
    const found = this.#onDatabase('CONNECT') ?? this.#onDatabase('OWNER') ?? this.#find('', 'ALL');
    if (found !== undefined) return [found];
    const cure = `Add GRANT CONNECT ON DATABASE ${quoted(database)} TO ${quoted(this.name)};`;
    return { gate: 'connect', reason: `no CONNECT on database ${database}`, cure };
  }

  #onDatabase(wanted: string): Grant | undefined {
    return [...this.holders.keys()]
      .flatMap((holder) => this.#holdings.of(holder).get('') ?? [])
      .find(
        ({ level, path, privilege }) =>
          level === 'database' && privilege === wanted && path[0] === this.#facts.server.database,
      );
  }

  /** On a schema, or at the place '' on everything. */
  #find(place: string, ...privileges: string[]): Grant | undefined {
    for (const holder of this.holders.keys()) {
      for (const grant of this.#holdings.of(holder).get(place) ?? []) {
        const fits = privileges.includes(grant.privilege) || grant.privilege === 'OWNER';
        if (fits && (place !== '' || grant.level === 'global')) return grant;
      }
    }
    return undefined;
  }
}
