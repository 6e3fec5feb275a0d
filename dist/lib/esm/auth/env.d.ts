import { type IamConfig, type PasswordConfig } from './config.js';
/**
 * A config from DB_HOST, DB_PORT, DB_USER, DB_NAME, DB_ENGINE, AWS_REGION, and DB_IAM_AUTH or DB_PASSWORD.
 * It also reads DB_CA_FILE, DB_ROLE_ARN, DB_SIGNING_HOST and DB_SIGNING_PORT.
 */
export declare function configFromEnv(env?: Readonly<Record<string, string | undefined>>): IamConfig | PasswordConfig;
