"use strict";
Object.defineProperty(exports, "__esModule", { value: true });
exports.retryOnOcc = exports.isOccError = void 0;
exports.createSequelize = createSequelize;
// The entry point `rds-gitops/sequelize`.
const sequelize_1 = require("sequelize");
const errors_ts_1 = require("../errors.js");
const engine_ts_1 = require("../migrations/engine.js");
const advice_ts_1 = require("./advice.js");
const config_ts_1 = require("./config.js");
const driver_options_ts_1 = require("./driver-options.js");
const lifetime_ts_1 = require("./lifetime.js");
const login_ts_1 = require("./login.js");
const token_ts_1 = require("./token.js");
var occ_ts_1 = require("./occ.js");
Object.defineProperty(exports, "isOccError", { enumerable: true, get: function () { return occ_ts_1.isOccError; } });
Object.defineProperty(exports, "retryOnOcc", { enumerable: true, get: function () { return occ_ts_1.retryOnOcc; } });
function familyOfDialect(dialect) {
    if (dialect === undefined || dialect === 'mysql' || dialect === 'postgres')
        return dialect;
    throw new errors_ts_1.UsageError(`dialect must be mysql or postgres, not "${dialect}". For MariaDB, use mysql.`);
}
/** Gives the target as Sequelize should connect to it, each time with a new token. */
function connector(login) {
    if ((0, engine_ts_1.familyOf)(login.engine) === 'mysql') {
        const own = (0, driver_options_ts_1.mysqlOptions)(login);
        const { ssl, stream, authPlugins } = own;
        return (target) => {
            const plugins = { ...target.dialectOptions?.authPlugins, ...authPlugins };
            const dialectOptions = { stream, ...target.dialectOptions, ssl, authPlugins: plugins };
            return Promise.resolve({ ...target, host: login.signingHost, dialectOptions });
        };
    }
    const { ssl, stream, application_name } = (0, driver_options_ts_1.pgOptions)(login);
    return async (target) => {
        const password = login.auth.kind === 'iam' ? await (0, token_ts_1.signToken)(login, login.auth) : target.password;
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
            const login = (0, login_ts_1.resolveLogin)({ ...config, engine: main.engine, host, port, user, ...signing });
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
            if (error instanceof sequelize_1.ConnectionError)
                (0, advice_ts_1.addAdvice)(error, login, error.parent);
            throw error;
        }
    };
}
function retireOnCheckout(sequelize, manager) {
    const ages = (0, lifetime_ts_1.lifetimes)(lifetime_ts_1.DSQL_LIFETIME_SECONDS);
    const validate = manager.validate.bind(manager);
    sequelize.addHook('afterConnect', (connection) => ages.opened(connection));
    manager.validate = (connection) => !ages.isOver(connection) && validate(connection);
}
function dsqlOptions({ pool, dialectOptions }) {
    return {
        pool: { idle: lifetime_ts_1.DSQL_LIFETIME_SECONDS * 1000, ...pool },
        // DSQL allows few session settings, so Sequelize is kept from setting those that it can do without.
        dialectOptions: { clientMinMessages: 'ignore', ...dialectOptions },
    };
}
/** A `Sequelize` whose every connection logs in with a new token. Other options go to Sequelize. */
function createSequelize(given) {
    const written = (0, config_ts_1.asObject)(given);
    const options = (0, config_ts_1.driverOptionsOf)(written);
    const { ssl } = (options.dialectOptions ?? {});
    const config = { ...written, user: written.user ?? options.username, ssl: written.ssl ?? ssl };
    const login = (0, login_ts_1.resolveLogin)(config, familyOfDialect(options.dialect));
    if (options.native && login.tls)
        throw new errors_ts_1.UsageError('native: true is not supported: it ignores our TLS options.');
    const sequelize = new sequelize_1.Sequelize({
        ...options,
        ...(login.engine === 'dsql' && dsqlOptions(options)),
        dialect: (0, engine_ts_1.familyOf)(login.engine),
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
