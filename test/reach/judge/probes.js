// What a login tries, and what the markers then show.
import { label, namesOf } from './history.js';

export const settable = ({ columns }) => columns.flatMap(({ name, generated }) => (generated ? [] : name));
const keysOf = ({ refers }) => ['n', ...(refers ? ['up'] : [])];
const update = (target, names) => `UPDATE ${target} SET ${names.map((each) => `${each} = '~'`)}`;

/** Each probe's first statement uses every column. If the server refuses that, the others try one each. */
export function probesOf(h) {
  const numbers = h.live().some(({ slots }) => slots) ? [5, 6, 7, 8] : [5, 6];
  const onRelations = h.live().flatMap((entry) => {
    const name = label(entry);
    const forms = (names, form) => [names, ...names.map((each) => [each])].map(form);
    const insert = (n) => (names) =>
      `INSERT INTO ${name} (${n ? 'n, ' : ''}${names}) VALUES (${n ? `${n}, ` : ''}${names.map(() => "'~'")})`;
    return [
      ['SELECT', forms(['n', ...namesOf(entry)], (names) => `SELECT ${names} FROM ${name}`)],
      ['UPDATE', forms(settable(entry), (names) => update(name, names))],
      // A policy's check may refuse the even row. MySQL updates some views only in a join.
      ...(entry.policies
        ? [['UPDATE', forms(settable(entry), (names) => `${update(name, names)} WHERE n % 2 = 1`)]]
        : []),
      ...(entry.kind === 'VIEW' && !h.isPostgres
        ? [['UPDATE', forms(settable(entry), (names) => update(`${name}, (SELECT 1) one`, names))]]
        : []),
      ...(entry.keyed || entry.kind === 'VIEW' ? [['UPDATE', [`UPDATE ${name} SET n = n + 8`]]] : []),
      ...[...numbers, undefined].map((n) => ['INSERT', forms(settable(entry), insert(n))]),
      ['DELETE', [`DELETE FROM ${name}`]],
      ...(h.isPostgres ? [['TRUNCATE', [`TRUNCATE ${name}`]]] : []),
    ].map(([privilege, statements]) => ({ entry, privilege, statements }));
  });
  const call = (entry, k, text) =>
    `${entry.kind === 'FUNCTION' ? 'SELECT' : 'CALL'} ${label(entry)}(${k}, '${text.replaceAll("'", "''")}')`;
  const routines = h.routines.filter(({ dropped }) => !dropped);
  const onRoutines = routines.flatMap((entry) =>
    [1, 2].map((k) => ({ entry, privilege: 'EXECUTE', statements: [call(entry, k, '~')] })),
  );
  // A routine that runs the SQL that it is given gets every other probe.
  const passedOn = routines.flatMap((entry) =>
    (entry.obeys ? [...onRelations, ...onRoutines] : []).map(({ statements }) => ({
      entry,
      privilege: 'EXECUTE',
      statements: statements.map((sql) => call(entry, 1, sql)),
      passed: true,
    })),
  );
  return [...onRelations, ...onRoutines, ...passedOn];
}

/** One query for all the data. Each row is its table's index, its `n`, and its cells. */
export function stateQuery(h) {
  return h
    .live('TABLE')
    .map((table, index) => {
      const cells = [...keysOf(table), ...namesOf(table)].map((name) => `coalesce(concat(${name}), '')`);
      return `SELECT concat_ws('|', ${index}, ${cells}) AS line FROM ${h.isPostgres ? 'ONLY ' : ''}${label(table)}`;
    })
    .join(' UNION ALL ');
}

/** The columns whose markers a text holds. `every` says that a policy would have kept that row back. */
export function seenIn(h, text) {
  return [...new Set(text?.toLowerCase().match(/<\d+[ab]?>/g))].map((marker) => ({
    ...h.markers[Number.parseInt(marker.slice(1), 10)],
    privilege: 'read',
    every: marker.endsWith('b>'),
  }));
}

/** The columns in which two results of `stateQuery` differ. A new row's default is not the writer's doing. */
export function changedBetween(h, before, after) {
  const tables = h.live('TABLE');
  const cells = new Map();
  for (const [lines, sign] of [
    [before, -1],
    [after, 1],
  ]) {
    for (const line of lines.filter(Boolean)) {
      const [index, ...values] = line.split('|');
      for (const [at, value] of values.entries()) {
        const cell = cells.get(`${index} ${at} ${value}`) ?? {
          table: tables[index],
          at,
          value,
          count: 0,
          even: 0,
        };
        cells.set(`${index} ${at} ${value}`, cell);
        cell.count += sign;
        if (values[0] !== '' && values[0] % 2 === 0) cell.even += sign;
      }
    }
  }
  return [...cells.values()].flatMap(({ table, at, value, count, even }) => {
    const column = [...keysOf(table).map((name) => ({ name })), ...table.columns][at];
    const isDefault = count > 0 && h.markers[value.match(/^<(\d+)>$/)?.[1]]?.column.name === column.name;
    if (count === 0 || value === '' || column.generated || isDefault) return [];
    return { table, column, privilege: 'write', every: even !== 0 };
  });
}
