// What drift and import make of a MariaDB or MySQL that several directories share, and of its settings.
import { expect, test } from 'vitest';
import { migration } from '../support/files.js';
import { manualRows, mend, rows } from '../support/mend.js';
import { ownServer, schemaRepo } from '../support/schema-repo.js';

const LOGIN = "IDENTIFIED BY 'made-up-password'";

async function migrated(server, database, up, config) {
  await server.createDatabase(database);
  const repo = await schemaRepo(server, { '001_m.sql': migration(up) }, { database, ...config });
  expect(await repo.json('migrate')).toMatchObject({ error: null });
  return repo;
}

test('two directories share a server and an account', async () => {
  const server = await ownServer('mysql');
  const own = (name) => `CREATE TABLE t (id int); CREATE USER ${name}_app ${LOGIN};
    GRANT SELECT ON ${name}.* TO ${name}_app; GRANT INSERT ON t TO shared;`;
  const shop = await migrated(server, 'shop', `CREATE USER shared ${LOGIN}; ${own('shop')}`, {
    scope: 'database',
  });
  const billing = await migrated(server, 'billing', own('billing'), {
    scope: 'database',
    'external-accounts': ['shared'],
  });
  for (const repo of [shop, billing]) expect(await repo.json('drift')).toMatchObject({ code: 0 });

  await billing.query(`GRANT DELETE ON billing.* TO shared; GRANT UPDATE ON \`bil%\`.* TO shop_app;
    GRANT DELETE ON \`%\`.* TO shop_app; GRANT SELECT ON \`sh%\`.* TO billing_app;
    CREATE USER bi ${LOGIN}, idle ${LOGIN}, guest ${LOGIN}; GRANT SELECT ON *.* TO bi; GRANT SELECT ON t TO guest`);
  const { before, after } = await mend(billing);
  expect(before.sql.toSorted()).toEqual([
    "DROP USER 'guest'@'%';",
    "REVOKE DELETE ON `billing`.* FROM 'shared'@'%';",
    "REVOKE UPDATE ON `bil%`.* FROM 'shop_app'@'%';",
  ]);
  expect(rows(after)).toEqual(['extra bi@%', 'extra bi@% SELECT *.*', 'extra shop_app@% DELETE %.*']);

  // With the whole server in scope the neighbour shows, and is still left alone.
  shop.write({ 'db-migrate.yaml': `engine: ${server.engine}\ndatabase: shop` });
  const whole = await shop.json('drift');
  expect(manualRows(whole)).toContain('extra billing_app@% SELECT billing.*');
  expect(whole.sql.join()).not.toMatch(/billing`|DROP USER 'bi/);
});

test('where the server folds names, their case is no drift', async () => {
  const server = await ownServer('mysql', { args: ['--lower-case-table-names=1'] });
  const repo = await migrated(
    server,
    'Shop',
    `CREATE TABLE Orders (Id int); CREATE VIEW Totals AS SELECT 1; CREATE PROCEDURE Tidy() SELECT 1; CREATE USER App ${LOGIN};
    GRANT SELECT, DELETE ON Shop.Orders TO App; REVOKE DELETE ON SHOP.ORDERS FROM App; GRANT UPDATE (Id) ON Orders TO App;
    GRANT INSERT ON SHOP.* TO App; GRANT EXECUTE ON PROCEDURE Tidy TO App; DROP PROCEDURE SHOP.tidy;`,
    { scope: 'database' },
  );
  expect(await repo.json('drift')).toMatchObject({ code: 0, differences: [] });
  await repo.query('GRANT DELETE ON Orders TO App');
  expect((await mend(repo)).before.sql).toEqual(["REVOKE DELETE ON `shop`.`orders` FROM 'App'@'%';"]);
});

test('no SQL takes a column grant, a definer or a way in of the migrating user', async () => {
  const server = await ownServer('mysql');
  const repo = await migrated(
    server,
    'shop',
    `CREATE TABLE t (id int, ssn int); CREATE USER app ${LOGIN}; GRANT SELECT (id) ON t TO app;`,
  );
  await server.query(`USE shop; GRANT SELECT, DELETE ON t TO app; CREATE USER admin@'10.%' ${LOGIN};
    CREATE USER author ${LOGIN}; GRANT INSERT ON t TO author; CREATE DEFINER = author VIEW v AS SELECT 1;
    CREATE USER master ${LOGIN}; GRANT CREATE USER ON *.* TO master WITH GRANT OPTION;
    CREATE ROLE powers; GRANT DELETE ON shop.* TO powers; GRANT powers TO admin; REVOKE DELETE ON *.* FROM admin;
    GRANT DELETE ON shop.t TO admin; SET DEFAULT ROLE powers ${server.engine === 'mariadb' ? 'FOR' : 'TO'} admin`);
  const { before } = await mend(repo);
  expect(before.sql.toSorted()).toEqual([
    "REVOKE DELETE ON `shop`.`t` FROM 'app'@'%';",
    "REVOKE INSERT ON `shop`.`t` FROM 'author'@'%';",
  ]);
  const reason = (account) =>
    before.differences.find((each) => each.account === account && each.manual).manual;
  expect(reason('app@%')).toContain('sql/001_m.sql:2');
  expect(reason('author@%')).toContain('definer of shop.v');
  expect(reason('admin@10.%')).toContain('when admin logs in');
  expect(reason('master@%')).toContain('master user');
  expect(reason(server.engine === 'mariadb' ? 'powers' : 'powers@%')).toContain('from admin');
});

test('whose rights a view, routine or trigger runs with is compared', async () => {
  const server = await ownServer('mysql');
  const ofMysql = server.version.startsWith('8.0.') ? 'SET_USER_ID' : 'SET_ANY_DEFINER';
  await server.query(`GRANT ${server.engine === 'mariadb' ? 'SET USER' : ofMysql} ON *.* TO admin`);
  const repo = await migrated(
    server,
    'shop',
    `CREATE TABLE t (id int); CREATE USER app ${LOGIN}; CREATE SQL SECURITY INVOKER VIEW v AS SELECT * FROM t;
    CREATE PROCEDURE p() SQL SECURITY INVOKER SELECT 1; CREATE DEFINER = app PROCEDURE Q() SELECT 1;
    CREATE TRIGGER stamp BEFORE INSERT ON t FOR EACH ROW SET NEW.id = 1;`,
  );
  expect(rows(await repo.json('drift'))).toEqual([]);
  await repo.query(`CREATE OR REPLACE VIEW v AS SELECT * FROM t; ALTER PROCEDURE p SQL SECURITY DEFINER;
    ALTER PROCEDURE q SQL SECURITY INVOKER; DROP TRIGGER stamp;
    CREATE DEFINER = app TRIGGER stamp BEFORE INSERT ON t FOR EACH ROW SET NEW.id = 1`);
  const { before, after } = await mend(repo);
  expect(before.sql.toSorted()).toEqual([
    'ALTER PROCEDURE `shop`.`p` SQL SECURITY INVOKER;',
    'ALTER PROCEDURE `shop`.`q` SQL SECURITY DEFINER;',
  ]);
  expect(rows(after)).toEqual([
    'extra admin@% DEFINER shop.v',
    'extra app@% DEFINER shop.stamp',
    'missing admin@% DEFINER shop.stamp',
  ]);
});
