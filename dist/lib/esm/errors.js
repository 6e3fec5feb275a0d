/** A problem that the user can mend. Entry points print it without a stack trace. */
export class UserError extends Error {
    /** What to do about it. */
    advice;
    /** 1: the work failed. 2: wrong usage or config. */
    exitCode = 1;
    constructor(message, advice, options) {
        super(message, options);
        this.advice = advice;
    }
}
/** Wrong usage or config: nothing was tried. */
export class UsageError extends UserError {
    exitCode = 2;
}
export function messageOf(error) {
    return error instanceof Error ? error.message : String(error);
}
/** The message and the advice, as entry points print them. */
export function describeError(error) {
    const advice = error instanceof UserError ? error.advice : undefined;
    return advice === undefined ? messageOf(error) : `${messageOf(error)}\n${advice}`;
}
