/** A table's rows, and where a statement goes on to from them: children, triggers, cascades and copies. */
import { markOf } from '../marks.ts';
import { assignmentsOf } from '../new-row.ts';
import { columnId, columnName, type DataTable, labelOf } from '../objects.ts';
import { type Action, EVERY } from '../query.ts';
import { type RowRule, rowRule } from '../row-security.ts';
import {
  either,
  failure,
  hasColumn,
  NOWHERE,
  type Outcome,
  stepped,
  through,
  together,
  type Way,
} from '../way.ts';
import { bodyOf, fire, isReplaced } from './code.ts';
import { as, type Context, type Walk } from './context.ts';
import { copied } from './copied.ts';
import { brokenPolicy } from './policies.ts';

export function useTable(
  walk: Walk,
  root: DataTable,
  action: Action,
  columns: readonly string[],
  context: Context,
  only: boolean,
): Outcome {
  const own = (): Outcome => useFamily(walk, root, action, columns, context, only);
  if (!isReplaced(walk, root, action)) return own();
  const instead = stepped(fire(walk, root, action, context, { hasRows: false }), { path: [labelOf(root)] });
  // COPY takes no notice of rules, so none can keep an INSERT from the table.
  return action === 'INSERT' ? either([instead, { ways: own().ways }]) : instead;
}

function useFamily(
  walk: Walk,
  root: DataTable,
  action: Action,
  columns: readonly string[],
  context: Context,
  only: boolean,
): Outcome {
  const { tests, ...rule } = rowRule(root, action, context.checked, walk.bodies);
  const block = context.cascading || walk.recording ? undefined : brokenPolicy(walk, root, tests, context);
  // Of several conditions, the planner may drop one that another implies.
  if (block !== undefined && tests?.length === 1) return failure(block);
  const family = new Map<DataTable, Parameters<typeof through>[1]>([[root, {}]]);
  for (const [table, step] of only ? [] : family) {
    // An INSERT goes on to a partition, but not to a child.
    for (const link of walk.schema.links(
      'on',
      table,
      'partition',
      action === 'INSERT' ? 'partition' : 'inheritance',
    )) {
      const child = walk.schema.object(link.to);
      const by = link.by === 'partition' ? link.by : 'inheritance';
      if (child?.kind === 'table' && !family.has(child))
        family.set(child, {
          by,
          path: [...(step.path ?? []), labelOf(table)],
          grounds: [...(step.grounds ?? []), link],
        });
    }
  }
  const outcomes = [...family].map(([table, step]) => {
    const own = columns.map((id) =>
      id === EVERY || table === root ? id : columnId(table, columnName(root, id)),
    );
    const guarded = [table, ...walk.schema.ancestors(table, 'partition', 'inheritance')].find(
      ({ security }) => security?.enabled,
    );
    const isPast = guarded !== undefined && rule.rows === 'all' && !root.security?.enabled;
    const seen = isPast
      ? { ...rule, past: true, because: `${labelOf(root)} lacks the security of ${labelOf(guarded)}` }
      : rule;
    return stepped(rowsOf(walk, table, action, own, seen, context, table === root), step);
  });
  // A parent's trigger does not fire for the rows of its children.
  return outcomes.every(({ fails }) => fails)
    ? together(outcomes)
    : either([{ ways: [], block }, ...outcomes]);
}

function rowsOf(
  walk: Walk,
  table: DataTable,
  action: Action,
  columns: readonly string[],
  rule: RowRule,
  context: Context,
  isNamed: boolean,
): Outcome {
  if (columns.length === 0) return NOWHERE;
  const marks = table.far ? [...rule.marks, markOf(table.far)] : rule.marks;
  const own: Way = { ...rule, table, action, columns, path: [], marks, grounds: [...rule.grounds, table] };
  if (action === 'SELECT') return { ways: [own, ...copied(walk, own)] };
  if (context.cascading && walk.actors.holdings.isMysql)
    return either([
      { ways: [own] },
      stepped(either(cascades(walk, own, context)), { path: [labelOf(table)] }),
    ]);
  // A BEFORE trigger sees a new row before the policies do, and may put it elsewhere.
  const hasRows = rule.rows !== 'none' || context.cascading === true;
  const {
    marks: guards,
    grounds,
    ...fired
  } = fire(walk, table, action, context, { isNamed, hasRows: hasRows || action === 'INSERT' });
  if (fired.fails) return fired;
  const onward = [fired, { ways: filled(walk, own) }, ...(hasRows ? cascades(walk, own, context) : [])];
  return either([
    { ways: through([own], { marks: guards, grounds }) },
    stepped(either(onward), { path: [labelOf(table)] }),
  ]);
}

/** The further columns that the table's own triggers set. */
function filled(walk: Walk, way: Way): Way[] {
  return walk.schema.triggers(way.table).flatMap((trigger) => {
    const { code } = bodyOf(walk, trigger);
    const isBefore = trigger.timing === 'before' && trigger.actions.includes(way.action);
    const set = code && isBefore ? assignmentsOf(code, way.table).map(({ column }) => column) : [];
    const columns = [...new Set(set)].filter((column) => !hasColumn(way, column));
    const step = { path: [labelOf(trigger)], marks: [markOf(code?.text)], grounds: [trigger] };
    return columns.length === 0 ? [] : through([{ ...way, columns }], step);
  });
}

/** The server does these itself, with no regard to grants or policies. */
function cascades(walk: Walk, { table, action, columns, rows, marks }: Way, context: Context): Outcome[] {
  return [table, ...walk.schema.ancestors(table, 'partition')]
    .flatMap((each) => walk.schema.links('on', each, 'foreign key'))
    .map((link) => {
      const [child, then] = [walk.schema.object(link.to), link.then?.[action]];
      const isKey =
        action !== 'UPDATE' ||
        columns.includes(EVERY) ||
        link.keys?.some((key) => columns.includes(key)) !== false;
      if (child?.kind !== 'table' || then === undefined || !isKey) return NOWHERE;
      const owner = as(walk.actors.definer(child.owner ?? context.user.name));
      const { ways } = walk.use(child, then, then === 'DELETE' ? [EVERY] : (link.columns ?? [EVERY]), {
        ...owner,
        cascading: true,
      });
      const step = {
        by: 'foreign key',
        rows,
        past: undefined,
        because: undefined,
        filter: undefined,
        marks: [markOf('a cascade'), ...marks],
        grounds: [link],
      } as const;
      return { ways: through(ways, step) };
    });
}
