// Follows "Breaking glass" in docs/people.md, with the migrations that stand there.
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { folder, root } from '../support/files.js';
import { startIamMysql, startIamPostgres } from '../support/iam-servers.js';
import { loadLibrary } from '../support/library.js';
import { runCli } from '../support/run.js';

const page = fs.readFileSync(path.join(root, 'docs/people.md'), 'utf8');
const migrations = [...page.matchAll(/```sql\n([^]*?)```/g)].map(([, sql]) => sql.replace(/^ +/gm, ''));
const { configFromEnv } = loadLibrary('auth');

test.each([
  ['postgres', startIamPostgres, 'pg', migrations[0]],
  ['mariadb', startIamMysql, 'mysql2', migrations[1]],
])('an application on %s moves to a password and back', async (engine, startServer, driver, sql) => {
  const server = await startServer();
  onTestFinished(() => server.stop());
  const { host, port, user, database, region, caFile } = await server.iamAccount({ user: 'prod_orders_app' });
  const password = (await runCli(['mkpassword', '--symbols'])).stdout.trim();

  async function logsIn(variables) {
    const common = {
      DB_HOST: host,
      DB_PORT: `${port}`,
      DB_USER: user,
      DB_NAME: database,
      DB_CA_FILE: caFile,
    };
    const pool = loadLibrary(driver).createPool(
      configFromEnv({ ...common, AWS_REGION: region, ...variables }),
    );
    const [{ status }] = await Promise.allSettled([pool.query('SELECT 1')]);
    await pool.end();
    return status === 'fulfilled';
  }
  const ways = async () => ({
    iam: await logsIn({ DB_IAM_AUTH: 'true' }),
    password: await logsIn({ DB_IAM_AUTH: 'false', DB_PASSWORD: password }),
  });

  const cwd = folder({
    'sql/db-migrate.yaml': JSON.stringify({
      engine,
      database,
      'secret-variables': { APP_PASSWORD: 'unused' },
    }),
    'sql/001_break_glass.sql': sql,
  });
  const env = { DB_MIGRATE_URL: server.url(database), DB_MIGRATE_VAR_APP_PASSWORD: password };
  expect(await runCli(['migrate', 'production'], { cwd, env })).toMatchObject({ code: 0 });
  expect(await ways()).toEqual({ iam: false, password: true });
  expect(await runCli(['rollback', 'production'], { cwd, env })).toMatchObject({ code: 0 });
  expect(await ways()).toEqual({ iam: true, password: false });
});
