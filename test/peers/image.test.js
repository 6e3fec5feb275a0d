import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { folder, root, writeFiles } from '../support/files.js';
import { aptPackages } from '../support/peer-tools.js';
import { start } from '../support/run.js';
import { schemaRepo, tableFiles, useServers } from '../support/schema-repo.js';
import { startSecretsManager } from '../support/secrets-manager.js';

const servers = useServers({ own: true });
let storage;
let aws;

function tryBuildah(...args) {
  const options = ['--storage-driver=vfs', `--root=${storage}/root`, `--runroot=${storage}/run`];
  return start('buildah', [...options, ...args], { env: { BUILDAH_ISOLATION: 'chroot' } });
}

async function buildah(...args) {
  const result = await tryBuildah(...args);
  if (result.code !== 0) throw new Error(`buildah ${args[0]} failed: ${result.stderr}`);
  return result.stdout.trim();
}

const build = (tag, context, ...more) => buildah('build', '--pull-never', '--tag', tag, ...more, context);
const inspect = async (image) => JSON.parse(await buildah('inspect', '--type=image', image)).OCIv1;

/** In place of a Node image, so that nothing is pulled: this Node, `env` and their libraries. */
async function buildNodeImage() {
  const context = folder({ Dockerfile: 'FROM scratch\nCOPY rootfs /\nENV PATH=/usr/local/bin:/usr/bin\n' });
  const programs = { '/usr/local/bin/node': process.execPath, '/usr/bin/env': '/usr/bin/env' };
  const libraries = execFileSync('ldd', Object.values(programs), { encoding: 'utf8' }).match(
    /\/\S+(?= \(0x)/g,
  );
  for (const [to, from] of [...Object.entries(programs), ...libraries.map((file) => [file, file])]) {
    fs.cpSync(fs.realpathSync(from), path.join(context, 'rootfs', to));
  }
  await build('localhost/node', context);
}

beforeAll(async () => {
  await aptPackages('buildah');
  storage = folder();
  // The container's user must be able to reach its root folder.
  fs.chmodSync(storage, 0o755);
  aws = await startSecretsManager();
  await buildNodeImage();
  await build('localhost/db-migrate:stable', root, '--build-arg=NODE_IMAGE=localhost/node');
});
afterAll(() => aws?.stop());

test('the base image has a numeric user, the entry point and the working directory', async () => {
  expect((await inspect('localhost/db-migrate:stable')).config).toMatchObject({
    User: '1000:1000',
    Entrypoint: ['db-migrate'],
    WorkingDir: '/app',
  });
});

test('the Dockerfile builds for the other architecture with no emulation', async () => {
  const arch = process.arch === 'arm64' ? 'amd64' : 'arm64';
  const platform = `--platform=linux/${arch}`;
  await build('localhost/empty', folder({ Dockerfile: 'FROM scratch\nENV PATH=/bin\n' }), platform);
  await build('localhost/other', root, platform, '--build-arg=NODE_IMAGE=localhost/empty');
  expect((await inspect('localhost/other')).architecture).toBe(arch);
});

test.each(['mysql', 'postgres'])(
  'a two-line layered image migrates %s, and writes no file',
  async (engine) => {
    const server = servers[engine];
    const files = { ...tableFiles(1, 2), 'ca.pem': fs.readFileSync(server.caFile) };
    const repo = await schemaRepo(server, files, { 'ca-file': 'ca.pem' });
    writeFiles(repo.cwd, { Dockerfile: 'FROM localhost/db-migrate:stable\nCOPY sql /app/sql\n' });
    await build(`localhost/${engine}`, repo.cwd);
    const { user: username, password } = server.admin;
    aws.secrets.set(`/prod/rds/${repo.database}/credentials`, {
      host: server.host,
      port: server.port,
      username,
      password,
    });

    const container = await buildah('from', '--pull-never', `localhost/${engine}`);
    const mounted = await buildah('mount', container);
    fs.copyFileSync(aws.env.AWS_WEB_IDENTITY_TOKEN_FILE, path.join(mounted, 'token'));
    const env = Object.entries({
      ...aws.env,
      AWS_WEB_IDENTITY_TOKEN_FILE: '/token',
      AWS_EC2_METADATA_DISABLED: 'true',
    })
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `--env=${name}=${value}`);
    const run = (...command) => tryBuildah('run', ...env, container, '--', ...command);

    expect(await run('db-migrate', 'migrate', 'production')).toMatchObject({
      code: 0,
      stdout: 'Applied 2 migrations. The database is at version 2.\n',
    });
    expect(await repo.versions()).toEqual([0, 1, 2]);
    expect((await run('node', '--print', 'process.getuid()')).stdout).toBe('1000\n');
    // With nowhere that the user could have written, the run shows that a read-only root will do.
    const writable = execFileSync('find', [
      mounted,
      '(',
      '-uid',
      '1000',
      '-o',
      '-perm',
      '-o+w',
      ')',
      '!',
      '-type',
      'l',
    ]);
    expect(String(writable)).toBe('');
    await buildah('rm', container);
  },
);
