// The queries and writes of generated views, routines, triggers and copies.
import { COLUMNS, label, namesOf } from './history.js';

export const paired = (a, b) => `${a} % 2 = ${b} % 2`;

/** What code may use. Code that replaces other code keeps to older objects, so that there are few circles. */
export function reachable(h, { serial = Infinity } = {}, home) {
  const isOlder = (each) => each.serial < serial && !each.dropped;
  return {
    relations: h.relations.filter(isOlder),
    functions: h.routines.filter((each) => isOlder(each) && each.kind === 'FUNCTION'),
    procedures: h.routines.filter((each) => isOlder(each) && each.kind === 'PROCEDURE'),
    name: (object) => (object.schema === home && h.chance(0.7) ? object.name : label(object)),
  };
}

const gather = (h, value) => (h.isPostgres ? `string_agg(${value}, '')` : `group_concat(${value})`);

/** One text from the rows of some relation that pair with `key`. */
export function lookup(h, scope, key, into = '') {
  const source = h.one(scope.relations);
  const alias = `q${h.serial()}`;
  const value = valueOf(h, scope, source, alias, h.chance(0.5), false);
  return `SELECT ${gather(h, value)}${into} FROM ${scope.name(source)} ${alias} WHERE ${paired(`${alias}.n`, key)}`;
}

function valueOf(h, scope, source, alias, bare, nests = true) {
  const column = () => `${bare ? '' : `${alias}.`}${h.one(namesOf(source))}`;
  const roll = h.next();
  if (roll < 0.62) return column();
  if (roll < 0.67) return `upper(${column()})`;
  if (roll < 0.72) return `concat(${column()}, ${column()})`;
  if (roll < 0.76) return h.pick(`left(${column()}, 1)`, `md5(${column()})`);
  if (roll < 0.79) return `CASE WHEN ${alias}.n > 0 THEN ${column()} ELSE 'x' END`;
  if (roll < 0.81 && h.isPostgres) return h.pick(`${alias}::text`, `to_jsonb(${alias}.*)::text`);
  if (roll < 0.91 && scope.functions.length > 0)
    return `${scope.name(h.one(scope.functions))}(${alias}.n, ${column()})`;
  return nests ? `(${lookup(h, scope, `${alias}.n`)})` : column();
}

/** A query of `n` and text columns. With `names`, it has just those. */
export function select(h, scope, names, depth = 0) {
  const [x, y] = [h.one(scope.relations), h.one(scope.relations)];
  const [first, second] = [`x${h.serial()}`, `y${h.serial()}`];
  const from = `${scope.name(x)} ${first}`;
  const where = h.maybe(0.12, ` WHERE ${first}.${h.one(namesOf(x))} <> 'x'`);
  const roll = h.next();
  const hasExtras = x.refers || x.counted;
  if (roll < 0.2 && names === undefined && !hasExtras) {
    const star = h.pick('*', `${first}.*`);
    return { sql: `SELECT ${star} FROM ${from}${where}`, names: namesOf(x) };
  }
  names ??= h.some(COLUMNS).slice(0, 3);
  const list = (value) => [`${first}.n`, ...names.map((name) => `${value()} AS ${name}`)].join(', ');
  if (roll < 0.58 || depth > 1) {
    const only = h.maybe(h.isPostgres ? 0.1 : 0, 'ONLY ');
    const bare = h.chance(0.6);
    return {
      sql: `SELECT ${list(() => valueOf(h, scope, x, first, bare))} FROM ${only}${from}${where}`,
      names,
    };
  }
  if (roll < 0.73) {
    const either = () => (h.chance(0.5) ? valueOf(h, scope, x, first) : valueOf(h, scope, y, second));
    const [other, on] = [`${scope.name(y)} ${second}`, paired(`${first}.n`, `${second}.n`)];
    const join = h.pick(
      `JOIN ${other} ON ${on}${where}`,
      `LEFT JOIN ${other} ON ${on}${where}`,
      `JOIN ${other} USING (n)${where}`,
      `, ${other} WHERE ${on}`,
    );
    return { sql: `SELECT ${list(either)} FROM ${from} ${join}`, names };
  }
  if (roll < 0.78) {
    const test = h.pick(
      `EXISTS (SELECT 1 FROM ${scope.name(y)} ${second} WHERE ${paired(`${second}.n`, `${first}.n`)})`,
      `${first}.n IN (SELECT n FROM ${scope.name(y)})`,
    );
    return { sql: `SELECT ${list(() => valueOf(h, scope, x, first))} FROM ${from} WHERE ${test}`, names };
  }
  if (roll < 0.85) {
    const parts = [0, 1].map(() => select(h, scope, names, 2).sql);
    return { sql: parts.join(h.pick(' UNION ', ' UNION ALL ')), names };
  }
  const inner = select(h, scope, undefined, depth + 1);
  const outer = list(() => h.one(inner.names));
  if (roll < 0.92) return { sql: `SELECT ${outer} FROM (${inner.sql}) ${first}`, names };
  // A CTE may take the name of a table.
  const cte = h.chance(0.3) ? y.name : `w${h.serial()}`;
  // MySQL writes through a view whose CTE only picks its rows.
  const rest =
    h.chance(0.2) && cte !== y.name
      ? `${list(() => valueOf(h, scope, x, first))} FROM ${from} WHERE ${first}.n IN (SELECT n FROM ${cte})`
      : `${outer} FROM ${cte} ${first}`;
  return { sql: `WITH ${cte} AS (${inner.sql}) SELECT ${rest}`, names };
}

/** A statement that puts `value` into the rows that pair with `key`, or deletes them. */
export function write(h, scope, key, value, avoid) {
  const others = scope.relations.filter((each) => each !== avoid && each.kind !== 'MATERIALIZED VIEW');
  const tables = others.filter(({ kind }) => kind === 'TABLE');
  const target = h.one(h.chance(0.85) && tables.length > 0 ? tables : others) ?? avoid;
  const [name, column] = [scope.name(target), h.one(namesOf(target))];
  const where = `WHERE ${paired('n', key)}`;
  const roll = h.next();
  if (roll < 0.15) return `DELETE FROM ${name} ${where}`;
  if (roll < 0.55) return `UPDATE ${name} SET ${column} = concat(${column}, ${value}) ${where}`;
  const insert = `INTO ${name} (n, ${column}) VALUES (${key}, ${value})`;
  if (!target.keyed) return `INSERT ${insert}`;
  if (h.isPostgres) return `INSERT ${insert} ON CONFLICT (n) DO UPDATE SET ${column} = excluded.${column}`;
  return h.pick(
    `REPLACE ${insert}`,
    `INSERT ${insert} ON DUPLICATE KEY UPDATE ${column} = VALUES(${column})`,
  );
}

/** A statement that copies from some relations into another. */
export function copy(h, scope) {
  const target = h.one(scope.relations.filter(({ kind }) => kind === 'TABLE' || h.chance(0.2)));
  const source = h.one(scope.relations);
  if (target === undefined) return 'SELECT 1';
  const [name, column] = [scope.name(target), h.one(namesOf(target))];
  const [from, on] = [`${scope.name(source)} s`, paired('s.n', 'o.n')];
  const value = `concat(o.${column}, s.${h.one(namesOf(source))})`;
  const roll = h.next();
  if (roll < 0.35 && !target.keyed) {
    const { sql, names } = select(h, scope, h.some(namesOf(target)), 1);
    return `INSERT INTO ${name} (n, ${names}) ${sql}`;
  }
  if (roll < 0.6) return `UPDATE ${name} o SET ${column} = concat(${column}, (${lookup(h, scope, 'o.n')}))`;
  if (roll < 0.68) return `UPDATE ${name} SET ${column} = concat(${column}, ${h.one(namesOf(target))})`;
  if (!h.isPostgres) return `UPDATE ${name} o JOIN ${from} ON ${on} SET o.${column} = ${value}`;
  return roll < 0.88
    ? `UPDATE ${name} o SET ${column} = ${value} FROM ${from} WHERE ${on}`
    : `MERGE INTO ${name} o USING ${from} ON s.n = o.n WHEN MATCHED THEN UPDATE SET ${column} = ${value}`;
}
