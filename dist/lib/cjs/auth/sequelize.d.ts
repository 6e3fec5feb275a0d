import { type Options, Sequelize } from 'sequelize';
import { type DatabaseConfig, type DriverOptions } from './config.js';
export { isOccError, retryOnOcc } from './occ.js';
export type SequelizeConfig = DatabaseConfig & DriverOptions<Options>;
/** A `Sequelize` whose every connection logs in with a new token. Other options go to Sequelize. */
export declare function createSequelize(given: SequelizeConfig | string): Sequelize;
