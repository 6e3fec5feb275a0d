// Seeded random histories. The generator knows nothing of the model: it learns which names exist from the
// server's verdicts, and picks a wrong name now and then.

export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

const NAMES = {
  role: ['ann', 'bob', 'app', 'ops', '"Big Team"', '"o""d,d=/"'],
  schema: ['sales', 'app', '"Two Words"'],
  table: ['orders', 'items', 'sales.orders', 'sales.leads', 'public."Mixed.Case"', 'app.jobs'],
  view: ['recent', 'sales.totals'],
  sequence: ['counter', 'sales.tickets', 'orders_id_seq'],
  function: ['total(int)', 'total(text, varchar[])', 'sales.total(int)', 'stamp(timestamptz)', 'judge(mood)'],
  procedure: ['tidy()', 'sales.tidy(bigint)'],
  type: ['mood', 'sales.stage'],
};
const PRIVILEGES = {
  TABLE: ['SELECT', 'SELECT', 'SELECT', 'INSERT', 'UPDATE', 'DELETE', 'TRUNCATE', 'REFERENCES', 'TRIGGER'],
  SEQUENCE: ['USAGE', 'SELECT', 'UPDATE'],
  SCHEMA: ['USAGE', 'CREATE'],
  DATABASE: ['CONNECT', 'CREATE', 'TEMP'],
  FUNCTION: ['EXECUTE'],
  PROCEDURE: ['EXECUTE'],
  ROUTINE: ['EXECUTE'],
  TYPE: ['USAGE'],
};
const ATTRIBUTES = [
  ...[
    'LOGIN',
    'NOLOGIN',
    'INHERIT',
    'NOINHERIT',
    'NOINHERIT',
    'CREATEDB',
    'NOCREATEDB',
    'CREATEROLE',
    'CREATEROLE',
  ],
  ...[
    'NOCREATEROLE',
    'CONNECTION LIMIT 3',
    'CONNECTION LIMIT -1',
    'PASSWORD NULL',
    "VALID UNTIL '2031-02-03'",
  ],
  ...[
    "VALID UNTIL '2031-02-03 04:05:06+02'",
    "VALID UNTIL 'infinity'",
    'SUPERUSER',
    'NOREPLICATION',
    'BYPASSRLS',
  ],
];

export function historyGenerator(seed, database) {
  const random = seeded(seed);
  const known = Object.fromEntries(Object.keys(NAMES).map((kind) => [kind, []]));
  const chance = (odds) => random() < odds;
  const pick = (items) => items[Math.floor(random() * items.length)];
  const maybe = (odds, text) => (chance(odds) ? text : '');
  const some = (make) => [...new Set([make(), ...(chance(0.3) ? [make()] : [])])].join(', ');
  // The first name is a favourite, so that statements pile up on one object.
  const old = (kind) =>
    known[kind].length === 0 || chance(0.04)
      ? pick(NAMES[kind])
      : chance(0.4)
        ? known[kind][0]
        : pick(known[kind]);
  const unused = (kind) => NAMES[kind].filter((name) => !known[kind].includes(name) && isPlaced(name));
  const isPlaced = (name) => !/^(sales|app)\./.test(name) || known.schema.includes(name.split('.')[0]);
  const fresh = (kind) => (chance(0.07) ? undefined : pick(unused(kind))) ?? pick(NAMES[kind]);
  const forget = (kind, name) => (known[kind] = known[kind].filter((held) => held !== name));
  const role = () =>
    chance(0.05) ? 'CURRENT_USER' : chance(0.02) ? 'admin' : pick([old('role'), pick(known.role) ?? 'ann']);
  const grantee = () => (chance(0.12) ? 'PUBLIC' : role());
  const schema = () => (chance(0.5) ? 'public' : old('schema'));
  const column = () => pick(['id', 'email', 'email', 'note']);
  const cascade = () => maybe(0.45, ' CASCADE');
  const kindInUse = () =>
    pick([
      'table',
      'table',
      ...Object.keys(NAMES).filter((kind) => kind !== 'role' && known[kind].length > 0),
    ]);
  const create = (kind, write) => {
    const name = fresh(kind);
    return { sql: write(name), onSuccess: () => known[kind].includes(name) || known[kind].push(name) };
  };

  function privileges(on, takesColumns = false) {
    if (chance(0.2)) return takesColumns && chance(0.2) ? `ALL (${column()})` : 'ALL';
    const wrong = () => pick(['USAGE', 'EXECUTE', 'MAINTAIN', 'MAINTAIN', 'SELECT']);
    return some(
      () =>
        (chance(0.04) ? wrong() : pick(PRIVILEGES[on])) +
        (takesColumns ? maybe(0.2, ` (${some(column)})`) : ''),
    );
  }

  function subject() {
    if (chance(0.07)) return `${privileges('DATABASE')} ON DATABASE ${database}`;
    if (chance(0.15)) {
      const on = pick(['TABLE', 'TABLE', 'SEQUENCE', 'FUNCTION', 'PROCEDURE', 'ROUTINE']);
      return `${privileges(on)} ON ALL ${on}S IN SCHEMA ${some(schema)}`;
    }
    const kind = kindInUse();
    const on = kind === 'view' || (kind === 'sequence' && chance(0.2)) ? 'TABLE' : kind.toUpperCase();
    const name = () =>
      kind === 'schema' ? schema() : kind === 'function' && chance(0.2) ? old(kind).split('(')[0] : old(kind);
    const keyword =
      on === 'TABLE'
        ? maybe(0.3, 'TABLE')
        : /FUNC|PROC/.test(on) && chance(0.2)
          ? pick(['ROUTINE', 'FUNCTION'])
          : on;
    return `${privileges(on, kind === 'table')} ON ${keyword} ${some(name)}`;
  }

  const give = (what) => `GRANT ${what} TO ${some(grantee)}${maybe(0.3, ' WITH GRANT OPTION')}`;
  const take = (what) => `REVOKE ${maybe(0.2, 'GRANT OPTION FOR ')}${what} FROM ${some(grantee)}${cascade()}`;
  const grantable = () => (chance(0.2) ? pick(['rds_iam', 'rds_iam', 'pg_read_all_data']) : old('role'));
  const membershipOption = () =>
    pick(['ADMIN OPTION', 'ADMIN OPTION', 'ADMIN OPTION', 'INHERIT FALSE', 'INHERIT TRUE', 'SET FALSE']);
  const quotedName = (name) => `'${name.replace(/^"|"$/g, '').replaceAll('""', '"')}'`;
  const passedOn = [];

  const kinds = {
    'CREATE ROLE': [
      4,
      () =>
        create('role', (name) => {
          const links =
            known.role.length > 0 ? maybe(0.25, ` ${pick(['IN ROLE', 'ROLE', 'ADMIN'])} ${role()}`) : '';
          return `CREATE ${pick(['ROLE', 'ROLE', 'USER'])} ${name}${maybe(0.3, ` ${pick(ATTRIBUTES)}`)}${links}`;
        }),
    ],
    'ALTER ROLE': [
      4,
      () => `ALTER ROLE ${old('role')} ${pick(ATTRIBUTES)}${maybe(0.2, ` ${pick(ATTRIBUTES)}`)}`,
    ],
    'RENAME ROLE': [
      2,
      () => {
        const [from, to] = [old('role'), fresh('role')];
        return { sql: `ALTER ROLE ${from} RENAME TO ${to}`, onSuccess: () => forget('role', from).push(to) };
      },
    ],
    'DROP ROLE': [
      3,
      () => {
        const name = pick(known.role) ?? 'ann';
        return {
          sql: `DROP ROLE ${maybe(0.3, 'IF EXISTS ')}${name}${maybe(0.1, `, ${old('role')}`)}`,
          onSuccess: () => forget('role', name),
        };
      },
    ],
    'GRANT role': [
      8,
      () =>
        `GRANT ${some(grantable)} TO ${some(role)}${maybe(0.35, ` WITH ${membershipOption()}`)}${maybe(0.05, ` GRANTED BY ${role()}`)}`,
    ],
    'REVOKE role': [
      4,
      () =>
        `REVOKE ${maybe(0.25, `${pick(['ADMIN', 'ADMIN', 'INHERIT', 'SET'])} OPTION FOR `)}${grantable()} FROM ${some(role)}${maybe(0.1, ` GRANTED BY ${role()}`)}${cascade()}`,
    ],
    'ALTER GROUP': [0.5, () => `ALTER GROUP ${old('role')} ${pick(['ADD', 'DROP'])} USER ${role()}`],
    'join a role': [2, () => `GRANT ${old('role')} TO SESSION_USER`],
    'open a schema': [
      2,
      () => `GRANT ALL ON SCHEMA ${schema()} TO ${pick(['PUBLIC', known.role.join(', ') || 'ann'])}`,
    ],
    GRANT: [16, () => give(chance(0.3) && passedOn.length > 0 ? pick(passedOn) : subject())],
    REVOKE: [10, () => take(chance(0.5) && passedOn.length > 0 ? pick(passedOn) : subject())],
    'pass a grant on': [
      4,
      () => {
        const what = chance(0.5) && passedOn.length > 0 ? pick(passedOn) : subject();
        const holder = old('role');
        passedOn.push(what);
        return {
          sql: `GRANT ${what} TO ${holder} WITH GRANT OPTION`,
          next: [`SET ROLE ${holder}`, give(what), 'RESET ROLE'],
        };
      },
    ],
    'pass a role on': [
      1.5,
      () => {
        const [group, holder] = [old('role'), pick(known.role) ?? 'ann'];
        const onward = `GRANT ${group} TO ${role()}${maybe(0.4, ' WITH ADMIN OPTION')}`;
        const back = chance(0.5) ? [`REVOKE ${group} FROM ${holder}${cascade()}`] : [];
        return {
          sql: `GRANT ${group} TO ${holder} WITH ADMIN OPTION`,
          next: [`SET ROLE ${holder}`, onward, 'RESET ROLE', ...back],
        };
      },
    ],
    'ALTER DEFAULT PRIVILEGES': [
      8,
      () => {
        const on = pick(['TABLE', 'TABLE', 'SEQUENCE', 'FUNCTION', 'FUNCTION', 'TYPE', 'SCHEMA']);
        const scope = `${maybe(0.35, ` FOR ROLE ${role()}`)}${maybe(0.4, ` IN SCHEMA ${schema()}`)}`;
        const what = `${privileges(on)} ON ${on}S`;
        return `ALTER DEFAULT PRIVILEGES${scope} ${chance(0.6) ? give(what) : chance(0.3) ? `REVOKE ${what} FROM PUBLIC` : take(what)}`;
      },
    ],
    'CREATE SCHEMA': [
      2,
      () =>
        create(
          'schema',
          (name) =>
            `CREATE SCHEMA ${maybe(0.2, 'IF NOT EXISTS ')}${name}${maybe(0.3, ` AUTHORIZATION ${role()}`)}`,
        ),
    ],
    'CREATE TABLE': [
      6,
      () =>
        create('table', (name) => {
          const id = pick(['int', 'int', 'serial PRIMARY KEY', 'bigint GENERATED ALWAYS AS IDENTITY']);
          return `CREATE TABLE ${maybe(0.2, 'IF NOT EXISTS ')}${name} (id ${id}, email text${maybe(0.5, ', note text')})`;
        }),
    ],
    'CREATE VIEW': [
      2,
      () =>
        create(
          'view',
          (name) => `CREATE ${maybe(0.3, 'OR REPLACE ')}VIEW ${name} AS SELECT 1 AS one FROM ${old('table')}`,
        ),
    ],
    'CREATE SEQUENCE': [2, () => create('sequence', (name) => `CREATE SEQUENCE ${name}`)],
    'CREATE FUNCTION': [
      4,
      () =>
        create(
          'function',
          (name) =>
            `CREATE ${maybe(0.3, 'OR REPLACE ')}FUNCTION ${name} RETURNS int LANGUAGE sql AS 'SELECT 1'`,
        ),
    ],
    'CREATE PROCEDURE': [
      1,
      () => create('procedure', (name) => `CREATE PROCEDURE ${name} LANGUAGE sql AS 'SELECT 1'`),
    ],
    'CREATE TYPE': [
      2,
      () =>
        create('type', (name) =>
          pick([
            `CREATE TYPE ${name} AS ENUM ('a')`,
            `CREATE DOMAIN ${name} AS int`,
            `CREATE TYPE ${name} AS (a int)`,
          ]),
        ),
    ],
    'OWNER TO': [
      7,
      () => {
        const kind = kindInUse();
        return `ALTER ${chance(0.04) ? `DATABASE ${database}` : `${kind.toUpperCase()} ${old(kind)}`} OWNER TO ${role()}`;
      },
    ],
    RENAME: [
      3,
      () => {
        const kind = kindInUse();
        const [from, to] = [old(kind), `${kind}_${pick([1, 2])}`];
        const renamed = from.replace(/("[^"]*"|\w+)(?=\(|$)/, to);
        return {
          sql: `ALTER ${kind.toUpperCase()} ${from} RENAME TO ${to}`,
          onSuccess: () => forget(kind, from).push(renamed),
        };
      },
    ],
    'SET SCHEMA': [
      2,
      () => {
        const kind = kindInUse().replace('schema', 'table');
        const [from, to] = [old(kind), schema()];
        const moved = `${to}.${from.replace(/^(\w+|"Two Words")\./, '')}`;
        return {
          sql: `ALTER ${kind.toUpperCase()} ${from} SET SCHEMA ${to}`,
          onSuccess: () => forget(kind, from).push(moved),
        };
      },
    ],
    'ALTER TABLE columns': [
      3,
      () =>
        `ALTER TABLE ${old('table')} ${pick([`ADD COLUMN ${column()} ${pick(['text', 'serial'])}`, `DROP COLUMN ${column()}`, `RENAME ${column()} TO note`])}`,
    ],
    DROP: [
      4,
      () => {
        const kind = kindInUse();
        const name = old(kind);
        return {
          sql: `DROP ${kind.toUpperCase()} ${maybe(0.3, 'IF EXISTS ')}${name}${cascade()}`,
          onSuccess: () => forget(kind, name),
        };
      },
    ],
    POLICY: [
      1.5,
      () =>
        pick([
          `CREATE POLICY own ON ${old('table')} TO ${some(role)} USING (true)`,
          `DROP POLICY own ON ${old('table')}`,
        ]),
    ],
    'REASSIGN OWNED': [2, () => `REASSIGN OWNED BY ${old('role')} TO ${role()}`],
    'DROP OWNED': [
      2.5,
      () => {
        const name = old('role');
        return { sql: `DROP OWNED BY ${name}${cascade()}`, next: chance(0.6) ? [`DROP ROLE ${name}`] : [] };
      },
    ],
    'SET ROLE': [3, () => ({ sql: `SET ROLE ${old('role')}`, later: 'RESET ROLE' })],
    'SET search_path': [
      1.5,
      () =>
        pick([
          `SET search_path = ${old('schema')}, public`,
          `SET search_path = public, ${old('schema')}`,
          'RESET search_path',
        ]),
    ],
    DO: [
      3,
      () => {
        const name = pick(NAMES.role);
        const body = pick([
          `IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = ${quotedName(name)}) THEN CREATE ROLE ${name}; END IF;`,
          `CREATE ROLE ${name}; ${give(subject())}; EXCEPTION WHEN duplicate_object THEN NULL;`,
          `IF EXISTS (SELECT 1 FROM pg_user WHERE usename = ${quotedName(name)}) THEN ${give(subject())}; ELSE ${take(subject())}; END IF;`,
          `FOREACH r IN ARRAY ARRAY[${known.role.map(quotedName).join(', ') || "'ann'"}] LOOP EXECUTE format('GRANT SELECT ON ${old('table')} TO %I', r); END LOOP;`,
          `FOR r IN SELECT tablename FROM pg_tables WHERE schemaname = 'public' LOOP EXECUTE 'GRANT UPDATE ON public.' || quote_ident(r) || ' TO ${old('role')}'; END LOOP;`,
          `${give(subject())}; ${take(subject())}; EXCEPTION WHEN OTHERS THEN NULL;`,
        ]);
        return `DO $$ DECLARE r text; BEGIN ${body} END $$`;
      },
    ],
    nonsense: [
      0.5,
      () =>
        pick([
          'GRNAT SELECT ON orders TO ann',
          'CREATE ROLE pg_mine',
          'GRANT SELECT ON orders',
          'DROP ROLE CURRENT_USER',
          'GRANT ann TO PUBLIC',
        ]),
    ],
  };

  const total = Object.values(kinds).reduce((sum, [weight]) => sum + weight, 0);
  function anyKind() {
    let left = random() * total;
    return Object.keys(kinds).find((kind) => (left -= kinds[kind][0]) < 0) ?? 'GRANT';
  }

  const opening = [
    'CREATE ROLE',
    'CREATE ROLE',
    'CREATE ROLE',
    'join a role',
    'join a role',
    'CREATE SCHEMA',
    'open a schema',
    'CREATE TABLE',
  ];
  const queue = opening.filter(() => chance(0.9)).map((kind) => ({ kind }));

  /** The next statement, with `accept()` to call if the server ran it. */
  return function next() {
    const { kind = anyKind(), sql: fixed } = queue.shift() ?? {};
    const made = fixed ?? kinds[kind][1]();
    const { sql, onSuccess, next: follow = [], later } = typeof made === 'string' ? { sql: made } : made;
    const accept = () => {
      onSuccess?.();
      queue.push(...follow.map((text) => ({ kind, sql: text })));
      if (later !== undefined) queue.push({}, {}, {}, { kind, sql: later });
    };
    return { kind, sql, accept };
  };
}
