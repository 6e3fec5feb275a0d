import { decode } from './decode.ts';
import { type Entry, MAX_FILE_BYTES } from './entry.ts';
import { type Dialect, type Migration, parseMigration, withoutDown } from './parse.ts';
import type { Problem } from './problem.ts';

export interface MigrationFile {
  readonly name: string;
  /** Relative to the working directory, with forward slashes. */
  readonly path: string;
  readonly version: bigint;
  readonly entry: Entry & { kind: 'file' };
  /** Reads and parses the file on first use. */
  read(): Migration;
  /** All that is needed of a merged file to replay it, at less cost. */
  readUp(): Up;
}

export type Up = Pick<Migration, 'up' | 'transactional'>;

function unreadable(line: number, message: string, advice: string): Migration {
  return { transactional: true, ignores: [], problems: [{ rule: 'encoding', line, message, advice }] };
}

export function readMigration(bytes: Buffer | undefined, dialect: Dialect): Migration {
  if (bytes === undefined) {
    const message = `The file is over the limit of ${MAX_FILE_BYTES / 1024 / 1024} MiB.`;
    return unreadable(1, message, 'Split it into several migrations.');
  }
  const decoded = decode(bytes);
  if (!decoded.ok) return unreadable(decoded.line, decoded.message, 'Save the file as UTF-8.');
  const migration = parseMigration(decoded.text, dialect);
  if (decoded.form === undefined) return migration;
  const problem: Problem = {
    rule: 'goose-incompatible',
    line: 1,
    message: `The file is saved with ${decoded.form}, which goose cannot read.`,
    advice: 'Save it as UTF-8 with no byte-order mark, and LF or CRLF line ends.',
  };
  return { ...migration, problems: [problem, ...migration.problems] };
}

export class LazyFile implements MigrationFile {
  readonly name: string;
  readonly path: string;
  readonly version: bigint;
  readonly entry: MigrationFile['entry'];
  readonly #dialect: Dialect;
  #migration: Migration | undefined;
  #up: Up | undefined;

  constructor(entry: MigrationFile['entry'], path: string, version: bigint, dialect: Dialect) {
    this.name = entry.name;
    this.path = path;
    this.version = version;
    this.entry = entry;
    this.#dialect = dialect;
  }

  read(): Migration {
    return (this.#up = this.#migration ??= readMigration(this.entry.read(), this.#dialect));
  }

  readUp(): Up {
    if (this.#up !== undefined) return this.#up;
    const bytes = this.entry.read();
    const decoded = bytes && decode(bytes);
    if (!decoded?.ok) return this.read();
    const { up, transactional } = parseMigration(withoutDown(decoded.text), this.#dialect);
    return (this.#up = { up, transactional });
  }
}
