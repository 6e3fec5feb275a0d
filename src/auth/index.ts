// The entry point `rds-gitops/auth`.
import { UsageError } from '../errors.ts';
import { asObject, type TokenConfig, withoutUndefined } from './config.ts';
import { resolveLogin } from './login.ts';
import { signToken } from './token.ts';

export type { AwsCredentials, DatabaseConfig, IamConfig, PasswordConfig, TokenConfig } from './config.ts';
export { configFromEnv } from './env.ts';
export { isOccError, retryOnOcc, type RetryOptions } from './occ.ts';

/**
 * A token to use as the password of another driver. Call it for each new connection: it is signed locally,
 * with cached credentials. Send it over verified TLS only.
 */
export async function generateAuthToken(config: TokenConfig | string): Promise<string> {
  const login = resolveLogin({ iamAuth: true, ...withoutUndefined(asObject(config)) });
  if (login.auth.kind !== 'iam') throw new UsageError('A password login has no token.');
  return signToken(login, login.auth);
}
