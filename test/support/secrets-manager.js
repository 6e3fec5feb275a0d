// A stand-in for Secrets Manager, and for the two ways in which a pod gets credentials for it.
// It serves a secret only to a request signed with credentials that it has issued.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import aws4 from 'aws4';
import { folder } from './files.js';
import { issueCredentials } from './token-verifier.js';

const region = 'eu-west-1';
const roleArn = 'arn:aws:iam::123456789012:role/db-migrate';

const element = (name, content) => `<${name}>${content}</${name}>`;
const awsError = (type, message) => [400, JSON.stringify({ __type: type, message })];

function hasValidSignature(request, body, issued) {
  const { authorization = '', 'x-amz-security-token': sessionToken } = request.headers;
  const [, keyId, names] = /Credential=(\w+)\/.*SignedHeaders=([^,]+)/.exec(authorization) ?? [];
  const keys = issued.get(keyId);
  if (keys === undefined || keys.sessionToken !== sessionToken) return false;
  const headers = Object.fromEntries(names.split(';').map((name) => [name, request.headers[name]]));
  const signer = new aws4.RequestSigner(
    { method: 'POST', path: request.url, service: 'secretsmanager', region, headers, body },
    keys,
  );
  Object.assign(signer.request, { doNotModifyHeaders: true, extraHeadersToInclude: headers });
  signer.datetime = request.headers['x-amz-date'];
  return signer.authHeader() === authorization;
}

/**
 * Resolves to:
 * - `secrets`: a Map from name to text, JSON value, or a function that gives either for each read
 * - `denied`: a Set of names that the role may not read
 * - `reads`: the names asked for, in order
 * - `env` and `podIdentityEnv`: what IRSA, and EKS Pod Identity, put in a pod's environment
 * - `stop()`
 */
export async function startSecretsManager() {
  const [secrets, denied, issued, reads] = [new Map(), new Set(), new Map(), []];
  const token = randomBytes(24).toString('base64url');

  function issue() {
    const keys = issueCredentials({ principal: roleArn });
    issued.set(keys.accessKeyId, keys);
    return {
      AccessKeyId: keys.accessKeyId,
      SecretAccessKey: keys.secretAccessKey,
      SessionToken: keys.sessionToken,
      Expiration: keys.expiration.toISOString(),
    };
  }

  function assumeRole(form) {
    const expected = { Action: 'AssumeRoleWithWebIdentity', RoleArn: roleArn, WebIdentityToken: token };
    if (Object.entries(expected).some(([name, value]) => form.get(name) !== value)) {
      const error = element('Code', 'AccessDenied') + element('Message', 'Not authorized to assume the role');
      return [403, element('ErrorResponse', element('Error', error))];
    }
    const fields = Object.entries(issue()).map(([name, value]) => element(name, value));
    const result = element('AssumeRoleWithWebIdentityResult', element('Credentials', fields.join('')));
    return [200, element('AssumeRoleWithWebIdentityResponse', result)];
  }

  function podIdentity(request) {
    if (request.headers.authorization !== token) return [401, '{}'];
    const { SessionToken, ...rest } = issue();
    return [200, JSON.stringify({ ...rest, Token: SessionToken })];
  }

  function getSecretValue(request, body) {
    if (!hasValidSignature(request, body, issued)) {
      return awsError('InvalidSignatureException', 'The signature does not match.');
    }
    const { SecretId: name } = JSON.parse(body);
    reads.push(name);
    if (denied.has(name)) return awsError('AccessDeniedException', `${roleArn} is not authorized.`);
    if (!secrets.has(name)) return awsError('ResourceNotFoundException', 'There is no such secret.');
    const stored = secrets.get(name);
    const value = typeof stored === 'function' ? stored() : stored;
    return [200, JSON.stringify({ SecretString: typeof value === 'string' ? value : JSON.stringify(value) })];
  }

  function answer(request, body) {
    if (request.url === '/v1/credentials') return podIdentity(request);
    if (request.headers['x-amz-target'] === 'secretsmanager.GetSecretValue')
      return getSecretValue(request, body);
    return assumeRole(new URLSearchParams(body));
  }

  const server = http.createServer(async (request, response) => {
    const [status, body] = answer(request, await text(request));
    response.writeHead(status).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const tokenFile = path.join(folder({ token }), 'token');
  const common = {
    AWS_ACCESS_KEY_ID: undefined,
    AWS_SECRET_ACCESS_KEY: undefined,
    AWS_REGION: region,
    AWS_ENDPOINT_URL: url,
  };
  return {
    secrets,
    denied,
    reads,
    env: { ...common, AWS_ROLE_ARN: roleArn, AWS_WEB_IDENTITY_TOKEN_FILE: tokenFile },
    podIdentityEnv: {
      ...common,
      AWS_CONTAINER_CREDENTIALS_FULL_URI: `${url}/v1/credentials`,
      AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: tokenFile,
    },
    stop: () => server.close().closeAllConnections(),
  };
}
