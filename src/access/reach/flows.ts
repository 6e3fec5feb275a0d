/** Which data code writes into which columns: once, as a migration does, or whenever it runs. */
import { remembering } from '../../remembering.ts';
import { groupBy } from '../group.ts';
import type { Source } from '../source.ts';
import { noUses } from './bind.ts';
import {
  type Code,
  codeOf,
  columnId,
  columnName,
  type Copy,
  type DataObject,
  type DataTable,
  type Effect,
  labelOf,
  type Trigger,
  type Uses,
  usesOf,
} from './objects.ts';
import { markOf } from './marks.ts';
import { assignmentsOf } from './new-row.ts';
import { type Action, wordsOf } from './query.ts';
import type { Rights } from './rights.ts';
import type { Schema } from './schema.ts';
import { dataOf, named } from './walk/checks.ts';
import { as, COPIED, type Walk } from './walk/context.ts';
import { walker } from './walk/walker.ts';

export interface Flow extends Copy {
  readonly into: string;
}

type Origin = Pick<Copy, 'from' | 'path' | 'assumed' | 'mark' | 'form'>;

/** How far arguments are followed. What a routine beyond that copies by itself still counts. */
const DEEPEST = 32;
const MAY_WRITE = /\b(?:insert|update|merge|replace|table)\b|\bnew\b/i;

/** The first of those that put the same data into a column in the same form. */
export function distinct(copies: readonly Copy[]): Copy[] {
  const keyOf = ({ column, from, mark }: Copy): string =>
    `${column}\0${from.object}\0${from.column}\0${mark}`;
  return [...groupBy(copies, keyOf).values()].map(([first]) => first);
}

export class Flows {
  readonly #schema: Schema;
  readonly #walker: Walk;
  readonly #rights: Rights;

  /** Whoever runs the code may hold any right, so `walker` must follow it as `rights`, who holds all. */
  constructor(schema: Schema, walker: Walk, rights: Rights) {
    [this.#schema, this.#walker, this.#rights] = [schema, walker, rights];
  }

  #origins(
    uses: Uses,
    within: DataObject,
    own: Copy['form'] = uses.expression === undefined ? undefined : 'expression',
  ): Origin[] {
    const parts = [
      ...uses.reads.map((ref) => ({ ...noUses(), reads: [{ ...ref, row: false }] })),
      { ...noUses(), calls: uses.calls },
    ];
    const called = this.#walker.bodies.calledBy(uses).marks;
    return parts
      .flatMap((part) => dataOf(this.#walker, part, as(this.#rights), within, false).ways)
      .filter(({ action }) => action === 'SELECT')
      .flatMap(({ table, columns, path, assumed, marks, form }) => {
        // A plain copy of a copy hides neither more nor less than the first.
        const [first, earlier] = own === undefined && marks.length === 2 ? marks : [];
        const mark =
          first === COPIED && earlier ? earlier : markOf([own, markOf(uses.expression), marks, called]);
        const how = { path, assumed, mark, form: own === 'condition' ? own : (form ?? own) };
        return columns.map((column) => ({ ...how, from: { object: table.id, column } }));
      });
  }

  /** The columns of tables that a write to a column of a table or view lands in. */
  #landings(
    handle: string,
    column: string,
    action: Action,
    seen = new Set<string>(),
  ): { into: string; column: string }[] {
    const object = seen.has(handle) ? undefined : this.#schema.object(handle);
    const further = new Set([...seen, handle]);
    if (object?.kind === 'table') {
      const children = action === 'UPDATE' ? this.#schema.links('on', object, 'inheritance') : [];
      const below = children.flatMap(({ to }) => {
        const child = this.#schema.object(to);
        const own = child?.kind === 'table' ? columnId(child, columnName(object, column)) : column;
        return this.#landings(to, own, action, further);
      });
      return [{ into: object.id, column }, ...below];
    }
    if (object?.kind !== 'view') return [];
    const { results = [], passes } = this.#schema.viewEffect(object) ?? {};
    if (!passes?.actions.includes(action)) return [];
    return results
      .filter((_, index) => !column.startsWith('#') || column === `#${index}`)
      .flatMap(({ reads }) => reads.filter((ref) => passes.to.includes(ref.object)))
      .flatMap((ref) => this.#landings(ref.object, ref.column, action, further));
  }

  /** `given` is what its caller has read, and so may have passed to it. */
  of(
    effects: readonly Effect[],
    within: DataObject,
    source: Source,
    given: () => Origin[] = () => [],
    running = new Set<string>(),
    depth = 0,
  ): Flow[] {
    const known = remembering<void, Origin[]>(() => [
      ...given(),
      ...effects.flatMap(usesOf).flatMap((uses) => this.#origins({ ...uses, expression: undefined }, within)),
    ]);
    const own = effects.flatMap(({ stores, rest, doubt }) =>
      stores
        .filter(({ action }) => action === 'INSERT' || action === 'UPDATE')
        .flatMap(({ object, action, columns, generated }) =>
          [...columns].flatMap(([column, uses]) => {
            const direct = this.#origins(uses, within);
            // A condition on the table itself picks rows that its readers see anyway.
            const others = { ...rest, reads: rest.reads.filter((ref) => ref.object !== object) };
            const origins = [
              ...direct,
              ...(direct.length > 0 ? this.#origins(others, within, 'condition') : []),
              ...(uses.variable ? known() : []),
            ];
            return this.#landings(object, column, action).flatMap((landing) =>
              origins.map((origin) => ({
                ...origin,
                ...landing,
                source,
                generated: generated && origin.from.object === landing.into,
                assumed: origin.assumed === true || doubt !== undefined,
              })),
            );
          }),
        ),
    );
    const callees = new Set(effects.flatMap(usesOf).flatMap(({ calls }) => calls.flat()));
    const called = [...callees].flatMap((id) => {
      const routine = this.#schema.object(id);
      if (routine?.kind !== 'routine' || running.has(id) || depth === DEEPEST) return [];
      const flows = this.of(
        this.#schema.effects(routine.code),
        routine,
        source,
        known,
        running.add(id),
        depth + 1,
      );
      return flows.map((flow) => ({ ...flow, path: [labelOf(routine), ...flow.path] }));
    });
    return [...own, ...called].filter(
      ({ into, column, from }) => into !== from.object || column !== from.column,
    );
  }

  /** A trigger that sets a column of NEW writes to its own table. */
  #intoRow(trigger: Trigger, code: Code, source: Source): Flow[] {
    const table = this.#schema.object(trigger.on);
    if (table?.kind !== 'table' || trigger.timing !== 'before') return [];
    const elsewhere = this.#schema
      .effects(code, trigger)
      .flatMap(usesOf)
      .flatMap((uses) => this.#origins({ ...uses, reads: uses.reads.filter(({ row }) => !row) }, trigger));
    return assignmentsOf(code, table).flatMap(({ column, from, value }) => {
      const reads = from.map((id) => ({ object: table.id, column: id, only: true }));
      const fromRow = this.#origins({ ...noUses(), reads, expression: value }, trigger);
      return [...elsewhere, ...fromRow].map((origin) => ({ ...origin, into: table.id, column, source }));
    });
  }

  /** What the triggers, rules and views copy that these statements set off. Their data stays when they are dropped. */
  setOff(effects: readonly Effect[], within: DataObject): Flow[] {
    const context = as(this.#rights);
    // Dynamic SQL would set off every trigger there is, and those that stand are followed anyway.
    const walk = walker({ ...this.#walker, readableOnly: true });
    const code = effects
      .flatMap((effect) => [
        ...effect.stores.flatMap(({ object, action, columns }) => {
          const target = this.#schema.object(object);
          return target ? walk.use(target, action, [...columns.keys()], context).ways : [];
        }),
        ...usesOf(effect).flatMap(
          ({ calls }) => dataOf(walk, { ...noUses(), calls }, context, within, false).ways,
        ),
        // A view that is read runs its functions, which may write.
        ...effect.relations.flatMap((id) => named(walk, id, 'SELECT', [], context, within, false).ways),
      ])
      .filter(({ action }) => action !== 'SELECT')
      .flatMap(({ table, action, grounds }) => [
        ...grounds
          .filter((each) => 'kind' in each)
          .filter(({ kind }) => kind === 'trigger' || kind === 'view'),
        ...this.#schema.triggers(table).filter(({ actions }) => actions.includes(action)),
      ]);
    return [...new Set(code)]
      .flatMap((each) => this.#standing(each))
      .map((flow) => ({ ...flow, grounds: undefined }));
  }

  #standing(object: DataObject): Flow[] {
    const trigger = object.kind === 'trigger' ? object : undefined;
    const routine =
      trigger && 'routine' in trigger.runs ? this.#schema.object(trigger.runs.routine) : undefined;
    const code =
      (object.kind === 'routine' && object.forTriggers) || object.dropped || trigger?.disabled
        ? undefined
        : codeOf(routine ?? object);
    if (code === undefined) return [];
    const effects = this.#schema.effects(code, trigger);
    // The later of a trigger and its function is the one that made the data flow.
    const { source } = routine && routine.source.file > object.source.file ? routine : object;
    const flows = [
      ...this.of(effects, object, source),
      ...(trigger ? this.#intoRow(trigger, code, source) : []),
    ];
    // A mask may sit in a routine that the code calls, or in the trigger's arguments.
    const called = this.#walker.bodies.of(effects.flatMap(usesOf).flatMap(({ calls }) => calls.flat()));
    const grounds = [object, ...(routine ? [routine] : []), ...called.grounds];
    return flows.map((flow) => ({
      ...flow,
      grounds,
      path: [labelOf(object), ...flow.path],
      mark: trigger?.given && flow.form ? markOf([flow.mark, trigger.given]) : flow.mark,
    }));
  }

  readonly #byCode = remembering<void, ReadonlyMap<DataObject, readonly Flow[]>>(() => {
    const programs = this.#schema.objects
      .values()
      .filter(({ kind }) => kind === 'routine' || kind === 'trigger');
    const writes = programs.some((each) =>
      MAY_WRITE.test(codeOf(each)?.text ?? (codeOf(each) ? 'insert' : '')),
    );
    if (!writes) return new Map();
    // A view may pass what it reads to a function that writes.
    const names = new Set(programs.map(({ name }) => name));
    const views = this.#schema.objects
      .values()
      .filter(
        (each) =>
          each.kind === 'view' &&
          (each.code.text === undefined
            ? each.code.bounds?.objects.some(({ kind }) => kind === 'routine') !== false
            : [...wordsOf(each.code.text)].some((word) => names.has(word))),
      );
    return new Map([...programs, ...views].map((each) => [each, this.#standing(each)]));
  });

  readonly #byTable = remembering<void, ReadonlyMap<string, readonly Flow[]>>(() =>
    groupBy([...this.#byCode().values()].flat(), ({ into }) => into),
  );

  readonly #into = remembering((id: string) => distinct(this.#byTable().get(id) ?? []));

  /** What is copied whenever this code runs. */
  by(object: DataObject): readonly Flow[] {
    return this.#byCode().get(object) ?? [];
  }

  into({ id }: DataTable): readonly Copy[] {
    return this.#into(id);
  }
}
