// The Go and Rust examples, against the servers that check each token.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { certificates } from '../../support/certificates.js';
import { folder, root } from '../../support/files.js';
import { dsqlHost, rdsHost, region, startIamMysql, startIamPostgres } from '../../support/iam-servers.js';
import { aptPackages } from '../../support/peer-tools.js';
import { start } from '../../support/run.js';
import { startMysql } from '../../support/servers.js';
import { roleArn, startSts } from '../../support/sts.js';
import { issueCredentials, setClockSkew, verifyToken } from '../../support/token-verifier.js';
import { buildGo, buildRust, startProbe } from './programs.js';

const vectors = JSON.parse(fs.readFileSync(path.join(root, 'test/auth/vectors.json'), 'utf8'));
const SECRETS = /X-Amz-(Signature|Security-Token)|made-up-(secret|admin-password)|hunter2/i;

const WAYS = [
  { name: 'Go, pgxpool', language: 'go', family: 'postgres', args: ['-pgxpool'] },
  { name: 'Go, database/sql on pgx', language: 'go', family: 'postgres', args: [] },
  { name: 'Go, database/sql on MySQL', language: 'go', family: 'mysql', args: [] },
  { name: 'Rust, PostgreSQL', language: 'rust', family: 'postgres', args: ['postgres'] },
  { name: 'Rust, MySQL', language: 'rust', family: 'mysql', args: ['mysql'] },
];
const [pgxpool, goPostgres, goMysql, rustPostgres, rustMysql] = WAYS;

const programs = {};
const servers = {};
beforeAll(async () => {
  [programs.go, programs.rust] = await Promise.all([buildGo(), buildRust(), aptPackages('libfaketime')]);
  [servers.postgres, servers.mysql, servers.plainpostgres, servers.plainmysql, servers.sts] =
    await Promise.all([
      startIamPostgres(),
      startIamMysql(),
      startIamPostgres({ tls: false }),
      startIamMysql({ tls: false }),
      startSts(),
    ]);
  servers.oracle = await startMysql({ flavor: 'oracle' });
});
afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

/** A new IAM account, and the variables that log in to it. */
async function account(server, expected) {
  const { engine, host, port, user, database } = await server.iamAccount(expected);
  const env = {
    DB_ENGINE: engine,
    DB_HOST: host,
    DB_PORT: String(port),
    DB_USER: user,
    DB_NAME: database,
    DB_CA_FILE: servers.postgres.caFile,
    DB_IAM_AUTH: 'true',
    AWS_REGION: region,
  };
  return { user, env, verdicts: () => server.verdicts(user), logins: () => server.logins(user) };
}

async function runExample({ language, args }, env) {
  const { code, stdout, stderr } = await start(programs[language].example, args, { env });
  expect(stdout + stderr).not.toMatch(SECRETS);
  return { code, stderr, user: /^Logged in as (.*?)(@%)?$/m.exec(stdout)?.[1] };
}

function probe({ language, args }, env) {
  const running = startProbe(programs[language].probe, args, env);
  onTestFinished(running.stop);
  return running;
}

/** Hands out temporary credentials as ECS and EKS Pod Identity do, unless `isDown`. */
async function credentialSource(seconds) {
  const source = { isDown: false, issued: 0 };
  const server = http.createServer((_, response) => {
    response.setHeader('connection', 'close');
    if (source.isDown) return response.writeHead(403).end('{}');
    source.issued++;
    const keys = issueCredentials({ seconds });
    const { accessKeyId: AccessKeyId, secretAccessKey: SecretAccessKey, sessionToken: Token } = keys;
    return response.end(JSON.stringify({ AccessKeyId, SecretAccessKey, Token, Expiration: keys.expiration }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  source.env = {
    AWS_ACCESS_KEY_ID: undefined,
    AWS_SECRET_ACCESS_KEY: undefined,
    AWS_CONTAINER_CREDENTIALS_FULL_URI: `http://127.0.0.1:${server.address().port}/`,
  };
  return source;
}

const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 250 });

describe.each(WAYS)('$name', (way) => {
  const server = () => servers[way.family];
  const verdictOf = (token, user) =>
    verifyToken(token, { endpoint: `localhost:${server().port}`, region, user });

  test('opens new connections after its first token has stopped being accepted, and prints no token', async () => {
    const { user, env, verdicts, logins } = await account(server());
    const source = await credentialSource(6);
    const pool = probe(way, { ...env, ...source.env });
    expect(await pool.ask('open')).toContain(user);
    await eventually(() => expect(verdictOf(logins()[0].token, user)).toBe('expired credentials'));
    expect(await pool.ask('open')).toContain(user);
    expect(verdicts()).toEqual(['accepted', 'accepted']);
    expect(await pool.ask('debug')).toMatch(/max_?(conn)?lifetime/i);
    expect(pool.printed()).not.toMatch(SECRETS);
  });

  test('prints no token when the login is refused', async () => {
    const { env, verdicts } = await account(server(), { principal: 'someone else' });
    const pool = probe(way, env);
    expect(await pool.ask('open')).toMatch(/^error .*(Access denied|authentication failed)/);
    expect(verdicts()).toEqual(['not allowed']);
    expect(pool.printed()).not.toMatch(SECRETS);
  });

  test.each([
    ['a wrong CA', '', async () => ({ DB_CA_FILE: (await certificates()).caFile })],
    ['a CA that is not public', '', () => ({ DB_CA_FILE: undefined })],
    ["another server's name", '', () => ({ DB_SIGNING_HOST: `other.${rdsHost}` })],
    ['a server with no TLS', 'plain', () => ({})],
  ])('refuses %s before it sends a token, whatever libpq variables say', async (_, variant, change) => {
    const { env, verdicts } = await account(servers[variant + way.family]);
    // pgx makes a fallback of each further host.
    const libpq = { PGSSLMODE: 'prefer', PGHOST: 'localhost,localhost', PGPORT: env.DB_PORT };
    const result = await runExample(way, { ...env, ...libpq, ...(await change()) });
    expect(result).toMatchObject({ code: 1, stderr: expect.stringMatching(/certificate|TLS/) });
    expect(verdicts()).toEqual([]);
  });

  test("signs through a tunnel with a role, for the endpoint's port and region, and an odd name", async () => {
    const user = `a+b c&d=é%${WAYS.indexOf(way)}`;
    const { env } = await account(server(), { user, endpoint: `${rdsHost}:6000`, principal: roleArn });
    const result = await runExample(way, {
      ...env,
      DB_SIGNING_HOST: rdsHost.toUpperCase(),
      DB_SIGNING_PORT: '6000',
      DB_ROLE_ARN: roleArn,
      AWS_ENDPOINT_URL: servers.sts.url,
      AWS_REGION: 'us-east-1',
    });
    expect(result).toEqual({ code: 0, stderr: '', user });
  });

  test('takes a password, with no TLS on loopback alone', async () => {
    const { engine, port, admin } = servers[`plain${way.family}`];
    const login = { DB_ENGINE: engine, DB_USER: admin.user, DB_PASSWORD: admin.password };
    const database = way.family === 'postgres' ? 'postgres' : '';
    const env = { ...login, DB_HOST: '127.0.0.1', DB_PORT: String(port), DB_NAME: database };
    const local = await runExample(way, { ...env, AWS_ACCESS_KEY_ID: undefined });
    expect(local).toEqual({ code: 0, stderr: '', user: admin.user });
    const remote = await runExample(way, { ...env, DB_SIGNING_HOST: 'db.example.com' });
    expect(remote).toMatchObject({ code: 1, stderr: expect.stringContaining('TLS') });
  });
});

test.each([goMysql, rustMysql])('$name logs in to a local MySQL 8 with a password', async (way) => {
  const { port, admin, query } = servers.oracle;
  // The first login after this needs the whole exchange of caching_sha2_password.
  await query('FLUSH PRIVILEGES');
  const env = {
    DB_HOST: '127.0.0.1',
    DB_PORT: String(port),
    DB_USER: admin.user,
    DB_PASSWORD: admin.password,
  };
  expect(await runExample(way, env)).toEqual({ code: 0, stderr: '', user: admin.user });
});

describe.each([pgxpool, goPostgres, rustPostgres])('$name, on DSQL', (way) => {
  test.each(['admin', undefined])('signs the token of the user %s', async (name) => {
    const { user, env } = await account(servers.postgres, { user: name, endpoint: dsqlHost });
    const defaults = { DB_ENGINE: undefined, DB_NAME: undefined, ...(name && { DB_USER: undefined }) };
    const result = await runExample(way, { ...env, ...defaults, DB_SIGNING_HOST: dsqlHost });
    expect(result).toEqual({ code: 0, stderr: '', user });
  });
});

test.each([
  [pgxpool, 'MaxConnLifetime:55m0s'],
  [goPostgres, `maxLifetime:${55 * 60e9}`],
])('Go gives a pool on DSQL a lifetime of 55 minutes: %#', async (way, setting) => {
  const { env } = await account(servers.postgres);
  expect(await probe(way, { ...env, DB_SIGNING_HOST: dsqlHost }).ask('debug')).toContain(setting);
});

describe.each([pgxpool, rustPostgres])('$name reads the variables as the libraries do', (way) => {
  const base = () => ({ DB_HOST: '127.0.0.1', DB_USER: 'app', DB_IAM_AUTH: 'true', AWS_REGION: 'sa-east-1' });
  // Neither pool connects before it is used, so no name is looked up.
  const token = async (env) => /[^\s"]+\/\?Action=[^\s"]+/.exec(await probe(way, env).ask('token'))[0];

  test.each(vectors.hosts)('host: $host', async ({ host, kind, region = 'sa-east-1' }) => {
    const endpoint = host.toLowerCase() + (kind === 'dsql' ? '' : ':5432');
    const hasOwnRoots = kind === 'rds' || kind === 'global';
    const env = { ...base(), DB_SIGNING_HOST: host };
    const signed = await token({ ...env, DB_CA_FILE: hasOwnRoots ? servers.postgres.caFile : '' });
    expect(verifyToken(signed, { endpoint, region, user: 'app' })).toBe('accepted');
    if (hasOwnRoots) expect((await runExample(way, env)).stderr).toContain('DB_CA_FILE is not set');
  });

  test('a DSQL cluster id', async () => {
    const env = { DB_HOST: dsqlHost.split('.')[0], DB_IAM_AUTH: ' Yes\n', AWS_DEFAULT_REGION: region };
    expect(verifyToken(await token(env), { endpoint: dsqlHost, region, user: 'admin' })).toBe('accepted');
  });

  test.each(vectors.environments.filter(({ error }) => error))('$name', async ({ env, error }) => {
    const { code, stderr } = await runExample(way, { ...env, DB_HOST: env.DB_HOST && '127.0.0.1' });
    expect([code, stderr.toLowerCase()]).toEqual([1, expect.stringContaining(error.toLowerCase())]);
  });

  test.each([
    [{ DB_HOST: 'postgres://app:hunter2@127.0.0.1/orders' }, 'a host name alone'],
    [{ DB_ENGINE: 'mariadb' }, 'cannot talk to'],
    [{ DB_CA_FILE: '/absent.pem' }, 'read DB_CA_FILE'],
    [{ DB_CA_FILE: path.join(root, 'LICENSE') }, 'holds no certificate'],
    [{ AWS_REGION: undefined }, 'does not tell the AWS region'],
    [{ AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined }, 'get AWS credentials'],
  ])('%j is explained', async (change, message) => {
    const result = await runExample(way, { ...base(), DB_PORT: String(servers.postgres.port), ...change });
    expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  });
});

describe("Rust's renewal", () => {
  /** `pass(minutes)` moves the clocks of the verifier and of a probe that has `env`. */
  function clock() {
    const file = path.join(folder({ offset: '+0' }), 'offset');
    const library = fs.globSync('/usr/lib/*/faketime/libfaketimeMT.so.1')[0];
    let seconds = 0;
    onTestFinished(() => setClockSkew(0));
    return {
      env: { LD_PRELOAD: library, FAKETIME_TIMESTAMP_FILE: file, FAKETIME_NO_CACHE: '1' },
      async pass(minutes) {
        setClockSkew((seconds += minutes * 60));
        fs.writeFileSync(`${file}.next`, `+${seconds}`);
        fs.renameSync(`${file}.next`, file);
        // The pool's tasks see the new time when they next wake, which is within a second.
        await sleep(1500);
      },
    };
  }

  test.each([rustPostgres, rustMysql])(
    '$name: outlasts the token, and an outage of the source',
    async (way) => {
      const { user, env, verdicts } = await account(servers[way.family]);
      const [source, time] = [await credentialSource(3600), clock()];
      const pool = probe(way, { ...env, ...source.env, ...time.env });
      const opens = async () => expect(await pool.ask('open')).toContain(user);
      await opens();
      await time.pass(6);
      await eventually(() => expect(source.issued).toBe(2));
      await time.pass(10);
      await opens();

      source.isDown = true;
      await time.pass(20);
      await eventually(() => expect(pool.printed()).toContain('Cannot renew the database login'));
      await opens();
      expect(verdicts()).toEqual(['accepted', 'accepted', 'accepted']);

      await time.pass(60);
      expect(await pool.ask('open')).toMatch(/^error/);
      source.isDown = false;
      await eventually(async () => expect(await pool.ask('open')).not.toMatch(/^error/));
      expect(pool.printed()).not.toMatch(SECRETS);
    },
  );

  test('stops with the pool', async () => {
    const pool = probe(rustPostgres, (await account(servers.postgres)).env);
    await pool.ask('open');
    expect(await pool.ask('tasks')).not.toBe('0');
    await pool.ask('close');
    await eventually(async () => expect(await pool.ask('tasks')).toBe('0'));
  });

  test('retires an idle connection to DSQL within 55 minutes, though the pool has just looked at it', async () => {
    const { env } = await account(servers.postgres, { endpoint: dsqlHost });
    const time = clock();
    const pool = probe(rustPostgres, { ...env, ...time.env, DB_SIGNING_HOST: dsqlHost });
    const backend = () => pool.ask('query SELECT pg_backend_pid()::text');
    await pool.ask('debug');
    await time.pass(2);
    const first = await backend();
    await time.pass(1);
    expect(await backend()).toBe(first);
    for (const minutes of [25, 28]) await time.pass(minutes);
    const second = await backend();
    expect([second, second === first]).toEqual([expect.stringMatching(/^\d+$/), false]);
  });
});

test.each([
  [['40001', 'OC000'], 'done', 3],
  [['OC001', 'OC001', 'OC000'], 'OC000', 3],
  [['23505'], '23505', 1],
])('Rust answers the errors %j with %s, after %i tries', async (codes, answer, tries) => {
  const { user, env } = await account(servers.postgres);
  const query = (sql) => servers.postgres.query(sql, { database: env.DB_NAME });
  await query(`CREATE SEQUENCE ${user};
    CREATE FUNCTION ${user}() RETURNS text SECURITY DEFINER LANGUAGE plpgsql AS $$
    DECLARE code text := ('{${codes}}'::text[])[(SELECT nextval('${user}'))];
    BEGIN IF code IS NOT NULL THEN RAISE 'failed' USING ERRCODE = code; END IF; RETURN 'done'; END $$`);
  expect(await probe(rustPostgres, env).ask(`query SELECT ${user}()`)).toContain(answer);
  expect(await query(`SELECT last_value::int FROM ${user}`)).toEqual([{ last_value: tries }]);
});
