"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.configFromEnv = configFromEnv;
const errors_ts_1 = require("../errors.js");
const config_ts_1 = require("./config.js");
const endpoint_ts_1 = require("./endpoint.js");
const login_ts_1 = require("./login.js");
const values_ts_1 = require("./values.js");
/**
 * A config from DB_HOST, DB_PORT, DB_USER, DB_NAME, DB_ENGINE, AWS_REGION, and DB_IAM_AUTH or DB_PASSWORD.
 * It also reads DB_CA_FILE, DB_ROLE_ARN, DB_SIGNING_HOST and DB_SIGNING_PORT.
 */
function configFromEnv(env = process.env) {
    // Deployment templates leave a variable empty to mean that it is not set.
    const text = (name) => env[name]?.trim() || undefined;
    function read(name, parse) {
        const value = text(name);
        return value === undefined ? undefined : parse(name, value);
    }
    const host = text('DB_HOST');
    if (host === undefined)
        throw new errors_ts_1.UsageError("DB_HOST is not set. Set it to the database's endpoint.");
    const signingHost = text('DB_SIGNING_HOST');
    const endpoint = (0, endpoint_ts_1.describeHost)(signingHost ?? host);
    const config = (0, config_ts_1.withoutUndefined)({
        engine: read('DB_ENGINE', values_ts_1.readEngine),
        host,
        port: read('DB_PORT', values_ts_1.readPort),
        user: text('DB_USER'),
        database: text('DB_NAME'),
        // AWS_REGION is where the application runs, which need not be where the database is.
        region: endpoint.region ?? (0, login_ts_1.regionOfEnvironment)(env),
        caFile: text('DB_CA_FILE'),
        roleArn: text('DB_ROLE_ARN'),
        signingHost,
        signingPort: read('DB_SIGNING_PORT', values_ts_1.readPort),
    });
    const onDsql = config.engine === 'dsql' || endpoint.kind === 'dsql' || (0, endpoint_ts_1.isDsqlClusterId)(host);
    if (config.user === undefined && !onDsql) {
        throw new errors_ts_1.UsageError('DB_USER is not set. Set it to the database account to log in as.');
    }
    const iamAuth = read('DB_IAM_AUTH', values_ts_1.readBoolean);
    const password = env.DB_PASSWORD;
    if (iamAuth && password)
        throw new errors_ts_1.UsageError('Set DB_IAM_AUTH=true or DB_PASSWORD, not both.');
    if (iamAuth)
        return { ...config, iamAuth };
    if (password || (password === '' && iamAuth === false))
        return { ...config, password };
    throw new errors_ts_1.UsageError('Set DB_IAM_AUTH=true, or DB_PASSWORD for local work.');
}
