/** Triggers and rules: code that a write to a table sets off. */
import type { AlterTableCmd, CreateTrigStmt, DropStmt, RangeVar, RenameStmt, RuleStmt } from 'libpg-query';
import { holdsSecret } from '../../../migrations/statement.ts';
import { listOf } from '../../describe.ts';
import { dropObject, newId } from '../../reach/edits.ts';
import { markOf } from '../../reach/marks.ts';
import { rowMentions } from '../../reach/new-row.ts';
import { codeOf, labelOf, type Trigger } from '../../reach/objects.ts';
import { type Action, EVERY } from '../../reach/query.ts';
import type { DbObject } from '../catalog/catalog.ts';
import { findObject, lookUp } from '../catalog/lookup.ts';
import type { Context } from '../context.ts';
import { statementsOfTree } from '../parse/code.ts';
import { bodiesOf, itemsOf, nameOfParts, nameOfRelation, stringsOf } from '../parse/nodes.ts';
import type { Piece } from '../parse/parser.ts';
import { bindNow, copyBy } from './bodies.ts';

/** The bits of a trigger's events and timing. */
const EVENTS: readonly [number, Action][] = [
  [4, 'INSERT'],
  [8, 'DELETE'],
  [16, 'UPDATE'],
  [32, 'TRUNCATE'],
];
const [BEFORE, INSTEAD] = [2, 64];

function triggersOn(
  x: Context,
  table: DbObject | undefined,
  noun: Trigger['noun'],
  name?: string,
): Trigger[] {
  return x.state.objects
    .where('on', table?.id ?? ' ')
    .filter(
      (each): each is Trigger =>
        each.kind === 'trigger' && each.noun === noun && (name ?? each.name) === each.name,
    );
}

type Definition = Omit<Trigger, 'kind' | 'id' | 'schema' | 'source' | 'on'>;

function placed(x: Context, relation: RangeVar | undefined, definition: Definition): Trigger | undefined {
  const table = lookUp(x, 'table', nameOfRelation(relation), true);
  const id =
    triggersOn(x, table, definition.noun, definition.name)[0]?.id ??
    newId(x.state.objects, x.source, definition.name);
  return table && { ...definition, kind: 'trigger', id, schema: '', source: x.source, on: table.id };
}

/** The server's own trigger function keeps a column filled with the words of others. */
function fillSearchColumn(x: Context, { funcname, args, relation }: CreateTrigStmt): void {
  if (!stringsOf(funcname).at(-1)?.startsWith('tsvector_update_trigger')) return;
  const [name = '', , ...sources] = stringsOf(args);
  const table = nameOfRelation(relation);
  const outputs = [{ name, mentions: sources.map((column) => ({ column })), expression: args }];
  const writes = [{ action: 'UPDATE', columns: [name], generated: true, values: { outputs } }] as const;
  const from = [{ alias: table.name, table: { schema: table.schema || undefined, name: table.name } }];
  copyBy(x, [{ kind: 'query', query: { from, writes } }]);
}

/** LISTEN takes no privilege. Keys alone are what such a trigger is meant to send. */
export function remarkOnNotify(x: Context, trigger: Trigger): void {
  const routine = 'routine' in trigger.runs ? x.state.objects.get(trigger.runs.routine) : undefined;
  const [code, table] = [routine && codeOf(routine), x.state.objects.get(trigger.on)];
  if (code?.text === undefined || table === undefined || !/\bpg_notify\s*\(/i.test(code.text)) return;
  const sent = rowMentions(code).filter((name) => !/(?:^|_)(?:uu)?id$|[a-z]Id$/.test(name));
  if (sent.length === 0) return;
  const what = sent.includes(EVERY) ? 'whole rows' : listOf(sent);
  x.observe(
    'note',
    `The trigger ${trigger.name} may send ${what} of ${labelOf(table)} by pg_notify, which any login can LISTEN to with no grant.`,
    'Send only the key of the row.',
  );
}

export function createTrigger(x: Context, statement: CreateTrigStmt, { bare }: Piece): void {
  const { trigname: name = '', events = 0, timing = 0, whenClause, columns } = statement;
  const routine = findObject(x, 'function', { ...nameOfParts(stringsOf(statement.funcname)), args: [] });
  const record = routine && x.state.objects.get(routine.id);
  if (record === undefined) return fillSearchColumn(x, statement);
  if (holdsSecret(bare)) {
    if (/\b(?:insert|update|delete|merge)\b/i.test(codeOf(record)?.text?.replace(/'[^']*'/g, '') ?? ''))
      x.unknown(
        'This trigger writes to other tables, and its own table is known only when the migration runs.',
        'Write the name out.',
      );
    return;
  }
  const trigger = placed(x, statement.relation, {
    ...{ noun: 'trigger', name, runs: { routine: record.id }, perStatement: statement.row !== true },
    actions: EVENTS.flatMap(([bit, action]) => (events & bit ? action : [])),
    timing: timing & INSTEAD ? 'instead' : timing & BEFORE ? 'before' : 'after',
    given: statement.args && markOf(statement.args),
    condition: whenClause || columns ? markOf([whenClause, columns]) : undefined,
    transitions: bodiesOf(statement.transitionRels, 'TriggerTransition').map((each) => each.name ?? ''),
  });
  if (trigger === undefined) return;
  x.state.objects.set(trigger.id, trigger);
  remarkOnNotify(x, trigger);
}

export function createRule(
  x: Context,
  { rulename: name = '', relation, event, instead, whereClause, actions = [] }: RuleStmt,
): void {
  const action = event?.slice('CMD_'.length) as Action;
  if (action === 'SELECT')
    return x.unknown('This rule replaces the query of a view.', 'Use CREATE OR REPLACE VIEW.');
  const rule = placed(x, relation, {
    ...{ noun: 'rule', name, actions: [action], runs: { routine: '' }, perStatement: true },
    timing: instead ? 'instead' : 'after',
    condition: whereClause && markOf(whereClause),
  });
  if (rule === undefined) return;
  const effects = bindNow(x, actions.flatMap(statementsOfTree), rule);
  x.state.objects.set(rule.id, { ...rule, runs: { code: { effects } } });
}

const nounOf = (type: string | undefined): Trigger['noun'] =>
  /RULE|Rule/.test(type ?? '') ? 'rule' : 'trigger';

export function dropTrigger(x: Context, { objects, removeType }: DropStmt): void {
  const parts = stringsOf(itemsOf(objects?.[0]));
  const name = parts.pop();
  for (const { id } of triggersOn(x, findObject(x, 'table', nameOfParts(parts)), nounOf(removeType), name))
    dropObject(x.state.objects, id, x.source);
}

export function renameTrigger(
  x: Context,
  { relation, subname, newname: name = '', renameType }: RenameStmt,
): void {
  for (const trigger of triggersOn(
    x,
    findObject(x, 'table', nameOfRelation(relation)),
    nounOf(renameType),
    subname,
  ))
    x.state.objects.set(trigger.id, { ...trigger, name });
}

/** ENABLE and DISABLE, of one by its name or of all. One that is for replicas does not fire for a login. */
export function switchTriggers(
  x: Context,
  table: DbObject,
  { subtype = 'AT_EnableTrig', name }: AlterTableCmd,
): void {
  const disabled = /Disable|Replica/.test(subtype);
  for (const trigger of triggersOn(x, table, nounOf(subtype), name)) {
    if ((trigger.disabled === true) !== disabled)
      x.state.objects.set(trigger.id, { ...trigger, disabled, source: x.source });
  }
}
