import { isIPv6 } from 'node:net';
import { UsageError } from '../errors.js';
import { familyOf } from '../migrations/engine.js';
import { withoutUndefined } from './config.js';
import { describeHost, dsqlHost, isDsqlClusterId, isLoopback, isRegion } from './endpoint.js';
import { trustedRoots } from './tls.js';
import { parseUrl } from './url.js';
import { readEngine, readPort, readTokenDuration } from './values.js';
const DEFAULT_PORTS = { mysql: 3306, postgres: 5432 };
export function regionOfEnvironment(env = process.env) {
    return env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined;
}
function usesIam({ iamAuth, password, url }) {
    if (iamAuth !== undefined && typeof iamAuth !== 'boolean') {
        throw new UsageError(`iamAuth must be true or false, not a ${typeof iamAuth}.`);
    }
    if (iamAuth && password !== undefined)
        throw new UsageError('Give iamAuth: true or a password, not both.');
    if (iamAuth ?? (url !== undefined && password === undefined))
        return true;
    if (typeof password !== 'string')
        throw new UsageError('Give iamAuth: true, or a password as a string.');
    return false;
}
function checkHost(name, host) {
    if (!host)
        throw new UsageError(`${name} is missing: give the database's endpoint.`);
    if (!/^\w[\w.-]*$/.test(host) && !isIPv6(host)) {
        throw new UsageError(`${name} must be a host name alone, with no scheme, user, port or path.`);
    }
    // A signature tells capitals from small letters, and DNS does not.
    return host.toLowerCase();
}
function expandClusterId(host, config) {
    const named = config.engine === 'dsql' && /^[a-z0-9]+$/.test(host) && !isLoopback(host);
    if (!named && !isDsqlClusterId(host))
        return host;
    const region = config.region ?? regionOfEnvironment();
    if (region === undefined)
        throw new UsageError(`The DSQL cluster id ${host} needs a region.`);
    return dsqlHost(host, region);
}
function chooseEngine(config, signingHost, driver) {
    const given = config.engine === undefined ? undefined : readEngine('engine', config.engine);
    const onDsql = describeHost(signingHost).kind === 'dsql';
    if (onDsql && given !== undefined && familyOf(given) === 'mysql') {
        throw new UsageError(`${signingHost} is a DSQL cluster, but the engine is ${given}.`);
    }
    const byPort = Number(config.signingPort ?? config.port) === DEFAULT_PORTS.postgres ? 'postgres' : 'mysql';
    const engine = onDsql ? 'dsql' : (given ?? driver ?? byPort);
    if (driver !== undefined && familyOf(engine) !== driver) {
        throw new UsageError(`The engine is ${engine}, which a ${driver} driver cannot talk to.`);
    }
    return engine;
}
function chooseTls(config, signingHost, iam) {
    const ssl = config.ssl ?? (iam || config.caFile !== undefined || !isLoopback(signingHost));
    if (typeof ssl !== 'boolean' && typeof ssl !== 'object') {
        throw new UsageError('ssl must be true, false or an object of TLS options. The RDS roots are built in.');
    }
    const given = typeof ssl === 'object' ? ssl : {};
    const weakened = ssl === false ||
        !(given.rejectUnauthorized ?? true) ||
        'checkServerIdentity' in given ||
        ('verifyIdentity' in given && !given.verifyIdentity);
    if (iam && weakened) {
        throw new UsageError('An IAM login needs verified TLS, because its token is sent as a clear password. ' +
            'For roots of your own, give caFile. For a CNAME or a tunnel, give signingHost.');
    }
    if (ssl === false)
        return false;
    return {
        ...given,
        ca: given.ca ?? trustedRoots(signingHost, config.caFile),
        rejectUnauthorized: given.rejectUnauthorized ?? true,
    };
}
function iamAuthOf(config, signingHost, engine) {
    const { profile, credentials, roleArn, tokenDurationSecs: duration } = config;
    if (profile !== undefined && credentials !== undefined) {
        throw new UsageError('Give profile or credentials, not both.');
    }
    if (roleArn !== undefined && !/^arn:[\w-]+:iam::\d{12}:role\/\S+$/.test(roleArn)) {
        throw new UsageError(`"${roleArn}" is not a role's ARN, such as arn:aws:iam::123456789012:role/app.`);
    }
    const tokenDurationSecs = duration === undefined ? undefined : readTokenDuration('tokenDurationSecs', duration);
    if (engine !== 'dsql' && (tokenDurationSecs ?? 900) !== 900) {
        throw new UsageError('tokenDurationSecs is for DSQL. An RDS token always lasts 900 seconds.');
    }
    const region = config.region ?? describeHost(signingHost).region ?? regionOfEnvironment();
    if (region !== undefined && !isRegion(region)) {
        throw new UsageError(`"${region}" is not an AWS region, such as eu-west-1.`);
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
export function resolveLogin(given, driver) {
    const config = { ...(given.url === undefined ? {} : parseUrl(given.url)), ...withoutUndefined(given) };
    const iam = usesIam(config);
    const named = checkHost('host', config.host);
    const host = iam && config.signingHost === undefined ? expandClusterId(named, config) : named;
    const signingHost = checkHost('signingHost', config.signingHost ?? host);
    const engine = chooseEngine(config, signingHost, driver);
    const port = readPort('port', config.port ?? DEFAULT_PORTS[familyOf(engine)]);
    const user = config.user ?? (engine === 'dsql' ? 'admin' : undefined);
    if (!user)
        throw new UsageError('user is missing: give the database account to log in as.');
    return {
        engine,
        host,
        port,
        signingHost,
        signingPort: readPort('signingPort', config.signingPort ?? port),
        user,
        database: config.database ?? (engine === 'dsql' ? 'postgres' : undefined),
        applicationName: applicationNameOf(config, engine),
        tls: chooseTls(config, signingHost, iam),
        auth: iam
            ? iamAuthOf(config, signingHost, engine)
            : { kind: 'password', password: config.password ?? '' },
    };
}
