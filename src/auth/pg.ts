// The entry point `rds-gitops/pg`.
import pg from 'pg';
import { addAdvice } from './advice.ts';
import { asObject, type DatabaseConfig, type DriverOptions, driverOptionsOf } from './config.ts';
import { pgOptions } from './driver-options.ts';
import { DSQL_LIFETIME_SECONDS, lifetimes } from './lifetime.ts';
import { type Login, resolveLogin } from './login.ts';

export { isOccError, retryOnOcc } from './occ.ts';

export type PoolConfig = DatabaseConfig & DriverOptions<pg.PoolConfig>;
export type ClientConfig = DatabaseConfig & DriverOptions<pg.ClientConfig>;

type Connected<Client> = (error: Error | undefined, client?: Client, release?: () => void) => void;

function prepare(given: PoolConfig | string): { login: Login; options: pg.PoolConfig } {
  // Left to pg, a connection string would replace the token and the TLS options.
  const { connectionString, ...config } = asObject(given);
  const login = resolveLogin({ ...config, url: config.url ?? connectionString }, 'postgres');
  return { login, options: { ...pgOptions(login), ...driverOptionsOf(config) } };
}

/** pg emits `error` when a connection drops. With no listener, that would end the process. */
function ignore(): void {}

/** Gives a `connect` that takes a callback the two forms that pg's own has. */
function inBothForms<Client>(connect: (done: Connected<Client>) => void): () => Promise<Client> {
  const both = (done?: Connected<Client>): Promise<Client | undefined> | void =>
    done
      ? connect(done)
      : new Promise((resolve, reject) =>
          connect((error, client) => (error ? reject(error) : resolve(client))),
        );
  return both as () => Promise<Client>;
}

function watch(client: pg.Client, login: Login): void {
  const connect = client.connect.bind(client) as (done: Connected<pg.Client>) => void;
  let tried = false;
  client.on('error', ignore);
  client.connect = inBothForms<pg.Client>((done) => {
    const first = !tried;
    tried = true;
    connect((error) => {
      addAdvice(error, login);
      // When no token could be signed, pg leaves the socket open until the server gives up on it.
      if (error && first) client.end().catch(ignore);
      done(error, client);
    });
  });
}

function retireOnCheckout(pool: pg.Pool, seconds: number): void {
  const ages = lifetimes(seconds);
  const checkOut = pool.connect.bind(pool);
  pool.on('connect', (client) => ages.opened(client));
  pool.connect = inBothForms<pg.PoolClient>(function next(done) {
    checkOut((error, client, release) => {
      if (client === undefined || !ages.isOver(client)) return done(error, client, release);
      client.release(true);
      next(done);
    });
  });
}

const DSQL_POOL = { maxLifetimeSeconds: DSQL_LIFETIME_SECONDS, idleTimeoutMillis: 0, allowExitOnIdle: true };

/** A `pg.Pool` whose every connection logs in with a new token. Other options go to pg. */
export function createPool(config: PoolConfig | string): pg.Pool {
  const { login, options } = prepare(config);
  const onDsql = login.engine === 'dsql';
  const pool = new pg.Pool({
    ...(onDsql && DSQL_POOL),
    ...options,
    Client: class Client extends ((options.Client as typeof pg.Client | undefined) ?? pg.Client) {
      constructor(own?: pg.ClientConfig) {
        super(own);
        watch(this, login);
      }
    },
  });
  const lifetime = pool.options.maxLifetimeSeconds;
  if (onDsql && lifetime > 0) retireOnCheckout(pool, lifetime);
  return pool.on('error', ignore);
}

/** A `pg.Client` that has yet to `connect()`. Other options go to pg. */
export function createClient(config: ClientConfig | string): pg.Client {
  const { login, options } = prepare(config);
  const client = new pg.Client(options);
  watch(client, login);
  return client;
}
