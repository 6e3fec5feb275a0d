// Seeded random histories of account, grant, role and DDL statements, valid and not.

/** mulberry32. */
export function randomOf(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const pick = (...items) => items[Math.floor(next() * items.length)];
  const chance = (odds) => next() < odds;
  const maybe = (odds, text) => (chance(odds) ? text : '');
  const list = (item, odds = 0.2) => [item(), ...(chance(odds) ? [list(item, odds)] : [])].join(', ');
  return { next, pick, chance, maybe, list };
}

const COLUMN = ['SELECT', 'INSERT', 'UPDATE', 'REFERENCES'];
const TABLE = [
  ...COLUMN,
  'SELECT',
  'DELETE',
  'CREATE',
  'DROP',
  'INDEX',
  'ALTER',
  'CREATE VIEW',
  'SHOW VIEW',
  'TRIGGER',
];
const DATABASE = [
  ...TABLE,
  'EXECUTE',
  'ALTER ROUTINE',
  'CREATE ROUTINE',
  'EVENT',
  'LOCK TABLES',
  'CREATE TEMPORARY TABLES',
];
const GLOBAL = [
  ...DATABASE,
  'PROCESS',
  'RELOAD',
  'SHOW DATABASES',
  'REPLICATION CLIENT',
  'REPLICATION SLAVE',
  'CREATE USER',
];
const ONLY_SUPERUSER = ['SUPER', 'FILE', 'SHUTDOWN', 'CREATE TABLESPACE'];
const DYNAMIC = ['ROLE_ADMIN', 'XA_RECOVER_ADMIN', 'connection_admin'];

/**
 * Every account and database name begins with `prefix`, so that histories can share a server.
 * With `superuser`, the history also holds what an RDS master user may not do. With `partialRevokes`, it
 * often cuts a database out of a global grant, and comes back to that.
 */
export function historyOf(
  seed,
  { prefix, engine, superuser = false, withPublic = superuser, partialRevokes = false, length = 30 },
) {
  const { next, pick, chance, maybe, list } = randomOf(seed);
  const mariadb = engine === 'mariadb';
  const [main, other] = [`${prefix}_a`, `${prefix}b`];

  const quoted = (name) => pick(name, `'${name}'`, `\`${name}\``, `"${name}"`);
  const identifier = (name) => pick(name, name, `\`${name}\``);
  const user = () => {
    const name = prefix + pick('u', 'u', 'u', 'v', 'v', 'w', 'U');
    if (chance(0.01)) return `'${name}${'x'.repeat(130)}'`;
    if (chance(0.03)) return pick(`'${prefix}o''x'`, `'${prefix}o\\'x'`, `\`${prefix}o'x\``);
    if (chance(0.1)) return `${quoted(name)}@${pick("'10.%'", '`10.%`', "'DB.example'", 'db.example')}`;
    return quoted(name) + pick('', "@'%'", '@`%`', '@"%"');
  };
  /** What only MySQL has. It draws no number on MariaDB, whose seeds so keep their histories. */
  const onMysql = (odds, text) => (!mariadb && chance(odds) ? text() : '');
  const role = () =>
    quoted(prefix + (chance(0.03) ? 'u' : pick('r', 'r', 's', 's', 't'))) +
    onMysql(0.08, () => pick("@'%'", "@'10.%'"));
  const grantee = () =>
    mariadb && withPublic && chance(0.05) ? pick('PUBLIC', 'public') : chance(0.3) ? role() : user();
  const qualified = (name) =>
    pick('', `${identifier(main)}.`, `${main}.`, maybe(0.4, `${other}.`)) + identifier(name);
  const table = () => qualified(pick('t1', 't1', 't1', 't2', 't2', 't3', 'T1'));
  const column = () => identifier(pick('a', 'a', 'b', 'b', 'A', 'c'));
  const routine = () =>
    pick(
      `PROCEDURE ${qualified(pick('p', 'P'))}`,
      `PROCEDURE ${qualified('p')}`,
      `FUNCTION ${qualified(pick('f', 'p'))}`,
    );
  const database = () =>
    pick('*', `${main}.*`, `\`${main}\`.*`, `${other}.*`, `\`${prefix}\\_a\`.*`, `\`${prefix}%\`.*`);

  const credential = () =>
    onMysql(0.1, () => ` IDENTIFIED ${maybe(0.3, 'WITH sha256_password ')}BY RANDOM PASSWORD`) ||
    pick(
      " IDENTIFIED BY 'secret'",
      " IDENTIFIED BY 'secret'",
      " IDENTIFIED BY ''",
      '',
      ...(mariadb
        ? [
            pick(
              " IDENTIFIED VIA mysql_native_password USING PASSWORD('secret')",
              " IDENTIFIED BY PASSWORD '*14E65567ABDB5135D0CFD9A70B3032C179A49EE7'",
            ),
            pick(
              ' IDENTIFIED WITH unix_socket',
              " IDENTIFIED VIA unix_socket OR mysql_native_password USING PASSWORD('secret')",
              ' IDENTIFIED VIA mysql_native_password OR unix_socket',
            ),
          ]
        : [
            " IDENTIFIED WITH caching_sha2_password BY 'secret'",
            pick(
              " IDENTIFIED WITH sha256_password BY 'secret'",
              ' IDENTIFIED WITH caching_sha2_password',
              " IDENTIFIED WITH caching_sha2_password AS 'secret'",
            ),
          ]),
    );
  const requirement = () =>
    maybe(
      0.15,
      ` REQUIRE ${pick('SSL', 'NONE', 'X509', "CIPHER 'c' AND ISSUER '/CN=it''s'", "SUBJECT '/CN=s'")}`,
    );
  const limit = () =>
    `${pick('MAX_USER_CONNECTIONS', 'MAX_QUERIES_PER_HOUR', 'MAX_UPDATES_PER_HOUR', 'MAX_CONNECTIONS_PER_HOUR')} ${pick(0, 500)}`;
  const options = () =>
    requirement() +
    maybe(0.15, ` WITH ${limit()}${maybe(mariadb ? 0.3 : 0, ` MAX_STATEMENT_TIME ${pick(0, 9, 2.5)}`)}`) +
    maybe(0.1, ` PASSWORD EXPIRE${pick('', ' NEVER', ' DEFAULT', ' INTERVAL 90 DAY')}`) +
    onMysql(
      0.1,
      () =>
        ` PASSWORD ${pick('HISTORY 0', 'HISTORY DEFAULT', 'REUSE INTERVAL 0 DAY', 'REQUIRE CURRENT', 'REQUIRE CURRENT OPTIONAL', 'REQUIRE CURRENT DEFAULT')}`,
    ) +
    onMysql(0.08, () => ` FAILED_LOGIN_ATTEMPTS ${pick(0, 3)}`) +
    onMysql(0.08, () => ` PASSWORD_LOCK_TIME ${pick(0, 2, 'UNBOUNDED')}`) +
    onMysql(0.04, () => pick(" COMMENT 'it''s'", ` ATTRIBUTE '{"team": "a"}'`)) +
    maybe(0.15, ` ACCOUNT ${pick('LOCK', 'UNLOCK')}`);

  const privileges = (pool, all = true) => {
    if (all && chance(0.15)) return pick('ALL', 'ALL PRIVILEGES');
    return list(
      () =>
        onMysql(pool.includes('PROCESS') ? 0.35 : 0.01, () =>
          pick(...DYNAMIC, 'CREATE ROLE', 'DROP ROLE', 'GRANT OPTION'),
        ) || (chance(0.03) ? pick(...GLOBAL) : chance(0.08) ? pick('USAGE', 'GRANT OPTION') : pick(...pool)),
      0.4,
    );
  };
  const scopes = [];
  const newScope = () =>
    pick(
      () => [() => privileges(superuser ? [...GLOBAL, ...ONLY_SUPERUSER] : GLOBAL, superuser), '*.*'],
      () => [() => privileges(DATABASE), database()],
      () => [() => privileges(DATABASE), database()],
      () => [() => privileges(TABLE), maybe(0.1, 'TABLE ') + table()],
      () => [() => list(() => pick(...COLUMN) + maybe(0.75, ` (${list(column)})`), 0.3), table()],
      () => [() => privileges(['EXECUTE', 'ALTER ROUTINE']), routine()],
    )();
  /** Most statements return to an earlier object and account, since that is where the rules bite. */
  const scope = (odds) => {
    if (scopes.length === 0 || !chance(odds)) scopes.push([...newScope(), list(grantee, 0.15)]);
    else scopes.push(pick(...scopes));
    return scopes.at(-1);
  };
  const edges = [];
  const edge = (odds) => {
    edges.push(edges.length > 0 && chance(odds) ? pick(...edges) : [role(), grantee()]);
    return edges.at(-1);
  };
  const creation = (what) => `CREATE ${maybe(0.08, 'OR REPLACE ')}${what} ${maybe(0.2, 'IF NOT EXISTS ')}`;
  const ifExists = () => maybe(0.3, 'IF EXISTS ');

  const revoke = (what, from) =>
    `REVOKE ${onMysql(0.2, () => 'IF EXISTS ')}${what} FROM ${from}${onMysql(0.15, () => ' IGNORE UNKNOWN USER')}`;

  /** Few accounts, privileges and databases, so that statements meet. */
  const few = {
    account: () => prefix + pick('u', 'u', 'u', 'v', 'v', 'r', 's'),
    privileges: () =>
      list(
        () => (chance(0.05) ? 'GRANT OPTION' : pick('SELECT', 'SELECT', 'SELECT', 'UPDATE', 'DELETE')),
        0.35,
      ),
    database: () => (chance(0.85) ? `${pick(main, main, other)}.*` : database()),
  };
  const grantor = () => {
    const roles = pick('NONE', 'DEFAULT', 'ALL', `ALL EXCEPT ${role()}`, list(role));
    return ` AS ${chance(0.9) ? few.account() : user()}${maybe(0.5, ` WITH ROLE ${roles}`)}`;
  };
  const aroundRestrictions = (verb, on) => {
    const what = on !== '*.*' && chance(0.1) ? 'ALL' : few.privileges();
    const accounts = list(few.account, 0.15);
    if (verb === 'REVOKE') return revoke(`${what} ON ${on}`, accounts);
    const as = maybe(on === '*.*' ? 0.35 : 0.02, grantor());
    return `GRANT ${what} ON ${on} TO ${accounts}${maybe(0.15, ' WITH GRANT OPTION')}${as}`;
  };
  const onlyMysql = (on, off) => (mariadb ? 0 : partialRevokes ? on : off);

  const kinds = {
    'CREATE USER': [
      5,
      () =>
        `${creation('USER')}${list(() => user() + credential())}${onMysql(0.15, () => ` DEFAULT ROLE ${list(role)}`)}${options()}`,
    ],
    'ALTER USER': [
      4,
      () => `ALTER USER ${ifExists()}${list(() => user() + maybe(0.5, credential()))}${options()}`,
    ],
    'SET PASSWORD': [
      2,
      () =>
        `SET PASSWORD FOR ${user()} ${onMysql(0.25, () => 'TO RANDOM') || `= ${mariadb ? pick("PASSWORD('secret')", "''") : "'secret'"}`}`,
    ],
    'RENAME USER': [2, () => `RENAME USER ${list(() => `${user()} TO ${user()}`)}`],
    'DROP USER': [2, () => `DROP USER ${ifExists()}${list(user)}`],
    'CREATE ROLE': [
      3,
      () => `${creation('ROLE')}${list(role)}${maybe(0.1, ` WITH ADMIN ${chance(0.5) ? role() : user()}`)}`,
    ],
    'DROP ROLE': [1, () => `DROP ROLE ${ifExists()}${list(role)}`],
    GRANT: [
      24,
      () => {
        const [what, on, to] = scope(0.3);
        const extras = maybe(0.06, credential()) + maybe(0.2, requirement());
        return `GRANT ${what()} ON ${on} TO ${to}${extras}${maybe(0.2, ` WITH ${chance(0.1) ? limit() : 'GRANT OPTION'}`)}${onMysql(on === '*.*' ? 0.15 : 0.01, grantor)}`;
      },
    ],
    REVOKE: [
      14,
      () => {
        const [what, on, from] = scope(0.85);
        return revoke(`${what()} ON ${on}`, from);
      },
    ],
    'REVOKE ALL, GRANT OPTION': [
      1,
      () => revoke(`ALL${maybe(0.5, ' PRIVILEGES')}, GRANT OPTION`, list(grantee)),
    ],
    'GRANT on *.*, to be cut': [onlyMysql(18, 2), () => aroundRestrictions('GRANT', '*.*')],
    'REVOKE that may cut': [onlyMysql(24, 2), () => aroundRestrictions('REVOKE', few.database())],
    'GRANT that may lift a cut': [onlyMysql(10, 1), () => aroundRestrictions('GRANT', few.database())],
    'REVOKE that may end a cut': [onlyMysql(4, 0), () => aroundRestrictions('REVOKE', '*.*')],
    'GRANT role': [
      8,
      () => {
        const [granted, to] = edge(0.25);
        return `GRANT ${granted}${maybe(0.04, `, ${role()}`)} TO ${to}${maybe(0.1, `, ${grantee()}`)}${maybe(0.2, ' WITH ADMIN OPTION')}`;
      },
    ],
    'REVOKE role': [
      3,
      () => {
        const option = maybe(0.2, 'ADMIN OPTION FOR ');
        const [granted, from] = edge(0.8);
        return revoke(
          option + granted + onMysql(0.1, () => `, ${role()}`),
          from + onMysql(0.1, () => `, ${grantee()}`),
        );
      },
    ],
    'SET DEFAULT ROLE': [
      4,
      () => {
        const [granted, to] = edge(0.9);
        const roles = () => pick(granted, granted, `${granted}, ${role()}`, 'ALL', 'NONE');
        const ofMysql =
          onMysql(0.2, () => `ALTER USER ${ifExists()}${to} DEFAULT ROLE ${roles()}`) ||
          onMysql(0.2, () => `SET DEFAULT ROLE ${roles()} TO ${to}, ${grantee()}`);
        if (ofMysql) return ofMysql;
        return `SET DEFAULT ROLE ${chance(0.2) ? pick('NONE', 'NONE', 'ALL') : granted} ${mariadb === chance(0.95) ? 'FOR' : 'TO'} ${to}`;
      },
    ],
    PROXY: [
      superuser ? 2 : 0,
      () => {
        const on = `PROXY ON ${prefix}${pick('v', 'w')}`;
        return chance(0.6)
          ? `GRANT ${on} TO ${user()}${maybe(0.3, ' WITH GRANT OPTION')}`
          : revoke(on, user());
      },
    ],
    USE: [1, () => `USE ${identifier(pick(main, other))}`],
    'CREATE TABLE': [
      2,
      () =>
        `${creation('TABLE').replace(/OR REPLACE (.*IF)/, '$1')}${table()} ${chance(0.2) ? `LIKE ${main}.base` : '(id int, a int, `b` decimal(5, 2), PRIMARY KEY (id))'}`.replace(
          mariadb ? '' : 'OR REPLACE ',
          '',
        ),
    ],
    'CREATE VIEW': [1, () => `CREATE ${maybe(0.3, 'OR REPLACE ')}VIEW ${table()} AS SELECT 1 AS id, 2 AS a`],
    'ALTER TABLE': [
      2,
      () =>
        `ALTER TABLE ${table()} ${pick(`ADD ${column()} int`, `DROP COLUMN ${column()}`, `CHANGE ${column()} ${column()} int`, `RENAME COLUMN ${column()} TO ${column()}`, `RENAME TO ${table()}`)}`,
    ],
    'RENAME TABLE': [1, () => `RENAME TABLE ${list(() => `${table()} TO ${table()}`)}`],
    'DROP TABLE or VIEW': [1, () => `DROP ${pick('TABLE', 'TABLE', 'VIEW')} ${ifExists()}${table()}`],
    'CREATE routine': [
      1,
      () => {
        const name = routine();
        return `CREATE ${maybe(mariadb ? 0.3 : 0, 'OR REPLACE ')}${name}() ${name.startsWith('P') ? 'BEGIN DO 1; DO 2; END' : 'RETURNS int DETERMINISTIC RETURN 1'}`;
      },
    ],
    'DROP routine': [1, () => `DROP ${routine().replace(' ', ` ${ifExists()}`)}`],
  };
  const weighted = Object.entries(kinds).flatMap(([kind, [weight]]) => Array(weight).fill(kind));

  /** Mistakes that people make, and ways to write the same thing. */
  const disguised = (sql) => {
    const words = sql.split(' ');
    const at = Math.floor(next() * words.length);
    return pick(
      () => `/*!${pick('', 40101, 50700, 80000, 999999)} ${sql} */`,
      () => `/*M!${pick('', 100100)} ${sql} */`,
      () => `/* it's; */ ${sql} -- it's;\n`,
      () => sql.replace(/^\w+/, (verb) => `${verb.toLowerCase()} # it's;\n`),
      () => words.toSpliced(at, 1).join(' '),
      () => words.toSpliced(at, 0, words[at]).join(' '),
      () => sql.replace(/^(.)(.)(.)/, '$1$3$2'),
    )();
  };

  const opening = [
    ['CREATE USER', `CREATE USER ${prefix}u IDENTIFIED BY 'secret', ${prefix}v${credential()}`],
    ['CREATE ROLE', `CREATE ROLE ${prefix}r, ${prefix}s`],
    ['CREATE TABLE', 'CREATE TABLE base (id int, a int, b int)'],
    ['CREATE TABLE', 'CREATE TABLE t1 LIKE base'],
    ['CREATE routine', 'CREATE PROCEDURE p() DO 1'],
    ...(partialRevokes ? [['GRANT', `GRANT SELECT, UPDATE ON *.* TO ${list(few.account, 0.6)}`]] : []),
  ];
  const statements = opening.map(([kind, sql]) => ({ kind, sql }));
  while (statements.length < length + opening.length) {
    const kind = pick(...weighted);
    const sql = kinds[kind][1]();
    const aboutAccounts = /USER|ROLE|GRANT|REVOKE|PASSWORD|PROXY/.test(kind);
    statements.push({ kind, sql: aboutAccounts && chance(0.12) ? disguised(sql) : sql });
  }
  return { databases: [main, other], statements };
}
