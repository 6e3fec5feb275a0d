import type { Report } from './problem.ts';

/** `-- db-migrate:ignore RULE reason`, and the lines that it covers. */
export interface Ignore {
  readonly rule: string;
  readonly reason: string;
  readonly line: number;
  readonly scope: 'file' | { readonly lastLine: number };
}

const DIRECTIVE = /^(?:--|#)\s*db-migrate:\s*ignore\b[ \t:]*(\S*)(.*)$/is;
const USAGE = 'Write "-- db-migrate:ignore RULE reason" on its own line, above the statement.';

export function isIgnored(ignores: readonly Ignore[], rule: string, line: number): boolean {
  return ignores.some(
    (ignore) =>
      ignore.rule === rule &&
      (ignore.scope === 'file' || (line >= ignore.line && line <= ignore.scope.lastLine)),
  );
}

/** Collects a file's ignores. One stays open until the statement after it ends. */
export class IgnoreReader {
  readonly ignores: Ignore[] = [];
  readonly #report: Report;
  #open: Omit<Ignore, 'scope'>[] = [];

  constructor(report: Report) {
    this.#report = report;
  }

  read(comment: string, line: number, position: 'above-up' | 'own-line' | 'after-sql'): void {
    const match = DIRECTIVE.exec(comment);
    if (match === null) return;
    const [rule, reason] = [match[1] ?? '', (match[2] ?? '').trim()];
    if (position === 'after-sql')
      this.#refuse(line, 'An ignore after SQL on the same line silences nothing.');
    else if (reason === '')
      this.#refuse(line, 'An ignore needs a rule and a reason, and silences nothing without.');
    else if (position === 'above-up') this.ignores.push({ rule, reason, line, scope: 'file' });
    else this.#open.push({ rule, reason, line });
  }

  /** Closes the ignores that stand at or after line `from`. */
  endStatement(lastLine: number, from = 0): void {
    while ((this.#open.at(-1)?.line ?? -1) >= from) {
      this.ignores.push({ ...(this.#open.pop() as Omit<Ignore, 'scope'>), scope: { lastLine } });
    }
  }

  endSection(): void {
    for (const { line } of this.#open) this.#refuse(line, 'No statement follows this ignore in its section.');
    this.#open = [];
  }

  #refuse(line: number, message: string): void {
    this.#report({ rule: 'annotation', line, message, advice: USAGE });
  }
}
