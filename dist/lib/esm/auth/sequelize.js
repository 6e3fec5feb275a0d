// The entry point `rds-gitops/sequelize`.
import { ConnectionError, Sequelize } from 'sequelize';
import { UsageError } from '../errors.js';
import { familyOf } from '../migrations/engine.js';
import { addAdvice } from './advice.js';
import { asObject, driverOptionsOf, } from './config.js';
import { mysqlOptions, pgOptions } from './driver-options.js';
import { DSQL_LIFETIME_SECONDS, lifetimes } from './lifetime.js';
import { resolveLogin } from './login.js';
import { signToken } from './token.js';
export { isOccError, retryOnOcc } from './occ.js';
function familyOfDialect(dialect) {
    if (dialect === undefined || dialect === 'mysql' || dialect === 'postgres')
        return dialect;
    throw new UsageError(`dialect must be mysql or postgres, not "${dialect}". For MariaDB, use mysql.`);
}
/** Gives the target as Sequelize should connect to it, each time with a new token. */
function connector(login) {
    if (familyOf(login.engine) === 'mysql') {
        const own = mysqlOptions(login);
        const { ssl, stream, authPlugins } = own;
        return (target) => {
            const plugins = { ...target.dialectOptions?.authPlugins, ...authPlugins };
            const dialectOptions = { stream, ...target.dialectOptions, ssl, authPlugins: plugins };
            return Promise.resolve({ ...target, host: login.signingHost, dialectOptions });
        };
    }
    const { ssl, stream, application_name } = pgOptions(login);
    return async (target) => {
        const password = login.auth.kind === 'iam' ? await signToken(login, login.auth) : target.password;
        const dialectOptions = { stream, application_name, ...target.dialectOptions, ssl };
        return { ...target, host: login.signingHost, password, dialectOptions };
    };
}
/** Sequelize's hooks share one config between connections, and see no failed login. So this wraps `connect`. */
function logInThrough(manager, config, main) {
    const servers = new Map();
    function serverOf({ host, port, username: user }) {
        const key = JSON.stringify([host, port, user]);
        let server = servers.get(key);
        if (server === undefined) {
            // A replica is signed for under its own name.
            const isMain = host === main.host && Number(port) === main.port;
            const signing = isMain ? {} : { signingHost: host, signingPort: port };
            const login = resolveLogin({ ...config, engine: main.engine, host, port, user, ...signing });
            servers.set(key, (server = { login, complete: connector(login) }));
        }
        return server;
    }
    const connect = manager.connect.bind(manager);
    manager.connect = async (target) => {
        const { login, complete } = serverOf(target);
        try {
            return await connect(await complete(target));
        }
        catch (error) {
            if (error instanceof ConnectionError)
                addAdvice(error, login, error.parent);
            throw error;
        }
    };
}
function retireOnCheckout(sequelize, manager) {
    const ages = lifetimes(DSQL_LIFETIME_SECONDS);
    const validate = manager.validate.bind(manager);
    sequelize.addHook('afterConnect', (connection) => ages.opened(connection));
    manager.validate = (connection) => !ages.isOver(connection) && validate(connection);
}
function dsqlOptions({ pool, dialectOptions }) {
    return {
        pool: { idle: DSQL_LIFETIME_SECONDS * 1000, ...pool },
        // DSQL allows few session settings, so Sequelize is kept from setting those that it can do without.
        dialectOptions: { clientMinMessages: 'ignore', ...dialectOptions },
    };
}
/** A `Sequelize` whose every connection logs in with a new token. Other options go to Sequelize. */
export function createSequelize(given) {
    const written = asObject(given);
    const options = driverOptionsOf(written);
    const { ssl } = (options.dialectOptions ?? {});
    const config = { ...written, user: written.user ?? options.username, ssl: written.ssl ?? ssl };
    const login = resolveLogin(config, familyOfDialect(options.dialect));
    if (options.native && login.tls)
        throw new UsageError('native: true is not supported: it ignores our TLS options.');
    const sequelize = new Sequelize({
        ...options,
        ...(login.engine === 'dsql' && dsqlOptions(options)),
        dialect: familyOf(login.engine),
        host: login.host,
        port: login.port,
        username: login.user,
        password: login.auth.kind === 'password' ? login.auth.password : undefined,
        database: login.database,
    });
    const manager = sequelize.connectionManager;
    logInThrough(manager, config, login);
    if (login.engine === 'dsql')
        retireOnCheckout(sequelize, manager);
    return sequelize;
}
