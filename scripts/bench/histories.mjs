// Made-up schema repos. No two files hold the same SQL, so no cache can stand in for the work.
import { migration, repository, writeFiles } from '../../test/support/files.js';

const block = (sql) => `-- +goose StatementBegin\n${sql}\n-- +goose StatementEnd`;

const accounts = {
  postgres: (name, table) => [
    `CREATE ROLE ${name} LOGIN;\nGRANT rds_iam TO ${name};\nGRANT SELECT, INSERT ON ${table} TO ${name};`,
    `REVOKE ALL ON ${table} FROM ${name};\nDROP ROLE ${name};`,
  ],
  mysql: (name, table) => [
    `CREATE USER '${name}'@'%' IDENTIFIED WITH AWSAuthenticationPlugin AS 'RDS';\n` +
      `GRANT SELECT, INSERT ON \`\${DATABASE}\`.${table} TO '${name}'@'%';`,
    `DROP USER '${name}'@'%';`,
  ],
};

function accessFile(engine, number, table) {
  const [up, down] = accounts[engine](`\${APP_USER_PREFIX}service_${number}`, table);
  return migration(`-- +goose ENVSUB ON\n${up}`, down);
}

function tableFile(engine, table) {
  const id = engine === 'mysql' ? 'bigint AUTO_INCREMENT' : 'bigint GENERATED ALWAYS AS IDENTITY';
  const columns = `id ${id} PRIMARY KEY,\n  name varchar(100) NOT NULL,\n  created_at timestamp NOT NULL DEFAULT now()`;
  return migration(`CREATE TABLE ${table} (\n  ${columns}\n);`, `DROP TABLE ${table};`);
}

function viewFile(round) {
  return migration(
    `CREATE VIEW view_${round} AS SELECT id, name FROM table_${round};`,
    `DROP VIEW view_${round};`,
  );
}

/** Of every five: a table, a column, an index, data (or at times a view or function), and an account. */
function mixedFile(engine, number) {
  const round = Math.floor((number - 1) / 5);
  const table = `table_${round}`;
  switch (number % 5) {
    case 1:
      return tableFile(engine, table);
    case 2:
      return migration(
        `ALTER TABLE ${table} ADD COLUMN note text;`,
        `ALTER TABLE ${table} DROP COLUMN note;`,
      );
    case 3:
      return migration(
        `-- For look-ups by name.\nCREATE INDEX ${table}_name ON ${table} (name);`,
        `DROP INDEX ${table}_name${engine === 'mysql' ? ` ON ${table}` : ''};`,
      );
    case 4:
      if (round % 10 === 3) return viewFile(round);
      if (round % 10 === 7 && engine === 'postgres') {
        const body = `BEGIN\n  RETURN (SELECT count(*) FROM ${table});\nEND`;
        const create = `CREATE FUNCTION count_${round}() RETURNS bigint LANGUAGE plpgsql AS $$\n${body}\n$$;`;
        return migration(block(create), `DROP FUNCTION count_${round};`);
      }
      return migration(`INSERT INTO ${table} (name) VALUES ('first'), ('second');`, `DELETE FROM ${table};`);
    default:
      return accessFile(engine, number, table);
  }
}

/** As an application's migrations are written: several statements a file, and views that join, filter and compute. */
function lifelikeFile(engine, number) {
  const round = Math.floor((number - 1) / 5);
  const [table, parent] = [`table_${round}`, `table_${Math.floor(round / 2)}`];
  switch (number % 5) {
    case 1:
      return migration(
        `CREATE TABLE ${table} (
  id bigserial PRIMARY KEY,
  parent_id bigint REFERENCES ${parent} (id)${round % 4 === 1 ? ' ON DELETE CASCADE' : ''},
  name varchar(100) NOT NULL,
  status text NOT NULL DEFAULT 'new' CHECK (status IN ('new', 'paid', 'void')),
  amount numeric(12, 2) NOT NULL DEFAULT 0,
  created_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ${table}_parent ON ${table} (parent_id);
COMMENT ON TABLE ${table} IS 'Orders of shop ${round}';`,
        `DROP TABLE ${table};`,
      );
    case 2:
      return migration(
        `ALTER TABLE ${table} ADD COLUMN note text, ADD COLUMN email text;
ALTER TABLE ${table} ALTER COLUMN note SET DEFAULT '';
UPDATE ${table} SET note = 'imported' WHERE note IS NULL;`,
        `ALTER TABLE ${table} DROP COLUMN note, DROP COLUMN email;`,
      );
    case 3:
      return migration(
        `-- For look-ups by address.
CREATE UNIQUE INDEX ${table}_email ON ${table} (lower(email)) WHERE email IS NOT NULL;
INSERT INTO ${table} (name, amount) VALUES ('first', 10.50), ('second', ${round});`,
        `DELETE FROM ${table};\nDROP INDEX ${table}_email;`,
      );
    case 4: {
      const queries = [
        `SELECT o.id, o.name, p.name AS parent, o.amount * 1.2 AS gross, date_trunc('day', o.created_at) AS day
FROM ${table} o
LEFT JOIN ${parent} p ON p.id = o.parent_id
WHERE o.status <> 'void' AND o.created_at > now() - interval '90 days'`,
        `SELECT p.name, count(*) AS orders, sum(o.amount) AS total
FROM ${table} AS o
JOIN ${parent} AS p ON p.id = o.parent_id
GROUP BY p.name
HAVING sum(o.amount) > 100`,
        `SELECT id, coalesce(note, '') AS note, CASE WHEN status = 'paid' THEN left(email, 3) || '***' END AS email
FROM ${table}
WHERE parent_id IN (SELECT id FROM ${parent} WHERE amount > 0)`,
      ];
      return migration(
        `CREATE VIEW view_${round} AS\n${queries[round % 3]};\nCOMMENT ON VIEW view_${round} IS 'For reports';`,
        `DROP VIEW view_${round};`,
      );
    }
    default:
      return accessFile(engine, number, `${table}, view_${round}`);
  }
}

/** Tables with triggers, and definer routines whose dynamic SQL may touch any of them. */
function dynamicFile(engine, number) {
  const round = Math.floor((number - 1) / 5);
  const table = `table_${round}`;
  const definer = (head, body) =>
    block(`CREATE FUNCTION ${head} LANGUAGE plpgsql SECURITY DEFINER AS $$\nBEGIN\n  ${body}\nEND\n$$;`);
  switch (number % 5) {
    case 2:
      return migration(
        `${definer(
          `audit_${round}() RETURNS trigger`,
          "EXECUTE format('INSERT INTO %I (name) VALUES ($1)', TG_ARGV[0]) USING NEW.name;\n  RETURN NEW;",
        )}
CREATE TRIGGER audit AFTER INSERT OR UPDATE ON ${table} FOR EACH ROW EXECUTE FUNCTION audit_${round}('table_0');`,
        `DROP FUNCTION audit_${round} CASCADE;`,
      );
    case 3:
      return migration(
        definer(`purge_${round}(target text) RETURNS void`, "EXECUTE format('DELETE FROM %I', target);"),
        `DROP FUNCTION purge_${round};`,
      );
    default:
      return HISTORIES.views(engine, number);
  }
}

/** Each history is a function from a version to that file's text. */
export const HISTORIES = {
  mixed: mixedFile,
  views: (engine, number) => {
    const round = Math.floor((number - 1) / 5);
    return number % 5 === 4 ? viewFile(round) : mixedFile(engine, number);
  },
  lifelike: lifelikeFile,
  dynamic: dynamicFile,
  accounts: (engine, number) =>
    number === 1 ? tableFile(engine, 'table_0') : accessFile(engine, number, 'table_0'),
  // What goose and we can both run on a plain server: the mixed history with data in place of accounts.
  schema: (engine, number) =>
    number % 5 === 0
      ? migration(`UPDATE table_${number / 5 - 1} SET note = name;`)
      : mixedFile(engine, number),
};

export function historyFiles(engine, history, count) {
  const files = { 'sql/db-migrate.yaml': `engine: ${engine}\ndatabase: orders\nnaming: goose\n` };
  for (let number = 1; number <= count; number++) {
    files[`sql/${String(number).padStart(5, '0')}_change.sql`] = HISTORIES[history](engine, number);
  }
  return files;
}

/** A repository with that history merged, and one new file that adds an account. */
export function pendingChange(engine, history, count) {
  const dir = repository(historyFiles(engine, history, count));
  writeFiles(dir, {
    [`sql/${String(count + 1).padStart(5, '0')}_new.sql`]: accessFile(engine, count + 1, 'table_0'),
  });
  return dir;
}
