import { X509Certificate } from 'node:crypto';
import path from 'node:path';
import awsRoots from 'aws-ssl-profiles';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { trustedRoots } from '../../src/auth/tls.ts';
import { folder } from '../support/files.js';
import { dsqlHost, rdsHost } from '../support/iam-servers.js';
import { loadLibrary } from '../support/library.js';
import { roleArn, startSts } from '../support/sts.js';
import { defaultKeys, issueCredentials, parseToken } from '../support/token-verifier.js';

const { generateAuthToken, isOccError, retryOnOcc } = loadLibrary('auth');

const pass = (minutes) => vi.setSystemTime(Date.now() + minutes * 60_000);

async function scope(config) {
  const token = await generateAuthToken({ host: rdsHost, user: 'app', ...config });
  const [key, , region] = parseToken(token)['X-Amz-Credential'].split('/');
  return { key, region };
}

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

describe('cached credentials', () => {
  test('serve until five minutes before their end', async () => {
    const credentials = vi.fn(async () => issueCredentials());
    const first = await scope({ credentials });
    pass(54);
    expect(await scope({ credentials })).toEqual(first);
    pass(2);
    expect(await scope({ credentials })).not.toEqual(first);
    expect(credentials).toHaveBeenCalledTimes(2);
  });

  test('outlast a source that is down, without a call for each token, until they expire', async () => {
    const credentials = vi
      .fn()
      .mockResolvedValueOnce(issueCredentials())
      .mockRejectedValue(new Error('down'));
    const first = await scope({ credentials });
    pass(56);
    for (let i = 0; i < 5; i++) expect(await scope({ credentials })).toEqual(first);
    expect(credentials).toHaveBeenCalledTimes(2);
    pass(5);
    await expect(scope({ credentials })).rejects.toThrow('down');
  });

  test('are not fetched for each token when the source has only short-lived ones', async () => {
    const credentials = vi.fn(async () => issueCredentials({ seconds: 240 }));
    for (let i = 0; i < 5; i++) await scope({ credentials });
    expect(credentials).toHaveBeenCalledTimes(1);
  });

  test('do not remember a failure', async () => {
    const issued = issueCredentials();
    const credentials = vi.fn().mockRejectedValueOnce(new Error('down')).mockResolvedValue(issued);
    await expect(scope({ credentials })).rejects.toThrow('down');
    expect((await scope({ credentials })).key).toBe(issued.accessKeyId);
  });
});

describe('the default chain', () => {
  let sts;
  beforeAll(async () => (sts = await startSts()));
  afterAll(() => sts.stop());

  function useProfiles(config) {
    vi.stubEnv('AWS_CONFIG_FILE', path.join(folder({ config }), 'config'));
    vi.stubEnv('AWS_ENDPOINT_URL', sts.url);
  }

  test("a profile gives its keys, and its region where the host's name has none", async () => {
    useProfiles('[profile ops]\nregion=ca-west-1\naws_access_key_id=AKIAOPS\naws_secret_access_key=made-up');
    expect(await scope({ profile: 'ops' })).toEqual({ key: 'AKIAOPS', region: 'eu-west-1' });
    expect(await scope({ profile: 'ops', host: 'db.example.com' })).toEqual({
      key: 'AKIAOPS',
      region: 'ca-west-1',
    });
  });

  test("a role is assumed once, in the database's region, and again near its end", async () => {
    useProfiles('');
    const [first, ...others] = await Promise.all(Array.from({ length: 20 }, () => scope({ roleArn })));
    expect(others).toEqual(Array(19).fill(first));
    expect(sts.calls).toEqual([{ role: roleArn, caller: defaultKeys.accessKeyId, region: 'eu-west-1' }]);
    pass(56);
    expect(await scope({ roleArn })).not.toEqual(first);
  });

  test('a role that cannot be assumed names the permission', async () => {
    useProfiles('');
    await expect(scope({ roleArn: `${roleArn}-other` })).rejects.toThrow(/Cannot assume[^]*sts:AssumeRole/);
  });

  test('says when there is no region, or there are no credentials', async () => {
    await expect(scope({ host: 'db.example.com' })).rejects.toThrow('does not tell the AWS region');
    await expect(scope({ profile: 'absent' })).rejects.toThrow('no AWS credentials for the profile absent');
  });
});

test('the built-in roots cover instances, RDS Proxy and DSQL, and no other public CA', () => {
  for (const host of [
    rdsHost,
    'orders.proxy-c1a2b3.eu-west-1.rds.amazonaws.com',
    'orders.global-c1a2b3.global.rds.amazonaws.com',
    dsqlHost,
  ]) {
    vi.stubEnv('NODE_EXTRA_CA_CERTS', '');
    const names = trustedRoots(host).map((pem) => /CN=(.*)/.exec(new X509Certificate(pem).subject)?.[1]);
    expect(names).toContain('Amazon RDS eu-west-1 Root CA RSA2048 G1');
    expect(names).toContain('Amazon Root CA 1');
    expect(names).toHaveLength(awsRoots.ca.length);
  }
});

test('the build adds the roots of newer regions, and an error names a region that has none', async () => {
  const built = (name) => import(`../../dist/lib/esm/auth/${name}.js`);
  const [{ loginAdvice }, { resolveLogin }] = await Promise.all([built('advice'), built('login')]);
  const isNamed = (region) => {
    const login = resolveLogin({ url: `postgres://app@orders.c1a2b3.${region}.rds.amazonaws.com` });
    const advice = loginAdvice(new Error('self-signed certificate in certificate chain'), login);
    return advice.includes(`No RDS root for ${region} is built in.`);
  };
  const covered = ['eu-west-1', 'il-central-1', 'ap-east-2', 'ap-southeast-6', 'ap-southeast-7'];
  const missing = ['us-gov-west-1', 'cn-north-1', 'ap-southeast-10'];
  expect([...covered, ...missing].filter(isNamed)).toEqual(missing);
});

describe('retryOnOcc', () => {
  const conflict = Object.assign(new Error('change conflicts with another transaction'), { code: 'OC000' });

  test('tries three times, with growing and jittered waits, and throws the last error', async () => {
    const work = vi.fn().mockRejectedValue(conflict);
    const waits = [];
    await expect(retryOnOcc(work, { onRetry: (_, __, ms) => waits.push(ms) })).rejects.toBe(conflict);
    expect(work.mock.calls).toEqual([[1], [2], [3]]);
    expect(waits.map((ms) => Math.ceil(Math.log2(ms / 25)))).toEqual([1, 2]);
    expect(waits[1]).not.toBe(waits[0] * 2);
  });

  test('never waits longer than maxDelayMs', async () => {
    const waits = [];
    const options = { attempts: 6, maxDelayMs: 2, onRetry: (_, __, ms) => waits.push(ms) };
    await expect(retryOnOcc(() => Promise.reject(conflict), options)).rejects.toBe(conflict);
    expect(waits.filter((ms) => ms <= 2)).toHaveLength(5);
  });

  test('leaves other errors alone, and refuses a count that would never end', async () => {
    const work = vi.fn().mockRejectedValue(Object.assign(new Error('duplicate key'), { code: '23505' }));
    await expect(retryOnOcc(work)).rejects.toThrow('duplicate key');
    await expect(retryOnOcc(work, { attempts: 0 })).rejects.toThrow('attempts must be');
    expect(work).toHaveBeenCalledTimes(1);
  });

  test('knows a conflict by its code, however it is wrapped', () => {
    const loop = {};
    loop.cause = loop;
    const conflicts = [{ code: '40001' }, { code: 'OC001' }, { original: conflict }, { cause: conflict }];
    expect(conflicts.filter(isOccError)).toEqual(conflicts);
    expect([new Error('40001'), null, undefined, 'OC000', loop].filter(isOccError)).toEqual([]);
  });
});

test("MySQL 8.4's other answer to a missing account gets the advice for a refused IAM login", async () => {
  const [{ loginAdvice }, { resolveLogin }] = await Promise.all([
    import('../../src/auth/advice.ts'),
    import('../../src/auth/login.ts'),
  ]);
  const login = resolveLogin({ url: 'mysql://app@orders.c1a2b3.eu-west-1.rds.amazonaws.com' });
  expect(loginAdvice(new Error("Plugin 'mysql_native_password' is not loaded"), login)).toContain(
    'The account app does not exist',
  );
});
