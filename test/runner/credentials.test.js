import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { certificates } from '../support/certificates.js';
import { migration } from '../support/files.js';
import { dsqlHost, region, startIamMysql, startIamPostgres } from '../support/iam-servers.js';
import { startProxy } from '../support/proxy.js';
import { schemaRepo, tableFiles, unique, until } from '../support/schema-repo.js';
import { startSecretsManager } from '../support/secrets-manager.js';
import { freePort } from '../support/server-process.js';

const servers = {};
let aws;

beforeAll(async () => {
  [servers.mysql, servers.postgres, aws] = await Promise.all([
    startIamMysql(),
    startIamPostgres(),
    startSecretsManager(),
  ]);
});
afterAll(() => Promise.all([servers.mysql?.stop(), servers.postgres?.stop(), aws?.stop()]));

const inPod = (more) => ({ ...aws.env, DB_MIGRATE_URL: undefined, ...more });
const withVariables = (up) => `-- +goose ENVSUB ON\n${migration(up)}`;

/** A repo whose secret is where the runner looks by default. */
async function withSecret(server, files, config) {
  const repo = await schemaRepo(server, files, { 'ca-file': server.caFile, ...config });
  const { user: username, password } = server.admin;
  const secret = { engine: server.engine, host: 'localhost', port: String(server.port), username, password };
  const name = `/dev/rds/${repo.database}/credentials`;
  aws.secrets.set(name, secret);
  return { ...repo, secret, name };
}

describe.each(['mysql', 'postgres'])('on %s', (engine) => {
  test('a refused login reads the secret again, whose user may have changed too', async () => {
    const repo = await withSecret(servers[engine], tableFiles(1));
    const versions = [{ ...repo.secret, username: 'admin_clone', password: 'Made-up-old-1' }, repo.secret];
    aws.secrets.set(repo.name, () => versions.shift());
    expect(await repo.json('migrate', inPod())).toMatchObject({
      version: '1',
      stderr: expect.stringContaining('may be rotating'),
    });
  });

  test('a wrong CA, or a certificate for another name, is refused at once', async () => {
    const { caFile } = await certificates({ name: 'other' });
    const wrongCa = await withSecret(servers[engine], tableFiles(1), { 'ca-file': caFile });
    const wrongName = await withSecret(servers[engine], tableFiles(1), { host: '127.0.0.1' });
    const [ca, name] = await Promise.all([wrongCa, wrongName].map((repo) => repo.cli('migrate', inPod())));
    expect(ca).toMatchObject({ code: 1, stderr: expect.stringContaining('certificate is not trusted') });
    expect(name).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('certificate is for another name'),
    });
    expect(ca.stderr + name.stderr).not.toContain('Trying again');
    expect([await wrongCa.tables(), await wrongName.tables()]).toEqual([[], []]);
  });

  test('auth: iam logs in with a token that the server checks', async () => {
    const server = servers[engine];
    const { user, host, port, database } = await server.iamAccount();
    if (engine === 'postgres') await server.query(`GRANT CREATE ON SCHEMA public TO ${user}`, { database });
    const config = { auth: 'iam', user, host, port, database, 'ca-file': server.caFile };
    const repo = await schemaRepo(server, tableFiles(1), config);
    expect(await repo.json('migrate', inPod())).toMatchObject({ error: null, version: '1' });
    expect(server.verdicts(user)).toEqual(['accepted']);

    const refused = await repo.cli('version', inPod({ AWS_REGION: 'us-east-1' }));
    expect(refused.stderr).toContain(`The IAM login of ${user} was refused`);
    expect(refused.stderr).not.toContain('X-Amz');
  });

  test('a server that is not up yet is tried until it is', async () => {
    const repo = await schemaRepo(servers[engine], tableFiles(1));
    const port = await freePort();
    const running = repo.cli('migrate', {
      DB_MIGRATE_URL: servers[engine].url().replace(/@.*/, `@127.0.0.1:${port}`),
    });
    await until(() => running.output.stderr.includes('is not ready'));
    onTestFinished((await startProxy(servers[engine], port)).stop);
    expect((await running).code).toBe(0);
  });

  test('a secret value arrives exactly, or is refused before anything runs', async () => {
    const values = {
      QUOTES: `it's "x"'); DROP TABLE kept; --`,
      DOLLARS: '$$ $1 ${QUOTES} $& ? é😀',
      BACKSLASH: "a\\'b\\",
    };
    const declared = Object.fromEntries(Object.keys(values).map((key) => [key, { secret: 'values', key }]));
    aws.secrets.set('values', values);
    const insert = (key, n) => `INSERT INTO kept VALUES (${n}, '\${${key}}');`;
    const repo = await withSecret(
      servers[engine],
      {
        '001_a.sql': withVariables(
          `CREATE TABLE kept (n int, t text);\n${insert('QUOTES', 1)}\n${insert('DOLLARS', 2)}`,
        ),
        '002_b.sql': withVariables(insert('BACKSLASH', 3)),
      },
      { 'secret-variables': { ...declared, UNUSED: 'never-read' } },
    );
    const result = await repo.json('migrate', inPod());
    if (engine === 'mysql') {
      expect(result).toMatchObject({
        version: '0',
        error: expect.stringContaining('cannot be put here exactly'),
      });
      await repo.cli('migrate --to 1', inPod());
    }
    const expected = Object.values(values).slice(0, engine === 'mysql' ? 2 : 3);
    expect(await repo.column('SELECT t FROM kept ORDER BY n')).toEqual(expected);
    expect(aws.reads).not.toContain('never-read');
  });

  // Long enough for MySQL to cut it short when it quotes it.
  const value = `Zq7x${'Kw9v'.repeat(40)}`;
  const setPassword = engine === 'mysql' ? 'IDENTIFIED BY' : 'PASSWORD';
  test.each([
    ['a syntax error', "SELECT 1 FROM '${HIDDEN}';"],
    ['a wrong type', "CREATE TABLE n (n int);\nINSERT INTO n VALUES ('${HIDDEN}');"],
    ['a name', 'SELECT ${HIDDEN};'],
    [
      'a later statement',
      "CREATE TABLE k AS SELECT CAST('${HIDDEN}' AS char(200)) AS k UNION ALL SELECT '${HIDDEN}';\nALTER TABLE k ADD UNIQUE (k);",
    ],
    ['a password in the file', `CREATE USER u OOPS ${setPassword} '${value}';`],
    ['a password with no quotes', `CREATE USER u ${setPassword} ${value};`],
  ])("no piece of a secret shows in the server's answer to %s", async (_, sql) => {
    const repo = await schemaRepo(
      servers[engine],
      { '001_x.sql': withVariables(sql) },
      { 'secret-variables': { HIDDEN: 'x' } },
    );
    const { code, stdout, stderr } = await repo.cli('migrate --format json', {
      DB_MIGRATE_VAR_HIDDEN: value,
    });
    expect({ code, stderr }).toMatchObject({ code: 1, stderr: expect.stringContaining('in Up failed') });
    expect(stdout + stderr).not.toMatch(/Zq7|Kw9/i);
  });
});

test('a file that changes how strings are read cannot use a secret with a backslash', async () => {
  const files = { '001_x.sql': withVariables("SET standard_conforming_strings = off;\nSELECT '${HIDDEN}';") };
  const repo = await schemaRepo(servers.postgres, files, { 'secret-variables': { HIDDEN: 'x' } });
  expect((await repo.json('migrate', { DB_MIGRATE_VAR_HIDDEN: 'a\\' })).error).toContain(
    'may not arrive exactly',
  );
});

test('DSQL always logs in with its own kind of token', async () => {
  const server = { ...servers.postgres, engine: 'dsql' };
  const { user, port } = await server.iamAccount({ endpoint: dsqlHost });
  const repo = await schemaRepo(server, tableFiles(1), { 'ca-file': server.caFile, region });
  const url = `postgres://${user}@localhost:${port}?signingHost=${dsqlHost}`;
  expect(await repo.cli('version', inPod({ DB_MIGRATE_URL: url }))).toMatchObject({ code: 0, stdout: '0\n' });
  expect(server.verdicts(user)).toEqual(['accepted']);
});

test('a secret that RDS manages takes its host from the config, and Pod Identity can read it', async () => {
  const { admin, port, caFile } = servers.postgres;
  const secret = `arn:aws:secretsmanager:${region}:123456789012:secret:rds!db-${unique('')}`;
  aws.secrets.set(secret, { username: admin.user, password: admin.password });
  const env = { ...aws.podIdentityEnv, DB_MIGRATE_URL: undefined, AWS_REGION: undefined };

  const noHost = await schemaRepo(servers.postgres, tableFiles(1), { secret });
  expect(await noHost.json('validate', env)).toMatchObject({
    code: 2,
    error: expect.stringContaining('Set "host"'),
  });
  const repo = await schemaRepo(servers.postgres, tableFiles(1), {
    secret,
    host: 'localhost',
    port,
    'ca-file': caFile,
  });
  expect((await repo.cli('validate', env)).stderr).toContain('as admin, with verified TLS');
});

test.each([
  ['is missing', (repo) => aws.secrets.delete(repo.name), 'Create it in this account'],
  ['may not be read', (repo) => aws.denied.add(repo.name), 'secretsmanager:GetSecretValue'],
  ['is not JSON', (repo) => aws.secrets.set(repo.name, 'Zq7x-password'), 'is not a JSON object'],
  [
    'has a wrong password',
    (repo) => (repo.secret.password = 'Zq7x-password'),
    'Check the user and the password',
  ],
])('a secret that %s gets advice, and is not shown', async (_, spoil, advice) => {
  const repo = await withSecret(servers.postgres, tableFiles(1), { 'connect-wait': '0' });
  spoil(repo);
  const { code, stderr } = await repo.cli('validate', inPod());
  expect({ code, stderr }).toMatchObject({ code: 1, stderr: expect.stringContaining(advice) });
  expect(stderr).not.toContain('Zq7x');
});

test('a server that stays down is given up on after connect-wait', async () => {
  const repo = await schemaRepo(servers.mysql, tableFiles(1), { 'connect-wait': '300ms' });
  const result = await repo.cli('migrate', {
    DB_MIGRATE_URL: `mysql://admin:x@127.0.0.1:${await freePort()}`,
  });
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining('"connect-wait" sets how long') });
});
