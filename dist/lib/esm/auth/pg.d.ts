import pg from 'pg';
import { type DatabaseConfig, type DriverOptions } from './config.js';
export { isOccError, retryOnOcc } from './occ.js';
export type PoolConfig = DatabaseConfig & DriverOptions<pg.PoolConfig>;
export type ClientConfig = DatabaseConfig & DriverOptions<pg.ClientConfig>;
/** A `pg.Pool` whose every connection logs in with a new token. Other options go to pg. */
export declare function createPool(config: PoolConfig | string): pg.Pool;
/** A `pg.Client` that has yet to `connect()`. Other options go to pg. */
export declare function createClient(config: ClientConfig | string): pg.Client;
