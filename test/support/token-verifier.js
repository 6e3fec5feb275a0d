// Checks IAM tokens as RDS and DSQL are documented to. It signs with aws4, which shares no code with the AWS SDKs.
import { randomBytes } from 'node:crypto';
import aws4 from 'aws4';

/** The keys that offline.js puts in the environment. */
export const defaultKeys = {
  accessKeyId: 'AKIAMADEUPFORTESTING',
  secretAccessKey: 'made-up-secret-access-key',
};

const known = new Map([[defaultKeys.accessKeyId, defaultKeys]]);
let skewMs = 0;

/** Moves the verifier's clock, for a client in another process that has moved its own. */
export function setClockSkew(seconds) {
  skewMs = seconds * 1000;
}

const now = () => Date.now() + skewMs;

/** Temporary credentials that the verifier accepts until they expire. Their tokens are as long as AWS's. */
export function issueCredentials({ seconds = 3600, principal } = {}) {
  const credentials = {
    accessKeyId: `ASIA${randomBytes(8).toString('hex').toUpperCase()}`,
    secretAccessKey: randomBytes(30).toString('base64'),
    sessionToken: randomBytes(800).toString('base64'),
    expiration: new Date(now() + seconds * 1000),
  };
  known.set(credentials.accessKeyId, { ...credentials, principal });
  return credentials;
}

export const isKnownKey = (accessKeyId) => known.has(accessKeyId);

export function parseToken(token) {
  const [endpoint, query = ''] = token.split('/?');
  return { endpoint, ...Object.fromEntries(new URLSearchParams(query)) };
}

/**
 * `accepted`, or the first thing wrong with the token. `endpoint` is `host:port`, or the host alone on DSQL.
 * With a `principal`, only credentials that were issued to it may log in.
 */
export function verifyToken(token, { endpoint, region, user, principal }) {
  const { endpoint: signedFor, 'X-Amz-Signature': signature, ...fields } = parseToken(token);
  if (signature === undefined) return 'not a token';
  const onDsql = !endpoint.includes(':');
  const keys = known.get(fields['X-Amz-Credential']?.split('/')[0]);
  if (keys === undefined || keys.sessionToken !== fields['X-Amz-Security-Token'])
    return 'unknown credentials';
  if (signedFor !== endpoint) return 'wrong endpoint';

  const dsqlAction = user === 'admin' ? 'DbConnectAdmin' : 'DbConnect';
  if (fields.Action !== (onDsql ? dsqlAction : 'connect')) return 'wrong action';
  if (fields.DBUser !== (onDsql ? undefined : user)) return 'wrong user';

  const path = `/?${new URLSearchParams(fields)}`;
  const service = onDsql ? 'dsql' : 'rds-db';
  const signed = aws4.sign({ host: endpoint, path, service, region, signQuery: true }, keys);
  if (parseToken(signed.path)['X-Amz-Signature'] !== signature) return 'wrong signature';

  const signedAt = Date.parse(fields['X-Amz-Date'].replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:'));
  const seconds = Number(fields['X-Amz-Expires']);
  if (!(seconds <= (onDsql ? 604_800 : 900))) return 'lasts too long';
  if (now() > signedAt + seconds * 1000) return 'expired';
  if (now() < signedAt - 5 * 60_000) return 'not yet valid';
  if (keys.expiration < now()) return 'expired credentials';
  return principal === undefined || principal === keys.principal ? 'accepted' : 'not allowed';
}
