import fs from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { certificates } from '../support/certificates.js';
import { dsqlHost, rdsHost, region, startIamMysql, startIamPostgres } from '../support/iam-servers.js';
import { libraryPath, loadLibrary } from '../support/library.js';
import { start } from '../support/run.js';
import { roleArn, startSts } from '../support/sts.js';
import { issueCredentials, parseToken } from '../support/token-verifier.js';

const require = createRequire(import.meta.url);
const [auth, pg, mysql2, { createSequelize }] = ['auth', 'pg', 'mysql2', 'sequelize'].map(loadLibrary);

const servers = {};
const opened = [];

beforeAll(async () => {
  [servers.mysql, servers.postgres, servers.sts] = await Promise.all([
    startIamMysql(),
    startIamPostgres(),
    startSts(),
  ]);
});
afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));
afterEach(async () => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  await Promise.all(opened.splice(0).map((close) => close()));
});

const pass = (minutes) => vi.setSystemTime(Date.now() + minutes * 60_000);
const failure = (promise) => promise.then(expect.unreachable, (error) => error);

// Each way to connect, behind one face: `query(sql)` gives the first row, and `hold()` keeps a connection busy.
const ways = {
  pgPool(config, max = 10) {
    const pool = pg.createPool({ ...config, max });
    opened.push(() => pool.end());
    return {
      driver: pool,
      query: async (sql) => (await pool.query(sql)).rows[0],
      hold: () => pool.connect().then((client) => opened.unshift(() => client.release())),
    };
  },
  mysqlPool(config, connectionLimit = 10) {
    const pool = mysql2.createPool({ ...config, connectionLimit, connectTimeout: 60_000 });
    opened.push(() => pool.end().catch(() => {}));
    return {
      driver: pool,
      query: async (sql) => (await pool.query(sql))[0][0],
      hold: () => pool.getConnection(),
    };
  },
  sequelize(config, max = 10) {
    const sequelize = createSequelize({ logging: false, pool: { max }, ...config });
    opened.push(() => sequelize.close());
    return {
      driver: sequelize,
      query: (sql) => sequelize.query(sql, { type: 'SELECT', plain: true }),
      hold: () => sequelize.transaction().then((transaction) => opened.unshift(() => transaction.rollback())),
    };
  },
  pgClient(config) {
    const client = pg.createClient(config);
    let connected;
    opened.push(() => client.end());
    return {
      driver: client,
      query: async (sql) => (await (await (connected ??= client.connect())).query(sql)).rows[0],
    };
  },
  mysqlConnection(config) {
    let connecting;
    opened.push(() => connecting?.then((connection) => connection.destroy()).catch(() => {}));
    return {
      query: async (sql) => (await (await (connecting ??= mysql2.createConnection(config))).query(sql))[0][0],
    };
  },
};

const dialects = {
  postgres: {
    identity:
      'SELECT current_user AS name, ssl AS tls, pid AS id FROM pg_stat_ssl WHERE pid = pg_backend_pid()',
    kill: (id) => `SELECT pg_terminate_backend(${id}, 30000)`,
    refusal: /^28/,
  },
  mysql: {
    identity: `SELECT SUBSTRING_INDEX(CURRENT_USER(), '@', 1) AS name, variable_value <> '' AS tls,
      CONNECTION_ID() AS id FROM information_schema.session_status WHERE variable_name = 'Ssl_cipher'`,
    kill: (id) => `KILL ${id}`,
    refusal: /^ER_ACCESS_DENIED_ERROR$/,
  },
};

const pools = [
  ['a pg pool', 'postgres', ways.pgPool],
  ['a mysql2 pool', 'mysql', ways.mysqlPool],
  ['Sequelize on PostgreSQL', 'postgres', ways.sequelize],
  ['Sequelize on MariaDB', 'mysql', ways.sequelize],
];
const singles = [
  ['a pg client', 'postgres', ways.pgClient],
  ['a mysql2 connection', 'mysql', ways.mysqlConnection],
];

describe.each([...pools, ...singles])('%s', (_, family, open) => {
  const { identity, refusal } = dialects[family];
  const account = (expected) => servers[family].iamAccount(expected);
  const verdicts = ({ user }) => [...new Set(servers[family].verdicts(user))];

  test('logs in over TLS with a token as long as a real one', async () => {
    const config = await account();
    const { name, tls } = await open({ ...config, credentials: issueCredentials() }).query(identity);
    expect([name, Boolean(tls)]).toEqual([config.user, true]);
    expect(verdicts(config)).toEqual(['accepted']);
    expect(servers[family].logins(config.user)[0].token.length).toBeGreaterThan(1200);
  });

  test('logs in with a URL', async () => {
    const { user, port, database, caFile } = await account();
    const url = `${family}://${user}@localhost:${port}/${database}?region=${region}&tokenDurationSecs=900`;
    expect((await open({ url, caFile }).query(identity)).name).toBe(user);
  });

  test('logs in with a password, and without TLS on loopback', async () => {
    const { engine, host, port, admin, database } = servers[family];
    const { name, tls } = await open({ engine, host, port, database, ...admin }).query(identity);
    expect([name, Boolean(tls)]).toEqual(['admin', false]);
  });

  test('signs for the real endpoint through a tunnel, and takes the region from it', async () => {
    const config = await account({ endpoint: `${rdsHost}:4000` });
    const tunnel = { host: '127.0.0.1', signingHost: rdsHost, signingPort: 4000, region: undefined };
    expect((await open({ ...config, ...tunnel }).query(identity)).name).toBe(config.user);
  });

  test("keeps the driver's error for a token of another host, and adds causes but no token", async () => {
    const config = await account({ endpoint: `${rdsHost}:${servers[family].port}` });
    const error = await failure(open(config).query(identity));
    expect(verdicts(config)).toEqual(['wrong endpoint']);
    expect((error.original ?? error).code).toMatch(refusal);
    expect(error.message).toMatch(/^(Access denied|LDAP authentication failed) for user[^]*CNAME[^]*roleArn/);
    expect(error.message.match(/Likely causes/g)).toHaveLength(1);
    expect(inspect(error, { depth: 10, showHidden: true })).not.toContain('X-Amz');
  });

  test('explains an account that is not set up for IAM', async () => {
    const error = await failure(open({ ...(await account()), user: 'admin' }).query(identity));
    expect(error.message).toContain(
      family === 'mysql' ? 'AWSAuthenticationPlugin' : 'GRANT rds_iam TO admin',
    );
  });

  test.each([
    ['an unknown CA', async () => ({ caFile: (await certificates()).caFile }), 'as caFile'],
    ['another name', () => ({ signingHost: `other.${rdsHost}` }), 'as signingHost'],
    ['an address that the certificate lacks', () => ({ host: '127.0.0.1' }), 'as signingHost'],
  ])('sends no token to a server with %s', async (_, change, advice) => {
    const config = await account();
    vi.stubEnv('NODE_TLS_REJECT_UNAUTHORIZED', '0');
    vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    await expect(open({ ...config, ...(await change()) }).query(identity)).rejects.toThrow(advice);
    expect(verdicts(config)).toEqual([]);
  });

  test('refuses options that would weaken TLS', async () => {
    const config = await account();
    const weak = [
      false,
      { rejectUnauthorized: false },
      { verifyIdentity: false },
      { checkServerIdentity() {} },
    ];
    for (const ssl of weak) {
      await expect(async () => open({ ...config, ssl }).query(identity)).rejects.toThrow(
        'needs verified TLS',
      );
    }
  });
});

describe.each(pools)('%s', (_, family, open) => {
  const { identity, kill } = dialects[family];

  test('grows with the clock past 15 minutes, and past the end of its credentials', async () => {
    const config = await servers[family].iamAccount();
    const credentials = vi.fn(async () => issueCredentials());
    const pool = open({ ...config, credentials });
    const fetches = [];
    for (const minutes of [0, 16, 60]) {
      pass(minutes);
      await pool.hold();
      fetches.push(credentials.mock.calls.length);
    }
    expect(fetches).toEqual([1, 1, 2]);
    expect(servers[family].verdicts(config.user).slice(-3)).toEqual(Array(3).fill('accepted'));
  });

  test('replaces an idle connection that the server dropped', async () => {
    const pool = open(await servers[family].iamAccount());
    const { id } = await pool.query(identity);
    await servers[family].query(kill(id));
    await vi.waitFor(async () => expect((await pool.query(identity)).id).not.toBe(id), 30_000);
  });
});

test.each(pools.slice(0, 2))(
  '%s opens 200 connections at once on one AssumeRole',
  async (_, family, open) => {
    vi.stubEnv('AWS_ENDPOINT_URL', servers.sts.url);
    const config = await servers[family].iamAccount({ principal: roleArn });
    const credentials = vi.fn(async () => issueCredentials());
    const before = servers.sts.calls.length;
    const pool = open({ ...config, credentials, roleArn }, 200);
    await Promise.all(Array.from({ length: 200 }, pool.hold));
    expect(servers[family].verdicts(config.user)).toEqual(Array(200).fill('accepted'));
    expect([credentials.mock.calls.length, servers.sts.calls.length - before]).toEqual([1, 1]);
  },
);

describe.each(['postgres', 'mysql'])('the %s server', (family) => {
  test.each([
    ['accepted', {}, 14],
    ['expired', {}, 16],
    ['wrong endpoint', { host: rdsHost }, 0],
    ['wrong endpoint', { port: 1 }, 0],
    ['wrong user', { user: 'other' }, 0],
    ['wrong signature', { region: 'us-east-1' }, 0],
    ['wrong signature', { credentials: { ...issueCredentials(), secretAccessKey: 'other' } }, 0],
    ['expired credentials', { credentials: issueCredentials({ seconds: 300 }) }, 10],
  ])('finds a token %s (%#)', async (verdict, change, minutes) => {
    const config = await servers[family].iamAccount();
    const password = await auth.generateAuthToken({ ...config, ...change });
    pass(minutes);
    const cleartext = family === 'mysql' && { enableCleartextPlugin: true };
    const { query } = (family === 'mysql' ? ways.mysqlPool : ways.pgPool)({
      ...config,
      ...cleartext,
      iamAuth: false,
      password,
    });
    const [{ status }] = await Promise.allSettled([query('SELECT 1')]);
    expect(servers[family].verdicts(config.user)).toEqual([verdict]);
    expect(status).toBe(verdict === 'accepted' ? 'fulfilled' : 'rejected');
  });
});

test('no token goes to a server that offers no TLS', async () => {
  const [mysql, postgres] = await Promise.all([
    startIamMysql({ tls: false }),
    startIamPostgres({ tls: false }),
  ]);
  opened.push(mysql.stop, postgres.stop);
  for (const [, family, open] of [...pools, ...singles]) {
    const server = { mysql, postgres }[family];
    const config = await server.iamAccount();
    await expect(open(config).query('SELECT 1')).rejects.toThrow(/does not support (SSL|secure)/);
    expect(server.logins(config.user)).toEqual([]);
  }
});

describe("the driver's own", () => {
  test('objects are returned, with its options passed through', async () => {
    const [onPostgres, onMysql] = [await servers.postgres.iamAccount(), await servers.mysql.iamAccount()];
    const pgPool = ways.pgPool({ ...onPostgres, statement_timeout: 1234 });
    expect(pgPool.driver).toBeInstanceOf(require('pg').Pool);
    expect(await pgPool.query('SHOW statement_timeout')).toEqual({ statement_timeout: '1234ms' });
    expect(ways.pgClient(onPostgres).driver).toBeInstanceOf(require('pg').Client);

    const ssl = { ca: fs.readFileSync(onMysql.caFile) };
    const mysqlPool = ways.mysqlPool({ ...onMysql, caFile: undefined, ssl, rowsAsArray: true });
    expect(mysqlPool.driver).toBeInstanceOf(require('mysql2/promise').PromisePool);
    expect(await mysqlPool.query('SELECT 7')).toEqual([7]);

    const sequelize = ways.sequelize({ ...onPostgres, dialectOptions: { application_name: 'billing' } });
    expect(sequelize.driver).toBeInstanceOf(require('sequelize').Sequelize);
    expect(await sequelize.query('SHOW application_name')).toEqual({ application_name: 'billing' });
  });

  test('ways to give a URL or TLS options cannot get round the checks', () => {
    const dialectOptions = { ssl: { require: true, rejectUnauthorized: false } };
    for (const create of [
      () => pg.createPool({ connectionString: 'postgres://app@localhost/db?sslmode=disable' }),
      () => mysql2.createPool({ uri: 'mysql://app@localhost/db?sslmode=disable' }),
      () => createSequelize({ host: 'localhost', user: 'app', iamAuth: true, dialectOptions }),
    ]) {
      expect(create).toThrow('needs verified TLS');
    }
    expect(() => pg.createPool('mysql://app@localhost/db')).toThrow('a postgres driver cannot');
  });

  test('read replicas in Sequelize each get a token of their own', async () => {
    const writer = await servers.postgres.iamAccount();
    const reader = await servers.postgres.iamAccount();
    const { driver, query } = ways.sequelize({
      ...writer,
      replication: { write: {}, read: [{ username: reader.user }] },
    });
    expect(await query('SELECT current_user')).toEqual({ current_user: reader.user });
    expect((await driver.query('SELECT current_user'))[0]).toEqual([{ current_user: writer.user }]);
  });
});

describe.each([pools[0], pools[2]])('%s on DSQL', (_, family, open) => {
  const session = "SELECT pg_backend_pid() AS id, current_setting('application_name') AS application";

  async function account(user) {
    const config = await servers.postgres.iamAccount({ user, endpoint: dsqlHost });
    return { ...config, engine: undefined, region: undefined, signingHost: dsqlHost };
  }

  test('logs in as admin to postgres by default, with the admin token', async () => {
    const config = { ...(await account('admin')), user: undefined, database: undefined };
    opened.push(() => servers.postgres.query('REVOKE rds_iam FROM admin'));
    expect(await open(config).query(`${session}, current_user, current_database()`)).toMatchObject({
      application: 'rds-gitops',
      current_user: 'admin',
      current_database: 'postgres',
    });
  });

  test('logs in as another role with the plain token', async () => {
    const config = await account();
    const { application } = await open({ ...config, ormPrefix: 'orm', tokenDurationSecs: 60 }).query(session);
    expect(application).toBe('orm:rds-gitops');
    const fields = parseToken(servers.postgres.logins(config.user)[0].token);
    expect(fields).toMatchObject({ Action: 'DbConnect', 'X-Amz-Expires': '60' });
  });

  test('keeps an idle connection, and retires it before the hour though no timer has run', async () => {
    const pool = open(await account());
    const { id } = await pool.query(session);
    pass(54);
    expect((await pool.query(session)).id).toBe(id);
    pass(2);
    expect((await pool.query(session)).id).not.toBe(id);
  });
});

test.each([
  [
    'pg',
    (config) => {
      const { driver } = ways.pgPool(config);
      return async (work) => {
        const client = await driver.connect();
        try {
          await client.query('BEGIN ISOLATION LEVEL REPEATABLE READ');
          await work((sql) => client.query(sql));
          await client.query('COMMIT');
        } catch (error) {
          await client.query('ROLLBACK');
          throw error;
        } finally {
          client.release();
        }
      };
    },
  ],
  [
    'sequelize',
    (config) => {
      const { driver } = ways.sequelize(config);
      return (work) =>
        driver.transaction({ isolationLevel: 'REPEATABLE READ' }, (transaction) =>
          work((sql) => driver.query(sql, { transaction })),
        );
    },
  ],
])('a real serialization conflict is retried through %s', async (table, connect) => {
  const config = await servers.postgres.iamAccount();
  const other = (sql) => servers.postgres.query(sql, { database: config.database });
  await other(`CREATE TABLE ${table} AS SELECT 0 AS n; GRANT ALL ON ${table} TO PUBLIC`);
  const inTransaction = connect(config);
  const attempts = await auth.retryOnOcc(async (attempt) => {
    await inTransaction(async (query) => {
      await query(`SELECT n FROM ${table}`);
      if (attempt === 1) await other(`UPDATE ${table} SET n = n + 10`);
      await query(`UPDATE ${table} SET n = n + 1`);
    });
    return attempt;
  });
  expect([attempts, await other(`SELECT n FROM ${table}`)]).toEqual([2, [{ n: 11 }]]);
});

describe('a process', () => {
  function run(name, config, script, env) {
    const code = `import * as library from '${pathToFileURL(libraryPath(name))}';
      const config = ${JSON.stringify(config)}; ${script}`;
    return start(process.execPath, ['--input-type=module', '--eval', code], { env });
  }

  test('ends by itself with an idle DSQL pool, and trusts NODE_EXTRA_CA_CERTS', async () => {
    const { caFile, ...config } = await servers.postgres.iamAccount({ endpoint: dsqlHost });
    const script = "console.log((await library.createPool(config).query('SELECT 1 AS n')).rows[0].n + '')";
    const result = await run('pg', { ...config, signingHost: dsqlHost }, script, {
      NODE_EXTRA_CA_CERTS: caFile,
    });
    expect(result).toMatchObject({ code: 0, stdout: '1\n' });
  });

  test.each([
    ['pg', 'postgres'],
    ['mysql2', 'mysql'],
  ])('leaves no socket open when %s finds no credentials', async (name, family) => {
    const script = `await library.createPool(config).query('SELECT 1').catch((error) => console.log(error.message));
      setTimeout(() => console.log('still running'), 8000).unref();`;
    const result = await run(name, await servers[family].iamAccount(), script, {
      AWS_ACCESS_KEY_ID: undefined,
    });
    expect(result.stdout).toMatch(/^Found no AWS credentials/);
    expect(result.stdout).not.toContain('still running');
    expect(result.code).toBe(0);
  });

  test.each([
    ['pg', 'postgres', 'await library.createClient(config).connect()'],
    ['pg', 'postgres', 'await library.createPool(config).connect()'],
    ['mysql2', 'mysql', 'await library.createConnection(config)'],
  ])('survives a dropped %s connection on %s that it holds: %s', async (name, family, connect) => {
    const config = await servers[family].iamAccount();
    const script = `const connection = ${connect};
      console.log(String(connection.processID ?? connection.threadId));
      process.on('beforeExit', () => console.log('survived'));`;
    const running = run(name, config, script);
    await vi.waitFor(() => expect(running.output.stdout).toMatch(/^\d+\n/), 50_000);
    await servers[family].query(dialects[family].kill(Number(running.output.stdout)));
    expect(await running).toMatchObject({ code: 0, stdout: expect.stringContaining('survived') });
  });
});
