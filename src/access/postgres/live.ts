/** Setting a live server's access beside the model's. Each knows things that the other cannot. */
import { type Account, type Grant, grantKey, membershipKey, type Snapshot } from '../model.ts';
import { usualDefaults } from './names.ts';

export interface LiveSnapshot extends Snapshot {
  /** The migrating user. */
  readonly user: string;
  /** What the server gives PUBLIC unasked, and has been revoked. */
  readonly withheld: readonly Grant[];
  /**
   * Grants that are not this directory's business unless a migration speaks of them: on other databases,
   * on the runner's own tables, and those that the server or an extension came with.
   */
  readonly outside: readonly Grant[];
}

/** Only a superuser can see whether a role has a password, so a login without IAM is taken to have one. */
function asCatalogShows({ name, user, login, auth, attributes, origin, source }: Account): Account {
  const shown = auth === 'iam' ? auth : login ? 'password' : 'none';
  return { name, user, login, auth: shown, attributes, origin, ...(source && { source }) };
}

/**
 * Both sides cut down to what both can know, so that `compare()` is empty when they agree. Left out are
 * passwords, the attributes of roles that the server or someone else made, a creator's automatic ADMIN,
 * and what PUBLIC holds unasked on objects that no migration mentions.
 */
export function comparablePostgres(model: Snapshot, live: LiveSnapshot): { model: Snapshot; live: Snapshot } {
  const keysOf = (grants: readonly Grant[]): Set<string> => new Set(grants.map(grantKey));
  const [modelled, withheld] = [keysOf(model.grants), keysOf(live.withheld)];
  const isRevoked = (key: string): boolean =>
    !modelled.has(key) && model.removals?.get(key)?.cascade === false;
  const isMentioned = (grant: Grant): boolean => modelled.has(grantKey(grant)) || isRevoked(grantKey(grant));
  // Of these, only the absence is ever on record.
  const usual = live.accounts.flatMap(({ name }) => usualDefaults(name === live.user ? undefined : name));
  const usualKeys = keysOf(usual);
  const isUsualDefault = (grant: Grant): boolean =>
    grant.level === 'default' && usualKeys.has(grantKey(grant));
  const disputed = usual.filter((grant) => isRevoked(grantKey(grant)) !== withheld.has(grantKey(grant)));

  const held = [
    ...live.grants.filter((grant) => !isUsualDefault(grant) && (!grant.implicit || isMentioned(grant))),
    ...live.outside.filter(isMentioned),
  ];
  const seen = keysOf([...held, ...live.withheld]);
  const expected = model.grants.filter(
    (grant) =>
      !isUsualDefault(grant) && (!grant.implicit || grant.source !== undefined || seen.has(grantKey(grant))),
  );

  const foreign = new Set(
    model.accounts.filter(({ origin }) => origin === 'assumed').map(({ name }) => name),
  );
  const asked = new Set(model.memberships.filter(({ implicit }) => !implicit).map(membershipKey));
  const side = ({ accounts, memberships }: Snapshot, grants: Grant[]): Snapshot => ({
    accounts: accounts
      .filter(({ name, origin }) => origin === 'created' && !foreign.has(name))
      .map(asCatalogShows),
    memberships: memberships.filter(
      (membership) => !membership.implicit || asked.has(membershipKey(membership)),
    ),
    grants,
  });
  return {
    model: side(model, [...expected, ...disputed.filter((grant) => withheld.has(grantKey(grant)))]),
    live: side(live, [...held, ...disputed.filter((grant) => !withheld.has(grantKey(grant)))]),
  };
}

/** The same server before any account or grant was made on it. An import writes the way from there. */
export function postgresBaseline(live: LiveSnapshot): Snapshot {
  return {
    accounts: live.accounts.filter(({ origin }) => origin === 'builtin'),
    memberships: live.memberships.filter(({ implicit }) => implicit),
    grants: [...live.grants.filter(({ implicit }) => implicit), ...live.withheld],
  };
}
