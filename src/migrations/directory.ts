import path from 'node:path';
import { UsageError } from '../errors.ts';
import { type Config, CONFIG_FILE, resolveConfig } from './config.ts';
import type { ConfigFile } from './config-schema.ts';
import { familyOf, type Overrides } from './engine.ts';
import type { Entry } from './entry.ts';
import { LazyFile, type MigrationFile } from './file.ts';
import { isIgnored } from './ignores.ts';
import { roleOf, type StrayReason } from './names.ts';
import type { Migration } from './parse.ts';
import type { Problem } from './problem.ts';
import { listWorkingTree } from './working-tree.ts';

/** Something that looks like a migration and will not be run. A `go` one has a version. */
export interface Stray {
  readonly path: string;
  readonly reason: StrayReason;
  readonly version?: bigint;
}

/** One database's migrations and config, in the working tree or at a git ref. */
export interface Directory {
  /** Relative to the working directory, with forward slashes. */
  readonly path: string;
  readonly config: Config;
  /** By version, then name. Two may share a version. */
  readonly migrations: readonly MigrationFile[];
  readonly strays: readonly Stray[];
  readonly entries: readonly Entry[];
  /** For a review with no base: the names of the files that git's last commit holds. */
  readonly committed?: ReadonlySet<string>;
}

export function displayPath(dir: string): string {
  return path.relative('.', dir).split(path.sep).join('/') || '.';
}

export function pathIn(dir: string, name: string): string {
  return dir === '.' ? name : `${dir}/${name}`;
}

export async function readConfig(
  dir: string,
  entries: readonly Entry[],
  overrides: Overrides,
): Promise<Config> {
  const candidates = entries.filter(({ name }) => /^\.?db[-_]migrate\.ya?ml(?:\.txt)?$/i.test(name));
  const [entry, misnamed] = [
    candidates.find(({ name }) => name === CONFIG_FILE),
    candidates.find(({ name }) => name !== CONFIG_FILE),
  ];
  if (misnamed !== undefined) {
    throw new UsageError(`${pathIn(dir, misnamed.name)} would not be read.`, `Name it ${CONFIG_FILE}.`);
  }
  let written: ConfigFile = {};
  if (entry !== undefined) {
    const bytes = entry.kind === 'file' ? entry.read() : undefined;
    const file = pathIn(dir, CONFIG_FILE);
    if (bytes === undefined)
      throw new UsageError(`${file} is a link, or too large.`, 'Make it a plain file.');
    written = (await import('./config-file.ts')).parseConfigFile(bytes, file);
  }
  return resolveConfig(written, overrides);
}

/** `known` gives files that are already read, so that two directories share their unchanged ones. */
export function directoryOf(
  dir: string,
  entries: readonly Entry[],
  config: Config,
  known?: ReadonlyMap<Entry, MigrationFile>,
): Directory {
  const declared = config.environments.flatMap((each) => [
    ...each.variables.keys(),
    ...each.secretVariables.keys(),
  ]);
  const dialect = { family: familyOf(config.engine), declared: new Set(declared) };
  const migrations: MigrationFile[] = [];
  const strays: Stray[] = [];
  for (const entry of entries) {
    const shared = known?.get(entry);
    if (shared !== undefined) {
      migrations.push(shared);
      continue;
    }
    const role = roleOf(entry);
    const file = pathIn(dir, entry.name);
    if (role.kind === 'stray') strays.push({ path: file, reason: role.reason, version: role.version });
    if (role.kind !== 'migration' || entry.kind !== 'file') continue;
    migrations.push(new LazyFile(entry, file, role.version, dialect));
  }
  migrations.sort((a, b) => ((a.version === b.version ? a.name < b.name : a.version < b.version) ? -1 : 1));
  return { path: dir, config, migrations, strays, entries };
}

/** Opens a directory of the working tree, which may be empty. Migrations are read only when asked for. */
export async function openDirectory(dir: string, overrides: Overrides): Promise<Directory> {
  const shown = displayPath(dir);
  const entries = listWorkingTree(shown);
  return directoryOf(shown, entries, await readConfig(shown, entries, overrides));
}

/** A wrong path or a bad COPY would otherwise pass as "nothing to do". */
export function requireMigrations(directory: Directory): Directory {
  if (directory.migrations.length > 0 || directory.strays.length > 0) return directory;
  throw new UsageError(
    `"${directory.path}" holds no migrations.`,
    'Name the right directory with the "dir" option, or add one with "db-migrate new NAME".',
  );
}

/** The faults for which one direction of a file must not be run: those that neither it nor the config waives. */
export function blockingProblems(migration: Migration, direction: 'up' | 'down', config: Config): Problem[] {
  const { up, down, ignores, problems } = migration;
  return problems.filter(({ rule, line }) => {
    if (up === undefined) return true;
    // As in goose, a statement that is cut or left open stops only its own section.
    const isElsewhere = line > (down?.line ?? Infinity) !== (direction === 'down');
    if (rule === 'goose-incompatible' || (isElsewhere && (rule === 'split-statement' || rule === 'syntax')))
      return false;
    return (config.rules[rule] ?? 'error') === 'error' && !isIgnored(ignores, rule, line);
  });
}
