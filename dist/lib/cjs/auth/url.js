"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.parseUrl = parseUrl;
const errors_ts_1 = require("../errors.js");
const config_ts_1 = require("./config.js");
const values_ts_1 = require("./values.js");
function readSslMode(mode) {
    if (['require', 'verify-ca', 'verify-full'].includes(mode))
        return true;
    if (mode === 'disable')
        return false;
    throw new errors_ts_1.UsageError(`sslmode must be verify-full or disable, not "${mode}".`);
}
const PARAMETERS = new Map([
    ['region', (region) => ({ region })],
    ['profile', (profile) => ({ profile })],
    ['tokenDurationSecs', (value) => ({ tokenDurationSecs: (0, values_ts_1.readTokenDuration)('tokenDurationSecs', value) })],
    ['iamAuth', (value) => ({ iamAuth: (0, values_ts_1.readBoolean)('iamAuth', value) })],
    ['roleArn', (roleArn) => ({ roleArn })],
    ['signingHost', (signingHost) => ({ signingHost })],
    ['signingPort', (value) => ({ signingPort: (0, values_ts_1.readPort)('signingPort', value) })],
    ['caFile', (caFile) => ({ caFile })],
    ['sslrootcert', (caFile) => ({ caFile })],
    ['sslmode', (mode) => ({ ssl: readSslMode(mode) })],
    ['application_name', (applicationName) => ({ applicationName })],
]);
/** No error repeats the URL, which may hold a password. */
function malformed() {
    return new errors_ts_1.UsageError('The connection URL is not of the form postgres://user@host:port/database or mysql://…. ' +
        'Percent-encode any of @ : / ? # % inside a part, such as the password.');
}
function decode(part) {
    try {
        return decodeURIComponent(part) || undefined;
    }
    catch {
        throw malformed();
    }
}
function parseUrl(text) {
    if (!URL.canParse(text))
        throw malformed();
    const url = new URL(text);
    // An `@` past the host means that a password's `/`, `?` or `#` has cut the URL short.
    const cutShort = `${url.pathname}${url.search}`.includes('@');
    if (url.hostname === '' || url.hash !== '' || cutShort)
        throw malformed();
    let config = {
        engine: (0, values_ts_1.readEngine)("The URL's scheme", url.protocol.slice(0, -1)),
        host: url.hostname.replace(/^\[(.*)\]$/, '$1'),
        port: url.port === '' ? undefined : (0, values_ts_1.readPort)("The URL's port", url.port),
        user: decode(url.username),
        password: decode(url.password),
        database: decode(url.pathname.slice(1)),
    };
    for (const [name, value] of url.searchParams) {
        const read = PARAMETERS.get(name);
        if (read === undefined) {
            throw new errors_ts_1.UsageError(`The connection URL has the unknown parameter "${name}". It can have ` +
                `${[...PARAMETERS.keys()].join(', ')}. Give a driver's options beside the URL.`);
        }
        config = { ...config, ...read(value) };
    }
    return (0, config_ts_1.withoutUndefined)(config);
}
