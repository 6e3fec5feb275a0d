import { messageOf, UserError } from '../errors.js';
const REFRESH_BEFORE_MS = 5 * 60_000;
/** A source may be down, or hand back what it gave before. Neither should cost a call a connection. */
const PAUSE_MS = 30_000;
/** A token is checked a moment after it is signed, and its credentials must still hold then. */
const MARGIN_MS = 10_000;
function timeLeft({ expiration }) {
    return expiration === undefined ? Infinity : expiration.getTime() - Date.now();
}
/** Refreshes on demand, so there is no timer. Callers who ask at once share one fetch. */
function cached(fetch) {
    let held;
    let fetching;
    let askedAt = 0;
    async function refresh() {
        try {
            return (held = await fetch());
        }
        catch (error) {
            if (held !== undefined && timeLeft(held) > MARGIN_MS)
                return held;
            throw error;
        }
        finally {
            askedAt = Date.now();
        }
    }
    return async () => {
        const needed = Date.now() - askedAt < PAUSE_MS ? MARGIN_MS : REFRESH_BEFORE_MS;
        if (held !== undefined && timeLeft(held) > needed)
            return held;
        return (fetching ??= refresh().finally(() => (fetching = undefined)));
    };
}
function explain(error, profile = process.env.AWS_PROFILE) {
    const reason = messageOf(error);
    const signIn = `aws sso login${profile ? ` --profile ${profile}` : ''}`;
    const message = /aws sso login|SSO session|session token not found or invalid/i.test(reason)
        ? `The AWS SSO login has expired or is missing. Run: ${signIn}\n(${reason})`
        : `Found no AWS credentials${profile ? ` for the profile ${profile}` : ''}: ${reason}\n` +
            'Choose a profile with AWS_PROFILE, or give the workload an IAM role.';
    return new UserError(message, undefined, { cause: error });
}
// The SDK's providers are made anew for each fetch, so that `cached` alone decides when to refresh.
async function fetchOwn({ credentials, profile, region }) {
    if (credentials !== undefined)
        return typeof credentials === 'function' ? credentials() : credentials;
    const { fromIni, fromNodeProviderChain } = await import('@aws-sdk/credential-providers');
    // The chain would pass over a misspelt profile, and go on to the machine's own role.
    const provider = profile === undefined ? fromNodeProviderChain : fromIni;
    try {
        // As the caller's region, not the clients' own: SSO has a region of its own, which must stay.
        const callerClientConfig = region === undefined ? undefined : { region: () => Promise.resolve(region) };
        return await provider({ profile, ignoreCache: true })({ callerClientConfig });
    }
    catch (error) {
        throw explain(error, profile);
    }
}
async function fetchCredentials(source) {
    const own = await fetchOwn(source);
    if (source.roleArn === undefined)
        return own;
    const { fromTemporaryCredentials } = await import('@aws-sdk/credential-providers');
    try {
        return await fromTemporaryCredentials({
            masterCredentials: own,
            params: { RoleArn: source.roleArn, RoleSessionName: 'rds-gitops' },
            clientConfig: { region: source.region, profile: source.profile },
        })();
    }
    catch (error) {
        throw new UserError(`Cannot assume ${source.roleArn}: ${messageOf(error)}\n` +
            "The caller needs sts:AssumeRole on that role, and the role's trust policy must name the caller.", undefined, { cause: error });
    }
}
const DEFAULT_CHAIN = {};
const providers = new WeakMap();
/**
 * Cached credentials, shared by every pool, connection and token of the process that has the same source.
 * The AWS SDK is loaded by the first call that needs it.
 */
export function credentialProvider(source) {
    const owner = source.credentials ?? DEFAULT_CHAIN;
    const known = providers.get(owner) ?? new Map();
    providers.set(owner, known);
    const { AWS_PROFILE, AWS_ACCESS_KEY_ID } = process.env;
    const key = JSON.stringify([
        source.profile ?? AWS_PROFILE,
        source.roleArn,
        source.region,
        AWS_ACCESS_KEY_ID,
    ]);
    const provider = known.get(key) ?? cached(() => fetchCredentials(source));
    known.set(key, provider);
    return provider;
}
