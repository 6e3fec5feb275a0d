import type { Family } from '../migrations/engine.ts';
import { wildcardsOf } from './coverage.ts';
import type { AccessGraph } from './graph.ts';
import { type Account, type Grant, PUBLIC } from './model.ts';
import { onlyReads } from './privileges.ts';

/** What makes access wide. Each is also the rule that reports it. */
export type Concern =
  'grant-all' | 'global-grant' | 'grant-option' | 'admin-role' | 'public-grant' | 'wildcard-database';

export const RISKS = ['none', 'low', 'medium', 'high'] as const;
export type Risk = (typeof RISKS)[number];

export function highest(risks: Iterable<Risk>): Risk {
  const present = new Set(risks);
  return RISKS.findLast((risk) => present.has(risk)) ?? 'none';
}

const ADMIN_ATTRIBUTES = ['SUPERUSER', 'CREATEROLE', 'CREATEDB', 'BYPASSRLS', 'REPLICATION'];
const ADMIN_NAME = /^(?:pg_|rds_|(?:postgres|rdsadmin|root)(?:@|$))/;
const MODEST_BUILTIN =
  /^(?:rds_(?:iam|ad)|pg_(?:monitor|read_all_stats|read_all_settings|stat_scan_tables|use_reserved_connections))$/;

export function adminAttributes(account: Account | undefined): string[] {
  return account?.attributes.filter((attribute) => ADMIN_ATTRIBUTES.includes(attribute)) ?? [];
}

/** Whether holding this role is wide by itself, whatever was granted to it. */
export function isAdminRole(name: string, account: Account | undefined): boolean {
  if (adminAttributes(account).length > 0) return true;
  if (account?.origin === 'created') return false;
  return (account?.origin === 'builtin' || ADMIN_NAME.test(name)) && !MODEST_BUILTIN.test(name);
}

/** Whether the grant lets an IAM identity log in to DSQL as an administrative role. */
export function opensAdminRole({ level, account }: Grant, graph: AccessGraph): boolean {
  if (level !== 'iam') return false;
  return [account, ...graph.reach(account).keys()].some((role) => isAdminRole(role, graph.account(role)));
}

/** All but `grant-all`, which takes several grants to tell. */
export function concernsOf(grant: Grant, family: Family): Concern[] {
  const concerns: Concern[] = [];
  const onAccountTables = family === 'mysql' ? grant.path[0] === 'mysql' : grant.path[0] === 'pg_catalog';
  if (grant.level === 'global') concerns.push('global-grant');
  if (grant.grantable || grant.privilege === 'GRANT OPTION') concerns.push('grant-option');
  if (grant.level === 'proxy' || (onAccountTables && grant.level !== 'schema')) concerns.push('admin-role');
  if (grant.account === PUBLIC) concerns.push('public-grant');
  if (wildcardsOf(grant, family).length > 0) concerns.push('wildcard-database');
  return concerns;
}

export function riskOfGaining(grant: Grant, concerns: readonly Concern[], family: Family): Risk {
  // Nearly every name with `_` is meant literally, and matches little else.
  const onlyUnderscores = !wildcardsOf(grant, family).includes('%');
  if (concerns.some((concern) => concern !== 'wildcard-database' || !onlyUnderscores)) return 'high';
  return concerns.length === 0 && onlyReads(grant.privilege) ? 'low' : 'medium';
}
