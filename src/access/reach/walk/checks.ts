/** What code may name, with the rights that it runs with, and the data that it reads so. */
import {
  codeOf,
  type DataObject,
  type Effect,
  isRelation,
  labelOf,
  type Ref,
  type Uses,
  usesOf,
} from '../objects.ts';
import { EVERY } from '../query.ts';
import { type Privilege, quoted, type Rights } from '../rights.ts';
import {
  type Block,
  either,
  failure,
  type Ground,
  NOWHERE,
  type Outcome,
  stepped,
  together,
} from '../way.ts';
import type { Context, Walk } from './context.ts';

export function orphaned(walk: Walk, object: DataObject, { name, grounds: [removal] }: Rights): Block {
  return {
    gate: 'definer',
    reason: `${name}, the definer of ${labelOf(object)}, does not exist`,
    cure: `Create ${labelOf(object)} again with another DEFINER, before the account is dropped.`,
    source: removal?.source,
  };
}

function lacks(
  walk: Walk,
  rights: Rights,
  privilege: Privilege,
  object: DataObject,
  within: DataObject,
): Block {
  const isOwn = rights === walk.actors.definer(rights.name);
  const { isMysql } = walk.actors.holdings;
  const noun = object.kind === 'routine' ? `${object.qualifier?.toUpperCase() ?? 'ROUTINE'} ` : '';
  const grantee = isMysql ? rights.name.replace(/^(.*)@(.*)$/s, "'$1'@'$2'") : quoted(rights.name);
  return {
    gate: isOwn ? 'definer' : 'invoker',
    reason: `${labelOf(within)} runs as ${isOwn ? rights.label : 'its caller'}, who has no ${privilege} on ${labelOf(object)}`,
    cure: `Add GRANT ${privilege} ON ${noun}${labelOf(object)} TO ${grantee};`,
    source: within.source,
  };
}

/** Checks the rights for one object that code names, and gives the grants that they rest on. */
function check(
  walk: Walk,
  object: DataObject,
  privilege: Privilege,
  columns: readonly string[],
  rights: Rights,
  within: DataObject,
  byName: boolean,
): Block | Ground[] {
  const usage = byName ? rights.usage(object) : [];
  if ('gate' in usage) {
    const { gate, source, reason } = lacks(walk, rights, privilege, object, within);
    return { gate, source, reason: reason.replace(/ no .*/s, ` ${usage.reason}`), cure: usage.cure };
  }
  const permit = rights.permit(object, privilege);
  const listed = isRelation(object) && permit?.columns ? walk.schema.shape(object).columns : [];
  const isGranted = (id: string): boolean =>
    id === EVERY ||
    permit?.columns?.includes(listed.find((column) => column.id === id)?.name ?? id) !== false;
  return permit !== undefined && columns.every(isGranted)
    ? [...permit.grants, ...usage]
    : lacks(walk, rights, privilege, object, within);
}

/** Why a routine may not be called, if it may not. */
export function refusal(walk: Walk, id: string, { user }: Context, within: DataObject): Block | undefined {
  const routine = walk.schema.object(id);
  const found = routine && !routine.assumed ? check(walk, routine, 'EXECUTE', [], user, within, false) : [];
  return 'gate' in found ? found : undefined;
}

export function named(
  walk: Walk,
  handle: string,
  privilege: Privilege,
  columns: readonly string[],
  context: Context,
  within: DataObject,
  byName: boolean,
  only = false,
): Outcome {
  const object = walk.schema.object(handle);
  if (object === undefined || object.dropped) return NOWHERE;
  const rights = object.kind === 'routine' ? context.user : context.checked;
  // What a materialized view has stored stays, whatever its owner may do now.
  const isStored = within.kind === 'view' && within.materialized;
  const grounds = isStored ? [] : check(walk, object, privilege, columns, rights, within, byName);
  return 'gate' in grounds
    ? failure(grounds)
    : stepped(walk.use(object, privilege, columns, context, only), { grounds });
}

/** The data that goes into a value. A routine that fails may not be called for every row, so it stops nothing. */
export function dataOf(
  walk: Walk,
  { reads, calls }: Uses,
  context: Context,
  within: DataObject,
  byName: boolean,
): Outcome {
  const groups = new Map<string, [Ref, string[]]>();
  for (const ref of reads.filter(({ row }) => !row)) {
    const key = `${ref.only} ${ref.object}`;
    groups.set(key, [ref, [...(groups.get(key)?.[1] ?? []), ref.column]]);
  }
  const selected = [...groups.values()].map(([{ object, only }, columns]) =>
    named(walk, object, 'SELECT', columns, context, within, byName, only),
  );
  const called = calls.map((candidates) => {
    const outcomes = candidates.map((id) => named(walk, id, 'EXECUTE', [], context, within, byName));
    return {
      ways: either(outcomes).ways,
      block: outcomes.every(({ block }) => block) ? outcomes[0]?.block : undefined,
    };
  });
  return together([...selected, ...called]);
}

/** Code whose names are looked up as it runs outlives what it names, and then fails. */
export function broken({ schema }: Walk, effect: Effect, within: DataObject): Block | undefined {
  if (codeOf(within)?.text === undefined || effect.doubt !== undefined) return undefined;
  const tables = [...effect.relations, ...effect.stores.map(({ object }) => object)].flatMap((id) => {
    const object = schema.object(id);
    return object?.dropped && !schema.remade().has(object.name) ? labelOf(object) : [];
  });
  const columns = (effect.strays ?? []).flatMap(({ name, of, bare }) =>
    (bare && within.kind !== 'view' ? [] : of).flatMap((id) => {
      const object = schema.object(id);
      return isRelation(object) && schema.hadColumn(object, name) && !schema.remade().has(name)
        ? `${labelOf(object)}.${name}`
        : [];
    }),
  );
  const [name] = [...tables, ...columns];
  if (name === undefined) return undefined;
  return {
    gate: 'gone',
    reason: `${labelOf(within)} names ${name}, which is dropped or renamed`,
    cure: `Replace or drop ${labelOf(within)} in the same change.`,
  };
}

/** Whether the statement may name each of its tables, for all the columns that it mentions, and what that writes. */
export function admits(
  walk: Walk,
  effect: Effect,
  context: Context,
  within: DataObject,
  byName: boolean,
): Outcome {
  const block = broken(walk, effect, within);
  if (block !== undefined) return failure(block);
  // PostgreSQL drops a view's column that is not asked for, and then checks nothing in its subqueries.
  const isPruned = within.kind === 'view' && !walk.actors.holdings.isMysql;
  const isChecked = (id: string): boolean => !(isPruned && effect.aside?.includes(id));
  const reads = usesOf(effect).flatMap((uses) => uses.reads.filter(({ object }) => isChecked(object)));
  const all = dataOf(walk, { reads, calls: [], variable: false }, context, within, byName);
  // MySQL merges a view and its subqueries into the statement, and checks only the columns that are then used.
  const isMerged = within.kind === 'view' && walk.actors.holdings.isMysql;
  const outcomes = [
    isMerged && all.fails ? NOWHERE : all,
    ...effect.relations.filter(isChecked).map((id) => named(walk, id, 'SELECT', [], context, within, byName)),
  ];
  const written = outcomes.flatMap(({ ways }) => ways).filter(({ action }) => action !== 'SELECT');
  return (effect.doubt === undefined && outcomes.find(({ fails }) => fails)) || { ways: written };
}

/** A text that could not be parsed may name tables that it does not use, so none of them stops the others. */
export function loosely(
  walk: Walk,
  uses: Uses,
  { doubt }: Effect,
  context: Context,
  within: DataObject,
  byName: boolean,
): Outcome {
  if (doubt === undefined) return dataOf(walk, uses, context, within, byName);
  const each = [
    ...uses.reads.map((ref) => permitted(walk, ref, 'SELECT', context)),
    dataOf(walk, { ...uses, reads: [] }, context, within, byName),
  ];
  return { ways: either(each).ways };
}

/** As much of the object as the rights allow. */
export function permitted(
  walk: Walk,
  { object: handle, row }: Pick<Ref, 'object' | 'row'>,
  privilege: Privilege,
  context: Context,
): Outcome {
  const object = row ? undefined : walk.schema.object(handle);
  const permit = object && !object.dropped ? context.checked.permit(object, privilege) : undefined;
  if (object === undefined || permit === undefined) return NOWHERE;
  return stepped(walk.use(object, privilege, columnIds(walk, object, permit.columns), context), {
    grounds: permit.grants,
  });
}

/** The ids of an object's columns of these names, or of all. */
export function columnIds(
  walk: Walk,
  object: DataObject,
  names: readonly string[] | undefined,
): readonly string[] {
  if (names === undefined || !isRelation(object)) return [EVERY];
  const { columns, open } = walk.schema.shape(object);
  return names.flatMap((name) => columns.find((column) => column.name === name)?.id ?? (open ? name : []));
}
