// Installs the third-party programs that tests run, pinned, into a cache outside the checkout.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

export const cacheRoot = path.join(
  process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'),
  'rds-gitops',
);

const run = (command, args, env) =>
  promisify(execFile)(command, args, { env: { ...process.env, ...env }, maxBuffer: 2 ** 26 });

export const isRoot = process.getuid?.() === 0;

/** The path of a program on PATH or in one of `folders`, or undefined. */
export function findProgram(name, folders = []) {
  return [...process.env.PATH.split(path.delimiter), '/usr/sbin', ...folders]
    .map((dir) => path.join(dir, name))
    .find((file) => fs.existsSync(file));
}

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return error.code === 'EPERM';
  }
}

/** Runs `work` in one process at a time. The lock is a link that names its holder, so a dead one is seen. */
async function exclusively(name, work) {
  const lock = path.join(cacheRoot, `${name}.lock`);
  fs.mkdirSync(cacheRoot, { recursive: true });
  for (;;) {
    try {
      fs.symlinkSync(String(process.pid), lock);
      break;
    } catch (error) {
      if (error.code !== 'EEXIST') throw error;
    }
    const holder = await fs.promises.readlink(lock).catch(() => undefined);
    if (holder !== undefined && !isRunning(Number(holder))) fs.rmSync(lock, { force: true });
    await sleep(100);
  }
  try {
    return await work();
  } finally {
    fs.rmSync(lock, { force: true });
  }
}

/** A folder that `fill(dir)` has filled, once for each `name` and `recipe` (any JSON value). */
export async function cached(name, recipe, fill) {
  const key = `${name}-${createHash('sha256').update(JSON.stringify(recipe)).digest('hex').slice(0, 12)}`;
  const dir = path.join(cacheRoot, key);
  const complete = `${dir}.complete`;
  const isFilled = () => fs.existsSync(complete) && fs.existsSync(dir);
  if (isFilled()) return dir;
  await exclusively(key, async () => {
    if (isFilled()) return;
    fs.rmSync(dir, { recursive: true, force: true });
    fs.mkdirSync(dir);
    await fill(dir);
    fs.writeFileSync(complete, '');
  });
  return dir;
}

/** Builds a Go command, such as `github.com/pressly/goose/v3/cmd/goose` at `v3.30.2`, and returns its path. */
export async function goTool(command, version, { tags = [] } = {}) {
  const dir = await cached(path.basename(command), [command, version, tags], async (bin) => {
    if (!findProgram('go')) throw new Error(`This test builds ${command}. Install Go and run it again.`);
    await run('go', ['install', `-tags=${tags.join(',')}`, `${command}@${version}`], {
      GOBIN: bin,
      CGO_ENABLED: '0',
    });
  });
  return path.join(dir, fs.readdirSync(dir)[0]);
}

/** Installs requirements, such as `['zizmor==1.0.0']`, in a virtual environment, and returns its `bin`. */
export async function pipTools(requirements) {
  const dir = await cached('pip', requirements, async (venv) => {
    if (!findProgram('python3')) throw new Error(`This test needs Python 3, to install ${requirements}.`);
    await run('python3', ['-m', 'venv', venv]);
    await run(path.join(venv, 'bin/pip'), ['install', '--quiet', ...requirements]);
  });
  return path.join(dir, 'bin');
}

export const canUseApt = () => isRoot && findProgram('apt-get') !== undefined;

async function isInstalled(name) {
  const { stdout } = await run('dpkg-query', ['--show', '--showformat=${Status}', name]).catch(() => ({}));
  return stdout === 'install ok installed';
}

/** Installs those of the Debian packages that are missing. */
export async function aptPackages(...names) {
  const allInstalled = async () => (await Promise.all(names.map(isInstalled))).every(Boolean);
  if (await allInstalled()) return;
  if (!canUseApt()) throw new Error(`This test needs packages: sudo apt-get install ${names.join(' ')}`);
  await exclusively('apt', async () => {
    if (await allInstalled()) return;
    const apt = (...args) =>
      run('apt-get', ['--option', 'DPkg::Lock::Timeout=600', '--quiet', ...args], {
        DEBIAN_FRONTEND: 'noninteractive',
      });
    await apt('update');
    await apt('install', '--yes', '--no-install-recommends', ...names);
  });
}

/** Installs a package of conda-forge, and returns its `bin`. `otherwise` is the way to do without it. */
async function condaTools(name, version, otherwise) {
  const dir = await cached(`${name}-${version}`, [name, version], async (prefix) => {
    const installer = process.env.TEST_CONDA || findProgram('micromamba');
    if (!installer) {
      throw new Error(
        `This test installs ${name} ${version} from conda-forge. Install micromamba, or ${otherwise}.`,
      );
    }
    // It refuses a folder that it has not made.
    fs.rmdirSync(prefix);
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    await run(installer, [
      'create',
      '--yes',
      '--quiet',
      '--prefix',
      prefix,
      ...channel,
      `${name}=${version}`,
    ]);
  });
  return path.join(dir, 'bin');
}

/** The server of Oracle's MySQL, in the release that TEST_MYSQL_VERSION names. */
export async function oracleMysqld() {
  const version = process.env.TEST_MYSQL_VERSION || '8.4.2';
  const bin = await condaTools('mysql-server', version, 'set TEST_MYSQL_URL to a throwaway server');
  return path.join(bin, 'mysqld');
}

const unusedGooseDrivers = ['clickhouse', 'libsql', 'mssql', 'sqlite3', 'vertica', 'ydb'];

/** The goose CLI, with its MySQL and PostgreSQL drivers only. */
export function gooseBinary() {
  const tags = unusedGooseDrivers.map((driver) => `no_${driver}`);
  return goTool('github.com/pressly/goose/v3/cmd/goose', 'v3.30.2', { tags });
}
