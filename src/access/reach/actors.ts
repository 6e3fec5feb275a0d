/** Who acts: the sessions that a login can have, and the owners and definers that code runs as. */
import { remembering } from '../../remembering.ts';
import { rolesHeld } from '../graph.ts';
import { type Account, PUBLIC } from '../model.ts';
import { accountNamed, type Facts } from './facts.ts';
import { Holdings } from './holdings.ts';
import { type Actor, Rights } from './rights.ts';

/** The name that RDS proposes for PostgreSQL's master user, by which migrations often mean an unnamed one. */
const USUAL_MIGRATOR = 'postgres';
const BARS = /^(?:IDENTIFIED WITH mysql_no_login|CONNECTION LIMIT 0)$/i;

export interface Session {
  readonly rights: Rights;
  /** The roles that are in force only after a SET ROLE. */
  readonly switched: ReadonlySet<string>;
}

export class Actors {
  readonly holdings: Holdings;
  readonly #facts: Facts;

  constructor(facts: Facts) {
    this.#facts = facts;
    this.holdings = new Holdings(facts);
  }

  /** The account, if it is a login or PUBLIC, and not the server's own or the migrating user. */
  login(name: string): Account | undefined {
    const account = accountNamed(this.#facts, name);
    if (name === PUBLIC || account === undefined) return account;
    const isOwn = account.origin === 'builtin' || name === this.#facts.server.migrator;
    return account.login && !isOwn && !account.attributes.some((each) => BARS.test(each))
      ? account
      : undefined;
  }

  readonly roles = remembering((name: string) =>
    rolesHeld(name, {
      account: (each) => accountNamed(this.#facts, each),
      rolesOf: (member) => this.#facts.memberships.where('member', member),
    }),
  );

  #holders(
    names: readonly string[],
    via: readonly string[],
    activeOnly: boolean,
  ): Map<string, readonly string[]> {
    const holders = new Map<string, readonly string[]>();
    const hasPublic = this.#facts.server.engine !== 'mysql' && !names.includes(PUBLIC);
    for (const name of hasPublic ? [...names, PUBLIC] : names) {
      const start = name === PUBLIC && hasPublic ? [PUBLIC] : via;
      if (!holders.has(name)) holders.set(name, start);
      for (const { role, path, active } of this.roles(name).values()) {
        if ((active || !activeOnly) && !holders.has(role))
          holders.set(role, [...start, ...path.map((edge) => edge.role)]);
      }
    }
    return holders;
  }

  #rights(actor: Actor): Rights {
    return new Rights(this.#facts, this.holdings, actor);
  }

  readonly definer: (name: string) => Rights = remembering((name: string): Rights => {
    const standIn = this.holdings.standIn(name);
    if (standIn !== undefined) return this.definer(standIn.name);
    const names = name === 'CURRENT_USER' ? [name, USUAL_MIGRATOR] : [name];
    return this.#rights({ name, holders: () => this.#holders(names, [], true) });
  });

  /** A MySQL session can have all its roles at once. On PostgreSQL, SET ROLE puts one in place of the login. */
  readonly sessions = remembering((login: Account): readonly Session[] => {
    const { name } = login;
    const { isMysql } = this.holdings;
    const inactive = new Set(
      [...this.roles(name).values()].flatMap(({ role, active }) => (active ? [] : role)),
    );
    const holders = this.#holders([name], [], !isMysql);
    const sessions = [{ rights: this.#rights({ name, login, holders: () => holders }), switched: inactive }];
    // MariaDB lets a session set the roles of the same user at any host that matches its client.
    // It then has that account's global privileges too.
    for (const other of this.holdings.isMariadb ? this.holdings.lenders(name) : []) {
      if (other.user !== login.user || this.roles(other.name).size === 0) continue;
      const lent = this.#holders([other.name], [other.name], false);
      const rights = this.#rights({ name, login, holders: () => new Map([...lent, ...holders]) });
      sessions.push({ rights, switched: new Set([...inactive, ...lent.keys()]) });
    }
    const settable = new Map<string, readonly string[]>(isMysql ? [] : [[name, []]]);
    for (const [member, via] of settable) {
      for (const { role, set, admin, implicit } of this.#facts.memberships.where('member', member)) {
        if (settable.has(role) || !(set || (admin && !implicit))) continue;
        settable.set(role, [...via, role]);
        const rights = this.#rights({
          name: role,
          login,
          holders: () => this.#holders([role], [...via, role], true),
        });
        if (inactive.has(role) || rights.bypassesRowSecurity || this.#policies().restrictive)
          sessions.push({ rights, switched: new Set(rights.holders.keys()) });
      }
    }
    return sessions;
  });

  readonly #policies = remembering<void, { roles: Set<string>; restrictive: boolean }>(() => {
    const policies = this.#facts.objects
      .values()
      .flatMap((each) => (each.kind === 'table' && each.security?.policies) || []);
    return {
      roles: new Set(policies.flatMap(({ roles }) => roles)),
      restrictive: policies.some(({ permissive }) => !permissive),
    };
  });

  /** Logins with the same key reach the same data in the same ways, so a role's members are worked out once. */
  keyOf(login: Account): string {
    const { name, origin, attributes, settings = [] } = login;
    const isOwn =
      name === PUBLIC ||
      origin !== 'created' ||
      attributes.length + settings.length + this.holdings.of(name).size + this.holdings.lenders(name).length >
        0 ||
      this.#policies().roles.has(name);
    if (isOwn) return name;
    const edges = this.#facts.memberships.where('member', name);
    return `\0${edges
      .map(({ role, inherit, set, admin }) => [role, inherit, set, admin].join())
      .sort()
      .join('\0')}`;
  }
}
