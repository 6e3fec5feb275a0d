/** The other tables whose data a table's columns hold. */
import { columnId, columnName, type Copy, type DataTable, labelOf } from '../objects.ts';
import { EVERY } from '../query.ts';
import { hasColumn, type Way } from '../way.ts';
import { COPIED, originOf, type Walk } from './context.ts';

/** A partition holds what was written to the tables above it. `stored` adds what migrations have written. */
function copiesIn(walk: Walk, holder: Way, stored: boolean): Copy[] {
  return [holder.table, ...walk.schema.ancestors(holder.table, 'partition')].flatMap((table) => {
    const own = (id: string): string =>
      table === holder.table || id === EVERY ? id : columnId(holder.table, columnName(table, id));
    return [...((stored && table.copies) || []), ...walk.flowsInto(table)]
      .filter(({ column }) => column === EVERY || hasColumn(holder, own(column)))
      .map((copy) =>
        copy.generated ? { ...copy, from: { object: holder.table.id, column: own(copy.from.column) } } : copy,
      );
  });
}

function onTo(start: Way, holder: Way, copy: Copy, table: DataTable, column: string): Way {
  const past = start.rows === 'all' && table !== start.table && table.security?.enabled === true;
  return {
    ...holder,
    table,
    columns: [column],
    by: 'copy',
    form: holder.form ?? copy.form,
    past,
    because: past ? 'the copy has none' : start.because,
    path: [...holder.path, labelOf(holder.table), ...copy.path],
    marks: [...start.marks, COPIED, copy.mark],
    grounds: [...(copy.grounds ?? [{ source: copy.source }]), ...holder.grounds],
    assumed: holder.assumed === true || copy.assumed,
  };
}

export function copied(walk: Walk, start: Way): Way[] {
  const ways = new Map<string, Way>();
  const pending = new Map([['', { holder: start, stored: true }]]);
  for (const { holder, stored } of pending.values()) {
    for (const copy of copiesIn(walk, holder, stored)) {
      const [table, column = ''] = originOf(walk, copy.from) ?? [];
      if (table === undefined) continue;
      const place = `${table.id}\0${column}`;
      const way = ways.get(`${place}\0${copy.mark}`) ?? onTo(start, holder, copy, table, column);
      ways.set(`${place}\0${copy.mark}`, way);
      // A copy has listed what its source held at the time, but for what code keeps writing there.
      const next = { holder: way, stored: copy.generated === true };
      if (!pending.has(`${place}\0${next.stored}`)) pending.set(`${place}\0${next.stored}`, next);
    }
  }
  return [...ways.values()];
}
