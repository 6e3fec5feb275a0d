// The entry point `rds-gitops/auth`.
import { UsageError } from '../errors.js';
import { asObject, withoutUndefined } from './config.js';
import { resolveLogin } from './login.js';
import { signToken } from './token.js';
export { configFromEnv } from './env.js';
export { isOccError, retryOnOcc } from './occ.js';
/**
 * A token to use as the password of another driver. Call it for each new connection: it is signed locally,
 * with cached credentials. Send it over verified TLS only.
 */
export async function generateAuthToken(config) {
    const login = resolveLogin({ iamAuth: true, ...withoutUndefined(asObject(config)) });
    if (login.auth.kind !== 'iam')
        throw new UsageError('A password login has no token.');
    return signToken(login, login.auth);
}
