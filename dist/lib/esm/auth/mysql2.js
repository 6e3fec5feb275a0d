// The entry point `rds-gitops/mysql2`.
import mysql from 'mysql2/promise';
import { addAdvice } from './advice.js';
import { asObject, driverOptionsOf } from './config.js';
import { mysqlOptions } from './driver-options.js';
import { resolveLogin } from './login.js';
function prepare(given) {
    const { uri, ...config } = asObject(given);
    const login = resolveLogin({ ...config, url: config.url ?? uri }, 'mysql');
    const own = mysqlOptions(login);
    const authPlugins = { ...config.authPlugins, ...own.authPlugins };
    return { login, options: { ...own, ...driverOptionsOf(config), authPlugins } };
}
/**
 * A pool of `mysql2/promise` whose every connection logs in with a new token. Other options go to mysql2.
 * Its `pool` property is the same pool with callbacks.
 */
export function createPool(config) {
    const { login, options } = prepare(config);
    const pool = mysql.createPool(options);
    // The pool has no event for a failed login: the error goes to this callback alone.
    const getConnection = pool.pool.getConnection.bind(pool.pool);
    pool.pool.getConnection = (done) => getConnection((error, connection) => {
        if (error)
            addAdvice(error, login);
        done(error, connection);
    });
    return pool;
}
/** An open connection of `mysql2/promise`. Other options go to mysql2. */
export async function createConnection(config) {
    const { login, options } = prepare(config);
    try {
        const connection = await mysql.createConnection(options);
        // mysql2 emits `error` when an idle connection drops. With no listener, that would end the process.
        return connection.on('error', () => { });
    }
    catch (error) {
        addAdvice(error, login);
        throw error;
    }
}
