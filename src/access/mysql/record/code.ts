/** Views, stored programs, and the statements that move data as a migration runs. */
import { type DataObject, isRelation, nameHandle } from '../../reach/objects.ts';
import { ROW_WRITES, type Statement, wordsOf } from '../../reach/query.ts';
import { Schema } from '../../reach/schema.ts';
import { Cursor } from '../cursor.ts';
import { statementOfQuery, statementsOf } from '../parse/code.ts';
import type { Command, ObjectName } from '../parse/commands.ts';
import { bodyAt, checkOption, programDefinition, viewHeader } from '../parse/definitions.ts';
import { Parser } from '../parse/parser.ts';
import type { CodeStatement } from '../parse/table-code.ts';
import { loadGrammar } from '../query.ts';
import type { Session } from '../apply/step.ts';
import { isAccountsView } from '../accounts-view.ts';
import { MAY_MAKE, recordMade } from './made.ts';
import type { Recorder } from './recorder.ts';

/** Each environment gets the same command, whose SQL is parsed only if it is asked for. */
const parsed = new WeakMap<Command, readonly CodeStatement[]>();
/** The statements of a session that have put data into user variables. */
const filled = new WeakMap<Session, Statement[]>();

function once(command: Command, read: () => readonly CodeStatement[]): () => readonly CodeStatement[] {
  return () => parsed.get(command) ?? parsed.set(command, read()).get(command) ?? [];
}

export async function recordView(r: Recorder, command: Command<'create-table'>): Promise<void> {
  const { dialect, session } = r.step;
  const { table, query: text = '', columns: renames, ifNotExists } = command;
  const held = r.find(table, isRelation);
  if (held !== undefined && ifNotExists) return;
  await loadGrammar(dialect);
  // A view finds its tables by name each time, but the server spells out its stars now.
  const schema = new Schema(r.objects);
  const starred = text.includes('*')
    ? [...wordsOf(text)].flatMap((word) => r.objects.where('name', word).filter(isRelation))
    : [];
  const shapes = starred.map((each) => [nameHandle(each.schema, each.name), schema.shape(each)] as const);
  const stars = new Map(
    shapes.flatMap(([handle, { open, columns }]) =>
      open ? [] : [[handle, columns.map(({ name }) => name)] as const],
    ),
  );
  const header = viewHeader(r.sql, dialect);
  const statements = once(command, () => {
    // Our own view for the read-only login shows whether there is a password, and nothing of it.
    if (isAccountsView(text)) return [];
    const read = statementOfQuery(text, dialect);
    return [
      header.temptable && read.kind === 'query' ? { ...read, query: { ...read.query, writable: [] } } : read,
    ];
  });
  const kept = header.isAlter && held?.kind === 'view' ? held : undefined;
  r.put({
    ...(held?.kind === 'view' ? held : (r.drop(held), r.fresh(table))),
    ...{ kind: 'view', renames, sql: text, code: { text, statements, path: [session.database], stars } },
    checks: checkOption(r.sql, dialect),
    owner: kept && !header.definer ? kept.owner : r.owner(header),
    definer: header.invoker === undefined ? (kept?.definer ?? true) : !header.invoker,
  });
}

function findProgram(r: Recorder, { database, name }: ObjectName, type: string): DataObject | undefined {
  return r.find(
    { database, name: name.toLowerCase() },
    (object) =>
      (object.kind === 'routine' ? object.qualifier : object.kind === 'trigger' && object.noun) === type,
  );
}

export function dropProgram(r: Recorder, name: ObjectName, type: string): void {
  r.drop(findProgram(r, name, type));
}

export async function recordProgram(r: Recorder, command: Command<'create-program'>): Promise<void> {
  const { dialect } = r.step;
  const definition = programDefinition(r.sql, dialect, command.type);
  const { body: text, trigger } = definition;
  const [type, held] = [command.type.toLowerCase(), findProgram(r, command.name, command.type.toLowerCase())];
  if ((held !== undefined && command.ifNotExists) || text.trim().replace(';', '') === '') return;
  await loadGrammar(dialect);
  const known =
    held ??
    r.fresh({
      database: command.name.database ?? trigger?.table.database,
      name: command.name.name.toLowerCase(),
    });
  const statements = once(command, () =>
    definition.statements.flatMap((each) => statementsOf(each, dialect)),
  );
  if (MAY_MAKE.test(text)) recordMade(r, statements(), known.schema);
  const [code, owner] = [{ text, statements, path: [known.schema] }, r.owner(definition)];
  if (type === 'procedure' || type === 'function') {
    r.put({
      ...known,
      kind: 'routine',
      qualifier: type,
      code,
      sql: text,
      owner,
      definer: definition.invoker !== true,
    });
    return;
  }
  r.put({
    ...{ ...known, kind: 'trigger', noun: trigger ? 'trigger' : 'event', runs: { code, owner } },
    on: trigger ? r.relation({ database: known.schema, ...trigger.table }).id : '',
    actions: ROW_WRITES.filter((action) => trigger?.actions.includes(action)),
    timing: trigger?.before ? 'before' : 'after',
  });
}

export function alterRoutine(r: Recorder, { name, definer }: Command<'alter-routine'>): void {
  const held = findProgram(r, name, /^\W*alter\s+function/i.test(r.sql) ? 'function' : 'procedure');
  if (held?.kind === 'routine' && /\bsecurity\b/i.test(r.sql)) r.put({ ...held, definer });
  if (held !== undefined || !definer) return;
  const message = `${r.place(name).schema}.${name.name}, which no migration creates, now runs with its definer's rights.`;
  r.step.observe('note', message, 'Check its body, and who holds EXECUTE.');
}

/** A statement that runs now, and may move data. */
export async function recordRun(r: Recorder, command: Command): Promise<void> {
  const { dialect, session } = r.step;
  const sql = r.sql;
  await loadGrammar(dialect);
  const { statements: texts } =
    command.kind === 'block' ? bodyAt(new Cursor(sql, dialect)) : { statements: [sql] };
  const statements = once(command.kind === 'inert' ? { ...command } : command, () =>
    texts.flatMap((each) => statementsOf(each, dialect)),
  )();
  recordMade(r, statements, session.database);
  const earlier = sql.includes('@') ? (filled.get(session) ?? []) : [];
  r.copy([...earlier, ...statements.filter(({ kind }) => kind !== 'opaque')], command.kind === 'write', sql);
  if (command.kind !== 'write' && sql.includes('@')) filled.set(session, [...earlier, ...statements]);
}

export function recordOther(r: Recorder, command: Command): Promise<void> | void {
  if (/^\s*(?:select|set|do|prepare)\b[^]*(?:\bfrom\b|\()/i.test(r.sql)) return recordRun(r, command);
  if (!/^\W*\d*\s*drop\s+(?:trigger|event)\b/i.test(r.sql)) return;
  const parser = new Parser(r.sql, r.step.dialect);
  const type = (parser.take(), parser.take().key.toLowerCase());
  parser.accept('IF', 'EXISTS');
  if (!parser.done) dropProgram(r, parser.objectName(), type);
}
