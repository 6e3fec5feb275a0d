import { messageOf, UsageError } from '../errors.js';
import { credentialProvider } from './credentials.js';
function missingRegion(host) {
    return new UsageError(`The name ${host} does not tell the AWS region. Give the region, or set AWS_REGION.`);
}
/** Signs a new token. That is local work: only a refresh of the credentials uses the network. */
export async function signToken(login, auth) {
    const { signingHost: hostname, signingPort: port, user: username } = login;
    const { region, profile } = auth;
    // Given a provider, the RDS signer would force a refresh for each token of the last 15 minutes.
    const credentials = await credentialProvider(auth)();
    if (login.engine === 'dsql') {
        if (region === undefined)
            throw missingRegion(hostname);
        const { DsqlSigner } = await import('@aws-sdk/dsql-signer');
        const signer = new DsqlSigner({ hostname, region, credentials, expiresIn: auth.tokenDurationSecs });
        return username === 'admin' ? signer.getDbConnectAdminAuthToken() : signer.getDbConnectAuthToken();
    }
    const { Signer } = await import('@aws-sdk/rds-signer');
    try {
        return await new Signer({ hostname, port, username, region, profile, credentials }).getAuthToken();
    }
    catch (error) {
        throw messageOf(error).includes('Region is missing') ? missingRegion(hostname) : error;
    }
}
