/** A policy's condition runs with the rights of whoever it applies to, and fails the statement if those fall short. */
import { type Condition, type DataTable, labelOf, type Policy } from '../objects.ts';
import type { RowRule } from '../row-security.ts';
import type { Block } from '../way.ts';
import { admits, refusal } from './checks.ts';
import type { Context, Walk } from './context.ts';

function blockOf(
  walk: Walk,
  table: DataTable,
  policy: Policy,
  { effect, recursive }: Condition,
  context: Context,
): Block | undefined {
  const subject = `the policy ${policy.name}`;
  if (recursive && (policy.action === 'ALL' || policy.action === 'SELECT')) {
    const reason = `${subject} looks in its own table, and so sets itself off without end`;
    return { gate: 'policy', reason, cure: 'Move the subquery into a SECURITY DEFINER function.' };
  }
  const { rest, relations } = effect;
  const reads = rest.reads.filter(({ object }) => object !== table.id);
  const others = {
    ...effect,
    rest: { ...rest, reads },
    relations: relations.filter((id) => id !== table.id),
  };
  const { block, fails } = admits(walk, others, context, table, false);
  const refusals = rest.calls.map((ids) => ids.map((id) => refusal(walk, id, context, table)));
  const found = fails ? block : refusals.find((each) => each.every(Boolean))?.[0];
  return (
    found && {
      ...found,
      gate: 'policy',
      reason: found.reason.replace(`${labelOf(table)} runs`, `${subject} runs`),
    }
  );
}

export function brokenPolicy(
  walk: Walk,
  table: DataTable,
  tests: RowRule['tests'],
  context: Context,
): Block | undefined {
  for (const [policy, condition] of tests ?? []) {
    const block = blockOf(walk, table, policy, condition, context);
    if (block !== undefined) return { ...block, source: policy.source };
  }
  return undefined;
}
