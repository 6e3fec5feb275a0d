import { beforeAll, describe, expect, test } from 'vitest';
import { migration } from '../support/files.js';
import { gooseBinary } from '../support/peer-tools.js';
import { start } from '../support/run.js';
import { schemaRepo, tableFiles, useServers } from '../support/schema-repo.js';

const servers = useServers();
let binary;
beforeAll(async () => void (binary = await gooseBinary()));

describe.each(['mysql', 'postgres'])('on %s', (engine) => {
  async function both(files, config) {
    const server = servers[engine];
    const repo = await schemaRepo(server, files, config);
    const { user, password } = server.admin;
    const address =
      engine === 'mysql'
        ? `${user}:${password}@tcp(${server.host}:${server.port})/${repo.database}`
        : `${server.url(repo.database)}?sslmode=disable`;
    const env = {
      GOOSE_DRIVER: engine,
      GOOSE_DBSTRING: address,
      GOOSE_MIGRATION_DIR: 'sql',
      APP_USER_PREFIX: 'dev_',
    };
    const succeeding = async (running) => {
      const result = await running;
      expect(result).toMatchObject({ code: 0 });
      return result.stdout + result.stderr;
    };
    return {
      ...repo,
      goose: (line) => succeeding(start(binary, line.split(' '), { cwd: repo.cwd, env })),
      ours: (line) => succeeding(repo.cli(line)),
    };
  }

  test.each([
    ['goose', 'up-to 1'],
    ['ours', 'migrate --to 1'],
  ])('goose and db-migrate take turns, up and down, when %s begins', async (first, firstLine) => {
    const repo = await both(tableFiles(1, 2, 3, 4, 5));
    const turns = [
      [first, firstLine, 1],
      ['ours', 'migrate --to 2', 2],
      ['goose', 'up-by-one', 3],
      ['ours', 'migrate --to 4', 4],
      ['goose', 'up', 5],
      ['ours', 'rollback', 4],
      ['goose', 'down-to 2', 2],
      ['ours', 'migrate', 5],
      ['goose', 'redo', 5],
      ['ours', 'rollback --to 1', 1],
      ['goose', 'reset', 0],
      ['ours', 'migrate', 5],
    ];
    for (const [tool, line, version] of turns) {
      expect(await repo[tool](line)).not.toContain('warning');
      const applied = Array.from({ length: version }, (_, index) => index + 1);
      expect(await repo.versions()).toEqual([0, ...applied]);
      expect((await repo.tables()).filter((name) => /^t\d/.test(name))).toEqual(applied.map((n) => `t${n}`));
      expect(await repo.goose('version')).toContain(`version ${version}\n`);
      expect(await repo.ours('version')).toMatch(new RegExp(`^${version}\n`));
    }
  });

  test('both make the same version table, and the same data from the same file', async () => {
    const up = `CREATE TABLE notes (n int, position text);
INSERT INTO notes VALUES (1, '\${APP_USER_PREFIX}app é😀 \\$1 \${UNSET:-default}');
-- +goose StatementBegin
INSERT INTO notes VALUES (2, 'a;
b');
-- +goose StatementEnd`;
    const files = { '001_notes.sql': `-- +goose ENVSUB ON\n${migration(up)}` };
    const [theirs, ours] = [await both(files), await both(files)];
    await theirs.goose('up');
    await ours.ours('migrate');

    const columns = `SELECT column_name, data_type, is_nullable, column_default FROM information_schema.columns
      WHERE table_name = 'goose_db_version' AND table_schema = ${engine === 'mysql' ? 'DATABASE()' : "'public'"}
      ORDER BY ordinal_position`;
    for (const sql of [
      columns,
      'SELECT id, version_id, is_applied FROM goose_db_version',
      'SELECT * FROM notes',
    ]) {
      const expected = await theirs.query(sql);
      expect(expected.length).toBeGreaterThan(1);
      expect(await ours.query(sql)).toEqual(expected);
    }
  });

  test('both use a version table of another name, and agree on a file applied out of order', async () => {
    const repo = await both(tableFiles(1, 3), { 'version-table': 'Schema_Versions' });
    await repo.ours('migrate');
    repo.write(tableFiles(2));
    await repo.goose('-table Schema_Versions -allow-missing up');
    expect(await repo.ours('rollback')).toContain('Rolled back 002_t2.sql');
    await repo.ours('migrate --allow-missing');
    expect(await repo.goose('-table Schema_Versions down')).toContain('002_t2.sql');
  });
});
