import { describeHost } from './endpoint.js';
import { missingRoot } from './tls.js';
const REFUSALS = new Set(['28000', '28P01', 'ER_ACCESS_DENIED_ERROR', 'ER_ACCESS_DENIED_NO_PASSWORD_ERROR']);
const TOKEN = /\S*X-Amz-(Signature|Security-Token|Credential)=\S*/g;
/** MySQL plays a missing account with a plugin picked at random. From 8.4, this one is off by default. */
export const NATIVE_PLUGIN_OFF = /Plugin 'mysql_native_password' is not loaded/;
function isRefusal(error) {
    if (NATIVE_PLUGIN_OFF.test(error.message))
        return true;
    const code = 'code' in error ? String(error.code) : '';
    // DSQL refuses with the general code of a failed connection.
    return REFUSALS.has(code) || (code === '08006' && /access denied/i.test(error.message));
}
function accountCause({ engine, user }) {
    switch (engine) {
        case 'dsql':
            return `The role is not mapped to the caller: AWS IAM GRANT ${user} TO '<the caller's ARN>'.`;
        case 'postgres':
            return `The role does not exist, or lacks rds_iam: GRANT rds_iam TO ${user}.`;
        case 'mysql':
        case 'mariadb':
            return `The account ${user} does not exist, or is not IDENTIFIED WITH AWSAuthenticationPlugin AS 'RDS'.`;
    }
}
function policyCause({ engine, user }) {
    if (engine === 'dsql') {
        return `The caller's IAM policy lacks dsql:DbConnect${user === 'admin' ? 'Admin' : ''} on the cluster.`;
    }
    return (`The caller's IAM policy lacks rds-db:connect on dbuser:<resource id>/${user}. ` +
        "The id starts with db-, cluster- or prx-, and is not the instance's name.");
}
function refusalCauses(login, { region, roleArn }) {
    const endpoint = describeHost(login.signingHost);
    const signedFor = `${login.signingHost}:${login.signingPort}`;
    const causes = [
        endpoint.kind === 'other' &&
            `The token is signed for ${signedFor}, which is not an AWS endpoint. ` +
                'For a CNAME or a tunnel, give the real endpoint as signingHost and signingPort.',
        endpoint.kind !== 'other' &&
            login.engine !== 'dsql' &&
            login.host !== login.signingHost &&
            `The token is signed for ${signedFor}. If the server's own port is another, give it as signingPort.`,
        endpoint.kind === 'global' &&
            `The token is signed for ${region ?? "the profile's region"}. For a global database, give the region of ` +
                'its primary cluster, which a switchover or a failover changes.',
        endpoint.region !== undefined &&
            endpoint.region !== region &&
            `The token is signed for ${region}, but the endpoint is in ${endpoint.region}.`,
        !(login.engine === 'dsql' && login.user === 'admin') && accountCause(login),
        policyCause(login),
        roleArn === undefined
            ? 'The database is in another AWS account: give a role of that account as roleArn.'
            : `The database is in another AWS account than ${roleArn}.`,
        login.engine !== 'dsql' &&
            `IAM authentication is switched off on the ${endpoint.kind === 'proxy' ? 'proxy' : 'database'}.`,
    ];
    return causes.filter((cause) => cause !== false);
}
/** What to try after a failed attempt to connect, if the error is one that we know more about. */
export function loginAdvice(error, login) {
    if (login.auth.kind === 'iam' && isRefusal(error)) {
        const causes = refusalCauses(login, login.auth).map((cause) => `- ${cause}`);
        return [`The IAM login of ${login.user} was refused. Likely causes:`, ...causes].join('\n');
    }
    if (/Plugin 'AWSAuthenticationPlugin' is not loaded/i.test(error.message)) {
        return 'IAM authentication is switched off on the database. Switch it on with --enable-iam-database-authentication.';
    }
    // mysql2 replaces the code of a TLS error, so the text is all that both drivers keep.
    if (/does not match certificate/.test(error.message)) {
        return 'For a CNAME or a tunnel, give the real endpoint as signingHost: the certificate bears that name.';
    }
    if (/self.signed certificate|unable to (get local issuer|verify the first) certificate/.test(error.message)) {
        const problem = missingRoot(login.signingHost) ?? "The server's root is not among those trusted.";
        return `${problem} Give the region's RDS certificate bundle as caFile.`;
    }
    return undefined;
}
/** Adds the advice to an error, which keeps its class and its code. `cause` is the driver's, if it is wrapped. */
export function addAdvice(error, login, cause = error) {
    if (!(error instanceof Error && cause instanceof Error))
        return;
    const advice = loginAdvice(cause, login);
    if (advice === undefined || error.message.includes(advice))
        return;
    // A proxy may repeat what it was sent.
    for (const each of [error, cause]) {
        for (const key of Object.getOwnPropertyNames(each)) {
            const value = Reflect.get(each, key);
            if (typeof value === 'string')
                Reflect.set(each, key, value.replace(TOKEN, '[token]'));
        }
    }
    const before = error.message;
    error.message = `${before}\n${advice}`;
    error.stack = error.stack?.replace(before, () => error.message);
}
