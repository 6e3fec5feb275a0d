/** GRANT and REVOKE for many grants at once, with the privileges on one object in one statement. */
import { type Grant, targetKey } from '../model.ts';
import { readDefaultQualifier } from './names.ts';
import { identifier, literal, objectSql, roleSql, type WriteContext } from './sql.ts';

export type Verb = 'grant' | 'revoke' | 'revoke option';

const ORDER = [
  'SELECT',
  'INSERT',
  'UPDATE',
  'DELETE',
  'TRUNCATE',
  'REFERENCES',
  'TRIGGER',
  'MAINTAIN',
  'USAGE',
  'CONNECT',
];

/** The object that a statement names: for a column, its table. */
export function objectKeyOf(grant: Pick<Grant, 'level' | 'path' | 'qualifier'>): string {
  return targetKey(grant.level === 'column' ? { level: 'table', path: grant.path.slice(0, 2) } : grant);
}

function privilegeList(context: WriteContext, grants: readonly Grant[]): string {
  const rank = ({ privilege }: Grant): number =>
    ORDER.includes(privilege) ? ORDER.indexOf(privilege) : ORDER.length;
  const columns = new Map<string, string[]>();
  const whole: string[] = [];
  for (const { level, privilege, path } of grants.toSorted((a, b) => rank(a) - rank(b))) {
    if (level !== 'column') whole.push(privilege);
    else columns.set(privilege, [...(columns.get(privilege) ?? []), identifier(context, path[2] ?? '')]);
  }
  return [...whole, ...[...columns].map(([privilege, names]) => `${privilege} (${names.join(', ')})`)].join(
    ', ',
  );
}

function statement(context: WriteContext, verb: Verb, first: Grant, grants: readonly Grant[]): string {
  const account = roleSql(context, first.account);
  if (first.level === 'iam') {
    const arn = literal(context, first.object);
    return verb === 'grant'
      ? `AWS IAM GRANT ${account} TO ${arn};`
      : `AWS IAM REVOKE ${account} FROM ${arn};`;
  }
  const { objects, creator } = readDefaultQualifier(first.qualifier ?? '');
  const on = `${privilegeList(context, grants)} ON ${first.level === 'default' ? objects.toUpperCase() : objectSql(context, first)}`;
  const action =
    verb === 'grant'
      ? `GRANT ${on} TO ${account}${first.grantable ? ' WITH GRANT OPTION' : ''};`
      : `REVOKE ${verb === 'revoke' ? '' : 'GRANT OPTION FOR '}${on} FROM ${account}${first.grantable ? ' CASCADE' : ''};`;
  if (first.level !== 'default') return action;
  const role = creator === undefined ? [] : [`FOR ROLE ${roleSql(context, creator)}`];
  const schema = first.path.map((name) => `IN SCHEMA ${identifier(context, name)}`);
  return ['ALTER DEFAULT PRIVILEGES', ...role, ...schema, action].join(' ');
}

export function grantStatements(context: WriteContext, verb: Verb, grants: readonly Grant[]): string[] {
  const groups = new Map<string, [Grant, ...Grant[]]>();
  for (const grant of grants) {
    const key = `${grant.account}\0${grant.grantable}\0${objectKeyOf(grant)}`;
    if (groups.get(key)?.push(grant) === undefined) groups.set(key, [grant]);
  }
  return [...groups.values()].map((group) => statement(context, verb, group[0], group));
}
