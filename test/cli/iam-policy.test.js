import { partition } from '@aws-sdk/core/client';
import { expect, test } from 'vitest';
import { partitionOf } from '../../src/auth/endpoint.ts';
import { folder, migration } from '../support/files.js';
import { dsqlHost, rdsHost } from '../support/iam-servers.js';
import { runCli } from '../support/run.js';

const IAM = "IDENTIFIED WITH AWSAuthenticationPlugin AS 'RDS'";
const production = { host: rdsHost, 'resource-id': 'cluster-ABC123', 'account-id': '012345678901' };
const arn = 'arn:aws:rds-db:eu-west-1:012345678901:dbuser:cluster-ABC123';

async function policy(config, sql, ...args) {
  const cwd = folder({
    'sql/db-migrate.yaml': JSON.stringify({ database: 'orders', environments: { production }, ...config }),
    'sql/001_accounts.sql': migration(`-- +goose ENVSUB ON\n${sql}`),
  });
  const result = await runCli(['iam-policy', 'production', ...args], { cwd });
  return { ...result, statements: result.code === 0 ? JSON.parse(result.stdout).Statement : undefined };
}

const mysqlAccounts = `CREATE USER '\${APP_USER_PREFIX}app'@'%' ${IAM}, '\${APP_USER_PREFIX}app'@'10.%' ${IAM};
CREATE USER converted IDENTIFIED BY 'made-up';
ALTER USER converted ${IAM};
CREATE USER legacy IDENTIFIED BY 'made-up';
CREATE USER locked ${IAM} ACCOUNT LOCK;
CREATE USER gone ${IAM};
DROP USER gone;`;

test('names each MySQL account that can log in with IAM after the last migration, once', async () => {
  const { stdout, stderr } = await policy({}, mysqlAccounts);
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({
    Version: '2012-10-17',
    Statement: [
      { Effect: 'Allow', Action: 'rds-db:connect', Resource: [`${arn}/converted`, `${arn}/prod_app`] },
    ],
  });
});

test('names the PostgreSQL login roles that have rds_iam, also through another role', async () => {
  const sql = `CREATE USER direct; GRANT rds_iam TO direct;
CREATE ROLE people; GRANT rds_iam TO people;
CREATE USER "Analyst" IN ROLE people;
CREATE USER legacy;`;
  const { statements } = await policy({ engine: 'postgres' }, sql);
  expect(statements[0].Resource).toEqual([`${arn}/Analyst`, `${arn}/direct`]);
});

test('flags choose the accounts, the resources and the partition', async () => {
  const flags = '--user prod_app --region cn-north-1 --resource-id db-XYZ --resource-id prx-0ab1'.split(' ');
  const { statements } = await policy({}, mysqlAccounts, ...flags);
  expect(statements[0].Resource).toEqual([
    'arn:aws-cn:rds-db:cn-north-1:012345678901:dbuser:db-XYZ/prod_app',
    'arn:aws-cn:rds-db:cn-north-1:012345678901:dbuser:prx-0ab1/prod_app',
  ]);
});

test('the partitions are those that the AWS SDK knows', () => {
  const regions =
    'us-east-1 cn-north-1 us-gov-west-1 us-iso-east-1 us-isob-east-1 eu-isoe-west-1 us-isof-south-1 eusc-de-east-1';
  for (const region of regions.split(' ')) expect(partitionOf(region)).toBe(partition(region).name);
});

test("a wildcard in an account's name does not open other accounts", async () => {
  const { statements } = await policy({}, `CREATE USER 'a*?' ${IAM};`);
  expect(statements[0].Resource).toEqual([`${arn}/a\${*}\${?}`]);
});

test('the migrating user is named only when asked for', async () => {
  const config = { auth: 'iam', user: 'migrator' };
  expect((await policy(config, mysqlAccounts)).stdout).not.toContain('migrator');
  expect((await policy(config, mysqlAccounts, '--user', 'migrator')).statements[0].Resource).toEqual([
    `${arn}/migrator`,
  ]);
});

test('on DSQL it opens the cluster, and as admin only when asked', async () => {
  const config = {
    engine: 'dsql',
    environments: { production: { host: dsqlHost, 'account-id': '012345678901' } },
  };
  const sql = "CREATE ROLE app LOGIN;\nAWS IAM GRANT app TO 'arn:aws:iam::012345678901:role/app';";
  const Resource = ['arn:aws:dsql:eu-west-1:012345678901:cluster/abcdefghijklmnopqrst123456'];
  expect((await policy(config, sql)).statements).toEqual([
    { Effect: 'Allow', Action: 'dsql:DbConnect', Resource },
  ]);
  expect((await policy(config, sql, '--user', 'admin')).statements).toEqual([
    { Effect: 'Allow', Action: 'dsql:DbConnectAdmin', Resource },
  ]);
});

test('says which accounts it may have missed', async () => {
  const sql = `CREATE USER app ${IAM};\nCREATE USER '\${HIDDEN}' ${IAM};\nPREPARE s FROM @q;\nEXECUTE s;`;
  const { statements, stderr } = await policy({ 'secret-variables': { HIDDEN: 'name' } }, sql);
  expect(statements[0].Resource).toEqual([`${arn}/app`]);
  expect(stderr).toMatch(/001_accounts.sql:\d: The policy may lack an account[^]*is left out/);
});

test.each([
  [{}, ['--user', 'prod_ap'], 'Did you mean "prod_app"?'],
  [{}, ['--user', 'legacy'], 'no IAM account "legacy"'],
  [{}, ['--resource-id', 'db-orders'], 'is not a resource id'],
  [{}, ['--account-id', '123'], 'must be 12 digits'],
  [{ environments: { production: { ...production, 'resource-id': undefined } } }, [], 'DbiResourceId'],
  [{ environments: { production: { ...production, host: undefined } } }, [], 'production has no region'],
])('refuses what would make a policy that matches nothing (%#)', async (config, args, message) => {
  const result = await policy(config, mysqlAccounts, ...args);
  expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test('prints no empty policy', async () => {
  const result = await policy({}, "CREATE USER legacy IDENTIFIED BY 'made-up';");
  expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('no IAM account') });
});
