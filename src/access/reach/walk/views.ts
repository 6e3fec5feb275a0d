/** Reading a view, and writing through one. */
import { remembering } from '../../../remembering.ts';
import { outputsIn } from '../excerpt.ts';
import { markOf } from '../marks.ts';
import { usesOf, type View } from '../objects.ts';
import { type Action, EVERY } from '../query.ts';
import {
  compact,
  either,
  failure,
  hasColumn,
  NOWHERE,
  type Outcome,
  rank,
  stepped,
  together,
  type Way,
} from '../way.ts';
import { admits, broken, columnIds, dataOf, loosely, named, permitted } from './checks.ts';
import { fire, isReplaced } from './code.ts';
import { type Context, COPIED, originOf, type Walk } from './context.ts';

const FILTERS = markOf('decides which rows');

export function selectView(walk: Walk, view: View, columns: readonly string[], context: Context): Outcome {
  const effect = walk.schema.viewEffect(view);
  if (effect === undefined) return NOWHERE;
  const { bodies } = walk;
  const admitted = admits(walk, effect, context, view, false);
  if (admitted.fails) return admitted;
  // A function that writes runs whether or not its column is asked for.
  const calls = usesOf(effect).flatMap((uses) => uses.calls);
  const { ways } = dataOf(walk, { reads: [], calls, variable: false }, context, view, false);
  const written = { ways: [...admitted.ways, ...ways.filter(({ action }) => action !== 'SELECT')] };
  if (columns.length === 0) return written;
  const unlisted = columns.filter((id) => !id.startsWith('#') && id !== EVERY);
  const shown = effect.results.flatMap((result, index) => {
    if (columns.includes(EVERY) || columns.includes(`#${index}`) || (view.renames && unlisted.length > 0))
      return result;
    if (result.name !== EVERY || unlisted.length === 0) return [];
    if (effect.doubt !== undefined) return result;
    return unlisted.map((column) => ({
      ...result,
      reads: result.reads.map((ref) => ({ ...ref, column })),
    }));
  });
  const texts = remembering<void, string[] | undefined>(() => outputsIn(view, effect.results.length));
  const outputs = shown.map((result) => {
    if (result.expression === undefined) return loosely(walk, result, effect, context, view, false);
    const { marks, grounds } = bodies.calledBy(result);
    const mask = texts()?.[effect.results.indexOf(result)];
    const step = { form: 'expression', mask, marks: [markOf(result.expression), ...marks], grounds } as const;
    return stepped(dataOf(walk, result, context, view, false), step);
  });
  if (walk.actors.holdings.isMysql && outputs.length > 0 && outputs.every(({ fails }) => fails))
    return together(outputs);
  const whole = loosely(walk, effect.rest, effect, context, view, false);
  const needed = {
    ...effect.rest,
    reads: effect.rest.reads.filter(({ object }) => !effect.aside?.includes(object)),
  };
  const conditions = stepped(whole.fails ? dataOf(walk, needed, context, view, false) : whole, {
    form: 'condition',
    marks: [FILTERS],
  });
  const { marks, grounds } = bodies.calledBy(effect.rest);
  const frame = { marks: [markOf(effect.frame), ...marks], grounds, assumed: effect.doubt !== undefined };
  const read = either([...outputs, conditions]);
  const isNew = (way: Way): boolean =>
    !read.ways.some(
      ({ table, action, path }) =>
        table === way.table && action === way.action && path.join() === way.path.join(),
    );
  return stepped(either([read, { ways: written.ways.filter(isNew) }]), frame);
}

/** Adds what a materialized view holds that its query would no longer give. Reading it never fails. */
export function withStored(
  walk: Walk,
  { materialized, copies = [] }: View,
  columns: readonly string[],
  fresh: Outcome,
): Outcome {
  if (!materialized) return fresh;
  const read = fresh.ways.filter(({ action }) => action === 'SELECT');
  const stale = copies.flatMap(({ column, from, path, mark, form, assumed, rows, source }): Way | Way[] => {
    const isRead = column === EVERY || columns.includes(column) || columns.includes(EVERY);
    const [table, id = ''] = (isRead && originOf(walk, from)) || [];
    if (table === undefined) return [];
    const isGiven = (way: Way): boolean =>
      way.table === table && hasColumn(way, id) && rank(way) >= rank({ rows }) && (way.form ?? form) === form;
    if (read.some(isGiven)) return [];
    const past = rows === 'all' && table.security?.enabled === true;
    return {
      ...{ table, action: 'SELECT', columns: [id], rows, path, form, assumed, by: 'copy', past },
      ...{ because: past ? 'the copy has none' : undefined, marks: [COPIED, mark], grounds: [{ source }] },
    };
  });
  return { ways: compact([...read, ...stale]) };
}

export function writeView(
  walk: Walk,
  view: View,
  action: Action,
  columns: readonly string[],
  context: Context,
  outer: Context,
): Outcome {
  const effect = walk.schema.viewEffect(view);
  const fired = fire(walk, view, action, outer);
  if (!effect?.passes?.actions.includes(action) || view.materialized || isReplaced(walk, view, action))
    return fired;
  // MariaDB looks up only the columns that the write uses.
  const block = broken(walk, { ...effect, strays: [] }, view);
  if (block !== undefined) return failure(block);
  const chosen = effect.results.filter(
    ({ name, expression }, index) =>
      expression === undefined &&
      (name === EVERY || columns.includes(EVERY) || columns.includes(`#${index}`)),
  );
  const passed = effect.passes.to.map((id) => {
    if (effect.doubt !== undefined) return permitted(walk, { object: id }, action, context);
    const own = chosen.flatMap(({ reads }) =>
      reads.flatMap(({ object, column }) => (object === id ? column : [])),
    );
    const object = walk.schema.object(id);
    // Unlike SELECT, a write is checked only for the columns that it sets.
    const permit = object && context.checked.permit(object, action);
    const granted = object && columnIds(walk, object, permit?.columns);
    const usable =
      granted?.includes(EVERY) === false ? own.filter((column) => granted.includes(column)) : own;
    // MariaDB skips checks: of the columns in a joined UPDATE, and at times of a view that is below two others.
    const isUnchecked =
      permit === undefined ? object?.kind === 'view' : action === 'UPDATE' && own.length > usable.length;
    if (object && walk.actors.holdings.isMariadb && isUnchecked)
      return stepped(walk.use(object, action, action === 'DELETE' ? [EVERY] : own, context), {
        grounds: permit?.grants,
      });
    if (action !== 'DELETE' && usable.length === 0) return NOWHERE;
    return named(walk, id, action, action === 'DELETE' ? [EVERY] : usable, context, view, false);
  });
  const checks = view.checks && action !== 'DELETE' ? ['local', view.checks].map(markOf) : [];
  const step = { marks: [markOf(effect.frame), ...new Set(checks)], assumed: effect.doubt !== undefined };
  return together([stepped(passed.length === 1 ? together(passed) : either(passed), step), fired]);
}
