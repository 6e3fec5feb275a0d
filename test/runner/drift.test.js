import fs from 'node:fs';
import path from 'node:path';
import { marked } from 'marked';
import { expect, test } from 'vitest';
import { migration } from '../support/files.js';
import { exampleFiles, ownServer, schemaRepo } from '../support/schema-repo.js';

const rows = ({ differences }) =>
  differences
    .map(({ change, account, privilege, object }) =>
      [change, account, privilege, object].filter(Boolean).join(' '),
    )
    .sort();

const byHand = {
  mysql: {
    sql: `GRANT DELETE ON orders.invoices TO dev_app; REVOKE INSERT ON orders.refunds FROM dev_app;
      ALTER USER dev_reporting ACCOUNT LOCK;
      CREATE USER intruder IDENTIFIED BY 'Zq7x-password'; GRANT SELECT ON orders.* TO intruder;
      CREATE USER monitor_1 IDENTIFIED BY 'Zq7x-password'; GRANT PROCESS ON *.* TO monitor_1`,
    expected: [
      'changed dev_reporting@%',
      'extra dev_app@% DELETE orders.invoices',
      'extra intruder@%',
      'extra intruder@% SELECT orders.*',
      'missing dev_app@% INSERT orders.refunds',
    ],
    mend: "REVOKE DELETE ON `orders`.`invoices` FROM 'dev_app'@'%';",
    source: 'sql/003_add_app.sql:5',
  },
  postgres: {
    sql: `GRANT DELETE ON billing.invoices TO dev_app; REVOKE INSERT ON billing.refunds FROM dev_app;
      ALTER ROLE dev_reporting NOLOGIN;
      CREATE USER intruder PASSWORD 'Zq7x-password' IN ROLE dev_readers; GRANT SELECT ON billing.refunds TO PUBLIC;
      CREATE USER monitor_1 IN ROLE pg_monitor`,
    expected: [
      'changed dev_reporting',
      'extra PUBLIC SELECT billing.refunds',
      'extra dev_app DELETE billing.invoices',
      'extra intruder',
      'extra intruder ROLE dev_readers',
      'missing dev_app INSERT billing.refunds',
    ],
    mend: 'REVOKE DELETE ON TABLE "billing"."invoices" FROM "dev_app";',
    source: 'sql/002_add_app.sql:7',
  },
};

test.each(['mysql', 'postgres'])(
  'on %s, drift shows what was done by hand, and its SQL mends it',
  async (engine) => {
    const server = await ownServer(engine);
    const database = await server.createDatabase('orders');
    const repo = await schemaRepo(server, exampleFiles(engine), {
      database,
      'external-accounts': ['monitor_*'],
    });
    const { sql, expected, mend, source } = byHand[engine];

    await repo.cli('migrate --local --to 3');
    expect(await repo.cli('drift --local')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('No drift from version 3 (1 migration pending)'),
    });
    await repo.cli('migrate --local');
    await repo.query(sql);

    // From here on, a write by drift would fail.
    const readOnly = (on) =>
      server.query(
        engine === 'mysql'
          ? `SET GLOBAL read_only = ${on}`
          : `ALTER DATABASE orders SET default_transaction_read_only = ${on}`,
      );
    await readOnly('on');
    const log = path.join(repo.cwd, 'result');
    const [json, text, markdown] = await Promise.all([
      repo.json('drift --local'),
      repo.cli('drift --local'),
      repo.cli('drift --local --format markdown', { DB_MIGRATE_TERMINATION_LOG: log }),
    ]);
    await readOnly('off');

    expect([json.code, text.code, markdown.code]).toEqual([1, 1, 1]);
    expect(rows(json)).toEqual(expected);
    expect(json.differences.find(({ privilege }) => privilege === 'DELETE').sql).toEqual([mend]);
    expect(text.stdout).toContain(`\n      ${mend}\n`);
    expect(text.stdout).toContain(source);
    expect(text.stdout).toMatch(
      /Left out: the migrating user admin, \d+ accounts of AWS .* 1 account .*\(monitor_\*\)/,
    );
    expect(markdown.stdout).toMatch(/^### Drift · `orders` · development\n\n\*\*Drift from version 4: /);
    expect(JSON.parse(fs.readFileSync(log, 'utf8'))).toMatchObject({
      ok: false,
      error: null,
      driftCount: expected.length,
    });
    expect(JSON.stringify([json, text, markdown])).not.toMatch(/Zq7x|SCRAM|\*[\dA-F]{40}/);

    await repo.query(json.sql.join('\n'));
    expect(await repo.json('drift --local')).toMatchObject({ code: 0, differences: [] });
  },
);

test('drift lists what cannot be determined, hides a secret name, and keeps other names as text', async () => {
  const server = await ownServer('postgres');
  const dynamic = `-- +goose StatementBegin
DO $$ BEGIN EXECUTE (SELECT 'CREATE ROLE made_' || count(*) FROM goose_db_version); END $$;
-- +goose StatementEnd`;
  const files = {
    '001_dynamic.sql': migration(dynamic),
    '002_secret.sql': `-- +goose ENVSUB ON\n${migration('CREATE ROLE ${PARTNER};\nGRANT SELECT ON ALL TABLES IN SCHEMA public TO ${PARTNER};')}`,
  };
  const repo = await schemaRepo(server, files, { 'secret-variables': { PARTNER: 'partner' } });
  const env = { DB_MIGRATE_VAR_PARTNER: 'Zq7xCorp' };
  await repo.cli('migrate', env);
  await repo.query('ALTER ROLE zq7xcorp CREATEDB; CREATE ROLE "a|b` <img src=x> @team\n# c"');

  const [json, markdown] = await Promise.all([
    repo.json('drift', env),
    repo.cli('drift --format markdown', env),
  ]);
  expect(rows(json)).toEqual([
    'extra __secret_partner__',
    'extra a|b` <img src=x> @team\n# c',
    'extra made_1',
  ]);
  expect(json.unknown).toContainEqual(expect.objectContaining({ file: 'sql/001_dynamic.sql', line: 3 }));
  expect(JSON.stringify([json, markdown])).not.toMatch(/zq7x/i);
  const html = marked.parse(markdown.stdout);
  expect(html.match(/<tr>/g)).toHaveLength(4);
  expect(html.replace(/<code[^]*?<\/code>/g, '')).not.toMatch(/<img|@team|<h1/);
});

test('after a failed migration, drift shows what it left, and baseline takes it once it is finished by hand', async () => {
  const server = await ownServer('mysql');
  const repo = await schemaRepo(server, {
    '001_half.sql': migration("CREATE USER half IDENTIFIED BY 'x';\nGRANT SELECT ON later TO half;"),
  });
  await repo.cli('migrate');
  const drift = await repo.json('drift');
  expect(drift.sql).toEqual(["DROP USER 'half'@'%';"]);
  expect(drift.unknown).toMatchObject([{ reason: expect.stringContaining('failed part-way') }]);

  expect(await repo.json('baseline --to 1')).toMatchObject({
    code: 1,
    version: '0',
    error: expect.stringMatching(/missing +half@% +SELECT on \w+\.later/),
  });
  await repo.query('CREATE TABLE later (id int); GRANT SELECT ON later TO half');
  expect(await repo.json('baseline --to 1')).toMatchObject({ code: 0, version: '1' });
  expect(await repo.json('drift')).toMatchObject({ code: 0, unknown: [] });
});

test('IAM mappings of DSQL are compared, on PostgreSQL in its place', async () => {
  const arn = 'arn:aws:iam::123456789012:role/app';
  const repo = await schemaRepo(await ownServer('dsql'), {
    '001_app.sql': migration(`CREATE ROLE app LOGIN;\nAWS IAM GRANT app TO '${arn}';`),
  });
  expect(await repo.json('migrate --local')).toMatchObject({ error: null });
  await repo.query(`UPDATE sys.iam_pg_role_mappings SET arn = '${arn}2'`);
  expect(rows(await repo.json('drift'))).toEqual([`extra app LOGIN ${arn}2`, `missing app LOGIN ${arn}`]);
});
