// Counts what `access` predicts and no login was seen to do.
import { factsOf } from '../../../src/access/reach/facts.ts';
import { columnName, labelOf } from '../../../src/access/reach/objects.ts';
import { privilegeOf } from '../../../src/access/reach/summary.ts';
import { World } from '../../../src/access/reach/world.ts';
import { label } from './history.js';

const KEYS = ['n', 'up', 'id'];

/** Why a prediction may be more than any statement shows. Of several ways to a column, the plainest counts. */
const KINDS = [
  ['by a grant or a view', () => true],
  ['in a copy', ({ by }) => by === 'copy'],
  ['by a routine, trigger or rule', ({ path }) => path.some((step) => /^(?:trigger|rule) |\.f\d/.test(step))],
  ['only in an expression or a condition', ({ form }) => form !== undefined],
  ['assumed', ({ assumed }) => assumed],
];

function plainestWay(routes, { privilege, object }, column) {
  const own = routes.filter(
    (route) =>
      privilegeOf(route) === privilege &&
      route.rows !== 'none' &&
      labelOf(route.table) === object &&
      route.columns.some((id) => id === '*' || columnName(route.table, id) === column),
  );
  return own
    .map((route) => ({
      kind: KINDS.findLastIndex(([, test]) => test(route)),
      path: [...route.via, ...route.path],
    }))
    .sort((a, b) => a.kind - b.kind)[0];
}

/** Only columns that hold a marker count: no key, no generated column, and none of a table without partitions. */
export function countPredictions(h, { holders, snapshot, server }, { sights }, counts, notes) {
  const seen = new Set(
    [...sights.values()].flatMap(({ account, privilege, above, column }) =>
      above.map((object) => `${account} ${privilege} ${object}.${column}`),
    ),
  );
  const tables = new Map([...h.relations, ...h.live()].map((each) => [label(each), each]));
  const generated = h.relations.flatMap(({ columns }) =>
    columns.flatMap((each) => (each.generated ? each.name : [])),
  );
  const isHollow = (table) => table?.slots && !h.live('TABLE').some(({ parent }) => parent === table);
  const world = new World(factsOf(snapshot, server));
  const predicted = new Set();
  for (const [account, { reach }] of holders) {
    for (const each of account === 'PUBLIC' ? [] : reach.filter(({ rows }) => rows !== 'none')) {
      for (const column of each.columns ??
        tables.get(each.object)?.columns.map(({ name }) => name) ?? ['*']) {
        const key = `${account} ${each.privilege} ${each.object}.${column}`;
        if (
          isHollow(tables.get(each.object)) ||
          KEYS.includes(column) ||
          generated.includes(column) ||
          predicted.has(key)
        )
          continue;
        predicted.add(key);
        counts.predicted++;
        if (seen.has(key)) continue;
        const { routes } = world.survey(world.actors.login(account));
        const { kind = 0, path = each.path } = plainestWay(routes, each, column) ?? {};
        counts['predicted, not seen']++;
        counts[`not seen: ${KINDS[kind][0]}`]++;
        notes.push(`not seen (${KINDS[kind][0]}): ${key} through ${path.join(' > ')}`);
      }
    }
  }
}
