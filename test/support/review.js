import { folder, repository, writeFiles } from './files.js';
import { runCli } from './run.js';

/** Paths under sql/, with a config. A list of texts becomes 001_m.sql, 002_m.sql and so on. */
export function schemaFiles(engine, files, config = '') {
  const named = Array.isArray(files)
    ? files.map((text, index) => [`${String(index + 1).padStart(3, '0')}_m.sql`, text])
    : Object.entries(files);
  return {
    'sql/db-migrate.yaml': `engine: ${engine}\ndatabase: shop\n${config}`,
    ...Object.fromEntries(named.map(([name, text]) => [`sql/${name}`, text])),
  };
}

export async function cliJson(cwd, ...args) {
  const result = await runCli([...args, '--format', 'json'], { cwd });
  if (result.stdout === '') throw new Error(`db-migrate exited with ${result.code}: ${result.stderr}`);
  return { ...JSON.parse(result.stdout), code: result.code, raw: result.stdout + result.stderr };
}

export function lint(engine, files, config) {
  return cliJson(folder(schemaFiles(engine, files, config)), 'lint');
}

/** A repository whose last commit has the `before` files, and whose working tree has `after` on top. */
export function change(engine, before, after, config) {
  const dir = repository(schemaFiles(engine, before, config));
  const all = Array.isArray(after) ? [...before, ...after] : after;
  writeFiles(dir, schemaFiles(engine, all, config));
  return dir;
}

/** Production's diff, with each change also as a short line in `lines`. */
export async function diff(engine, before, after, config) {
  const result = await cliJson(change(engine, before, after, config), 'diff', '--base', 'HEAD');
  const { production } = result.environments;
  const lines = production.changes.map(({ change, account, privilege, object, via }) =>
    [change, account, privilege, object, via && `via ${via}`].filter(Boolean).join(' '),
  );
  return { ...result, ...production, lines: lines.sort(), whole: result };
}

/** Findings as `rule:line`. */
export function brief({ findings }) {
  return findings.map(({ rule, line }) => `${rule}:${line}`);
}

export const iamUser = (name) => `CREATE USER ${name} IDENTIFIED WITH AWSAuthenticationPlugin AS 'RDS';`;
