// Logging in with caching_sha2_password. The server asks for the password itself only until it has cached it,
// so every case has an account of its own.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { migration } from '../support/files.js';
import { loadLibrary } from '../support/library.js';
import { schemaRepo, tableFiles, unique } from '../support/schema-repo.js';
import { startMysql } from '../support/servers.js';

let server;
beforeAll(async () => {
  server = await startMysql({ flavor: 'oracle' });
});
afterAll(() => server?.stop());

/** An account that can log in only as `tls` says, and its URL. */
async function newAccount(tls) {
  const account = { user: unique('u'), password: 'made-up p@ss/word' };
  await server.query(`CREATE USER ${account.user} IDENTIFIED WITH caching_sha2_password BY '${account.password}'
    REQUIRE ${tls ? 'SSL' : 'NONE'}; GRANT ALL ON *.* TO ${account.user}`);
  return { ...account, url: server.url('', account) + (tls ? `?sslrootcert=${server.caFile}` : '') };
}

const ways = [
  ['on plain loopback', false],
  ['over TLS', true],
];

test.each(ways)('the runner logs in %s', async (_, tls) => {
  const repo = await schemaRepo(server, tableFiles(1));
  const { url } = await newAccount(tls);
  expect(await repo.cli('migrate', { DB_MIGRATE_URL: url })).toMatchObject({ code: 0 });
  expect(await repo.tables()).toContain('t1');
});

test.each(ways.flatMap((way) => ['createConnection', 'createPool'].map((create) => [create, ...way])))(
  "the library's %s logs in %s",
  async (create, _, tls) => {
    const client = await loadLibrary('mysql2')[create]((await newAccount(tls)).url);
    const [[{ Value: cipher }]] = await client
      .query("SHOW STATUS LIKE 'Ssl_cipher'")
      .finally(() => client.end());
    expect(cipher !== '').toBe(tls);
  },
);

test('an account that does not exist is a refused login, whichever plugin the server plays it with', async () => {
  // About one name in three gets mysql_native_password, which 8.4 has switched off.
  let user;
  for (let tries = 0; tries < 60; tries++) {
    user = unique('nobody');
    if ((await server.connect({ as: { user, password: 'x' } }).catch(({ errno }) => errno)) === 1524) break;
  }
  const repo = await schemaRepo(server, tableFiles(1));
  expect(
    await repo.cli('migrate', { DB_MIGRATE_URL: server.url('', { user, password: 'made-up' }) }),
  ).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Check the user'),
  });
});

test('where mysql_native_password is off, a migration that names it is told so', async () => {
  const up = `CREATE USER ${unique('u')} IDENTIFIED WITH mysql_native_password BY 'made-up';`;
  const repo = await schemaRepo(server, { '001_m.sql': migration(up) });
  const { code, stderr } = await repo.cli('migrate');
  const isOff = !server.version.startsWith('8.0.');
  expect([code === 1, stderr.includes('caching_sha2_password')]).toEqual([isOff, isOff]);
});

test('through a tunnel without TLS, the key that would hide the password is not asked for', async () => {
  const repo = await schemaRepo(server, tableFiles(1));
  const url = `${(await newAccount(false)).url}?signingHost=db.example.com&sslmode=disable`;
  expect(await repo.cli('migrate', { DB_MIGRATE_URL: url })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Remove sslmode=disable'),
  });
  await expect(loadLibrary('mysql2').createConnection(url)).rejects.toThrow(/public key/);
});
