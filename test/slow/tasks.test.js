// Runs the commands of docs/tasks.md, and asks the server who can then do what.
import fs from 'node:fs';
import path from 'node:path';
import { marked } from 'marked';
import { describe, expect, test } from 'vitest';
import { commit, folder, git, migration, repository, root, writeFiles } from '../support/files.js';
import { cliPath, start } from '../support/run.js';
import { exampleFiles, ownServer } from '../support/schema-repo.js';

const PASSWORD = 'made-up-local-password';
const ADOPT = 'Adopt a server';

/** The code blocks under each heading. */
const tasks = new Map();
for (const token of marked.lexer(fs.readFileSync(path.join(root, 'docs/tasks.md'), 'utf8'))) {
  if (token.type === 'heading' && token.depth === 2) tasks.set(token.text, []);
  if (token.type === 'code') [...tasks.values()].at(-1).push(token);
}

/** A shell in which `db-migrate` finds each environment's server, as it would through its secret. */
function terminal(cwd, engine, urls) {
  const shim = `db_migrate() {
    url=$(printenv "URL_$2"); local_flag=
    case $1 in drift | migrate) local_flag=--local ;; esac
    env \${url:+"DB_MIGRATE_URL=$url"} "${process.execPath}" "${cliPath}" "$@" $local_flag
  }`;
  const env = Object.fromEntries(Object.entries(urls).map(([name, url]) => [`URL_${name}`, url]));
  const attempt = (line) => {
    const command = line
      .replace(/^db-migrate/, 'db_migrate')
      .replace('--engine postgres', `--engine ${engine}`);
    return start('sh', ['-c', `${shim}\n${command}`], {
      cwd,
      env: { ...env, DB_MIGRATE_LOCAL_PASSWORD: PASSWORD },
    });
  };
  async function run(line) {
    const { code, stdout, stderr } = await attempt(line);
    expect(code, `${line}\n${stdout}${stderr}`).toBe(0);
    return stdout + stderr;
  }
  const done = [];
  async function task(name) {
    done.push(name);
    let output = '';
    for (const { lang, text } of tasks.get(name)) {
      if (lang === 'yaml') fs.appendFileSync(path.join(cwd, 'sql/db-migrate.yaml'), `${text}\n`);
      else for (const line of text.split('\n')) output += await run(line);
    }
    return output;
  }
  return { attempt, run, task, done };
}

/** Whether the server lets the account log in and run the statement. */
async function allows(server, user, sql) {
  // RDS would take a token in place of this password.
  if (server.engine === 'postgres')
    await server.query(`ALTER ROLE ${user} PASSWORD '${PASSWORD}'`).catch(() => {});
  const ssl = server.engine === 'postgres' ? undefined : { ca: fs.readFileSync(server.caFile) };
  return server.query(sql, { database: 'billing', as: { user, password: PASSWORD }, ssl }).then(
    () => true,
    (error) =>
      /denied|authentication failed|is not loaded/i.test(error.message) ? false : Promise.reject(error),
  );
}

async function twoServers(family) {
  const [production, development] = await Promise.all([ownServer(family), ownServer(family)]);
  for (const server of [production, development]) await server.createDatabase('billing');
  return { production, development, urls: { production: production.url(), development: development.url() } };
}

describe.for(['mysql', 'postgres'])('on %s', (family) => {
  test('a week of access work', async () => {
    const { production, development, urls } = await twoServers(family);
    const home = folder();
    const cwd = path.join(home, 'repo');
    const files = Object.entries(exampleFiles(family)).map(([name, text]) => [`sql/${name}`, text]);
    writeFiles(cwd, {
      ...Object.fromEntries(files),
      'sql/db-migrate.yaml': `engine: ${production.engine}\ndatabase: billing\n`,
    });
    git(cwd, 'init', '--quiet');
    commit(cwd, {});
    const { attempt, run, task, done } = terminal(cwd, production.engine, urls);
    async function merge() {
      await run('db-migrate lint --base HEAD --strict');
      commit(cwd, {});
      await Promise.all([run('db-migrate migrate production'), run('db-migrate migrate development')]);
    }
    const [read, email] = ['id', 'customer_email'].map((column) => `SELECT ${column} FROM billing.invoices`);
    const erase = (table) => `DELETE FROM billing.${table} WHERE id = 0`;

    expect(await task('Add a service')).toContain('iam-policy production --user prod_billing_api');
    await task('Onboard a person');
    await task('Give access for two weeks');
    await task('Give more in development than in production');
    await merge();
    const insert = "INSERT INTO billing.invoices (customer_email, total_cents) VALUES ('a@example.com', 1)";
    expect({
      service: await allows(production, 'prod_billing_api', insert),
      reads: await allows(production, 'prod_ann', email),
      briefly: await allows(production, 'prod_ann', erase('refunds')),
      inProduction: await allows(production, 'prod_ann', erase('invoices')),
      inDevelopment: await allows(development, 'dev_ann', erase('invoices')),
    }).toEqual({ service: true, reads: true, briefly: true, inProduction: false, inDevelopment: true });

    await task('Off-board');
    if (family === 'postgres')
      await run('db-migrate revoke readers read --on billing.invoices.customer_email');
    expect(await task('Protect a column')).toContain('prod_analysts');
    await run('db-migrate grant bob --role analysts');
    expect(await attempt('db-migrate grant bob read --on billing.invoices')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('guardrail'),
    });
    await merge();
    expect({
      leaver: [
        await allows(production, 'prod_ann', 'SELECT 1'),
        await allows(development, 'dev_ann', 'SELECT 1'),
      ],
      column: await allows(production, 'prod_bob', email),
      others: await allows(production, 'prod_bob', read),
    }).toEqual({ leaver: [false, false], column: false, others: true });

    expect(await task('Answer an auditor')).toMatch(/prod_billing_api[^]*No drift/i);
    expect(fs.readFileSync(path.join(home, 'access.csv'), 'utf8')).toContain('prod_bob');
    await task('Squash');
    await merge();
    for (const command of ['migrate', 'drift']) {
      const { stdout, stderr } = await attempt(`db-migrate ${command} production`);
      expect(stdout + stderr).not.toMatch(/has changed|no (SQL )?file here/);
    }

    const broken = (await run('db-migrate new add_job')).trim();
    const up = (table) => `CREATE ROLE job;\nGRANT SELECT ON billing.${table} TO job;`;
    writeFiles(cwd, { [broken]: migration(up('refund'), '') });
    await task('Write any other SQL');
    commit(cwd, {});
    expect((await attempt('db-migrate migrate production')).code).toBe(1);
    const mended = fs.readFileSync(path.join(cwd, broken), 'utf8').replace(/refund\b/g, 'refunds');
    writeFiles(cwd, {
      [broken]: `-- db-migrate:ignore edited-migration It named the wrong table.\n${mended}`,
    });
    await run('db-migrate lint --base HEAD --strict');
    expect(await task('Recover from a failed file')).toContain('Applied 1 migration');
    await run('db-migrate drift production');

    expect([...done, ADOPT].sort()).toEqual([...tasks.keys()].sort());
  });

  test('adopting servers that differ a little', async () => {
    const { production, development, urls } = await twoServers(family);
    const [staging, throwaway] = await Promise.all([ownServer(family), ownServer(family)]);
    await staging.createDatabase('billing');
    const isMysql = family === 'mysql';
    const user = (name) => `CREATE USER ${name} ${isMysql ? 'IDENTIFIED BY' : 'PASSWORD'} '${PASSWORD}';
      ${isMysql ? '' : `GRANT USAGE ON SCHEMA billing TO ${name};`}`;
    const routine = isMysql ? 'PROCEDURE billing.tidy' : 'FUNCTION billing.tidy(int)';
    const common = (app) => `${isMysql ? '' : 'CREATE SCHEMA billing;'}
      CREATE TABLE billing.invoices (id serial, email text); CREATE TABLE billing.refunds (id int);
      CREATE ${routine}${isMysql ? '() DO 1' : " RETURNS int LANGUAGE sql AS 'SELECT 1'"};
      ${user(app)} GRANT SELECT, UPDATE (email) ON billing.invoices TO ${app}; GRANT EXECUTE ON ${routine} TO ${app};`;
    const byHand = (server, sql) => server.query(sql, { database: 'billing', as: server.admin });
    await byHand(
      production,
      `${common('prod_app')} ${user('prod_etl')} GRANT SELECT ON billing.invoices TO prod_etl`,
    );
    await byHand(
      development,
      `${common('dev_app')} ${user('dev_debug')} GRANT DELETE ON billing.invoices TO dev_app`,
    );
    await byHand(staging, common('stg_app'));

    const cwd = repository();
    const all = { ...urls, staging: staging.url() };
    const { run, task } = terminal(cwd, production.engine, all);
    await task(ADOPT);
    expect(fs.readdirSync(path.join(cwd, 'sql')).filter((name) => name.includes('import'))).toHaveLength(1);
    await run('db-migrate grant ann read --on billing.refunds');
    commit(cwd, {});

    const deploys = await Promise.all(Object.keys(all).map((name) => run(`db-migrate migrate ${name}`)));
    expect(deploys.map((log) => log.includes('holds here already'))).toEqual([true, true, false]);
    await Promise.all(Object.keys(all).map((name) => run(`db-migrate drift ${name}`)));
    const accounts = isMysql ? 'SELECT User AS name FROM mysql.user' : 'SELECT rolname AS name FROM pg_roles';
    const own = async (server) =>
      (await server.query(accounts))
        .map(({ name }) => name)
        .filter((name) => /_(app|etl|debug)$/.test(name))
        .sort();
    expect(await Promise.all([production, development, staging].map(own))).toEqual([
      ['prod_app', 'prod_etl'],
      ['dev_app', 'dev_debug'],
      ['stg_app', 'stg_etl'],
    ]);
    const login = { database: 'billing', as: { user: 'stg_app', password: PASSWORD } };
    expect(await staging.query('SELECT id FROM billing.invoices', login)).toEqual([]);

    const rehearsal = terminal(cwd, production.engine, {
      production: throwaway.url('', throwaway.superuser),
    });
    expect(await rehearsal.run('db-migrate rehearse production')).toContain('no problems');
    await throwaway.query('CREATE ROLE own_debug');
    expect(await rehearsal.run('db-migrate rehearse production')).toContain('no problems');
    expect(await own(throwaway)).toEqual(['own_debug', 'prod_app', 'prod_etl']);
  });
});
