// Works out which server `token` means, from the flags, the directory's config and ~/.db-migrate.yaml.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { type LoginOptions, withoutUndefined } from '../../auth/config.ts';
import { describeHost } from '../../auth/endpoint.ts';
import { readPort } from '../../auth/values.ts';
import { messageOf, UsageError } from '../../errors.ts';
import { type Config, CONFIG_FILE, resolveConfig } from '../../migrations/config.ts';
import { openDirectory } from '../../migrations/directory.ts';
import { didYouMean } from '../../migrations/suggest.ts';
import type { DirectoryOptions } from '../options.ts';

export interface ServerOptions extends DirectoryOptions {
  readonly user?: string;
  readonly host?: string;
  readonly port?: string;
  readonly region?: string;
  readonly caFile?: string;
}

type Server = Pick<LoginOptions, 'engine' | 'host' | 'port' | 'user' | 'database' | 'region' | 'caFile'>;

const HOME_FILE = `.${CONFIG_FILE}`;

async function homeConfig(): Promise<Config | undefined> {
  const file = path.join(os.homedir(), HOME_FILE);
  if (!fs.existsSync(file)) return undefined;
  const bytes = await fs.promises.readFile(file).catch((error: unknown) => {
    throw new UsageError(`${file} cannot be read: ${messageOf(error)}`);
  });
  const { parseConfigFile } = await import('../../migrations/config-file.ts');
  return resolveConfig(parseConfigFile(bytes, file), {});
}

function serverIn(config: Config | undefined, name: string, folder: string): Server {
  const settings = config?.environments.find((environment) => environment.name === name)?.settings;
  if (settings === undefined) return {};
  const { host, port, user, database, region, 'ca-file': caFile } = settings;
  return withoutUndefined({
    engine: config?.written.engine,
    host,
    port: port === undefined ? undefined : readPort('port', port),
    user,
    database,
    region,
    caFile: caFile && path.resolve(folder, caFile),
  });
}

function noHost(name: string, configs: readonly (Config | undefined)[], dir: string): UsageError {
  const names = [
    ...new Set(configs.flatMap((config) => config?.environments.map((each) => each.name) ?? [])),
  ];
  const problem =
    names.length === 0 || names.includes(name)
      ? `No host is set for ${name}.`
      : `There is no environment "${name}".${didYouMean(name, names)}`;
  const files = `${path.join(dir, CONFIG_FILE)} or ~/${HOME_FILE}`;
  return new UsageError(problem, `Pass --host, or set environments.${name}.host in ${files}.`);
}

/** `dirIsGiven`: without --dir, the command also works outside a schema repo. */
export async function findServer(
  name: string,
  options: ServerOptions,
  dirIsGiven: boolean,
): Promise<Server & { host: string }> {
  const inRepo = dirIsGiven || fs.statSync(options.dir, { throwIfNoEntry: false })?.isDirectory();
  const directory = inRepo ? (await openDirectory(options.dir, options)).config : undefined;
  const home = await homeConfig();

  const { engine, host, user, database, region, caFile } = options;
  const port = options.port === undefined ? undefined : readPort('--port', options.port);
  const flags = withoutUndefined({ engine, host, port, user, database, region, caFile });
  // The directory's `user` is the migrating one, whom nobody should become by leaving out a flag.
  const shared = withoutUndefined({ ...serverIn(directory, name, options.dir), user: undefined });
  const own = serverIn(home, name, os.homedir());
  // An entry at home that names another host is about another server: its port and the rest do not apply.
  const isOtherServer = shared.host !== undefined && own.host !== undefined && own.host !== shared.host;
  const server = { ...(isOtherServer ? { user: own.user } : own), ...shared, ...flags };

  if (server.host === undefined) throw noHost(name, [directory, home], options.dir);
  return {
    ...server,
    host: server.host,
    region: region ?? describeHost(server.host).region ?? server.region,
  };
}
