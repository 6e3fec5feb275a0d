"use strict";
var __importDefault = (this && this.__importDefault) || function (mod) {
    return (mod && mod.__esModule) ? mod : { "default": mod };
};
Object.defineProperty(exports, "__esModule", { value: true });
exports.retryOnOcc = exports.isOccError = void 0;
exports.createPool = createPool;
exports.createClient = createClient;
// The entry point `rds-gitops/pg`.
const pg_1 = __importDefault(require("pg"));
const advice_ts_1 = require("./advice.js");
const config_ts_1 = require("./config.js");
const driver_options_ts_1 = require("./driver-options.js");
const lifetime_ts_1 = require("./lifetime.js");
const login_ts_1 = require("./login.js");
var occ_ts_1 = require("./occ.js");
Object.defineProperty(exports, "isOccError", { enumerable: true, get: function () { return occ_ts_1.isOccError; } });
Object.defineProperty(exports, "retryOnOcc", { enumerable: true, get: function () { return occ_ts_1.retryOnOcc; } });
function prepare(given) {
    // Left to pg, a connection string would replace the token and the TLS options.
    const { connectionString, ...config } = (0, config_ts_1.asObject)(given);
    const login = (0, login_ts_1.resolveLogin)({ ...config, url: config.url ?? connectionString }, 'postgres');
    return { login, options: { ...(0, driver_options_ts_1.pgOptions)(login), ...(0, config_ts_1.driverOptionsOf)(config) } };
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
            (0, advice_ts_1.addAdvice)(error, login);
            // When no token could be signed, pg leaves the socket open until the server gives up on it.
            if (error && first)
                client.end().catch(ignore);
            done(error, client);
        });
    });
}
function retireOnCheckout(pool, seconds) {
    const ages = (0, lifetime_ts_1.lifetimes)(seconds);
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
const DSQL_POOL = { maxLifetimeSeconds: lifetime_ts_1.DSQL_LIFETIME_SECONDS, idleTimeoutMillis: 0, allowExitOnIdle: true };
/** A `pg.Pool` whose every connection logs in with a new token. Other options go to pg. */
function createPool(config) {
    const { login, options } = prepare(config);
    const onDsql = login.engine === 'dsql';
    const pool = new pg_1.default.Pool({
        ...(onDsql && DSQL_POOL),
        ...options,
        Client: class Client extends (options.Client ?? pg_1.default.Client) {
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
function createClient(config) {
    const { login, options } = prepare(config);
    const client = new pg_1.default.Client(options);
    watch(client, login);
    return client;
}
