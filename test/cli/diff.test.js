import { describe, expect, it } from 'vitest';
import { migration, writeFiles } from '../support/files.js';
import { change, cliJson, diff, iamUser } from '../support/review.js';
import { runCli } from '../support/run.js';

const block = (sql) => `-- +goose StatementBegin\n${sql}\n-- +goose StatementEnd`;
const history = {
  mysql: `CREATE TABLE t (id int);\n${iamUser('u')}\nGRANT INSERT ON shop.t TO u;\nCREATE ROLE r;\nGRANT r TO u;\nSET DEFAULT ROLE r TO u;`,
  postgres:
    'CREATE SCHEMA s;\nCREATE TABLE s.t (id int);\nCREATE ROLE u LOGIN;\nCREATE ROLE r;\nCREATE ROLE top;\nGRANT r TO u;\n' +
    "GRANT ALL ON SCHEMA s TO u;\nGRANT DELETE ON s.t TO top;\nCREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 1';",
};
const after = (engine, up, config) => diff(engine, [migration(history[engine])], [migration(up)], config);

describe.concurrent('diff', () => {
  it.for([
    [
      'two statements on a line',
      'mysql',
      'GRANT SELECT ON shop.t TO u; GRANT DELETE ON shop.t TO u;',
      ['granted u@% DELETE shop.t', 'granted u@% SELECT shop.t'],
    ],
    ['a versioned comment', 'mysql', '/*!50700 GRANT DELETE ON a.* TO u */;', ['granted u@% DELETE a.*']],
    ['a grant already held', 'mysql', 'GRANT INSERT ON shop.t TO u;', []],
    [
      "a role's members",
      'mysql',
      'GRANT SELECT ON shop.t TO r;',
      ['granted r@% SELECT shop.t', 'granted u@% SELECT shop.t via r@%'],
    ],
    [
      'no gain for a member that holds it',
      'mysql',
      'GRANT INSERT ON shop.t TO r;',
      ['granted r@% INSERT shop.t'],
    ],
    [
      'a dropped account',
      'mysql',
      'DROP USER u;',
      ['dropped u@%', 'revoked u@% INSERT shop.t', 'revoked u@% ROLE r@%'],
    ],
    ['a locked account', 'mysql', 'ALTER USER u ACCOUNT LOCK;', ['altered u@%']],
    [
      'ordinary SQL',
      'postgres',
      "CREATE INDEX ON s.t (id);\nINSERT INTO s.t VALUES (1);\nCREATE FUNCTION g() RETURNS int LANGUAGE sql AS 'SELECT 1';",
      [],
    ],
    [
      'ALL spelt out',
      'postgres',
      'REVOKE ALL ON SCHEMA s FROM u;\nGRANT USAGE, CREATE ON SCHEMA s TO u;',
      [],
    ],
    [
      'a table after ON ALL TABLES',
      'postgres',
      'GRANT SELECT ON ALL TABLES IN SCHEMA s TO top;\nCREATE TABLE s.later (id int);',
      ['granted top SELECT s.t'],
    ],
    [
      'a role of a role',
      'postgres',
      'GRANT top TO r;',
      [
        'granted r DELETE s.t via top',
        'granted r ROLE top',
        'granted u DELETE s.t via r,top',
        'granted u ROLE top via r',
      ],
    ],
    [
      "a revoke of the server's default",
      'postgres',
      'REVOKE EXECUTE ON FUNCTION f FROM PUBLIC;',
      ['revoked PUBLIC EXECUTE public.f()'],
    ],
    [
      'a role made if it is missing',
      'postgres',
      block(
        "DO $$ BEGIN\nIF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = 'app') THEN CREATE ROLE app; END IF;\nEND $$",
      ),
      ['created app'],
    ],
  ])('%s', async ([, engine, up, expected]) => {
    const { lines, unknown } = await after(engine, up);
    expect({ lines, unknown }).toEqual({ lines: expected, unknown: [] });
  });

  it.for([
    ['mysql', 'PREPARE s FROM @q; EXECUTE s;'],
    ['mysql', "UPDATE mysql.user SET Super_priv = 'Y';"],
    ['mysql', 'GRNAT SELECT ON shop.t TO u;'],
    ['postgres', "DO $$ BEGIN EXECUTE format('GRANT SELECT ON s.t TO %I', 'top'); END $$;"],
    ['postgres', 'DROP ROLE IF EXISTS outsider;'],
    ['postgres', "DO $$ BEGIN EXECUTE format('GRANT %s TO u', (SELECT max(id) FROM s.t)); END $$;"],
  ])('lists what cannot be determined on %s: %s', async ([engine, up]) => {
    const { unknown, whole } = await after(engine, up);
    expect(unknown).toContainEqual({ file: 'sql/002_m.sql', line: 2, reason: expect.any(String) });
    expect(whole).toMatchObject({ changed: true, risk: 'high' });
  });

  it.for([
    ['mysql', 'DROP USER outsider;'],
    ['mysql', 'DROP USER IF EXISTS outsider;'],
    ['mysql', 'REVOKE SELECT ON shop.t FROM outsider;'],
    ['mysql', "ALTER USER outsider IDENTIFIED BY 'x';"],
    ['mysql', 'ALTER USER outsider ACCOUNT UNLOCK;'],
    ['mysql', 'RENAME USER outsider TO other;'],
    ['postgres', 'DROP ROLE outsider;'],
    ['postgres', 'REVOKE SELECT ON s.t FROM outsider;'],
    ['postgres', 'REVOKE top FROM outsider;'],
    ['postgres', 'ALTER ROLE outsider LOGIN;'],
    ['postgres', 'ALTER ROLE outsider NOLOGIN;'],
    ['postgres', 'ALTER ROLE outsider RENAME TO other;'],
  ])('is not silent on %s about an account from elsewhere: %s', async ([engine, up]) => {
    for (const config of ['', 'external-accounts: [outsider]']) {
      const { changes, unknown, notes } = await after(engine, up, config);
      expect(
        [...changes, ...unknown, ...notes].map(({ line }) => line),
        config,
      ).toContain(2);
    }
  });

  it('says when a revoke leaves the access in place', async () => {
    const before = migration(`${history.mysql}\nGRANT INSERT ON shop.* TO r;`);
    const { changes } = await diff('mysql', [before], [migration('REVOKE INSERT ON shop.t FROM u;')]);
    expect(changes).toMatchObject([{ change: 'revoked', line: 2, details: ['still held through r@%'] }]);
  });

  it("shows PUBLIC's EXECUTE coming back with a function that is made again", async () => {
    const before = migration(`${history.postgres}\nREVOKE EXECUTE ON FUNCTION f FROM PUBLIC;`);
    const again = migration("DROP FUNCTION f;\nCREATE FUNCTION f() RETURNS int LANGUAGE sql AS 'SELECT 2';");
    expect((await diff('postgres', [before], [again])).lines).toEqual(['granted PUBLIC EXECUTE public.f()']);
  });

  it('keeps true lines past annotations inside a statement', async () => {
    const up = block(
      'DO $$ BEGIN\n-- +goose ENVSUB ON\nCREATE ROLE ${APP_USER_PREFIX}a;\n-- +goose ENVSUB OFF\nCREATE ROLE b;\nEND $$;',
    );
    expect((await after('postgres', up)).changes).toMatchObject([
      { account: 'prod_a', line: 5 },
      { account: 'b', line: 7 },
    ]);
  });

  it('names the account of each environment', async () => {
    const reader = "'${APP_USER_PREFIX}reader'@'%'";
    const text = migration(
      `-- +goose ENVSUB ON\nCREATE USER ${reader} IDENTIFIED BY 'hunter2';\nGRANT SELECT ON \${DATABASE}.* TO ${reader};\nFLUSH PRIVILEGES;`,
      `REVOKE ALL PRIVILEGES ON \${DATABASE}.* FROM ${reader};\nDROP USER ${reader};`,
    );
    const dir = change('mysql', [], [text]);
    expect(await cliJson(dir, 'lint', '--base', 'HEAD')).toMatchObject({
      code: 0,
      findings: [{ rule: 'plaintext-password' }],
    });
    const { environments, raw } = await cliJson(dir, 'diff', '--base', 'HEAD');
    expect(Object.values(environments).map(({ changes }) => changes[0].account)).toEqual([
      'dev_reader@%',
      'stg_reader@%',
      'prod_reader@%',
    ]);
    expect(environments.production.rollbacks).toMatchObject([{ verdict: 'restores' }]);
    expect(raw).not.toContain('hunter2');
  });

  it('shows an edit to a merged file, and that it will not arrive', async () => {
    const file = (privilege) => ({
      '001_a.sql': migration(`${iamUser('u')}\nGRANT ${privilege} ON a.* TO u;`, 'DROP USER u;'),
    });
    const { stdout, code } = await runCli(['diff', '--base', 'HEAD'], {
      cwd: change('mysql', file('SELECT'), file('ALL')),
    });
    expect(stdout).toMatch(/u@% +INSERT, UPDATE, DELETE/);
    expect(stdout).toContain('Databases that already ran it will not get the change.');
    expect(stdout).not.toContain('\x1b');
    expect(code).toBe(0);
  });

  it('shows what a change of config does, without the values of variables', async () => {
    const dir = change('mysql', [migration(`-- +goose ENVSUB ON\n${iamUser('${APP_USER_PREFIX}u')}`)], []);
    writeFiles(dir, {
      'sql/db-migrate.yaml':
        'database: shop\nvariables: { PW: hunter2 }\nenvironments: { production: { user-prefix: p_ } }',
    });
    const { environments, config, raw } = await cliJson(dir, 'diff', '--base', 'HEAD');
    expect(environments.production.changes).toMatchObject([
      { change: 'created', account: 'p_u@%' },
      { change: 'dropped', account: 'prod_u@%' },
    ]);
    expect(config).toContainEqual({ key: 'environments.production.user-prefix', after: 'p_' });
    expect(raw).not.toContain('hunter2');
  });

  it('refuses a misspelt environment, and a role chain past the limit', async () => {
    const chain = Array.from(
      { length: 120 },
      (_, i) => `CREATE ROLE r${i};${i ? ` GRANT r${i - 1} TO r${i};` : ''}`,
    );
    const cwd = change('postgres', [], [migration(chain.join('\n'))]);
    expect(await runCli(['diff', '--base', 'HEAD', '--env', 'prod'], { cwd })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('"production"?'),
    });
    expect(await runCli(['diff', '--base', 'HEAD'], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('more than 100'),
    });
  });
});
