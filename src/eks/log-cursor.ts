const STAMPED = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.\d+)?(Z|[+-]\d\d:\d\d) /;

/** stdout and stderr are stamped apart, so a line may come after one with a slightly later time. */
const OVERLAP_MS = 1000;

/**
 * How far a pod's log has been read. Kubernetes resumes a log only at a whole second, so each new
 * read repeats lines: the cursor remembers the latest ones, with their nanosecond stamps, to skip them.
 */
export class LogCursor {
  /** For each recent second, how often each line of it has been passed on. */
  readonly #seen = new Map<number, Map<string, number>>();
  #inThisRead = new Map<number, Map<string, number>>();
  #latest: number | undefined;

  /** Begins a new read, and gives the `sinceTime` to ask for. */
  resume(): string | undefined {
    this.#inThisRead = new Map();
    if (this.#latest === undefined) return undefined;
    return new Date(this.#latest - OVERLAP_MS).toISOString().replace('.000', '');
  }

  /** A line's text without its stamp, or undefined if it has been passed on before. */
  accept(line: string): string | undefined {
    const match = STAMPED.exec(line);
    // The kubelet writes its own complaints into the stream, with no stamp, and again on each read.
    const second = match === null ? Infinity : Date.parse(`${match[1]}${match[2]}`);
    if (match !== null && second > (this.#latest ?? -Infinity)) this.#advance(second);
    const occurrence = tally(this.#inThisRead, second, line);
    if (occurrence <= (this.#seen.get(second)?.get(line) ?? 0)) return undefined;
    tally(this.#seen, second, line);
    return line.slice(match?.[0].length);
  }

  #advance(latest: number): void {
    this.#latest = latest;
    for (const second of this.#seen.keys()) {
      if (second >= latest - OVERLAP_MS) continue;
      this.#seen.delete(second);
      this.#inThisRead.delete(second);
    }
  }
}

function tally(counts: Map<number, Map<string, number>>, second: number, line: string): number {
  const lines = counts.get(second) ?? new Map<string, number>();
  const total = (lines.get(line) ?? 0) + 1;
  counts.set(second, lines.set(line, total));
  return total;
}
