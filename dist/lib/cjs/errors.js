"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.UsageError = exports.UserError = void 0;
exports.messageOf = messageOf;
exports.describeError = describeError;
/** A problem that the user can mend. Entry points print it without a stack trace. */
class UserError extends Error {
    /** What to do about it. */
    advice;
    /** 1: the work failed. 2: wrong usage or config. */
    exitCode = 1;
    constructor(message, advice, options) {
        super(message, options);
        this.advice = advice;
    }
}
exports.UserError = UserError;
/** Wrong usage or config: nothing was tried. */
class UsageError extends UserError {
    exitCode = 2;
}
exports.UsageError = UsageError;
function messageOf(error) {
    return error instanceof Error ? error.message : String(error);
}
/** The message and the advice, as entry points print them. */
function describeError(error) {
    const advice = error instanceof UserError ? error.advice : undefined;
    return advice === undefined ? messageOf(error) : `${messageOf(error)}\n${advice}`;
}
