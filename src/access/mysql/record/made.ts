/** The tables that only stored code makes. Grants on a database cover them, so they need records too. */
import { withColumns } from '../../reach/edits.ts';
import { codeOf } from '../../reach/objects.ts';
import type { CodeStatement } from '../parse/table-code.ts';
import type { Recorder } from './recorder.ts';

/** Spares other code from being parsed. */
export const MAY_MAKE = /\b(?:create|rename)\b/i;

export function recordMade(r: Recorder, statements: readonly CodeStatement[], database: string): void {
  for (const { makes } of statements) {
    if (makes === undefined) continue;
    const table = r.relation({ database: makes.table.database ?? database, name: makes.table.name });
    if (table.kind !== 'table') continue;
    const columns = withColumns(table.columns, makes.columns);
    if (columns.length > table.columns.length) r.put({ ...table, columns });
  }
}

/** Code makes a table again after a migration has dropped it. */
export function recordRemade(r: Recorder, name: string): void {
  for (const object of r.objects.values()) {
    const code = object.dropped || object.kind === 'view' ? undefined : codeOf(object);
    if (code?.text === undefined || !MAY_MAKE.test(code.text)) continue;
    const statements: readonly CodeStatement[] = code.statements();
    recordMade(
      r,
      statements.filter(({ makes }) => makes?.table.name === name),
      object.schema,
    );
  }
}
