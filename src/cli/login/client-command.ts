// The shell command that opens a database client with a token, over verified TLS.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Login } from '../../auth/login.ts';
import { trustedRoots } from '../../auth/tls.ts';
import { messageOf, UsageError } from '../../errors.ts';
import { type Engine, familyOf } from '../../migrations/engine.ts';

export type Client = 'mariadb' | 'mysql' | 'psql';

function onPath(program: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(path.delimiter);
  const found = folders.map((folder) => path.join(folder, program)).find((file) => fs.existsSync(file));
  return found && fs.realpathSync(found);
}

/** The two MySQL clients spell their TLS options differently, and MariaDB's may be installed as `mysql` too. */
export function chooseClient(engine: Engine, wanted?: Client): Client {
  if (wanted !== undefined && (wanted === 'psql') !== (familyOf(engine) === 'postgres')) {
    throw new UsageError(`${wanted} is no client for ${engine}.`, 'Change --client or --engine.');
  }
  if (wanted !== undefined) return wanted;
  if (engine === 'postgres' || engine === 'dsql') return 'psql';
  const [mariadb, mysql] = [onPath('mariadb'), onPath('mysql')];
  const installed = { mariadb: mariadb !== undefined, mysql: mysql !== undefined && mysql !== mariadb };
  const other = engine === 'mysql' ? 'mariadb' : 'mysql';
  return !installed[engine] && installed[other] ? other : engine;
}

/** The clients take roots only from a file. Its name is its hash, so a command that was printed stays right. */
export function rootsFile(serverName: string): string {
  const pem = trustedRoots(serverName).join('\n');
  const folder = path.join(process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'), 'db-migrate');
  const file = path.join(folder, `roots-${createHash('sha256').update(pem).digest('hex').slice(0, 8)}.pem`);
  try {
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(`${file}.${process.pid}`, pem);
    fs.renameSync(`${file}.${process.pid}`, file);
  } catch (error) {
    throw new UsageError(
      `Cannot save the RDS roots: ${messageOf(error)}`,
      'Pass --ca-file, or set XDG_CACHE_HOME.',
    );
  }
  return file;
}

function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

function libpqValue(text: string): string {
  return /^[^\s'\\]+$/.test(text) ? text : `'${text.replace(/['\\]/g, '\\$&')}'`;
}

function clientArguments(client: Client, login: Login, caFile: string): string[] {
  const { host, signingHost, port, user, database } = login;
  if (client === 'psql') {
    const settings = {
      host: signingHost,
      ...(host !== signingHost && { hostaddr: host }),
      port: String(port),
      user,
      dbname: database ?? 'postgres',
      sslmode: 'verify-full',
      sslrootcert: caFile,
    };
    const pairs = Object.entries(settings).map(([key, value]) => `${key}=${libpqValue(value)}`);
    return [pairs.join(' ')];
  }
  return [
    // A password in ~/.my.cnf would beat the token.
    '--no-defaults',
    '--protocol=tcp',
    `--host=${signingHost}`,
    `--port=${port}`,
    `--user=${user}`,
    ...(database === undefined ? [] : [`--database=${database}`]),
    `--ssl-ca=${caFile}`,
    ...(client === 'mariadb'
      ? ['--ssl-verify-server-cert']
      : ['--ssl-mode=VERIFY_IDENTITY', '--enable-cleartext-plugin']),
  ];
}

/** For a POSIX shell. The token goes in the environment, where other users' `ps` does not show it. */
export function clientCommand(client: Client, login: Login, caFile: string, token: string): string {
  const words = [client, ...clientArguments(client, login, caFile)].map(shellWord);
  return `${client === 'psql' ? 'PGPASSWORD' : 'MYSQL_PWD'}=${shellWord(token)} ${words.join(' ')}`;
}
