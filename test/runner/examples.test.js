// Both examples as a pod runs them: a web-identity token, the secret, TLS, and an admin who is no superuser.
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { signToken } from '../../src/auth/token.ts';
import { folder, root } from '../support/files.js';
import { region, startIamMysql, startIamPostgres } from '../support/iam-servers.js';
import { runCli } from '../support/run.js';
import { startSecretsManager } from '../support/secrets-manager.js';
import { defaultKeys } from '../support/token-verifier.js';

let aws;
beforeAll(async () => void (aws = await startSecretsManager()));
afterAll(() => aws?.stop());

const examples = {
  mysql: {
    start: startIamMysql,
    schema: 'orders',
    denied: /denied/,
    // Only so can the tests see that the runner used TLS.
    prepare: (server) => server.query('ALTER USER admin REQUIRE SSL'),
    accounts: "SELECT user AS name FROM mysql.user WHERE user LIKE 'prod%' ORDER BY 1",
    login: (token) => ({ authPlugins: { mysql_clear_password: () => () => Buffer.from(`${token}\0`) } }),
  },
  postgres: {
    start: startIamPostgres,
    schema: 'billing',
    denied: /permission denied/,
    prepare: (server) => server.createDatabase('orders'),
    accounts: "SELECT rolname AS name FROM pg_roles WHERE rolname LIKE 'prod%' AND rolcanlogin ORDER BY 1",
    login: (token) => ({ password: token }),
  },
};

test.each(['mysql', 'postgres'])(
  'the %s example applies, gives just its access, and rolls back',
  async (engine) => {
    const { start, schema, denied, prepare, accounts, login } = examples[engine];
    const server = await start();
    onTestFinished(server.stop);
    await prepare(server);
    const { port, caFile, admin } = server;
    aws.secrets.set('/prod/rds/orders/credentials', {
      host: 'localhost',
      port,
      username: admin.user,
      password: admin.password,
    });
    const cwd = folder();
    fs.cpSync(path.join(root, 'examples', engine, 'sql'), path.join(cwd, 'sql'), { recursive: true });
    fs.appendFileSync(path.join(cwd, 'sql/db-migrate.yaml'), `ca-file: ${caFile}\n`);
    const cli = (command, ...rest) => runCli([command, 'production', ...rest], { cwd, env: aws.env });

    async function as(user, sql) {
      const where = { engine, signingHost: 'localhost', signingPort: port, user };
      const token = await signToken(where, { region, credentials: defaultKeys });
      const ssl = { ca: fs.readFileSync(caFile), servername: 'localhost' };
      return server.query(sql, { as: { user, ...login(token) }, database: 'orders', ssl });
    }

    expect(await cli('validate')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('with verified TLS'),
    });
    const migrated = await cli('migrate');
    expect(migrated).toMatchObject({
      code: 0,
      stdout: 'Applied 4 migrations. The database is at version 4.\n',
    });
    expect(migrated.stderr).not.toContain(admin.password);
    expect(await server.query(accounts)).toEqual([{ name: 'prod_app' }, { name: 'prod_reporting' }]);

    await as(
      'prod_app',
      `INSERT INTO ${schema}.invoices (customer_email, total_cents) VALUES ('a@example.com', 5)`,
    );
    const [invoice] = await as('prod_reporting', `SELECT total_cents FROM ${schema}.invoices`);
    expect(Number(invoice.total_cents)).toBe(5);
    for (const [user, sql] of [
      ['prod_app', `DELETE FROM ${schema}.invoices`],
      ['prod_app', `UPDATE ${schema}.refunds SET amount_cents = 0`],
      ['prod_app', `CREATE TABLE ${schema}.more (id int)`],
      ['prod_app', 'CREATE ROLE more'],
      ['prod_reporting', `UPDATE ${schema}.invoices SET total_cents = 0`],
      ['prod_reporting', 'SELECT * FROM goose_db_version'],
    ]) {
      await expect(as(user, sql)).rejects.toThrow(denied);
    }

    expect(await cli('rollback', '--to', '0')).toMatchObject({ code: 0 });
    expect(await server.query(accounts)).toEqual([]);
  },
);
