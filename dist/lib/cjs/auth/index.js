"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.retryOnOcc = exports.isOccError = exports.configFromEnv = void 0;
exports.generateAuthToken = generateAuthToken;
// The entry point `rds-gitops/auth`.
const errors_ts_1 = require("../errors.js");
const config_ts_1 = require("./config.js");
const login_ts_1 = require("./login.js");
const token_ts_1 = require("./token.js");
var env_ts_1 = require("./env.js");
Object.defineProperty(exports, "configFromEnv", { enumerable: true, get: function () { return env_ts_1.configFromEnv; } });
var occ_ts_1 = require("./occ.js");
Object.defineProperty(exports, "isOccError", { enumerable: true, get: function () { return occ_ts_1.isOccError; } });
Object.defineProperty(exports, "retryOnOcc", { enumerable: true, get: function () { return occ_ts_1.retryOnOcc; } });
/**
 * A token to use as the password of another driver. Call it for each new connection: it is signed locally,
 * with cached credentials. Send it over verified TLS only.
 */
async function generateAuthToken(config) {
    const login = (0, login_ts_1.resolveLogin)({ iamAuth: true, ...(0, config_ts_1.withoutUndefined)((0, config_ts_1.asObject)(config)) });
    if (login.auth.kind !== 'iam')
        throw new errors_ts_1.UsageError('A password login has no token.');
    return (0, token_ts_1.signToken)(login, login.auth);
}
