import { UsageError } from '../errors.js';
import { withoutUndefined } from './config.js';
import { describeHost, isDsqlClusterId } from './endpoint.js';
import { regionOfEnvironment } from './login.js';
import { readBoolean, readEngine, readPort } from './values.js';
/**
 * A config from DB_HOST, DB_PORT, DB_USER, DB_NAME, DB_ENGINE, AWS_REGION, and DB_IAM_AUTH or DB_PASSWORD.
 * It also reads DB_CA_FILE, DB_ROLE_ARN, DB_SIGNING_HOST and DB_SIGNING_PORT.
 */
export function configFromEnv(env = process.env) {
    // Deployment templates leave a variable empty to mean that it is not set.
    const text = (name) => env[name]?.trim() || undefined;
    function read(name, parse) {
        const value = text(name);
        return value === undefined ? undefined : parse(name, value);
    }
    const host = text('DB_HOST');
    if (host === undefined)
        throw new UsageError("DB_HOST is not set. Set it to the database's endpoint.");
    const signingHost = text('DB_SIGNING_HOST');
    const endpoint = describeHost(signingHost ?? host);
    const config = withoutUndefined({
        engine: read('DB_ENGINE', readEngine),
        host,
        port: read('DB_PORT', readPort),
        user: text('DB_USER'),
        database: text('DB_NAME'),
        // AWS_REGION is where the application runs, which need not be where the database is.
        region: endpoint.region ?? regionOfEnvironment(env),
        caFile: text('DB_CA_FILE'),
        roleArn: text('DB_ROLE_ARN'),
        signingHost,
        signingPort: read('DB_SIGNING_PORT', readPort),
    });
    const onDsql = config.engine === 'dsql' || endpoint.kind === 'dsql' || isDsqlClusterId(host);
    if (config.user === undefined && !onDsql) {
        throw new UsageError('DB_USER is not set. Set it to the database account to log in as.');
    }
    const iamAuth = read('DB_IAM_AUTH', readBoolean);
    const password = env.DB_PASSWORD;
    if (iamAuth && password)
        throw new UsageError('Set DB_IAM_AUTH=true or DB_PASSWORD, not both.');
    if (iamAuth)
        return { ...config, iamAuth };
    if (password || (password === '' && iamAuth === false))
        return { ...config, password };
    throw new UsageError('Set DB_IAM_AUTH=true, or DB_PASSWORD for local work.');
}
