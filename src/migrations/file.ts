import { decode } from './decode.ts';
import { type Entry, MAX_FILE_BYTES } from './entry.ts';
import { type Dialect, type Migration, parseMigration } from './parse.ts';
import type { Problem } from './problem.ts';

export interface MigrationFile {
  readonly name: string;
  /** Relative to the working directory, with forward slashes. */
  readonly path: string;
  readonly version: bigint;
  readonly entry: Entry & { kind: 'file' };
  /** Reads and parses the file on first use. */
  read(): Migration;
}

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
