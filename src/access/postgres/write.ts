/** The SQL that turns one snapshot into another, as the RDS master user can run it. It never sets a password. */
import type { Difference } from '../compare.ts';
import {
  type Account,
  type Grant,
  grantKey,
  type Level,
  type Membership,
  type Snapshot,
  targetKey,
} from '../model.ts';
import { isBuiltinRole, NEWEST_VERSION, readDefaultQualifier } from './names.ts';
import { isMigrator, literal, objectSql, roleSql, type WriteContext } from './sql.ts';
import { grantStatements, objectKeyOf } from './write-grants.ts';

export type { WriteContext };

interface Index {
  readonly accounts: ReadonlyMap<string, Account>;
  readonly grants: ReadonlySet<string>;
  /** By the object's key. */
  readonly owners: ReadonlyMap<string, string>;
  readonly columnGrants: readonly Grant[];
}

/** Drift asks once for each difference, with the same snapshots. */
const indexes = new WeakMap<Snapshot, Index>();

function indexOf(snapshot: Snapshot): Index {
  const owned = (): Grant[] => snapshot.grants.filter(({ privilege }) => privilege === 'OWNER');
  const index = indexes.get(snapshot) ?? {
    accounts: new Map(snapshot.accounts.map((account) => [account.name, account])),
    grants: new Set(snapshot.grants.map(grantKey)),
    owners: new Map(owned().map((grant) => [targetKey(grant), grant.account])),
    columnGrants: snapshot.grants.filter(({ level }) => level === 'column'),
  };
  indexes.set(snapshot, index);
  return index;
}

function hasOptions({ serverVersion = String(NEWEST_VERSION) }: WriteContext): boolean {
  return Number.parseInt(serverVersion, 10) >= 16;
}

function accountSql(context: WriteContext, before: Account | undefined, after: Account): string[] {
  const [had, has] = [before?.attributes ?? [], after.attributes];
  const set = (attribute: string): string => {
    const expiry = /^VALID UNTIL (.*)/.exec(attribute)?.[1];
    return expiry === undefined
      ? attribute
      : `VALID UNTIL ${literal(context, /^\d/.test(expiry) ? `${expiry} UTC` : expiry)}`;
  };
  const unset = (attribute: string): string[] => {
    const [, valued] = /^(CONNECTION LIMIT|VALID UNTIL)/.exec(attribute) ?? [];
    if (valued === undefined) return [attribute === 'NOINHERIT' ? 'INHERIT' : `NO${attribute}`];
    return has.some((kept) => kept.startsWith(valued))
      ? []
      : [`${valued} ${valued === 'VALID UNTIL' ? "'infinity'" : -1}`];
  };
  const options = [
    ...(after.login === (before?.login ?? false) ? [] : [after.login ? 'LOGIN' : 'NOLOGIN']),
    ...had.filter((attribute) => !has.includes(attribute)).flatMap(unset),
    ...has.filter((attribute) => !had.includes(attribute)).map(set),
  ];
  // IAM login comes with the membership in rds_iam, which is a difference of its own.
  if (before !== undefined && options.length === 0) return [];
  return [`${[before ? 'ALTER ROLE' : 'CREATE ROLE', roleSql(context, after.name), ...options].join(' ')};`];
}

function membershipSql(context: WriteContext, before: Membership | undefined, after: Membership): string[] {
  const [role, member] = [roleSql(context, after.role), roleSql(context, after.member)];
  const inherits = !indexOf(context.after).accounts.get(after.member)?.attributes.includes('NOINHERIT');
  const held = before === undefined || before.implicit ? undefined : before;
  const start = held ?? { admin: false, inherit: inherits, set: true };
  const options = [
    ...(after.admin && !start.admin ? ['ADMIN OPTION'] : []),
    ...(['inherit', 'set'] as const)
      .filter((option) => hasOptions(context) && after[option] !== start[option])
      .map((option) => `${option} ${after[option]}`.toUpperCase()),
  ];
  return [
    ...(start.admin && !after.admin ? [`REVOKE ADMIN OPTION FOR ${role} FROM ${member} CASCADE;`] : []),
    ...(held === undefined || options.length > 0
      ? [`GRANT ${role} TO ${member}${options.length > 0 ? ` WITH ${options.join(', ')}` : ''};`]
      : []),
  ];
}

/** A table takes its own sequences along, and who may create in a schema depends on the schema's owner. */
const OWNER_ORDER: readonly Level[] = ['sequence', 'schema', 'database'];

function schemaOf({ level, path }: Grant): Pick<Grant, 'level' | 'path'> | undefined {
  return path.length > 1 && level !== 'default' ? { level: 'schema', path: path.slice(0, 1) } : undefined;
}

/** The server wants a new owner to be able to create in the object's schema, if only for the moment. */
function ownerSql(context: WriteContext, owners: readonly Grant[]): string[] {
  const { grants, owners: held } = indexOf(context.before);
  const lent = new Map<string, Grant>();
  for (const owner of owners) {
    const schema = schemaOf(owner);
    if (schema === undefined || isMigrator(context, owner.account)) continue;
    const create = { ...owner, ...schema, privilege: 'CREATE' };
    if (!grants.has(grantKey(create)) && held.get(targetKey(schema)) !== owner.account)
      lent.set(grantKey(create), create);
  }
  const alter = (inSchema: boolean): string[] =>
    owners
      .filter((owner) => (schemaOf(owner) !== undefined) === inSchema)
      .toSorted((a, b) => OWNER_ORDER.indexOf(a.level) - OWNER_ORDER.indexOf(b.level))
      .map(
        (owner) =>
          `ALTER ${objectSql(context, owner).replace(/^FOREIGN SERVER/, 'SERVER')} OWNER TO ${roleSql(context, owner.account)};`,
      );
  const loans = [...lent.values()];
  return [
    ...grantStatements(context, 'grant', loans),
    ...alter(true),
    ...grantStatements(context, 'revoke', loans),
    ...alter(false),
  ];
}

function grantSql(context: WriteContext, differences: readonly (Difference & { kind: 'grant' })[]): string[] {
  const { owners, columnGrants } = indexOf(context.after);
  const isOwnership = ({ privilege }: Grant): boolean => privilege === 'OWNER';
  const added = differences.flatMap(({ before, after }) =>
    after && (!before || after.grantable) ? after : [],
  );
  const narrowed = differences.flatMap(({ before, after }) =>
    before && after && !after.grantable ? before : [],
  );
  const removed = differences.flatMap(({ before, after }) => (after ? [] : before));
  const takenBack = removed
    .filter((grant) => isOwnership(grant) && !owners.has(targetKey(grant)))
    .map((grant) => ({ ...grant, account: context.user ?? 'CURRENT_USER' }));
  // What a new owner held is merged into its ownership, and revoking it would take from that.
  const ownerOf = (grant: Grant): string | undefined => owners.get(objectKeyOf(grant));
  const isNewOwner = (grant: Grant): boolean =>
    (ownerOf(grant) ?? context.user) === grant.account && grant.level !== 'default';
  const revoked = removed.filter((grant) => !isOwnership(grant) && !isNewOwner(grant));
  // A REVOKE on a table also takes that privilege on each column.
  const onTables = new Set([...revoked, ...narrowed].map(grantKey));
  const restored = columnGrants.filter((grant) =>
    onTables.has(grantKey({ ...grant, level: 'table', path: grant.path.slice(0, 2) })),
  );
  return [
    ...ownerSql(context, [...added.filter(isOwnership), ...takenBack]),
    ...grantStatements(context, 'revoke', revoked),
    ...grantStatements(context, 'revoke option', narrowed),
    ...grantStatements(context, 'grant', [
      ...new Set([...added.filter((grant) => !isOwnership(grant)), ...restored]),
    ]),
  ];
}

/** The roles whose rights the statements about these grants need. */
function rolesBehind(context: WriteContext, grants: readonly Grant[]): Set<string> {
  const roles = new Set<string | undefined>();
  for (const grant of grants) {
    if (grant.level === 'default') roles.add(readDefaultQualifier(grant.qualifier ?? '').creator);
    const schema = schemaOf(grant);
    for (const { owners } of [indexOf(context.before), indexOf(context.after)]) {
      roles.add(owners.get(objectKeyOf(grant))).add(schema && owners.get(targetKey(schema)));
    }
  }
  const isJoinable = (role: string | undefined): role is string =>
    role !== undefined && !isBuiltinRole(role) && !isMigrator(context, role);
  return new Set([...roles].filter(isJoinable));
}

function isDropped({ before, after }: WriteContext, name: string | undefined): boolean {
  return name !== undefined && indexOf(before).accounts.has(name) && !indexOf(after).accounts.has(name);
}

/** The statements for a whole list of differences, with privileges grouped, in an order that works. */
export function writePostgresChanges(differences: readonly Difference[], context: WriteContext): string[] {
  const accounts = differences.filter((difference) => difference.kind === 'account');
  const memberships = differences.filter((difference) => difference.kind === 'membership');
  const grants = differences.filter((difference) => difference.kind === 'grant');
  const dropped = accounts.flatMap(({ before, after }) => (after ? [] : before.name));
  const role = (name: string): string => roleSql(context, name);

  // The master user is no superuser: to act on a role's objects it joins the role, and leaves it again.
  const own = new Map(
    context.before.memberships
      .filter((held) => isMigrator(context, held.member) && !held.implicit)
      .map((held) => [held.role, held]),
  );
  for (const { before, after } of memberships) {
    if (!isMigrator(context, (after ?? before).member)) continue;
    if (after === undefined || after.implicit) own.delete((after ?? before).role);
    else own.set(after.role, after);
  }
  const needed = rolesBehind(
    context,
    grants.map(({ before, after }) => after ?? before),
  );
  const joined = [...new Set([...needed, ...(context.engine === 'dsql' ? [] : dropped)])].filter(
    (name) =>
      !(own.get(name)?.inherit && own.get(name)?.set) &&
      (dropped.includes(name) || !isDropped(context, name)),
  );
  const full = (name: string): Membership => ({
    member: 'CURRENT_USER',
    role: name,
    admin: own.get(name)?.admin ?? false,
    inherit: true,
    set: true,
  });
  const leave = (name: string): string[] => {
    const held = own.get(name);
    return held === undefined
      ? [`REVOKE ${role(name)} FROM CURRENT_USER;`]
      : membershipSql(context, full(name), held);
  };
  const drop = (name: string): string[] =>
    context.engine === 'dsql'
      ? []
      : [`REASSIGN OWNED BY ${role(name)} TO CURRENT_USER;`, `DROP OWNED BY ${role(name)};`];

  return [
    ...accounts.flatMap(({ before, after }) => (after ? accountSql(context, before, after) : [])),
    ...memberships.flatMap(({ before, after }) =>
      before && !before.implicit && (after === undefined || after.implicit)
        ? `REVOKE ${role(before.role)} FROM ${role(before.member)}${before.admin ? ' CASCADE' : ''};`
        : [],
    ),
    ...memberships.flatMap(({ before, after }) =>
      after && !after.implicit ? membershipSql(context, before, after) : [],
    ),
    ...joined.flatMap((name) => membershipSql(context, own.get(name), full(name))),
    ...grantSql(context, grants),
    ...dropped.flatMap(drop),
    ...joined.filter((name) => !dropped.includes(name)).flatMap(leave),
    ...dropped.map((name) => `DROP ROLE ${role(name)};`),
  ];
}

/** The statements that mend one difference. None, if mending another one mends it too, as DROP ROLE does. */
export function writePostgres(difference: Difference, context: WriteContext): string[] {
  if (difference.kind === 'account') {
    if (difference.after !== undefined) return writePostgresChanges([difference], context);
    const held = context.before.grants.filter(({ account }) => account === difference.before.name);
    const losses = held.map(
      (before) => ({ kind: 'grant', key: grantKey(before), before, after: undefined }) as const,
    );
    return writePostgresChanges([...losses, difference], context);
  }
  const fact = difference.after ?? difference.before;
  const names =
    'member' in fact
      ? [fact.member, fact.role]
      : [fact.account, readDefaultQualifier(fact.qualifier ?? '').creator];
  return names.some((name) => isDropped(context, name)) ? [] : writePostgresChanges([difference], context);
}
