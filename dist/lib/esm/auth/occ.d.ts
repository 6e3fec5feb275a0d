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
/** Whether an error is a serialization conflict, also where Sequelize or another ORM has wrapped it. */
export declare function isOccError(error: unknown): boolean;
/**
 * Runs `work` again after a conflict, and throws the last error as it is. `work` must be the whole
 * transaction, from BEGIN to COMMIT, and be safe to repeat.
 */
export declare function retryOnOcc<Result>(work: (attempt: number) => Result | PromiseLike<Result>, { attempts, baseDelayMs, maxDelayMs, onRetry }?: RetryOptions): Promise<Result>;
