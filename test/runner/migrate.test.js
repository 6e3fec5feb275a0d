import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { migration } from '../support/files.js';
import { schemaRepo, tableFiles, unique, useServers } from '../support/schema-repo.js';

const servers = useServers();
const names = (entries) => entries.map(({ file }) => path.basename(file));

describe.each(['mysql', 'postgres', 'dsql'])('on %s', (engine) => {
  test('migrates, rolls back, and keeps a record of both', async () => {
    const files = tableFiles(1, 2, 3);
    const repo = await schemaRepo(servers[engine], files);
    const log = path.join(repo.cwd, 'result');
    const by = { DB_MIGRATE_COMMIT: 'c'.repeat(40), DB_MIGRATE_ACTOR: "o'bot\\é" };

    const first = await repo.cli('migrate --to 002', { ...by, DB_MIGRATE_TERMINATION_LOG: log });
    expect(first.stderr).toMatch(/Applied 001_t1.sql \(\d.* m?s\)\nApplied 002_t2.sql \(\d.* m?s\)\n$/);
    expect(first).toMatchObject({ code: 0, stdout: 'Applied 2 migrations. The database is at version 2.\n' });
    expect(JSON.parse(fs.readFileSync(log, 'utf8'))).toEqual({
      command: 'migrate',
      ok: true,
      version: '2',
      applied: ['001_t1.sql', '002_t2.sql'],
      appliedCount: 2,
      rolledBack: [],
      rolledBackCount: 0,
      pendingCount: 1,
      error: null,
    });

    expect(names((await repo.json('migrate')).applied)).toEqual(['003_t3.sql']);
    expect(await repo.versions()).toEqual([0, 1, 2, 3]);
    expect(names((await repo.json('rollback', { DB_MIGRATE_ACTOR: 'undoer' })).rolledBack)).toEqual([
      '003_t3.sql',
    ]);
    expect(await repo.tables()).not.toContain('t3');

    const { migrations } = await repo.json('status');
    const checksum = `sha256:${createHash('sha256').update(files['001_t1.sql']).digest('hex')}`;
    expect(migrations).toMatchObject([
      { version: '1', state: 'applied', checksum, commit: by.DB_MIGRATE_COMMIT, actor: by.DB_MIGRATE_ACTOR },
      { version: '2', state: 'applied' },
      { version: '3', state: 'pending', event: 'rolled-back', actor: 'undoer' },
    ]);
    expect(Math.abs(Date.parse(migrations[0].at) - Date.now())).toBeLessThan(300_000);

    expect((await repo.json('rollback --to 0')).rolledBack).toHaveLength(2);
    expect(await repo.json('rollback --to 0')).toMatchObject({ code: 0, version: '0', rolledBack: [] });
    expect(await repo.versions()).toEqual([0]);
  });

  test('status, version, validate and a dry run write nothing', async () => {
    const repo = await schemaRepo(servers[engine], tableFiles(1));
    const [status, version, validate, dryRun] = await Promise.all(
      ['status', 'version', 'validate', 'migrate --dry-run'].map((line) => repo.cli(line)),
    );
    expect(status.stdout).toMatch(/001_t1.sql +pending\n\nVersion 0: 0 applied, 1 pending.\n$/);
    expect(version.stdout).toBe('0\n');
    expect(validate).toMatchObject({ code: 0, stdout: 'development is ready to migrate.\n' });
    expect(dryRun.stdout).toContain('Would apply 001_t1.sql (1 statement)');
    expect(await repo.tables()).toEqual([]);
  });
});

describe.each(['mysql', 'postgres'])('on %s', (engine) => {
  test('warns of an Up that has changed, but not of a new comment or Down', async () => {
    const repo = await schemaRepo(servers[engine], tableFiles(1, 2));
    await repo.cli('migrate');
    repo.write({
      '001_t1.sql': migration('-- why\r\nCREATE  TABLE t1 (\n  id int\n);', 'DROP TABLE IF EXISTS t1;'),
      '002_t2.sql': migration('CREATE TABLE t2 (id bigint);'),
    });
    const [again, status] = await Promise.all([repo.cli('migrate'), repo.json('status')]);
    expect(again.stderr.match(/warning: .*/g)).toEqual([expect.stringContaining('002_t2.sql has changed')]);
    expect(status.migrations.map(({ changed }) => changed)).toEqual([false, true]);

    // As goose leaves it, once it has rolled the file back and applied it again.
    await repo.query(`DELETE FROM goose_db_version WHERE version_id = 2;
      INSERT INTO goose_db_version (version_id, is_applied) VALUES (2, true)`);
    expect((await repo.cli('migrate')).stderr).not.toContain('warning');
  });

  test("carries on from goose's oldest form of table, under another name", async () => {
    const repo = await schemaRepo(servers[engine], tableFiles(1, 2, 3), { 'version-table': 'versions' });
    await repo.query(`CREATE TABLE versions (id serial NOT NULL, version_id bigint NOT NULL,
        is_applied boolean NOT NULL, tstamp timestamp NULL DEFAULT now(), PRIMARY KEY (id));
      INSERT INTO versions (version_id, is_applied) VALUES (0, true), (1, true), (2, true), (2, false)`);
    expect(names((await repo.json('migrate')).applied)).toEqual(['002_t2.sql', '003_t3.sql']);
    await repo.cli('rollback --to 1');
    expect((await repo.column('SELECT version_id FROM versions ORDER BY id')).map(Number)).toEqual([0, 1]);
    expect(await repo.tables()).toEqual(['versions', 'versions_history']);
  });

  test('keeps a version above 2^53 exact', async () => {
    const repo = await schemaRepo(servers[engine], { '9007199254740993_big.sql': migration('SELECT 1;') });
    await repo.cli('migrate');
    expect(await repo.json('migrate')).toMatchObject({ version: '9007199254740993', applied: [] });
  });

  test('validate fails for a user who may not create the accounts that the files do', async () => {
    const server = servers[engine];
    const repo = await schemaRepo(server, { '001_role.sql': migration('CREATE ROLE reader;') });
    const plain = { user: unique('plain'), password: 'Made-up-1' };
    await server.query(
      engine === 'mysql'
        ? `CREATE USER ${plain.user} IDENTIFIED BY 'Made-up-1'; GRANT ALL ON ${repo.database}.* TO ${plain.user}`
        : `CREATE USER ${plain.user} PASSWORD 'Made-up-1'`,
    );
    const result = await repo.json('validate', { DB_MIGRATE_URL: server.url('', plain) });
    expect(result).toMatchObject({ code: 1, ok: false });
    expect(result.checks.filter(({ ok }) => !ok)).toMatchObject([{ name: 'accounts' }]);
  });

  test('a database that does not exist is an error', async () => {
    const repo = await schemaRepo(servers[engine], tableFiles(1), { database: 'nowhere' });
    for (const result of await Promise.all([repo.cli('migrate'), repo.cli('version')])) {
      expect(result.code).toBe(1);
      expect(result.stderr).toMatch(/database "?nowhere"? does not exist/);
    }
  });
});

describe('planning', () => {
  test('a file below the highest version needs --allow-missing, and is then the first rolled back', async () => {
    const repo = await schemaRepo(servers.postgres, tableFiles(1, 3));
    await repo.cli('migrate');
    repo.write(tableFiles(2, 4));
    expect((await repo.json('migrate')).error).toMatch(/lacks sql\/002_t2.sql[^]*--allow-missing/);
    expect(await repo.json('migrate --allow-missing --to 3')).toMatchObject({
      version: '3',
      pendingCount: 1,
    });
    expect(names((await repo.json('rollback --dry-run')).planned)).toEqual(['002_t2.sql']);
    expect(names((await repo.json('rollback --to 2')).rolledBack)).toEqual(['003_t3.sql']);
  });

  test('a Down that lacks its semicolon stops only a rollback, as in goose', async () => {
    const repo = await schemaRepo(servers.mysql, {
      '001_t.sql': migration('CREATE TABLE t (id int);', 'DROP TABLE t'),
    });
    expect((await repo.cli('migrate')).code).toBe(0);
    expect(await repo.cli('rollback')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('semicolon'),
    });
    expect(await repo.tables()).toContain('t');
  });

  test('an applied version with no file is a warning for migrate, and stops rollback', async () => {
    const repo = await schemaRepo(servers.postgres, tableFiles(1, 2, 3));
    await repo.cli('migrate');
    repo.write({ '002_t2.sql': null });
    expect(await repo.json('migrate')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('no file here: 2'),
    });
    expect(await repo.json('rollback --to 0')).toMatchObject({ code: 1, rolledBack: [], version: '3' });
  });

  test.each([
    [
      'an unset variable',
      { '002_x.sql': `-- +goose ENVSUB ON\n${migration("SELECT '${HOME}';")}` },
      'HOME is not set',
    ],
    [
      'a near miss of Down',
      { '002_x.sql': '-- +goose Up\nSELECT 1;\n-- +Goose Down\nSELECT 2;\n' },
      '002_x.sql:3',
    ],
    ['two files of one version', { '1_x.sql': migration('SELECT 1;') }, 'both have the version 1'],
    ['a file that would be skipped', { '002_x.SQL': migration('SELECT 1;') }, 'would be skipped'],
    ['a Go migration', { '002_x.go': 'package migrations' }, 'is a Go migration'],
  ])('with %s in a later file, nothing runs', async (_, files, message) => {
    const repo = await schemaRepo(servers.postgres, { ...tableFiles(1), ...files });
    expect(await repo.cli('migrate')).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
    expect(await repo.tables()).toEqual([]);
  });

  test.each([
    ['migrate --to 9', 'no migration with the version 9'],
    ['rollback --to last', 'A version is a whole number'],
    ['migrate --engine mysql', 'DB_MIGRATE_URL is for postgres'],
  ])('%s is wrong usage', async (line, message) => {
    const repo = await schemaRepo(servers.postgres, tableFiles(1));
    expect(await repo.cli(line)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  });
});

test('on a new MySQL server the first migration creates the database, and can be rolled back', async () => {
  const database = unique('fresh');
  const first = migration(
    'CREATE DATABASE `${DATABASE}`;\nCREATE TABLE t1 (id int);',
    'DROP DATABASE `${DATABASE}`;',
  );
  const files = { '001_database.sql': `-- +goose ENVSUB ON\n${first}`, ...tableFiles(2) };
  const repo = await schemaRepo(servers.mysql, files, { database });

  expect((await repo.cli('version')).stdout).toBe('0\n');
  expect(await repo.json('migrate')).toMatchObject({ code: 0, version: '2' });
  expect(await repo.tables()).toEqual(['goose_db_version', 'goose_db_version_history', 't1', 't2']);
  expect(await repo.json('rollback --to 0')).toMatchObject({ code: 0, version: '0' });
  expect(await servers.mysql.query(`SHOW DATABASES LIKE '${database}'`)).toEqual([]);
  expect(await repo.json('rollback --to 0')).toMatchObject({ code: 0, rolledBack: [] });
  expect(await repo.json('migrate')).toMatchObject({ code: 0, version: '2' });
});
