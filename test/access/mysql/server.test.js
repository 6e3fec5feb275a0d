import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { compare } from '../../../src/access/compare.ts';
import { splitStatements } from '../../../src/access/mysql/split.ts';
import { writeMysqlChanges } from '../../../src/access/mysql/write.ts';
import { identifyMysql, readMysqlAccess } from '../../../src/live/catalog/mysql.ts';
import { startMysql } from '../../support/servers.js';
import { describeDifference, openBench, within, writeOneByOne } from './differential.js';
import { tryLogins } from './logins.js';
import { IAM, interpret } from './model.js';
import { mysql8Tables } from './mysql8-tables.js';

const prefix = `d${randomBytes(3).toString('hex')}`;
const seeds = (first, count) => Array.from({ length: count }, (_, index) => first + index);
let server, bench, superuser;
const release = () => ({ engine: server.engine, serverVersion: server.version });

beforeAll(async () => {
  server = await startMysql();
  bench = await openBench(server, { prefix });
  superuser = await openBench(server, { prefix, superuser: true, shared: true });
});

afterAll(async () => {
  await bench?.close();
  await superuser?.close();
  await server?.stop();
});

describe('the model and the server', () => {
  test('refuse the same statements, and end with the same access', async () => {
    const outcomes = [];
    for (const seed of seeds(1, 60)) {
      const played = await (seed % 4 === 0 ? superuser : bench).play(seed, { eachStep: seed % 20 === 1 });
      expect(played.disagreement, `seed ${seed}`).toBeUndefined();
      outcomes.push(...played.outcomes);
    }
    const refused = outcomes.filter(({ error }) => error).length;
    expect(Math.min(refused, outcomes.length - refused)).toBeGreaterThan(500);
  });

  test('agree on who can log in and what each can do', async () => {
    const totals = { allowed: 0, denied: 0 };
    for (const seed of seeds(101, 25)) {
      const { allowed, denied, wrong } = await tryLogins(server, await bench.play(seed));
      expect(wrong, `seed ${seed}`).toEqual([]);
      totals.allowed += allowed;
      totals.denied += denied;
    }
    expect(Math.min(totals.allowed, totals.denied)).toBeGreaterThan(20);
  });
});

describe('the written SQL', () => {
  /** Everything that a history can grant on, since a GRANT needs its object. */
  async function createObjects(databases) {
    for (const name of databases) {
      const tables = ['t1', 't2', 't3', 'T1'].map(
        (table) => `CREATE TABLE ${name}.${table} (a int, b int, c int);`,
      );
      const functions = ['f', 'p'].map(
        (each) => `CREATE FUNCTION ${name}.${each}() RETURNS int DETERMINISTIC RETURN 1;`,
      );
      await bench.root.query(`DROP DATABASE ${name}; CREATE DATABASE ${name}; ${tables.join('')}
        ${functions.join('')} CREATE PROCEDURE ${name}.p() DO 1`);
    }
  }

  test.each([
    ['as one list', writeMysqlChanges],
    ['one difference at a time', writeOneByOne],
  ])('turns one access into another, %s', async (_, write) => {
    for (const seed of seeds(201, Number(process.env.TEST_ROUND_TRIPS ?? 12))) {
      // MariaDB's root is no admin of the roles that others made.
      const { play, run } = seed % 4 === 0 && server.engine === 'mysql' ? superuser : bench;
      await play(seed);
      const after = await bench.read();
      await createObjects((await play(seed + 1000)).databases);
      const before = await bench.read();
      const sql = write(compare(before, after), { ...release(), before, after }).join('\n');
      for (const statement of splitStatements({ sql, line: 1 })) {
        const error = await run(statement.sql);
        expect(error?.message, `seed ${seed}: ${statement.sql}`).toBeUndefined();
      }
      expect(compare(await bench.read(), after).map(describeDifference), `seed ${seed}`).toEqual([]);
    }
  });

  test('lets nobody in as a password account that it copies', async () => {
    await bench.dropAccounts();
    const user = `${prefix}copy`;
    await server.query(`CREATE USER ${user} IDENTIFIED BY 'secret'`);
    const after = await bench.read();
    await bench.dropAccounts();
    const before = await bench.read();
    await server.query(writeMysqlChanges(compare(before, after), { ...release(), before, after }).join('\n'));
    for (const password of ['', 'secret', 'invalid']) {
      await expect(server.connect({ as: { user, password } })).rejects.toMatchObject({ errno: 1045 });
    }
  });
});

describe('the catalog reader', () => {
  test('takes a few queries, receives no hash, and marks the migrating user built in', async () => {
    await bench.dropAccounts();
    await server.query(
      seeds(0, 50)
        .map((n) => `CREATE USER ${prefix}${n} IDENTIFIED BY 'secret';`)
        .join(''),
    );
    const [{ hash }] = await server.query(
      `SELECT authentication_string AS hash FROM mysql.user WHERE User = '${prefix}0'`,
    );
    const session = await server.connect({ as: server.admin });
    const answers = [];
    const query = async (sql) => {
      answers.push(await session.query(sql));
      return answers.at(-1);
    };
    const { accounts } = await readMysqlAccess(query, { engine: 'mysql' });
    expect(answers.length).toBeLessThan(10);
    expect(
      answers
        .flat()
        .flatMap(Object.values)
        .map(String)
        .filter((value) => value.includes(String(hash))),
    ).toEqual([]);
    expect(accounts.find(({ name }) => name === 'admin@%').origin).toBe('builtin');
    expect(accounts.find(({ user }) => user === `${prefix}0`)).toMatchObject({
      auth: 'password',
      origin: 'created',
    });
    expect((await identifyMysql(session.query)).engine).toBe(server.engine);
  });

  test("reads tables in the shape of MySQL 8's into the facts that the model gives", async () => {
    const database = await server.createDatabase();
    const session = await server.connect({ database });
    await session.query(mysql8Tables);
    const query = (sql) => session.query(sql.replaceAll('mysql.', '').replace('VERSION()', "'8.4.3'"));
    const live = await readMysqlAccess(query, { engine: 'mysql' });
    const { snapshot, seen } = await interpret(`
      CREATE ROLE xr, xs;
      CREATE USER xiam ${IAM} REQUIRE SUBJECT '/CN=x' WITH MAX_USER_CONNECTIONS 5;
      CREATE USER xpw@h IDENTIFIED BY RANDOM PASSWORD PASSWORD EXPIRE NEVER PASSWORD HISTORY 3
        PASSWORD REQUIRE CURRENT OPTIONAL FAILED_LOGIN_ATTEMPTS 4 PASSWORD_LOCK_TIME UNBOUNDED ACCOUNT LOCK;
      GRANT REPLICATION CLIENT, SHOW DATABASES, CREATE ROLE, ROLE_ADMIN ON *.* TO xpw@h WITH GRANT OPTION;
      GRANT CREATE TEMPORARY TABLES ON \`a\\_b\`.* TO xr;
      GRANT SHOW VIEW, SELECT (Email) ON a.t TO xs;
      GRANT ALTER ROUTINE ON FUNCTION a.F TO xs;
      GRANT xr TO xs, xiam; GRANT xs TO xiam WITH ADMIN OPTION; SET DEFAULT ROLE xr TO xiam`);
    expect(seen).toEqual([]);
    expect(compare(within(live, 'x'), within(snapshot, 'x')).map(describeDifference)).toEqual([]);
    expect(live.accounts.find(({ user }) => user === 'rdsadmin').origin).toBe('builtin');
    expect(live.accounts.find(({ user }) => user === 'cut').attributes).toEqual(['REVOKE SELECT ON hr.*']);
  });
});
