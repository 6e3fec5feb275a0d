import { replayAll } from '../../access/replay.ts';
import { describeHost, isDsqlClusterId, isRegion, partitionOf } from '../../auth/endpoint.ts';
import { UsageError, UserError } from '../../errors.ts';
import { CONFIG_FILE, type Environment, findEnvironment } from '../../migrations/config.ts';
import { type Directory, openDirectory, requireMigrations } from '../../migrations/directory.ts';
import { holdsSecret } from '../../migrations/statement.ts';
import { didYouMean } from '../../migrations/suggest.ts';
import type { DirectoryOptions } from '../options.ts';
import { printJson, progress } from '../output.ts';

export interface PolicyOptions extends DirectoryOptions {
  readonly user?: readonly string[];
  readonly resourceId?: readonly string[];
  readonly accountId?: string;
  readonly region?: string;
}

interface PolicyStatement {
  readonly Effect: 'Allow';
  readonly Action: string;
  readonly Resource: readonly string[];
}

const MANAGED_POLICY_LIMIT = 6144;
const FIND_RESOURCE_ID =
  "It is the DbiResourceId of an instance, the DbClusterResourceId of an Aurora cluster, or the end of a proxy's ARN.";

function missing(environment: Environment, key: string, more = ''): UsageError {
  return new UsageError(
    `${environment.name} has no ${key}.`,
    `Set "${key}" in ${CONFIG_FILE}, or pass --${key}. ${more}`.trim(),
  );
}

/** The start of the ARN of each resource, up to and with its id. */
function resourceArns(environment: Environment, onDsql: boolean, options: PolicyOptions): string[] {
  const { host = '', ...settings } = environment.settings;
  const endpoint = describeHost(host);
  // AWS_REGION is left alone: it says where the caller works, and a policy is kept.
  const region = options.region ?? endpoint.region ?? settings.region;
  if (region === undefined) throw missing(environment, 'region');
  if (!isRegion(region)) throw new UsageError(`"${region}" is not an AWS region, such as eu-west-1.`);

  const account = options.accountId ?? settings['account-id'];
  if (account === undefined)
    throw missing(environment, 'account-id', 'It is the account that owns the database.');
  if (!/^\d{12}$/.test(account)) throw new UsageError(`--account-id must be 12 digits, not "${account}".`);

  const inHost = endpoint.kind === 'dsql' ? endpoint.clusterId : isDsqlClusterId(host) ? host : undefined;
  const written = settings['resource-id'] ?? inHost;
  const ids = options.resourceId ?? (written === undefined ? [] : [written]);
  if (ids.length === 0) throw missing(environment, 'resource-id', onDsql ? '' : FIND_RESOURCE_ID);

  return [...new Set(ids)].map((id) => {
    if (!(onDsql ? /^([a-z0-9]+|\*)$/ : /^((db|cluster)-[A-Z0-9]+|prx-[a-z0-9]+|\*)$/).test(id)) {
      const advice = onDsql ? "It is the first label of the cluster's endpoint." : FIND_RESOURCE_ID;
      throw new UsageError(
        `"${id}" is not a resource id. A policy with a database's name matches nothing.`,
        advice,
      );
    }
    const [service, kind] = onDsql ? ['dsql', 'cluster/'] : ['rds-db', 'dbuser:'];
    return `arn:${partitionOf(region)}:${service}:${region}:${account}:${kind}${id}`;
  });
}

async function iamUsers({ config, migrations }: Directory, environment: Environment): Promise<string[]> {
  const { snapshot, unknown } = await replayAll(config, environment, migrations);
  for (const { file, line, reason } of unknown) {
    progress.warn(`${file}:${line}: The policy may lack an account from here. ${reason}`);
  }
  const accounts = snapshot.accounts.filter(
    ({ auth, login, origin }) => auth === 'iam' && login && origin !== 'builtin',
  );
  const users = [...new Set(accounts.map(({ user }) => user))].sort();
  for (const user of users.filter(holdsSecret))
    progress.warn(`${user} is left out: its name is a secret variable.`);
  return users.filter((user) => !holdsSecret(user));
}

function chooseUsers(
  created: readonly string[],
  migrating: string | undefined,
  wanted: readonly string[] | undefined,
  { name }: Environment,
): readonly string[] {
  const stranger = wanted?.find((user) => !created.includes(user) && user !== migrating);
  if (stranger !== undefined) {
    throw new UsageError(
      `The migrations give ${name} no IAM account "${stranger}".${didYouMean(stranger, created)}`,
      created.length > 0 ? `They give it ${created.join(', ')}.` : undefined,
    );
  }
  if (wanted !== undefined) return [...new Set(wanted)];
  if (created.length > 0) return created;
  throw new UserError(
    `The migrations give ${name} no IAM account.`,
    "One needs IDENTIFIED WITH AWSAuthenticationPlugin AS 'RDS' on MySQL, GRANT rds_iam on PostgreSQL, " +
      'or AWS IAM GRANT on DSQL.',
  );
}

/** In a policy, `*` and `?` are wildcards and `$` starts a variable. */
function literal(user: string): string {
  return user.replace(/[*?$]/g, (character) => `\${${character}}`);
}

function statements(users: readonly string[], arns: readonly string[], onDsql: boolean): PolicyStatement[] {
  if (!onDsql) {
    const resources = arns.flatMap((arn) => users.map((user) => `${arn}/${literal(user)}`));
    return [{ Effect: 'Allow', Action: 'rds-db:connect', Resource: resources }];
  }
  // On DSQL the policy opens the cluster, and AWS IAM GRANT says as which role.
  const actions = new Set(users.map((user) => (user === 'admin' ? 'dsql:DbConnectAdmin' : 'dsql:DbConnect')));
  return [...actions].map((Action) => ({ Effect: 'Allow', Action, Resource: arns }));
}

export async function iamPolicy(name: string, options: PolicyOptions): Promise<void> {
  const directory = requireMigrations(await openDirectory(options.dir, options));
  const environment = findEnvironment(directory.config, name);
  const onDsql = directory.config.engine === 'dsql';
  const arns = resourceArns(environment, onDsql, options);

  // The migrating user's policy is given only to those who ask for it by name.
  const { auth, user } = environment.settings;
  const migrating = onDsql ? 'admin' : auth === 'iam' ? user : undefined;
  const users = chooseUsers(await iamUsers(directory, environment), migrating, options.user, environment);

  const policy = { Version: '2012-10-17', Statement: statements(users, arns, onDsql) };
  if (JSON.stringify(policy).length > MANAGED_POLICY_LIMIT) {
    progress.warn(
      `A managed policy holds ${MANAGED_POLICY_LIMIT} characters at most. Split this one with --user.`,
    );
  }
  printJson(policy);
}
