import { describe, expect, it } from 'vitest';
import { folder, migration } from '../support/files.js';
import { brief, change, cliJson, iamUser, lint, schemaFiles } from '../support/review.js';
import { runCli } from '../support/run.js';

const history = {
  mysql: migration(
    `CREATE TABLE a (id int);\nCREATE TABLE b (id int);\n${iamUser('u')}\nGRANT SELECT ON shop.a TO u;\n` +
      'CREATE ROLE wide;\nGRANT PROCESS ON *.* TO wide;\nGRANT ALL ON shop.* TO wide;\nCREATE ROLE idle;',
  ),
  postgres: migration(
    'CREATE TABLE a (id int);\nCREATE ROLE u LOGIN;\nCREATE ROLE ops;\nGRANT rds_superuser TO ops;\nGRANT SELECT ON a TO u;',
  ),
  dsql: migration('CREATE ROLE u LOGIN;'),
};

async function findings(engine, up, down, config) {
  return cliJson(change(engine, [history[engine]], [migration(up, down)], config), 'lint', '--base', 'HEAD');
}

describe.concurrent('rules on access', () => {
  it.for([
    ['a narrow grant', 'mysql', 'GRANT SELECT ON shop.b TO u;', 'REVOKE SELECT ON shop.b FROM u;', []],
    ['ALL', 'mysql', 'GRANT ALL ON other.* TO u;', 'REVOKE ALL ON other.* FROM u;', ['grant-all:2']],
    [
      'a global grant',
      'mysql',
      'GRANT SELECT ON *.* TO u;',
      'REVOKE SELECT ON *.* FROM u;',
      ['global-grant:2'],
    ],
    [
      'a wildcard',
      'mysql',
      "GRANT SELECT ON `'app%'`.* TO u;",
      "REVOKE SELECT ON `'app%'`.* FROM u;",
      ['wildcard-database:2'],
    ],
    [
      'an escaped underscore',
      'mysql',
      'GRANT SELECT ON `a\\_b`.* TO u;',
      'REVOKE SELECT ON `a\\_b`.* FROM u;',
      [],
    ],
    [
      'a grant option',
      'postgres',
      'GRANT INSERT ON a TO u WITH GRANT OPTION;',
      'REVOKE INSERT ON a FROM u;',
      ['grant-option:2'],
    ],
    [
      'an admin option',
      'mysql',
      'GRANT idle TO u WITH ADMIN OPTION;',
      'REVOKE idle FROM u;',
      ['grant-option:2', 'inactive-role:2'],
    ],
    [
      'wide access through a role',
      'mysql',
      'GRANT wide TO u;\nSET DEFAULT ROLE wide TO u;',
      'REVOKE wide FROM u;',
      ['grant-all:2', 'global-grant:2'],
    ],
    ['an admin role through a role', 'postgres', 'GRANT ops TO u;', 'REVOKE ops FROM u;', ['admin-role:2']],
    ['CREATEROLE', 'postgres', 'ALTER ROLE u CREATEROLE;', 'ALTER ROLE u NOCREATEROLE;', ['admin-role:2']],
    [
      'PUBLIC',
      'postgres',
      'GRANT SELECT ON a TO PUBLIC;',
      'REVOKE SELECT ON a FROM PUBLIC;',
      ['public-grant:2'],
    ],
    [
      'a new function',
      'postgres',
      "CREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1';",
      'DROP FUNCTION f;',
      [],
    ],
    [
      'an unknown account',
      'mysql',
      'GRANT SELECT ON shop.a TO v;',
      'REVOKE SELECT ON shop.a FROM v;',
      ['unknown-account:2'],
    ],
    ['a revoke of nothing', 'mysql', 'REVOKE SELECT ON shop.* FROM u;', 'SELECT 1;', ['revoke-fails:2']],
    ['an account that exists', 'postgres', 'CREATE ROLE u;', 'DROP ROLE u;', ['statement-fails:2']],
    [
      'a name that is too long in one environment',
      'mysql',
      `-- +goose ENVSUB ON\n${iamUser(`\${APP_USER_PREFIX}${'x'.repeat(28)}`)}`,
      `DROP USER IF EXISTS \${APP_USER_PREFIX}${'x'.repeat(28)};`,
      ['name-too-long:3', 'name-too-long:5'],
    ],
    [
      'data loss',
      'postgres',
      'ALTER TABLE a DROP COLUMN id;',
      'ALTER TABLE a ADD COLUMN id int;',
      ['destructive:2'],
    ],
    ['dynamic SQL', 'mysql', 'PREPARE s FROM @q; EXECUTE s;', 'SELECT 1;', ['opaque-statement:2']],
    [
      'what RDS refuses',
      'postgres',
      'ALTER ROLE u SUPERUSER;',
      'SELECT 1;',
      expect.arrayContaining(['rds-unsupported:2']),
    ],
    ['what DSQL refuses', 'dsql', 'CREATE TABLE t (id serial);', 'DROP TABLE t;', ['dsql-unsupported:2']],
    [
      'IAM for the migrating user',
      'postgres',
      'GRANT rds_iam TO CURRENT_USER;',
      'REVOKE rds_iam FROM CURRENT_USER;',
      ['iam-lockout:2'],
    ],
    [
      'a Down that drops a misspelt account',
      'mysql',
      iamUser('reader'),
      'DROP USER raeder;',
      expect.arrayContaining(['down-fails:4']),
    ],
    ['a Down that leaves access', 'postgres', 'GRANT INSERT ON a TO u;', 'SELECT 1;', ['down-mismatch:3']],
    [
      'a Down that drops a role with grants',
      'postgres',
      'CREATE ROLE r;\nGRANT SELECT ON a TO r;',
      'DROP ROLE r;',
      ['down-fails:5'],
    ],
  ])('%s', async ([, engine, up, down, expected]) => {
    expect(brief(await findings(engine, up, down))).toEqual(expected);
  });

  it('a Down that revokes on the database what Up granted on tables', async () => {
    const up = `${iamUser('v')}\nGRANT SELECT ON shop.a TO v;\nGRANT SELECT ON shop.b TO v;`;
    const result = await findings('mysql', up, 'REVOKE ALL PRIVILEGES ON shop.* FROM v;\nDROP USER v;');
    expect(result.findings).toMatchObject([
      { rule: 'down-fails', line: 6, message: expect.stringContaining('1141') },
    ]);
  });

  it('a Down that takes more than Up gave', async () => {
    const result = await findings('mysql', 'GRANT INSERT ON shop.a TO u;', 'REVOKE ALL ON shop.a FROM u;');
    expect(result.findings).toMatchObject([
      { rule: 'down-mismatch', message: 'After Down, u@% loses SELECT on shop.a, which it held before Up.' },
    ]);
  });

  it('expects external accounts', async () => {
    const result = await findings(
      'mysql',
      'GRANT SELECT ON shop.a TO datadog;',
      'REVOKE SELECT ON shop.a FROM datadog;',
      'external-accounts: [data*]',
    );
    expect(result.findings).toEqual([]);
  });

  const withPassword = (password) =>
    migration(
      `-- +goose ENVSUB ON\nCREATE USER '\${APP_USER_PREFIX}u' IDENTIFIED BY '${password}';`,
      "DROP USER '${APP_USER_PREFIX}u';",
    );

  it('warns once of a password in git, for all environments, without quoting it', async () => {
    const result = await lint('mysql', [withPassword('hunter2')]);
    expect(result.findings).toMatchObject([
      { rule: 'plaintext-password', environments: ['production', 'development', 'staging'] },
    ]);
    expect(result.raw).not.toContain('hunter2');
    expect(result.code).toBe(0);
    const strict = await runCli(['lint', '--strict'], {
      cwd: folder(schemaFiles('mysql', [withPassword('x')])),
    });
    expect(strict.code).toBe(1);
  });

  it('tells a secret variable from a plain one', async () => {
    expect(
      brief(await lint('mysql', [withPassword('${PW}')], 'secret-variables: { PW: /app/password }')),
    ).toEqual([]);
    expect(brief(await lint('mysql', [withPassword('${PW}')], 'variables: { PW: hunter2 }'))).toEqual([
      'plaintext-password:3',
    ]);
  });
});
