"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.regionOfEnvironment = regionOfEnvironment;
exports.resolveLogin = resolveLogin;
const node_net_1 = require("node:net");
const errors_ts_1 = require("../errors.js");
const engine_ts_1 = require("../migrations/engine.js");
const config_ts_1 = require("./config.js");
const endpoint_ts_1 = require("./endpoint.js");
const tls_ts_1 = require("./tls.js");
const url_ts_1 = require("./url.js");
const values_ts_1 = require("./values.js");
const DEFAULT_PORTS = { mysql: 3306, postgres: 5432 };
function regionOfEnvironment(env = process.env) {
    return env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined;
}
function usesIam({ iamAuth, password, url }) {
    if (iamAuth !== undefined && typeof iamAuth !== 'boolean') {
        throw new errors_ts_1.UsageError(`iamAuth must be true or false, not a ${typeof iamAuth}.`);
    }
    if (iamAuth && password !== undefined)
        throw new errors_ts_1.UsageError('Give iamAuth: true or a password, not both.');
    if (iamAuth ?? (url !== undefined && password === undefined))
        return true;
    if (typeof password !== 'string')
        throw new errors_ts_1.UsageError('Give iamAuth: true, or a password as a string.');
    return false;
}
function checkHost(name, host) {
    if (!host)
        throw new errors_ts_1.UsageError(`${name} is missing: give the database's endpoint.`);
    if (!/^\w[\w.-]*$/.test(host) && !(0, node_net_1.isIPv6)(host)) {
        throw new errors_ts_1.UsageError(`${name} must be a host name alone, with no scheme, user, port or path.`);
    }
    // A signature tells capitals from small letters, and DNS does not.
    return host.toLowerCase();
}
function expandClusterId(host, config) {
    const named = config.engine === 'dsql' && /^[a-z0-9]+$/.test(host) && !(0, endpoint_ts_1.isLoopback)(host);
    if (!named && !(0, endpoint_ts_1.isDsqlClusterId)(host))
        return host;
    const region = config.region ?? regionOfEnvironment();
    if (region === undefined)
        throw new errors_ts_1.UsageError(`The DSQL cluster id ${host} needs a region.`);
    return (0, endpoint_ts_1.dsqlHost)(host, region);
}
function chooseEngine(config, signingHost, driver) {
    const given = config.engine === undefined ? undefined : (0, values_ts_1.readEngine)('engine', config.engine);
    const onDsql = (0, endpoint_ts_1.describeHost)(signingHost).kind === 'dsql';
    if (onDsql && given !== undefined && (0, engine_ts_1.familyOf)(given) === 'mysql') {
        throw new errors_ts_1.UsageError(`${signingHost} is a DSQL cluster, but the engine is ${given}.`);
    }
    const byPort = Number(config.signingPort ?? config.port) === DEFAULT_PORTS.postgres ? 'postgres' : 'mysql';
    const engine = onDsql ? 'dsql' : (given ?? driver ?? byPort);
    if (driver !== undefined && (0, engine_ts_1.familyOf)(engine) !== driver) {
        throw new errors_ts_1.UsageError(`The engine is ${engine}, which a ${driver} driver cannot talk to.`);
    }
    return engine;
}
function chooseTls(config, signingHost, iam) {
    const ssl = config.ssl ?? (iam || config.caFile !== undefined || !(0, endpoint_ts_1.isLoopback)(signingHost));
    if (typeof ssl !== 'boolean' && typeof ssl !== 'object') {
        throw new errors_ts_1.UsageError('ssl must be true, false or an object of TLS options. The RDS roots are built in.');
    }
    const given = typeof ssl === 'object' ? ssl : {};
    const weakened = ssl === false ||
        !(given.rejectUnauthorized ?? true) ||
        'checkServerIdentity' in given ||
        ('verifyIdentity' in given && !given.verifyIdentity);
    if (iam && weakened) {
        throw new errors_ts_1.UsageError('An IAM login needs verified TLS, because its token is sent as a clear password. ' +
            'For roots of your own, give caFile. For a CNAME or a tunnel, give signingHost.');
    }
    if (ssl === false)
        return false;
    return {
        ...given,
        ca: given.ca ?? (0, tls_ts_1.trustedRoots)(signingHost, config.caFile),
        rejectUnauthorized: given.rejectUnauthorized ?? true,
    };
}
function iamAuthOf(config, signingHost, engine) {
    const { profile, credentials, roleArn, tokenDurationSecs: duration } = config;
    if (profile !== undefined && credentials !== undefined) {
        throw new errors_ts_1.UsageError('Give profile or credentials, not both.');
    }
    if (roleArn !== undefined && !/^arn:[\w-]+:iam::\d{12}:role\/\S+$/.test(roleArn)) {
        throw new errors_ts_1.UsageError(`"${roleArn}" is not a role's ARN, such as arn:aws:iam::123456789012:role/app.`);
    }
    const tokenDurationSecs = duration === undefined ? undefined : (0, values_ts_1.readTokenDuration)('tokenDurationSecs', duration);
    if (engine !== 'dsql' && (tokenDurationSecs ?? 900) !== 900) {
        throw new errors_ts_1.UsageError('tokenDurationSecs is for DSQL. An RDS token always lasts 900 seconds.');
    }
    const region = config.region ?? (0, endpoint_ts_1.describeHost)(signingHost).region ?? regionOfEnvironment();
    if (region !== undefined && !(0, endpoint_ts_1.isRegion)(region)) {
        throw new errors_ts_1.UsageError(`"${region}" is not an AWS region, such as eu-west-1.`);
    }
    return { kind: 'iam', region, profile, credentials, roleArn, tokenDurationSecs };
}
function applicationNameOf(config, engine) {
    const { applicationName, ormPrefix } = config;
    if (ormPrefix)
        return `${ormPrefix}:${applicationName ?? 'rds-gitops'}`;
    return applicationName ?? (engine === 'dsql' ? 'rds-gitops' : undefined);
}
/**
 * Checks a config and fills in its defaults. It loads nothing of AWS and opens no connection.
 * `driver` is the family that the caller speaks, if only one.
 */
function resolveLogin(given, driver) {
    const config = { ...(given.url === undefined ? {} : (0, url_ts_1.parseUrl)(given.url)), ...(0, config_ts_1.withoutUndefined)(given) };
    const iam = usesIam(config);
    const named = checkHost('host', config.host);
    const host = iam && config.signingHost === undefined ? expandClusterId(named, config) : named;
    const signingHost = checkHost('signingHost', config.signingHost ?? host);
    const engine = chooseEngine(config, signingHost, driver);
    const port = (0, values_ts_1.readPort)('port', config.port ?? DEFAULT_PORTS[(0, engine_ts_1.familyOf)(engine)]);
    const user = config.user ?? (engine === 'dsql' ? 'admin' : undefined);
    if (!user)
        throw new errors_ts_1.UsageError('user is missing: give the database account to log in as.');
    return {
        engine,
        host,
        port,
        signingHost,
        signingPort: (0, values_ts_1.readPort)('signingPort', config.signingPort ?? port),
        user,
        database: config.database ?? (engine === 'dsql' ? 'postgres' : undefined),
        applicationName: applicationNameOf(config, engine),
        tls: chooseTls(config, signingHost, iam),
        auth: iam
            ? iamAuthOf(config, signingHost, engine)
            : { kind: 'password', password: config.password ?? '' },
    };
}
