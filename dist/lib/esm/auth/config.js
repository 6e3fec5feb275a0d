import { UsageError } from '../errors.js';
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
export function withoutUndefined(value) {
    return Object.fromEntries(Object.entries(value).filter(([, item]) => item !== undefined));
}
/** A URL alone stands for `{ url }`. */
export function asObject(config) {
    if (typeof config === 'string')
        return { url: config };
    if (typeof config === 'object' && config !== null)
        return config;
    throw new UsageError('Give a config object or a connection URL.');
}
/** What is left of a config for the driver. */
export function driverOptionsOf(config) {
    const rest = Object.entries(withoutUndefined(config)).filter(([key]) => !Object.hasOwn(OWN_KEYS, key));
    return Object.fromEntries(rest);
}
