import mysql from 'mysql2/promise';
import { type DatabaseConfig, type DriverOptions } from './config.js';
export type PoolConfig = DatabaseConfig & DriverOptions<mysql.PoolOptions>;
export type ConnectionConfig = DatabaseConfig & DriverOptions<mysql.ConnectionOptions>;
/**
 * A pool of `mysql2/promise` whose every connection logs in with a new token. Other options go to mysql2.
 * Its `pool` property is the same pool with callbacks.
 */
export declare function createPool(config: PoolConfig | string): mysql.Pool;
/** An open connection of `mysql2/promise`. Other options go to mysql2. */
export declare function createConnection(config: ConnectionConfig | string): Promise<mysql.Connection>;
