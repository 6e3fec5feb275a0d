/** Routines, triggers and rules. */
import { markOf } from '../marks.ts';
import { setsRow } from '../new-row.ts';
import {
  type Code,
  type DataObject,
  isRelation,
  labelOf,
  type Relation,
  type Routine,
  type Store,
  type Trigger,
  usesOf,
} from '../objects.ts';
import type { Action } from '../query.ts';
import type { Rights } from '../rights.ts';
import { either, failure, type Ground, NOWHERE, type Outcome, stepped, through, together } from '../way.ts';
import { admits, loosely, named, orphaned, permitted } from './checks.ts';
import { as, type Context, keepsSession, type Walk } from './context.ts';

const BRANCHES = /\b(?:if|case|when|exception|handler|loop|while|repeat)\b/i;
const HANDLES = /\b(?:exception\s+when|handler)\b/i;
const REFUSES = /\braise\s+(?!notice|warning|info|log|debug)|\bassert\b|\bsignal\b/i;
const SKIPS = /\breturn\s+null\b/i;
const SETS_VARIABLE = /@[\w$.]+\s*:=|\bset_config\b/i;
const ACTIONS: readonly Action[] = ['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'TRUNCATE'];

function branches(code: string): boolean {
  return BRANCHES.test(code.replace(/'[^']*'|\braise\s+exception\b/gi, ''));
}

function runCode(walk: Walk, code: Code, context: Context, within: DataObject, trigger?: Trigger): Outcome[] {
  const byName = code.text !== undefined;
  return walk.schema.effects(code, trigger).map((effect) => {
    if (effect.doubt === 'opaque') return walk.anything(context.user);
    // What only goes into a table is not shown to the caller, unless that table may be the caller's own.
    const isKept =
      effect.doubt === undefined &&
      !SETS_VARIABLE.test(code.text ?? '') &&
      effect.stores.every(({ object }) => !walk.schema.object(object)?.assumed);
    const shown = [...effect.results, effect.rest];
    const read = usesOf(effect).map((uses) => {
      const outcome = loosely(walk, uses, effect, context, within, byName);
      return isKept && !shown.includes(uses)
        ? { ...outcome, ways: outcome.ways.filter(({ action }) => action !== 'SELECT') }
        : outcome;
    });
    const stored = effect.stores.map(({ object, action, columns }) => {
      if (effect.doubt !== undefined) return { ways: permitted(walk, { object }, action, context).ways };
      const outcome = named(walk, object, action, [...columns.keys()], context, within, byName);
      // A statement that finds no row sets off no trigger.
      const isOfTrigger = outcome.block?.gate === 'guard' || outcome.block?.gate === 'trigger';
      return isOfTrigger ? { ...outcome, fails: false } : outcome;
    });
    const all = together([admits(walk, effect, context, within, byName), ...read, ...stored]);
    // A statement that a rule turns into nothing is checked for no privilege.
    const isVoid = ({ object, action }: Store): boolean => {
      const target = walk.schema.object(object);
      return isRelation(target) && isReplaced(walk, target, action);
    };
    if (all.fails && effect.stores.some(isVoid)) return { ...all, fails: false };
    return effect.doubt === undefined ? all : stepped(all, { assumed: true });
  });
}

/** Code that cannot be read may use any table that its rights allow. A login's own rights give it nothing new. */
export function anything(walk: Walk, rights: Rights): Outcome {
  if (walk.readableOnly || rights !== walk.actors.definer(rights.name)) return NOWHERE;
  const { isMysql } = walk.actors.holdings;
  const outcomes = walk.schema.objects.values().flatMap((object) => {
    if (object.dropped || 'gate' in rights.usage(object)) return [];
    if (object.kind === 'routine' && !object.forTriggers && !rights.everything)
      return permitted(walk, { object: object.id }, 'EXECUTE', as(rights));
    if (object.kind !== 'table' && (object.kind !== 'view' || rights.everything)) return [];
    return ACTIONS.slice(0, isMysql ? 4 : 5).map((action) =>
      permitted(walk, { object: object.id }, action, as(rights)),
    );
  });
  return stepped({ ways: either(outcomes).ways }, { assumed: true, unbounded: true });
}

export function callRoutine(walk: Walk, routine: Routine, context: Context, trigger?: Trigger): Outcome {
  const statements = runCode(walk, routine.code, context, routine, trigger);
  const { marks, grounds } = walk.bodies.of([routine.id]);
  const step = {
    path: [labelOf(routine)],
    marks,
    grounds: [...grounds, ...(routine.definer ? context.user.grounds : [])],
  };
  // MySQL keeps what a procedure did before it failed. A notice or a session's variable stays too.
  const { text = '' } = routine.code;
  const isAtomic = trigger !== undefined || (routine.qualifier !== 'procedure' && !/\braise\b|@/i.test(text));
  const isOne = statements.length === 1 ? !HANDLES.test(text) : isAtomic && !branches(text);
  return stepped((isOne ? together : either)(statements), step);
}

/** The routine or code that a trigger runs, and with whose rights, if not with the writer's. */
export function bodyOf(walk: Walk, trigger: Trigger): { routine?: Routine; code?: Code; owner?: Rights } {
  const { actors } = walk;
  if ('code' in trigger.runs) {
    const on = walk.schema.object(trigger.on);
    const owner = trigger.runs.owner ?? (isRelation(on) ? on.owner : undefined);
    return { code: trigger.runs.code, owner: actors.definer(owner ?? '') };
  }
  const routine = walk.schema.object(trigger.runs.routine);
  if (routine?.kind !== 'routine') return {};
  return {
    routine,
    code: routine.code,
    owner: routine.definer ? actors.definer(routine.owner) : undefined,
  };
}

/** Whether a rule or a trigger always runs in the place of the write. */
export function isReplaced(walk: Walk, relation: Relation, action: Action): boolean {
  return walk.schema
    .triggers(relation)
    .some(
      ({ on, timing, actions, condition }) =>
        on === relation.id && timing === 'instead' && condition === undefined && actions.includes(action),
    );
}

/** What a write sets off. Of a trigger's reads, the writer gets only what a view's puts into the row, by RETURNING. */
export function fire(
  walk: Walk,
  relation: Relation,
  action: Action,
  context: Context,
  { isNamed = true, hasRows = true } = {},
): Outcome & { marks: string[]; grounds: Ground[] } {
  const guards = { marks: [] as string[], grounds: [] as Ground[] };
  const outcomes = walk.schema.triggers(relation).map((trigger): Outcome => {
    const { routine, code, owner } = bodyOf(walk, trigger);
    if (code === undefined || !trigger.actions.includes(action)) return NOWHERE;
    if (!hasRows && !trigger.perStatement) return NOWHERE;
    // A rule rewrites only the statements that name its own table.
    if (trigger.noun === 'rule' && !(isNamed && trigger.on === relation.id)) return NOWHERE;
    if (owner?.missing) return failure(orphaned(walk, trigger, owner));
    const { text = '' } = code;
    const isSure = trigger.condition === undefined && !branches(text);
    const skips =
      trigger.timing === 'before'
        ? SKIPS.test(text)
        : trigger.noun === 'rule' && trigger.timing === 'instead';
    if (REFUSES.test(text) || skips) {
      const reason = `the ${labelOf(trigger)} on ${labelOf(relation)} refuses every ${action}`;
      if (isSure && REFUSES.test(text))
        return failure({
          gate: 'guard',
          reason,
          cure: 'Revoke it, or drop the trigger.',
          source: trigger.source,
        });
      guards.marks.push(markOf([text.replace(/\s+/g, ' '), trigger.condition]));
      guards.grounds.push(trigger, ...(routine ? [routine] : []));
    }
    const rights = owner === undefined || keepsSession(walk, owner, context) ? context.user : owner;
    const inner = trigger.noun === 'rule' ? { ...context, checked: rights } : as(rights);
    const ran = routine
      ? callRoutine(walk, routine, inner, trigger)
      : (isSure ? together : either)(runCode(walk, code, inner, trigger, trigger));
    const returns =
      trigger.noun === 'rule'
        ? walk.schema.effects(code).some(({ results }) => results.length > 0)
        : relation.kind === 'view' && setsRow(code);
    const ways = through(
      ran.ways.filter((way) => returns || way.action !== 'SELECT'),
      {
        path: [labelOf(trigger)],
        grounds: [trigger, ...(owner?.grounds ?? [])],
        marks: routine ? [] : [markOf(code.text ?? code.effects.map(({ frame }) => frame))],
      },
    );
    const block = ran.block && {
      ...ran.block,
      gate: 'trigger' as const,
      reason: `it sets off the ${labelOf(trigger)}, and ${ran.block.reason}`,
      source: trigger.source,
    };
    return block !== undefined && isSure && ran.fails ? failure(block) : { ways, block };
  });
  return { ...together(outcomes), ...guards };
}
