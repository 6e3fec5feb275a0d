// Compiled by package.test.js against the built declarations, and never run.
import type { Connection, Pool as MysqlPool } from 'mysql2/promise';
import type { Client, Pool as PgPool } from 'pg';
import { configFromEnv, type DatabaseConfig, generateAuthToken, retryOnOcc } from 'rds-gitops/auth';
import { createConnection, createPool as createMysqlPool } from 'rds-gitops/mysql2';
import { createClient, createPool } from 'rds-gitops/pg';
import { createSequelize } from 'rds-gitops/sequelize';
import type { Sequelize } from 'sequelize';

const server = { host: 'db.example.com', user: 'app', database: 'orders', region: 'eu-west-1' };

export const config: DatabaseConfig = configFromEnv();
export const sequelize: Sequelize = createSequelize({ ...server, iamAuth: true, pool: { max: 5 } });
export const pgPool: PgPool = createPool({ ...config, max: 5 });
export const client: Client = createClient('postgres://app@db.example.com/orders');
export const mysqlPool: MysqlPool = createMysqlPool({ ...server, password: 'local', connectionLimit: 5 });
export const connection: Promise<Connection> = createConnection({
  url: 'mysql://app@db/orders',
  timezone: 'Z',
});
export const token: Promise<string> = generateAuthToken(server);
export const retried: Promise<number> = retryOnOcc(async () => 1);

// @ts-expect-error IAM and a password
createSequelize({ ...server, iamAuth: true, password: 'local' });
// @ts-expect-error neither
createPool(server);
// @ts-expect-error no host
createMysqlPool({ user: 'app', iamAuth: true });
// @ts-expect-error an option of another driver
createPool({ ...server, iamAuth: true, connectionLimit: 5 });
// @ts-expect-error a password has no token
generateAuthToken({ ...server, password: 'local' });
