/** Joins reach to the diff of the grants. */
import type { Change } from '../access/change.ts';
import { groupBy } from '../access/group.ts';
import type { Source } from '../access/model.ts';
import type { ReachChange } from '../access/reach/change.ts';
import type { Cohort, Comparison } from '../access/reach/comparison.ts';
import { describeReach } from '../access/reach/describe.ts';
import { diffReach } from '../access/reach/diff.ts';
import { watchOf } from '../access/reach/guardrails.ts';
import { labelOf } from '../access/reach/objects.ts';
import { summarise } from '../access/reach/summary.ts';
import { hasColumn } from '../access/reach/way.ts';
import { guardrailsFor } from '../rules/guarded.ts';
import type { Subject } from '../rules/rule.ts';

export function reachChanges(subject: Subject, fallback: Source): ReachChange[] {
  const guardrails = guardrailsFor(subject);
  const changes = subject.trace
    .comparisons()
    .flatMap(({ comparison }) => diffReach(comparison, fallback, watchOf(guardrails, comparison.after)));
  if (subject.trace.deployed === undefined) return changes;
  return [...groupBy(changes, (each) => JSON.stringify({ ...each, file: '', line: 0 })).values()].map(
    ([first]) => first,
  );
}

/** Policies that the change makes on a table whose row-level security is off. */
export function idlePolicies({ trace, files }: Subject): (Source & { message: string })[] {
  const own = new Set(files.map(({ path }) => path));
  const tables = (trace.after.snapshot.objects ?? []).filter((each) => each.kind === 'table');
  return tables.flatMap((table) => {
    if (table.dropped || table.security?.enabled !== false) return [];
    return table.security.policies
      .filter(({ source }) => own.has(source.file))
      .map(({ name, source }) => ({
        ...source,
        message: `The policy ${name} has no effect: row-level security is off on ${labelOf(table)}, so every row stays within reach.`,
      }));
  });
}

/** What the login still reaches, by the same action, of what a grant that it loses gave it. */
function remains(
  comparison: Comparison,
  { had, has }: Cohort,
  { privilege, object }: Change,
): string | undefined {
  const lost = had.routes.filter(
    ({ grants, entry, by }) =>
      grants.some((grant) => grant.privilege === privilege && grant.object === object) &&
      // Whoever drops a table does not mean to close the tables that it was filled from.
      !(by === 'copy' && comparison.after.schema.object(entry.id)?.dropped),
  );
  const byTable = groupBy(lost, ({ table, action }) => `${action} ${comparison.keyOf(table)}`);
  const left = has.routes.filter(
    (route) =>
      route.rows !== 'none' &&
      byTable.get(`${route.action} ${comparison.keyOf(route.table)}`)?.some(
        (old) =>
          // A renamed table's grant is revoked under one name and granted under another.
          (comparison.keyOf(old.entry) !== comparison.keyOf(route.entry) ||
            labelOf(old.entry) === labelOf(route.entry)) &&
          (hasColumn(old, '*') || old.columns.some((column) => hasColumn(route, column))),
      ),
  );
  const [first, ...others] = summarise(left);
  if (first === undefined) return undefined;
  const by =
    first.path.length === 0
      ? `, by the grant to ${left[0]?.grants[0]?.account} on ${left[0]?.grants[0]?.object}`
      : '';
  return `but still ${describeReach(first)}${by}${others.length > 0 ? ', and more' : ''}`;
}

const keyOf = (account: string, { privilege, object }: { privilege?: string; object?: string }): string =>
  `${account}\0${privilege}\0${object}`;

/** Marks the grants that will not work, the losses that leave the data within reach, and the views. */
export function withReach({ trace }: Subject, changes: readonly Change[]): Change[] {
  const [{ comparison }] = trace.comparisons();
  const cohorts = new Map(
    comparison.cohorts().flatMap((cohort) => cohort.accounts.map((account) => [account, cohort] as const)),
  );
  const blocks = new Map<string, string>();
  for (const { accounts, grants, block } of trace.unusable()) {
    // A wide grant goes on working for all else.
    for (const grant of grants.filter(
      ({ level }) => block.gate === 'hidden' || (level !== 'database' && level !== 'global'),
    )) {
      const members = [grant.account, ...trace.after.membersOf([grant.account])].filter(
        (member) => trace.after.account(member)?.login && cohorts.has(member),
      );
      const forAll = members.length > 0 && members.every((member) => accounts.includes(member));
      for (const account of forAll ? [grant.account, ...accounts] : accounts)
        blocks.set(keyOf(account, grant), block.reason);
    }
  }
  const views = new Set(
    [comparison.before, comparison.after].flatMap(({ facts }) =>
      changes.length === 0
        ? []
        : facts.objects
            .values()
            .filter(({ kind, dropped }) => kind === 'view' && !dropped)
            .map(labelOf),
    ),
  );
  return changes.map((change) => {
    const cohort = cohorts.get(change.account);
    const blocked =
      change.change === 'granted' && blocks.size > 0 ? blocks.get(keyOf(change.account, change)) : undefined;
    const isOpen =
      change.change === 'revoked' &&
      change.level !== 'role' &&
      !change.details.some((text) => text.startsWith('still held'));
    const still = isOpen && cohort ? remains(comparison, cohort, change) : undefined;
    const view = change.level === 'table' && views.has(change.object ?? '') ? true : undefined;
    if (blocked === undefined && still === undefined && view === undefined) return change;
    return {
      ...change,
      blocked,
      view,
      ...(still && { details: [...change.details, still], risk: 'medium' }),
    };
  });
}
