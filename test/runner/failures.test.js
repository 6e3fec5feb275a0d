import { describe, expect, onTestFinished, test } from 'vitest';
import { migration } from '../support/files.js';
import { startProxy } from '../support/proxy.js';
import { schemaRepo, tableFiles, unique, until, useServers } from '../support/schema-repo.js';

const servers = useServers();
const fates = ({ failure }) => failure.statements.map(({ fate }) => fate);
const create = (name) => `CREATE TABLE ${name} (id int);`;
const BAD = 'ALTER TABLE missing ADD x int;';
const WAIT = 'UPDATE gate SET n = n + 1;';
const fiveStatements = [create('a'), create('b'), BAD, create('c'), create('d')].join('\n');

describe('a failure at statement 3 of 5', () => {
  test('on MySQL names the line and what took effect, and records no version', async () => {
    const files = { ...tableFiles(1), '002_five.sql': migration(fiveStatements), ...tableFiles(3) };
    const repo = await schemaRepo(servers.mysql, files);
    const { code, stderr } = await repo.cli('migrate');
    expect(code).toBe(1);
    expect(stderr).toContain(
      [
        `error: sql/002_five.sql:4: Statement 3 of 5 in Up failed: Table '${repo.database}.missing' doesn't exist (error 1146)`,
        '  Took effect: statements 1 to 2 (lines 2, 3)',
        '  Failed, with no effect: statement 3 (line 4)',
        '  Not run: statements 4 to 5 (lines 5, 6)',
        'Version 2 is not recorded.',
      ].join('\n'),
    );
    expect(await repo.versions()).toEqual([0, 1]);
    expect(await repo.tables()).toEqual(['a', 'b', 'goose_db_version', 'goose_db_version_history', 't1']);
    expect((await repo.cli('status')).stdout).toMatch(
      /002_five.sql +pending.*Up failed part-way; Stopped at line 4/,
    );
    expect((await repo.cli('migrate')).stderr).toMatch(/warning: sql\/002_five.sql failed part-way/);
  });

  test.each([
    ['postgres', '', 'undone'],
    ['postgres', '-- +goose NO TRANSACTION\n', 'applied'],
    ['dsql', '', 'applied'],
  ])('on %s with "%s" leaves the first two %s', async (engine, header, fate) => {
    const repo = await schemaRepo(servers[engine], { '001_five.sql': header + migration(fiveStatements) });
    const result = await repo.json('migrate');
    expect(result).toMatchObject({ code: 1, version: '0', failure: { line: header ? 5 : 4, code: '42P01' } });
    expect(fates(result)).toEqual([fate, fate, 'failed', 'not-run', 'not-run']);
    expect((await repo.tables()).includes('b')).toBe(fate === 'applied');
    expect(await repo.versions()).toEqual([0]);
  });
});

describe('what is said to have taken effect is what the server kept', () => {
  const insert = (n) => `INSERT INTO rows_kept VALUES (${n});`;
  const BAD_ROW = 'INSERT INTO missing VALUES (1);';
  test.each([
    ['mysql', 'rows alone', [insert(1), insert(2), BAD_ROW], ['undone', 'undone', 'failed'], []],
    ['mysql', 'a row before failing DDL', [insert(1), BAD], ['applied', 'failed'], [1]],
    ['mysql', 'a row before a syntax error', [insert(1), 'CREATE TABEL x;'], ['undone', 'failed'], []],
    ['mysql', 'a row after DDL', [create('a'), insert(1), BAD_ROW], ['applied', 'applied', 'failed'], [1]],
    ['mysql', 'one line', [`${create('a')} ${insert(1)} ${BAD_ROW}`], ['applied', 'applied', 'failed'], [1]],
    ['mysql', 'a query', [insert(1), 'SELECT 1;', BAD_ROW], ['undone', 'undone', 'failed'], []],
    [
      'mysql',
      'its own BEGIN',
      [insert(1), 'BEGIN;', insert(2), BAD_ROW],
      ['applied', 'undone', 'undone', 'failed'],
      [1],
    ],
    ['postgres', 'its own COMMIT', [insert(1), 'COMMIT;', BAD_ROW], ['applied', 'applied', 'failed'], [1]],
    [
      'postgres',
      'a COMMIT in the failing line',
      [insert(1), `COMMIT; ${BAD_ROW}`],
      ['unknown', 'partial'],
      [1],
    ],
    ['dsql', 'rows alone', [insert(1), BAD_ROW], ['undone', 'failed'], []],
    ['dsql', 'one line', [`${insert(1)} ${create('a')} ${BAD}`], ['applied', 'applied', 'failed'], [1]],
  ])('on %s, with %s', async (engine, _, lines, expected, kept) => {
    const repo = await schemaRepo(servers[engine], { '001_x.sql': migration(lines.join('\n')) });
    await repo.query(create('rows_kept'));
    expect(fates(await repo.json('migrate'))).toEqual(expected);
    expect(await repo.column('SELECT id FROM rows_kept')).toEqual(kept);
  });

  test('on MySQL, with a table that has no transactions', async () => {
    const repo = await schemaRepo(servers.mysql, { '001_x.sql': migration(`${insert(1)}\n${BAD_ROW}`) });
    await repo.query('CREATE TABLE rows_kept (id int) ENGINE = MyISAM');
    expect(fates(await repo.json('migrate'))[0]).toMatch(/applied|unknown/);
    expect(await repo.column('SELECT id FROM rows_kept')).toEqual([1]);
  });

  test('on MySQL, with a list of accounts of which one exists', async () => {
    const sql = `CREATE USER ${unique('u')}, ${servers.mysql.admin.user};`;
    const repo = await schemaRepo(servers.mysql, { '001_x.sql': migration(sql) });
    expect(fates(await repo.json('migrate'))).toEqual(['partial']);
  });
});

test('on PostgreSQL a file is rolled back if its version row cannot be written', async () => {
  const repo = await schemaRepo(servers.postgres, {
    '001_x.sql': migration(`${create('a')}\nALTER TABLE goose_db_version ADD CHECK (version_id = 0);`),
  });
  expect(fates(await repo.json('migrate'))).toEqual(['undone', 'undone']);
  expect(await repo.tables()).not.toContain('a');
});

test('CREATE INDEX CONCURRENTLY needs NO TRANSACTION, and the error says so', async () => {
  const file = migration('CREATE INDEX CONCURRENTLY i ON t1 (id);');
  const repo = await schemaRepo(servers.postgres, { ...tableFiles(1), '002_index.sql': file });
  expect((await repo.json('migrate')).error).toContain('Put "-- +goose NO TRANSACTION"');
  repo.write({ '002_index.sql': `-- +goose NO TRANSACTION\n${file}` });
  expect(await repo.json('migrate')).toMatchObject({ code: 0, version: '2' });
});

describe.each(['mysql', 'postgres'])('on %s', (engine) => {
  test('a Down that fails names its very line, and keeps the version', async () => {
    const repo = await schemaRepo(servers[engine], {
      '001_x.sql': migration('SELECT 1;', 'SELECT 1,\n2,\nFROM;'),
    });
    await repo.cli('migrate');
    const result = await repo.json('rollback');
    expect(result).toMatchObject({ code: 1, version: '1', failure: { direction: 'down', line: 6 } });
    expect(await repo.versions()).toEqual([0, 1]);
  });

  test('a statement gives up on a table lock after lock-timeout', async () => {
    const files = { '001_x.sql': migration('ALTER TABLE gate ADD x int;') };
    const repo = await schemaRepo(servers[engine], files, { 'lock-timeout': '100ms' });
    await repo.gate();
    expect((await repo.json('migrate')).error).toContain('raise "lock-timeout"');
  });

  async function behindProxy(files) {
    const proxy = await startProxy(servers[engine]);
    onTestFinished(proxy.stop);
    const repo = await schemaRepo(servers[engine], files);
    const env = { DB_MIGRATE_URL: servers[engine].url().replace(/@.*/, `@127.0.0.1:${proxy.port}`) };
    return { proxy, repo, migrate: () => repo.json('migrate', env) };
  }

  test('a connection dropped in mid-statement is reported, and the next run applies the file once', async () => {
    const { proxy, repo, migrate } = await behindProxy({ '001_x.sql': migration(`SELECT 1;\n${WAIT}`) });
    const gate = await repo.gate();
    const running = migrate();
    await gate.reached();
    proxy.cut();
    const result = await running;
    expect(result).toMatchObject({ code: 1, error: expect.stringContaining('the connection was lost') });
    expect(fates(result)).toEqual(['undone', 'undone']);
    await gate.open();
    expect(await repo.json('migrate')).toMatchObject({ code: 0, version: '1' });
    expect(await repo.column('SELECT n FROM gate')).toEqual([1]);
  });

  test('a connection dropped at the commit is not called a failure to apply', async () => {
    const { proxy, repo, migrate } = await behindProxy(tableFiles(1));
    proxy.cutAfter(/; COMMIT/);
    expect((await migrate()).error).toContain('may or may not have happened');
    await until(async () => (await repo.versions()).includes(1));
  });
});

test('DDL whose answer is lost on MySQL has an unknown fate', async () => {
  const proxy = await startProxy(servers.mysql);
  onTestFinished(proxy.stop);
  const repo = await schemaRepo(servers.mysql, {
    '001_x.sql': migration(`${create('a')}\n${create('lost')}`),
  });
  proxy.cutAfter(/TABLE lost/);
  const env = { DB_MIGRATE_URL: servers.mysql.url().replace(/@.*/, `@127.0.0.1:${proxy.port}`) };
  expect(fates(await repo.json('migrate', env))).toEqual(['applied', 'unknown']);
});
