// python/tests/test_vectors.py reads the same file.
import fs from 'node:fs';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { addAdvice } from '../../src/auth/advice.ts';
import { describeHost } from '../../src/auth/endpoint.ts';
import { resolveLogin } from '../../src/auth/login.ts';
import { parseUrl } from '../../src/auth/url.ts';
import { UsageError } from '../../src/errors.ts';
import { loadLibrary } from '../support/library.js';
import { parseToken } from '../support/token-verifier.js';

const { configFromEnv, generateAuthToken } = loadLibrary('auth');
const vectors = JSON.parse(fs.readFileSync(new URL('vectors.json', import.meta.url), 'utf8'));

afterEach(() => vi.useRealTimers());

function expectRefusal(work, error) {
  expect(work).toThrow(error);
  expect(work).not.toThrow('hunter2');
}

test.each(vectors.environments)('environment: $name', ({ env, config, error }) => {
  if (error) expectRefusal(() => configFromEnv(env), error);
  else expect(configFromEnv(env)).toStrictEqual(config);
});

test.each(vectors.hosts)('host: $host', ({ host, kind, region }) => {
  const endpoint = describeHost(host);
  expect([endpoint.kind, endpoint.region]).toEqual([kind, region]);
});

test.each(vectors.logins)('login: $name', ({ config, login, error }) => {
  if (error) return expectRefusal(() => resolveLogin(config), error);
  const resolved = resolveLogin(config);
  expect({ ...resolved, ...resolved.auth, tls: resolved.tls !== false }).toMatchObject(login);
});

test.each(vectors.tokens)('token: $name', async ({ config, credentials, fields }) => {
  vi.setSystemTime(vectors.clock);
  expect(parseToken(await generateAuthToken({ ...config, credentials }))).toEqual(fields);
});

test('an option that is undefined counts as absent', async () => {
  const [host, credentials] = [vectors.tokens[0].config.host, vectors.tokens[0].credentials];
  const pg = loadLibrary('pg').createPool({ url: undefined, connectionString: `postgres://app@${host}/a` });
  const mysql = loadLibrary('mysql2').createPool({ url: undefined, uri: `mysql://app@${host}/a` });
  expect([pg.options.host, mysql.pool.config.connectionConfig.host]).toEqual([host, host]);
  await Promise.all([pg.end(), mysql.end()]);
  expect(await generateAuthToken({ host, user: 'app', credentials, iamAuth: undefined })).toContain(
    'DBUser=app',
  );
});

test.each(vectors.advice)('advice: $name', ({ config, has, lacks }) => {
  const error = Object.assign(new Error('refused'), { code: '28000' });
  addAdvice(error, resolveLogin(config));
  for (const text of has) expect(error.message).toContain(text);
  for (const text of lacks) expect(error.message).not.toContain(text);
});

test('a token that the server repeats is taken out of the error', async () => {
  const { config } = vectors.advice[0];
  const text = `bad password ${await generateAuthToken(config)} given`;
  const error = Object.assign(new Error(text), { code: 'ER_ACCESS_DENIED_ERROR', sqlMessage: text });
  addAdvice(error, resolveLogin(config));
  expect(error.sqlMessage).toBe('bad password [token] given');
  expect(error.message + error.stack).not.toContain('X-Amz');
});

describe('any URL', () => {
  const text = fc.string({ unit: 'grapheme', minLength: 1 });

  test('gives back the user and the password that were encoded in it', () => {
    const property = fc.property(text, text, (user, password) => {
      const url = `mysql://${encodeURIComponent(user)}:${encodeURIComponent(password)}@db/orders`;
      expect(parseUrl(url)).toEqual({ engine: 'mysql', host: 'db', database: 'orders', user, password });
    });
    fc.assert(property, { seed: 6 });
  });

  test('with a password that was not encoded is read, or refused without being repeated', () => {
    const noise = fc.string({ unit: fc.constantFrom(...'@:/?#%=&1a '), maxLength: 5 });
    const property = fc.property(noise, noise, (before, after) => {
      try {
        resolveLogin({ url: `postgres://app:${before}hunter2${after}@db/orders` });
      } catch (error) {
        expect(error).toBeInstanceOf(UsageError);
        expect(error.message).not.toContain('hunter2');
      }
    });
    fc.assert(property, { seed: 6, numRuns: 2000 });
  });
});
