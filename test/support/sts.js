// A stand-in for STS's AssumeRole and SSO's GetRoleCredentials. The token verifier accepts what it gives out.
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import { isKnownKey, issueCredentials } from './token-verifier.js';

/** The one role that may be assumed. */
export const roleArn = 'arn:aws:iam::210987654321:role/orders-login';

/** The one SSO access token that is live. */
export const ssoToken = 'made-up-live-sso-token';

const element = (name, content) => `<${name}>${content}</${name}>`;

function granted() {
  const { accessKeyId, secretAccessKey, sessionToken, expiration } = issueCredentials({ principal: roleArn });
  const fields = [
    element('AccessKeyId', accessKeyId),
    element('SecretAccessKey', secretAccessKey),
    element('SessionToken', sessionToken),
    element('Expiration', expiration.toISOString()),
  ];
  return element('AssumeRoleResponse', element('AssumeRoleResult', element('Credentials', fields.join(''))));
}

const denied = element(
  'ErrorResponse',
  element('Error', element('Code', 'AccessDenied') + element('Message', 'not authorized to assume the role')),
);

function answerSso(request, response) {
  const principal = new URL(request.url, 'http://localhost').searchParams.get('role_name');
  const { expiration, ...keys } = issueCredentials({ principal });
  if (request.headers['x-amz-sso_bearer_token'] !== ssoToken) return response.writeHead(401).end('{}');
  return response.end(JSON.stringify({ roleCredentials: { ...keys, expiration: expiration.getTime() } }));
}

/** Resolves to `{ url, calls, stop }`. Each call is `{ role, caller, region }`. */
export async function startSts() {
  const calls = [];
  const server = http.createServer(async (request, response) => {
    if (request.url.startsWith('/federation/credentials?')) return answerSso(request, response);
    const form = new URLSearchParams(await text(request));
    const [, caller, region] =
      /Credential=(\w+)\/\d+\/([\w-]+)\/sts\//.exec(request.headers.authorization) ?? [];
    const role = form.get('RoleArn');
    calls.push({ role, caller, region });
    const allowed =
      form.get('Action') === 'AssumeRole' &&
      form.has('RoleSessionName') &&
      isKnownKey(caller) &&
      role === roleArn;
    response.writeHead(allowed ? 200 : 403, { 'content-type': 'text/xml', connection: 'close' });
    response.end(allowed ? granted() : denied);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, calls, stop: () => server.close() };
}
