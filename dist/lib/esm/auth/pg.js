// The entry point `rds-gitops/pg`.
import pg from 'pg';
import { addAdvice } from './advice.js';
import { asObject, driverOptionsOf } from './config.js';
import { pgOptions } from './driver-options.js';
import { DSQL_LIFETIME_SECONDS, lifetimes } from './lifetime.js';
import { resolveLogin } from './login.js';
export { isOccError, retryOnOcc } from './occ.js';
function prepare(given) {
    // Left to pg, a connection string would replace the token and the TLS options.
    const { connectionString, ...config } = asObject(given);
    const login = resolveLogin({ ...config, url: config.url ?? connectionString }, 'postgres');
    return { login, options: { ...pgOptions(login), ...driverOptionsOf(config) } };
}
/** pg emits `error` when a connection drops. With no listener, that would end the process. */
function ignore() { }
/** Gives a `connect` that takes a callback the two forms that pg's own has. */
function inBothForms(connect) {
    const both = (done) => done
        ? connect(done)
        : new Promise((resolve, reject) => connect((error, client) => (error ? reject(error) : resolve(client))));
    return both;
}
function watch(client, login) {
    const connect = client.connect.bind(client);
    let tried = false;
    client.on('error', ignore);
    client.connect = inBothForms((done) => {
        const first = !tried;
        tried = true;
        connect((error) => {
            addAdvice(error, login);
            // When no token could be signed, pg leaves the socket open until the server gives up on it.
            if (error && first)
                client.end().catch(ignore);
            done(error, client);
        });
    });
}
function retireOnCheckout(pool, seconds) {
    const ages = lifetimes(seconds);
    const checkOut = pool.connect.bind(pool);
    pool.on('connect', (client) => ages.opened(client));
    pool.connect = inBothForms(function next(done) {
        checkOut((error, client, release) => {
            if (client === undefined || !ages.isOver(client))
                return done(error, client, release);
            client.release(true);
            next(done);
        });
    });
}
const DSQL_POOL = { maxLifetimeSeconds: DSQL_LIFETIME_SECONDS, idleTimeoutMillis: 0, allowExitOnIdle: true };
/** A `pg.Pool` whose every connection logs in with a new token. Other options go to pg. */
export function createPool(config) {
    const { login, options } = prepare(config);
    const onDsql = login.engine === 'dsql';
    const pool = new pg.Pool({
        ...(onDsql && DSQL_POOL),
        ...options,
        Client: class Client extends (options.Client ?? pg.Client) {
            constructor(own) {
                super(own);
                watch(this, login);
            }
        },
    });
    const lifetime = pool.options.maxLifetimeSeconds;
    if (onDsql && lifetime > 0)
        retireOnCheckout(pool, lifetime);
    return pool.on('error', ignore);
}
/** A `pg.Client` that has yet to `connect()`. Other options go to pg. */
export function createClient(config) {
    const { login, options } = prepare(config);
    const client = new pg.Client(options);
    watch(client, login);
    return client;
}
