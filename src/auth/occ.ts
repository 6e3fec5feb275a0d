// Aurora DSQL takes no locks. Of two transactions in conflict one fails, and is meant to be run again.
import { UsageError } from '../errors.ts';

export interface RetryOptions {
  /** How many times the work runs at most, the first included. 3 by default. */
  readonly attempts?: number;
  /** The wait before the second attempt, less jitter of up to half. It doubles each time. 50 by default. */
  readonly baseDelayMs?: number;
  /** The longest wait. 5000 by default. */
  readonly maxDelayMs?: number;
  /** Called before each wait, with the number of the attempt that failed. */
  readonly onRetry?: (error: unknown, attempt: number, delayMs: number) => void;
}

const CONFLICTS: readonly unknown[] = ['40001', 'OC000', 'OC001'];

/** Whether an error is a serialization conflict, also where Sequelize or another ORM has wrapped it. */
export function isOccError(error: unknown): boolean {
  const seen = new Set<unknown>();
  let current = error;
  while (typeof current === 'object' && current !== null && !seen.has(current)) {
    seen.add(current);
    const { code, original, cause } = current as Record<string, unknown>;
    if (CONFLICTS.includes(code)) return true;
    current = original ?? cause;
  }
  return false;
}

/**
 * Runs `work` again after a conflict, and throws the last error as it is. `work` must be the whole
 * transaction, from BEGIN to COMMIT, and be safe to repeat.
 */
export async function retryOnOcc<Result>(
  work: (attempt: number) => Result | PromiseLike<Result>,
  { attempts = 3, baseDelayMs = 50, maxDelayMs = 5000, onRetry }: RetryOptions = {},
): Promise<Result> {
  if (!Number.isInteger(attempts) || attempts < 1) {
    throw new UsageError(`attempts must be a whole number of 1 or more, not ${attempts}.`);
  }
  for (let attempt = 1; ; attempt++) {
    try {
      return await work(attempt);
    } catch (error) {
      if (attempt === attempts || !isOccError(error)) throw error;
      const delayMs = Math.min(maxDelayMs, baseDelayMs * 2 ** (attempt - 1)) * (1 - Math.random() / 2);
      onRetry?.(error, attempt, delayMs);
      await new Promise((resolve) => setTimeout(resolve, delayMs));
    }
  }
}
