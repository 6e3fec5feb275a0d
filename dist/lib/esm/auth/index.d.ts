import { type TokenConfig } from './config.js';
export type { AwsCredentials, DatabaseConfig, IamConfig, PasswordConfig, TokenConfig } from './config.js';
export { configFromEnv } from './env.js';
export { isOccError, retryOnOcc, type RetryOptions } from './occ.js';
/**
 * A token to use as the password of another driver. Call it for each new connection: it is signed locally,
 * with cached credentials. Send it over verified TLS only.
 */
export declare function generateAuthToken(config: TokenConfig | string): Promise<string>;
