// Finds, starts and stops the programs behind servers.js.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { certificates } from './certificates.js';
import { aptPackages, cached, canUseApt, findProgram, isRoot, oracleMysqld } from './peer-tools.js';

export const superuserPassword = 'made-up-superuser-password';

const run = promisify(execFile);

export async function freePort() {
  const listener = net.createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address();
  await promisify(listener.close).call(listener);
  return port;
}

/** PostgreSQL refuses to run as root, so Debian's servers then run as `nobody`. */
function nobody() {
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return isRoot ? { uid: id('-u'), gid: id('-g') } : {};
}

const temporaryFolder = () => fs.mkdtempSync(path.join(os.tmpdir(), 'rds-gitops-server-'));

async function handOver(dir, { uid, gid }) {
  if (uid !== undefined) await run('chown', ['-R', `${uid}:${gid}`, dir]);
}

/** Copies in a data folder that `initialize(dir, binary, fixed)` made as `dir/data`, once for each binary and `fixed`. */
async function copyTemplate(binary, { initialize, owner }, dir, args = []) {
  // MySQL takes this setting only when it makes its data folder.
  const fixed = args.filter((arg) => /^--lower.case.table.names/.test(arg));
  const recipe = [binary, fs.statSync(binary).mtimeMs, String(initialize), ...fixed];
  const template = await cached(`${path.basename(binary)}-data`, recipe, async (out) => {
    const scratch = temporaryFolder();
    try {
      fs.writeFileSync(path.join(scratch, 'password'), superuserPassword);
      await handOver(scratch, owner());
      await initialize(scratch, binary, fixed);
      await run('cp', ['-R', path.join(scratch, 'data'), out]);
    } finally {
      fs.rmSync(scratch, { recursive: true, force: true });
    }
  });
  await run('cp', ['-R', path.join(template, 'data'), dir]);
  fs.chmodSync(path.join(dir, 'data'), 0o700);
}

export function postgresFolders() {
  const base = '/usr/lib/postgresql';
  const versions = fs.existsSync(base) ? fs.readdirSync(base).sort((a, b) => b - a) : [];
  return versions.map((version) => path.join(base, version, 'bin'));
}

const smallInnodb = ['--innodb-log-file-size=8M', '--innodb-buffer-pool-size=32M'];

const oracleArguments = (dir, binary) => [
  '--no-defaults',
  `--basedir=${path.dirname(path.dirname(binary))}`,
  `--datadir=${dir}/data`,
  `--tmpdir=${dir}`,
  // The default of Oracle's own builds. That of conda-forge has utf8mb3.
  '--character-set-server=utf8mb4',
  '--loose-innodb-redo-log-capacity=8M',
  '--innodb-buffer-pool-size=32M',
  '--innodb-flush-method=nosync',
  '--loose-innodb-use-native-aio=0',
  ...(isRoot ? ['--user=root'] : []),
];

const programs = {
  oracle: {
    title: 'MySQL',
    install: oracleMysqld,
    // It is kept in this user's cache, which `nobody` may not read.
    owner: () => ({}),
    stopSignal: 'KILL',
    async initialize(dir, binary, fixed) {
      const statements = [
        `ALTER USER root@localhost IDENTIFIED BY '${superuserPassword}';`,
        "RENAME USER root@localhost TO root@'127.0.0.1';",
        // This early, the rename misses two dynamic privileges.
        "UPDATE mysql.global_grants SET HOST = '127.0.0.1' WHERE USER = 'root';",
      ];
      fs.writeFileSync(path.join(dir, 'init.sql'), `${statements.join('\n')}\n`);
      await run(binary, [
        ...oracleArguments(dir, binary),
        ...fixed,
        '--initialize-insecure',
        `--init-file=${dir}/init.sql`,
      ]);
    },
    localArguments: (dir, binary) => [
      ...oracleArguments(dir, binary),
      `--socket=${dir}/socket`,
      '--bind-address=127.0.0.1',
    ],
    arguments: (dir, port, { tls = true }) => [
      `--port=${port}`,
      '--loose-mysqlx=OFF',
      '--skip-name-resolve',
      '--skip-log-bin',
      '--performance-schema=OFF',
      '--innodb-flush-log-at-trx-commit=0',
      '--innodb-doublewrite=0',
      ...(tls ? [`--ssl-cert=${dir}/cert.pem`, `--ssl-key=${dir}/key.pem`] : ['--tls-version=']),
    ],
  },

  mariadb: {
    title: 'MariaDB',
    variable: 'TEST_MYSQL_URL',
    aptPackage: 'mariadb-server',
    image: 'mariadb:10.11',
    imageCommand: 'mariadbd',
    imageUser: 'mysql',
    imageEnv: `MARIADB_ROOT_PASSWORD=${superuserPassword}`,
    find: () => findProgram('mariadbd'),
    owner: nobody,
    stopSignal: 'KILL',
    initialize: (dir) =>
      run(
        findProgram('mariadb-install-db'),
        [
          '--no-defaults',
          `--datadir=${dir}/data`,
          '--auth-root-authentication-method=normal',
          '--skip-test-db',
          // Otherwise it adds a root with no password for this machine's name.
          '--cross-bootstrap',
          '--skip-name-resolve',
          ...smallInnodb,
        ],
        { ...nobody(), cwd: dir },
      ),
    localArguments(dir) {
      const statements = ['localhost', '127.0.0.1', '::1'].map(
        (host) => `ALTER USER IF EXISTS root@'${host}' IDENTIFIED BY '${superuserPassword}';\n`,
      );
      fs.writeFileSync(path.join(dir, 'init.sql'), statements.join(''));
      return [
        '--no-defaults',
        `--datadir=${dir}/data`,
        `--tmpdir=${dir}`,
        `--socket=${dir}/socket`,
        `--init-file=${dir}/init.sql`,
        '--bind-address=127.0.0.1',
      ];
    },
    arguments(dir, port, { tls = true, pluginDir }) {
      if (pluginDir) fs.cpSync(pluginDir, path.join(dir, 'plugins'), { recursive: true });
      return [
        `--port=${port}`,
        '--skip-name-resolve',
        '--character-set-server=utf8mb4',
        ...smallInnodb,
        '--innodb-flush-log-at-trx-commit=0',
        '--innodb-flush-method=nosync',
        '--innodb-doublewrite=0',
        '--debug-no-sync',
        '--aria-sync-log-dir=NEVER',
        ...(tls ? [`--ssl-cert=${dir}/cert.pem`, `--ssl-key=${dir}/key.pem`] : []),
        ...(pluginDir ? [`--plugin-dir=${dir}/plugins`] : []),
      ];
    },
  },

  postgres: {
    title: 'PostgreSQL',
    variable: 'TEST_POSTGRES_URL',
    aptPackage: 'postgresql',
    image: 'postgres:15',
    imageCommand: 'postgres',
    imageUser: 'postgres',
    imageEnv: `POSTGRES_PASSWORD=${superuserPassword}`,
    find: () => findProgram('postgres', postgresFolders()),
    owner: nobody,
    stopSignal: 'QUIT',
    initialize: (dir) =>
      run(
        findProgram('initdb', postgresFolders()),
        [
          `--pgdata=${dir}/data`,
          '--username=postgres',
          `--pwfile=${dir}/password`,
          '--auth=scram-sha-256',
          '--encoding=UTF8',
          '--locale=C',
          '--wal-segsize=1',
          '--no-sync',
        ],
        { ...nobody(), cwd: dir },
      ),
    localArguments: (dir) => ['-D', `${dir}/data`, '-h', '127.0.0.1', '-k', ''],
    arguments(dir, port, { tls = true, hba = [] }) {
      const lines = [...hba, 'local all all trust', 'host all all all scram-sha-256'];
      fs.writeFileSync(path.join(dir, 'pg_hba.conf'), `${lines.join('\n')}\n`);
      const settings = {
        port,
        hba_file: `${dir}/pg_hba.conf`,
        fsync: 'off',
        full_page_writes: 'off',
        shared_buffers: '32MB',
        ...(tls && { ssl: 'on', ssl_cert_file: `${dir}/cert.pem`, ssl_key_file: `${dir}/key.pem` }),
      };
      return Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
    },
  },
};

async function locate(program) {
  if (program.install) return program.install();
  if (!program.find() && canUseApt()) await aptPackages(program.aptPackage);
  if (program.find()) return program.find();
  if (findProgram('docker') && (await run('docker', ['info']).catch(() => false))) return 'docker';
  throw new Error(
    `The tests need ${program.title}. Install it (sudo apt-get install ${program.aptPackage}), ` +
      `start Docker, or set ${program.variable} to a throwaway server.`,
  );
}

function dockerCommand(program, dir, port, args) {
  // The server's user must own its key, so the container works on a copy of the folder.
  const script = `cp -R /given "$0" && chown -R ${program.imageUser} "$0" && exec docker-entrypoint.sh "$@"`;
  return [
    ...['docker', 'run', '--rm', '--publish', `127.0.0.1:${port}:${port}`, '--volume', `${dir}:/given:ro`],
    ...['--env', program.imageEnv, '--env', `PGPORT=${port}`, '--entrypoint', 'sh', program.image],
    ...['-c', `mkdir -p "$(dirname "$0")" && ${script}`, dir, program.imageCommand, ...args],
  ];
}

// The server ends when this script's input closes, as it does even if the test process is killed.
export const supervisor = `
signal=$1 dir=$2; shift 2; exec 3<&0
"$@" & server=$!
{ cat; kill -s "$signal" $server; } <&3 >/dev/null 2>&1 &
wait $server; rm -rf "$dir"`;

async function launchOnce(program, options, isUp) {
  const binary = await locate(program);
  const inDocker = binary === 'docker';
  const { caFile, certFile, keyFile } = options.certificates ?? (await certificates());
  const dir = temporaryFolder();
  fs.copyFileSync(certFile, path.join(dir, 'cert.pem'));
  fs.copyFileSync(keyFile, path.join(dir, 'key.pem'));
  if (!inDocker) await copyTemplate(binary, program, dir, options.args);

  const port = options.port ?? (await freePort());
  const args = [...program.arguments(dir, port, options), ...(options.args ?? [])];
  const command = inDocker
    ? dockerCommand(program, dir, port, args)
    : [binary, ...program.localArguments(dir, binary), ...args];
  if (!inDocker) await handOver(dir, program.owner());
  const child = spawn(
    'sh',
    ['-c', supervisor, 'sh', inDocker ? 'TERM' : program.stopSignal, dir, ...command],
    {
      ...(inDocker ? {} : program.owner()),
      cwd: dir,
      env: { ...process.env, ...options.env },
      // In a group of its own, Ctrl-C does not end the supervisor before it has cleaned up.
      detached: true,
    },
  );
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (log += text));
  const exited = once(child, 'exit');
  const stop = async () => {
    child.stdin.on('error', () => {}).end();
    await exited;
  };

  const deadline = Date.now() + 110_000;
  while (child.exitCode === null && Date.now() < deadline) {
    if (/ready (for|to accept) connections/.test(log) && (await isUp(port))) {
      return { port, caFile: options.tls === false ? undefined : caFile, log: () => log, stop };
    }
    await sleep(25);
  }
  await stop();
  throw new Error(`${program.title} did not start:\n${log}`);
}

/** Starts `mariadb`, `oracle` or `postgres`, and resolves to `{ port, caFile, log, stop }` once `isUp(port)` says so. */
export async function launch(name, options, isUp) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await launchOnce(programs[name], options, isUp);
    } catch (error) {
      // Another process can take a free port before the server binds it.
      if (attempt === 5 || !/already in use|already allocated/.test(error.message)) throw error;
    }
  }
}
