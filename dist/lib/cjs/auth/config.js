"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.withoutUndefined = withoutUndefined;
exports.asObject = asObject;
exports.driverOptionsOf = driverOptionsOf;
const errors_ts_1 = require("../errors.js");
const OWN_KEYS = {
    url: true,
    engine: true,
    host: true,
    port: true,
    user: true,
    database: true,
    region: true,
    profile: true,
    credentials: true,
    roleArn: true,
    signingHost: true,
    signingPort: true,
    tokenDurationSecs: true,
    caFile: true,
    ssl: true,
    applicationName: true,
    ormPrefix: true,
    iamAuth: true,
    password: true,
};
function withoutUndefined(value) {
    return Object.fromEntries(Object.entries(value).filter(([, item]) => item !== undefined));
}
/** A URL alone stands for `{ url }`. */
function asObject(config) {
    if (typeof config === 'string')
        return { url: config };
    if (typeof config === 'object' && config !== null)
        return config;
    throw new errors_ts_1.UsageError('Give a config object or a connection URL.');
}
/** What is left of a config for the driver. */
function driverOptionsOf(config) {
    const rest = Object.entries(withoutUndefined(config)).filter(([key]) => !Object.hasOwn(OWN_KEYS, key));
    return Object.fromEntries(rest);
}
