import { UserError } from '../errors.ts';
import { keyedBy } from '../keyed.ts';
import type { End } from '../migrations/end-time.ts';
import { earliestEnd, outlasts } from './ends.ts';
import { groupBy } from './group.ts';
import type { Account, Grant, Membership, Snapshot } from './model.ts';

export const MAX_ROLE_CHAIN = 100;

/** How an account comes to hold a role's privileges. */
export interface Reach {
  readonly role: string;
  /** From the account to the role. */
  readonly path: readonly Membership[];
  /** The privileges apply without SET ROLE. */
  readonly active: boolean;
  /** When the first membership on the path ends. */
  readonly expires?: End;
}

function usable({ inherit, set, admin, implicit }: Membership): boolean {
  // Whoever holds ADMIN can grant the role to themselves.
  return inherit || set || (admin && implicit !== true);
}

/** Every role that the account holds, by an active path if there is one: the shortest of the longest-lasting. */
export function rolesHeld(
  account: string,
  graph: Pick<AccessGraph, 'account' | 'rolesOf'>,
): Map<string, Reach> {
  const found = new Map<string, Reach>();
  const queue: Reach[] = [{ role: account, path: [], active: true }];
  for (const from of queue) {
    if (from.path.length > MAX_ROLE_CHAIN) {
      throw new UserError(
        `${account} holds roles through a chain of more than ${MAX_ROLE_CHAIN}, which is over the limit.`,
        'Grant the roles more directly.',
      );
    }
    // A MySQL user that serves as a role brings all its roles along, and not only its default ones.
    const bringsAll = from.path.length > 0 && graph.account(from.role)?.host !== undefined;
    for (const edge of graph.rolesOf(from.role)) {
      const [known, active] = [found.get(edge.role), from.active && (edge.inherit || bringsAll)];
      const expires = earliestEnd([from, edge]);
      const isBetter =
        known === undefined || (active === known.active ? outlasts(expires, known.expires) : active);
      if (!usable(edge) || edge.role === account || !isBetter) continue;
      const reach = { role: edge.role, path: [...from.path, edge], active, expires };
      found.set(edge.role, reach);
      queue.push(reach);
    }
  }
  return found;
}

/** A snapshot with look-ups, each built on first use. */
export class AccessGraph {
  readonly snapshot: Snapshot;
  #accounts: Map<string, Account> | undefined;
  #grants: Map<string, Grant[]> | undefined;
  #roles: Map<string, Membership[]> | undefined;
  #members: Map<string, Membership[]> | undefined;

  constructor(snapshot: Snapshot) {
    this.snapshot = snapshot;
  }

  account(name: string): Account | undefined {
    this.#accounts ??= keyedBy(this.snapshot.accounts, ({ name }) => name);
    return this.#accounts.get(name);
  }

  grantsOf(account: string): readonly Grant[] {
    this.#grants ??= groupBy(this.snapshot.grants, (grant) => grant.account);
    return this.#grants.get(account) ?? [];
  }

  rolesOf(member: string): readonly Membership[] {
    this.#roles ??= groupBy(this.snapshot.memberships, (membership) => membership.member);
    return this.#roles.get(member) ?? [];
  }

  /** Everyone who holds one of the roles, directly or through other roles. */
  membersOf(roles: Iterable<string>): Set<string> {
    const members = (this.#members ??= groupBy(this.snapshot.memberships.filter(usable), ({ role }) => role));
    const found = new Set<string>();
    const add = (role: string): void => members.get(role)?.forEach(({ member }) => found.add(member));
    for (const role of roles) add(role);
    for (const member of found) add(member);
    return found;
  }

  reach(account: string): Map<string, Reach> {
    return rolesHeld(account, this);
  }
}
