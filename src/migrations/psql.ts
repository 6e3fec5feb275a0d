// What pg_dump writes for psql, and the server never sees.
import type { Problem } from './problem.ts';

const COMMAND = /^\\([a-z]+|[.!])(?:\s|$)/;
const COPY_FROM_STDIN = /^COPY\s.*\bFROM\s+stdin\b.*;\s*$/i;

/** Finds those lines, so that the SQL around them is read as it was meant. */
export class PsqlLines {
  #inRows = false;

  /** Whether the line is a row of a COPY. The rows end at `\.`, or at the latest at an annotation. */
  isRow(line: string): boolean {
    const wasInRows = this.#inRows && !line.startsWith('-- +goose');
    this.#inRows = wasInRows && line.trimEnd() !== '\\.';
    return wasInRows;
  }

  /** For a line that begins outside any string or comment. */
  fault(line: string): Omit<Problem, 'line'> | undefined {
    if (line[0] !== '\\') {
      if ((line[0] !== 'C' && line[0] !== 'c') || !COPY_FROM_STDIN.test(line)) return undefined;
      this.#inRows = true;
      return {
        rule: 'syntax',
        message: 'COPY … FROM stdin takes the rows below it only in psql.',
        advice: 'Run pg_dump with --schema-only, or with --inserts to keep the rows.',
      };
    }
    const name = COMMAND.exec(line)?.[1];
    if (name === undefined) return undefined;
    const known = /^(?:(?:un)?restrict|connect|c|set|ir?|echo|gexec|copy|[.!])$/.test(name);
    const advice = name.endsWith('restrict')
      ? "Remove the line. pg_dump has no option for that: pipe it through grep -v '^\\\\'."
      : name === 'connect'
        ? 'Remove the line, or run pg_dump without --create.'
        : 'Remove the line, or write it as SQL.';
    const what = known ? `\\${name}` : 'This line';
    return {
      rule: 'syntax',
      message: `${what} is a command of psql, which the server does not know.`,
      advice,
    };
  }
}
