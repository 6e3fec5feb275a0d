"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.isOccError = isOccError;
exports.retryOnOcc = retryOnOcc;
// Aurora DSQL takes no locks. Of two transactions in conflict one fails, and is meant to be run again.
const errors_ts_1 = require("../errors.js");
const CONFLICTS = ['40001', 'OC000', 'OC001'];
/** Whether an error is a serialization conflict, also where Sequelize or another ORM has wrapped it. */
function isOccError(error) {
    const seen = new Set();
    let current = error;
    while (typeof current === 'object' && current !== null && !seen.has(current)) {
        seen.add(current);
        const { code, original, cause } = current;
        if (CONFLICTS.includes(code))
            return true;
        current = original ?? cause;
    }
    return false;
}
/**
 * Runs `work` again after a conflict, and throws the last error as it is. `work` must be the whole
 * transaction, from BEGIN to COMMIT, and be safe to repeat.
 */
async function retryOnOcc(work, { attempts = 3, baseDelayMs = 50, maxDelayMs = 5000, onRetry } = {}) {
    if (!Number.isInteger(attempts) || attempts < 1) {
        throw new errors_ts_1.UsageError(`attempts must be a whole number of 1 or more, not ${attempts}.`);
    }
    for (let attempt = 1;; attempt++) {
        try {
            return await work(attempt);
        }
        catch (error) {
            if (attempt === attempts || !isOccError(error))
                throw error;
            const delayMs = Math.min(maxDelayMs, baseDelayMs * 2 ** (attempt - 1)) * (1 - Math.random() / 2);
            onRetry?.(error, attempt, delayMs);
            await new Promise((resolve) => setTimeout(resolve, delayMs));
        }
    }
}
