// Ordinary use, by someone who may do anything: it makes triggers and routines copy what they copy.
import { label } from './history.js';
import { probesOf, settable } from './probes.js';

const ROUNDS = 3;

function exercisesOf(h) {
  const fired = h.triggers.flatMap(({ on, action }) => {
    const [name, names] = [label(on), settable(on)];
    if (on.dropped) return [];
    if (action !== 'INSERT') return action === 'UPDATE' ? `UPDATE ${name} SET n = n` : `DELETE FROM ${name}`;
    // A view may put one column's data into another's, which would be the user's own copy.
    const own = `${h.isPostgres && !on.slots ? 'ONLY ' : ''}${name}`;
    return on.kind === 'TABLE' ? `INSERT INTO ${name} (n, ${names}) SELECT n + 16, ${names} FROM ${own}` : [];
  });
  const called = probesOf(h).flatMap(({ entry, privilege, passed, statements: [first] }) =>
    (privilege === 'EXECUTE' && !passed) ||
    (privilege === 'SELECT' && entry.kind === 'VIEW' && h.routines.length > 0)
      ? first
      : [],
  );
  const refreshed = h.live('MATERIALIZED VIEW').map((view) => `REFRESH MATERIALIZED VIEW ${label(view)}`);
  return [...new Set([...called, ...fired, ...refreshed])];
}

/** Which markers stand in which column. */
function placesIn(lines) {
  return new Set(
    lines.flatMap((line) => {
      const [table, ...cells] = line.toLowerCase().split('|');
      return cells.flatMap((cell, at) =>
        (cell.match(/<\d+[ab]?>/g) ?? []).map((marker) => `${table} ${at} ${marker}`),
      );
    }),
  );
}

/**
 * In an open transaction, lets the data flow, and calls `look` wherever it has got further. A statement that erases a
 * marker has a turn of its own, which is rolled back.
 */
export async function exercise(h, query, look) {
  const places = async () => placesIn(await h.bench.state(h));
  const [keeping, erasing] = [new Set(exercisesOf(h)), []];
  const start = await places();
  let held = start;
  for (let [round, size] = [0, -1]; round < ROUNDS && held.size > size; round++) {
    size = held.size;
    for (const sql of keeping) {
      await query('SAVEPOINT exercise');
      await h.bench.run(sql);
      const now = await places();
      if (now.isSupersetOf(held)) held = now;
      else {
        await query('ROLLBACK TO exercise');
        keeping.delete(sql);
        if (!now.isSubsetOf(held)) erasing.push(sql);
      }
      await query('RELEASE SAVEPOINT exercise');
    }
  }
  if (held.size > start.size || h.live('MATERIALIZED VIEW').length > 0) await look();
  for (const first of erasing) {
    await query('SAVEPOINT exercise');
    for (const sql of [first, ...keeping]) await h.bench.run(sql);
    await look();
    await query('ROLLBACK TO exercise; RELEASE SAVEPOINT exercise');
  }
}
