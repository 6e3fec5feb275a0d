"use strict";
var __importDefault = (this && this.__importDefault) || function (mod) {
    return (mod && mod.__esModule) ? mod : { "default": mod };
};
Object.defineProperty(exports, "__esModule", { value: true });
exports.createPool = createPool;
exports.createConnection = createConnection;
// The entry point `rds-gitops/mysql2`.
const promise_1 = __importDefault(require("mysql2/promise"));
const advice_ts_1 = require("./advice.js");
const config_ts_1 = require("./config.js");
const driver_options_ts_1 = require("./driver-options.js");
const login_ts_1 = require("./login.js");
function prepare(given) {
    const { uri, ...config } = (0, config_ts_1.asObject)(given);
    const login = (0, login_ts_1.resolveLogin)({ ...config, url: config.url ?? uri }, 'mysql');
    const own = (0, driver_options_ts_1.mysqlOptions)(login);
    const authPlugins = { ...config.authPlugins, ...own.authPlugins };
    return { login, options: { ...own, ...(0, config_ts_1.driverOptionsOf)(config), authPlugins } };
}
/**
 * A pool of `mysql2/promise` whose every connection logs in with a new token. Other options go to mysql2.
 * Its `pool` property is the same pool with callbacks.
 */
function createPool(config) {
    const { login, options } = prepare(config);
    const pool = promise_1.default.createPool(options);
    // The pool has no event for a failed login: the error goes to this callback alone.
    const getConnection = pool.pool.getConnection.bind(pool.pool);
    pool.pool.getConnection = (done) => getConnection((error, connection) => {
        if (error)
            (0, advice_ts_1.addAdvice)(error, login);
        done(error, connection);
    });
    return pool;
}
/** An open connection of `mysql2/promise`. Other options go to mysql2. */
async function createConnection(config) {
    const { login, options } = prepare(config);
    try {
        const connection = await promise_1.default.createConnection(options);
        // mysql2 emits `error` when an idle connection drops. With no listener, that would end the process.
        return connection.on('error', () => { });
    }
    catch (error) {
        (0, advice_ts_1.addAdvice)(error, login);
        throw error;
    }
}
