/** Keeps, with each table, whose data a migration has written into it. */
import { groupBy } from '../group.ts';
import type { Source } from '../source.ts';
import type { AccessState } from '../state.ts';
import { edit, newId } from './edits.ts';
import { distinct, type Flow } from './flows.ts';
import { Bodies, markOf } from './marks.ts';
import type { Code, Copy, DataTable, Effect, Routine } from './objects.ts';
import { type Action, EVERY } from './query.ts';
import { rowRule } from './row-security.ts';
import { World } from './world.ts';

/** Says whether any copy was new. */
function store(state: AccessState, world: World, flows: readonly Flow[], source: Source): boolean {
  let isNew = false;
  for (const [id, added] of groupBy(flows, ({ into }) => into)) {
    const table = world.schema.object(id);
    if (table?.kind !== 'table' || table.dropped) continue;
    const held = state.objects.get(id) as typeof table | undefined;
    const copies = distinct([...(held?.copies ?? []), ...added]);
    if (copies.length === held?.copies?.length) continue;
    isNew = true;
    const own = held?.id ?? newId(state.objects, source, table.name);
    state.objects.set(own, { ...(held ?? { ...table, id: own, source }), copies });
  }
  return isNew;
}

/** For code that a migration runs. Unless it `surely` runs, and all of it, it is not taken to erase anything. */
export function recordCopies(state: AccessState, code: Code, source: Source, surely: boolean): void {
  const world = new World(state.facts());
  const effects: readonly Effect[] = world.schema.effects(code);
  const migration: Routine = {
    kind: 'routine',
    id: '',
    schema: '',
    name: '',
    source,
    code,
    owner: state.server.migrator,
    definer: true,
  };
  const fired = world.flows.setOff(effects, migration);
  const flows = [...world.flows.of(effects, migration, source), ...fired];
  /** A policy, a rule or a trigger may keep the statement from some rows. */
  const getsAll = (table: DataTable, action: Action): boolean =>
    rowRule(table, action, world.actors.definer(state.server.migrator), new Bodies(world.schema)).rows ===
      'all' &&
    !world.schema
      .triggers(table)
      .some(({ timing, actions }) => timing !== 'after' && actions.includes(action));
  for (const { object, action, columns, total } of surely ? effects.flatMap(({ stores }) => stores) : []) {
    const isErased = ({ column }: Copy): boolean =>
      action !== 'UPDATE' ||
      (column !== EVERY && columns.get(column)?.reads.every((ref) => ref.object !== object) === true);
    edit(state.objects, world.schema.object(object)?.id ?? '', total ? ['table'] : [], (table) =>
      table.copies?.some(isErased) && getsAll(table, action)
        ? { ...table, source, copies: table.copies.filter((copy) => !isErased(copy)) }
        : table,
    );
  }
  let isGrowing = store(state, world, flows, source);
  // A trigger also passes on what the statement, or the trigger before it, has just written.
  for (let rounds = new Set(fired.map(({ into }) => into)).size; isGrowing && rounds > 0; rounds--) {
    const later = new World(state.facts());
    isGrowing = store(state, later, later.flows.setOff(effects, migration), source);
  }
}

/** A materialized view keeps what its query gave, whatever then becomes of its owner's rights and of its sources. */
export function recordRefresh(state: AccessState, id: string, source: Source, withData: boolean): void {
  edit(state.objects, id, ['view'], (view) => (view.copies ? { ...view, copies: undefined } : view));
  edit(state.objects, id, withData ? ['view'] : [], (view) => {
    // Its functions run now, and may write.
    recordCopies(state, view.code, source, false);
    const world = new World(state.facts());
    const { columns, open } = world.schema.shape(view);
    const copies = [...columns.map((column) => column.id), ...(open ? [EVERY] : [])].flatMap((column) =>
      world.shownBy(view, column).flatMap(({ table, columns: ids, path, marks, form, assumed, rows }) =>
        ids.map((each) => ({
          ...{ column, from: { object: table.id, column: each }, path: path.slice(1) },
          ...{ mark: markOf(marks), form, assumed, rows, source },
        })),
      ),
    );
    return { ...view, copies };
  });
}
