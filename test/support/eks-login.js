// Stand-ins for GitHub's OIDC issuer, STS and EKS, which check signatures, expiry and policies as those do.
import { randomBytes } from 'node:crypto';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import aws4 from 'aws4';
import { generateKeyPair, jwtVerify, SignJWT } from 'jose';

const ISSUER = 'token.actions.githubusercontent.com';
const REQUEST_TOKEN = 'made-up-request-token';
const TOKEN_PARAMETERS =
  /^(Action|Version|X-Amz-(Algorithm|Credential|Date|Expires|Security-Token|Signature|SignedHeaders))$/;

const random = () => randomBytes(12).toString('hex');
const stsError = (status, code, message) => ({
  status,
  body: `<ErrorResponse><Error><Type>Sender</Type><Code>${code}</Code><Message>${message}</Message></Error></ErrorResponse>`,
});
const eksError = (status, type, message) => ({
  status,
  headers: { 'x-amzn-errortype': type },
  body: { message },
});

/**
 * `world` has the `roles` and `audiences` of setup-page.js, the job's `subject`, the `cluster` that
 * DescribeCluster gives, `region`, `now()`, and `awsFault(service)`, which may give a status to answer with.
 */
export async function startEksLogin(world) {
  const keys = await generateKeyPair('ES256');
  const sessions = new Map();
  const secrets = [];

  function newSession(role, seconds) {
    // Real session tokens are base64, and so try the escaping of the presigned URL.
    const credentials = {
      accessKeyId: `ASIA${random()}`,
      secretAccessKey: random(),
      sessionToken: `${random()}+/==`,
    };
    const session = { role, credentials, expires: world.now() + seconds * 1000 };
    sessions.set(credentials.accessKeyId, session);
    secrets.push(credentials.secretAccessKey, credentials.sessionToken);
    return session;
  }

  function liveSession(keyId, sessionToken) {
    const session = sessions.get(keyId);
    return session?.expires > world.now() && session.credentials.sessionToken === sessionToken
      ? session
      : undefined;
  }

  async function issueIdToken(request, url) {
    if (request.headers.authorization !== `Bearer ${REQUEST_TOKEN}`) return { status: 401, body: {} };
    const value = await new SignJWT({ iss: `https://${ISSUER}`, sub: world.subject, jti: random() })
      .setProtectedHeader({ alg: 'ES256' })
      .setAudience(url.searchParams.get('audience') ?? 'https://github.example/example')
      .setExpirationTime(new Date(world.now() + 300_000))
      .sign(keys.privateKey);
    secrets.push(value);
    return { body: { value } };
  }

  async function assumeRole(request) {
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    const seconds = Number(form.DurationSeconds ?? 3600);
    if (!/^[\w+=,.@-]{2,64}$/.test(form.RoleSessionName) || seconds < 900 || seconds > 3600) {
      return stsError(400, 'ValidationError', 'Bad session name or duration');
    }
    const currentDate = new Date(world.now());
    const { payload } = await jwtVerify(form.WebIdentityToken, keys.publicKey, { currentDate }).catch(
      () => ({}),
    );
    if (!world.audiences.includes(payload?.aud)) {
      return stsError(400, 'InvalidIdentityToken', `No OpenIDConnect provider found for https://${ISSUER}`);
    }
    const trusts = ({ Effect, Action, Principal, Condition }) =>
      Effect === 'Allow' &&
      Action === `sts:${form.Action}` &&
      Principal.Federated.endsWith(`:oidc-provider/${ISSUER}`) &&
      Object.entries(Condition.StringEquals).every(([key, allowed]) =>
        [allowed].flat().includes(payload[key.replace(`${ISSUER}:`, '')]),
      );
    if (!world.roles[form.RoleArn]?.trust.Statement.some(trusts)) {
      return stsError(403, 'AccessDenied', 'Not authorized to perform sts:AssumeRoleWithWebIdentity');
    }
    const { credentials, expires } = newSession(form.RoleArn, seconds);
    return {
      body: `<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>
        <AccessKeyId>${credentials.accessKeyId}</AccessKeyId>
        <SecretAccessKey>${credentials.secretAccessKey}</SecretAccessKey>
        <SessionToken>${credentials.sessionToken}</SessionToken>
        <Expiration>${new Date(expires).toISOString()}</Expiration>
      </Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`,
    };
  }

  function describeCluster({ headers: given }, url) {
    const [, keyId, names = ''] = /Credential=(\w+).*SignedHeaders=([^,]+)/.exec(given.authorization) ?? [];
    const session = liveSession(keyId, given['x-amz-security-token']);
    const headers = Object.fromEntries(names.split(';').map((name) => [name, given[name]]));
    const unsigned = { service: 'eks', region: world.region, path: url.pathname, headers };
    if (!session || aws4.sign(unsigned, session.credentials).headers.Authorization !== given.authorization) {
      return eksError(403, 'InvalidSignatureException', 'The signature does not match');
    }
    const name = url.pathname.split('/')[2];
    const arn = `arn:aws:eks:${world.region}:123456789012:cluster/${name}`;
    const allows = ({ Action, Resource }) => Action === 'eks:DescribeCluster' && Resource === arn;
    if (!world.roles[session.role].statements.some(allows)) {
      return eksError(
        403,
        'AccessDeniedException',
        `Not authorized to perform eks:DescribeCluster on ${arn}`,
      );
    }
    if (name !== world.cluster.name) return eksError(404, 'ResourceNotFoundException', 'No cluster found');
    return { body: { cluster: world.cluster } };
  }

  /** The role behind an EKS bearer token, by the rules of aws-iam-authenticator, or undefined. */
  function roleOf(token) {
    if (!/^k8s-aws-v1\.[\w-]+$/.test(token) || token.length > 4096) return undefined;
    if (!secrets.includes(token)) secrets.push(token);
    const url = new URL(Buffer.from(token.split('.')[1], 'base64url').toString());
    const query = Object.fromEntries(url.searchParams);
    const session = liveSession(query['X-Amz-Credential'].split('/')[0], query['X-Amz-Security-Token']);
    const signedAt = Date.parse(query['X-Amz-Date'].replace(/(....)(..)(..)T(..)(..)/, '$1-$2-$3T$4:$5:'));
    const isWellFormed =
      url.origin + url.pathname === `https://sts.${world.region}.amazonaws.com/` &&
      Object.keys(query).every((name) => TOKEN_PARAMETERS.test(name)) &&
      query.Action === 'GetCallerIdentity' &&
      Number(query['X-Amz-Expires']) <= 900;
    if (!session || !isWellFormed || world.now() > signedAt + 15 * 60_000) return undefined;
    url.searchParams.delete('X-Amz-Signature');
    const headers = { 'x-k8s-aws-id': world.cluster.name };
    const unsigned = { host: url.host, path: url.pathname + url.search, headers, signQuery: true };
    const { path } = aws4.sign({ ...unsigned, service: 'sts', region: world.region }, session.credentials);
    return path.endsWith(`X-Amz-Signature=${query['X-Amz-Signature']}`) ? session.role : undefined;
  }

  const services = { oidc: issueIdToken, sts: assumeRole, clusters: describeCluster };
  const server = http.createServer(async (request, response) => {
    const url = new URL(request.url, 'http://stand-in');
    const service = url.pathname.split('/')[1] || 'sts';
    const fault = world.awsFault?.(service);
    const {
      status = 200,
      headers,
      body = '',
    } = fault ? { status: fault } : await services[service](request, url);
    response.writeHead(status, { ...headers, date: new Date(world.now()).toUTCString() });
    response.end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  server.keepAliveTimeout = 120_000;
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const address = `http://127.0.0.1:${server.address().port}`;

  return {
    env: {
      ACTIONS_ID_TOKEN_REQUEST_URL: `${address}/oidc?api-version=2.0`,
      ACTIONS_ID_TOKEN_REQUEST_TOKEN: REQUEST_TOKEN,
      AWS_ENDPOINT_URL: address,
      AWS_ACCESS_KEY_ID: undefined,
      AWS_SECRET_ACCESS_KEY: undefined,
    },
    secrets,
    sessions,
    newSession,
    roleOf,
    stop: () => void server.close().closeAllConnections(),
  };
}
