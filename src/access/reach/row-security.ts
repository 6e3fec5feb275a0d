/** Which rows of a table someone gets. */
import { listOf } from '../describe.ts';
import { type Bodies, markOf, markOfEffect } from './marks.ts';
import { type Condition, type DataTable, namedIn, type Policy } from './objects.ts';
import type { Action } from './query.ts';
import type { Rights } from './rights.ts';
import type { Way } from './way.ts';

export type RowRule = Pick<Way, 'rows' | 'past' | 'because' | 'filter' | 'marks' | 'grounds'> & {
  /** The conditions that the server evaluates for each row. */
  readonly tests?: readonly (readonly [Policy, Condition])[];
};

const UNFILTERED: RowRule = { rows: 'all', marks: [], grounds: [] };

function conditionOf({ using, check }: Policy, action: Action): Condition | undefined {
  return action === 'INSERT' ? (check ?? using) : using;
}

function named(policies: readonly Policy[]): string {
  return `${policies.length > 1 ? 'policies' : 'policy'} ${listOf(policies.map(({ name }) => name))}`;
}

/** A row must pass one policy of each group. */
function filterOf(groups: readonly (readonly Policy[])[], action: Action): string | undefined {
  const texts = groups.map((group) => group.map((policy) => conditionOf(policy, action)?.text() ?? ''));
  if (texts.flat().includes('')) return undefined;
  const join = (parts: readonly string[], word: string): string =>
    parts.map((part) => (parts.length > 1 ? `(${part})` : part)).join(word);
  return join(
    texts.flatMap((group) => join(group, ' OR ') || []),
    ' AND ',
  );
}

function bypassOf(table: DataTable, rights: Rights): string | undefined {
  if (rights.bypassesRowSecurity) return `${rights.label} bypasses it`;
  return !table.security?.forced && rights.actsAsOwner(table)
    ? `${rights.labelOf(table.owner ?? '')} owns the table`
    : undefined;
}

export function rowRule(table: DataTable, action: Action, rights: Rights, bodies: Bodies): RowRule {
  const { security } = table;
  if (security === undefined) return UNFILTERED;
  const all: RowRule = { ...UNFILTERED, grounds: [security] };
  if (!security.enabled) {
    const idle = security.policies.length > 0 ? `, so ${named(security.policies)} cannot act` : '';
    return { ...all, because: `row-level security is off${idle}` };
  }
  const bypass = action === 'TRUNCATE' ? 'TRUNCATE ignores it' : bypassOf(table, rights);
  if (bypass !== undefined)
    return { ...all, past: true, because: bypass, grounds: [security, ...rights.grounds] };

  const policies = security.policies.filter(
    (policy) =>
      (policy.action === 'ALL' || policy.action === action) &&
      conditionOf(policy, action) !== undefined &&
      policy.roles.some((role) => rights.holds(role)),
  );
  const value = (policy: Policy): boolean | undefined => conditionOf(policy, action)?.constant;
  const opening = policies.filter((policy) => policy.permissive && value(policy) !== false);
  const closing = policies.filter((policy) => !policy.permissive && value(policy) !== true);
  if (opening.length === 0 || closing.some((policy) => value(policy) === false))
    return { ...all, rows: 'none', because: 'no policy lets any through' };
  const always = opening.filter(value);
  if (always.length > 0 && closing.length === 0)
    return { ...all, because: `${named(always.slice(0, 1))} is always true` };

  const deciding = [...(always.length > 0 ? [] : opening), ...closing];
  const conditions = deciding.flatMap((policy) => [
    { permissive: policy.permissive, effect: conditionOf(policy, action)?.effect },
    { permissive: policy.permissive, effect: action === 'UPDATE' ? policy.check?.effect : undefined },
  ]);
  const effects = conditions.flatMap(({ effect }) => effect ?? []);
  const called = bodies.of(effects.flatMap(namedIn), 'with views');
  const own = conditions.flatMap(({ permissive, effect }) =>
    effect ? `${permissive} ${markOfEffect(effect)}` : [],
  );
  // A policy often takes the tenant from a setting that the role was given.
  const text = JSON.stringify([effects, called.grounds.map(({ code }) => code)]).toLowerCase();
  const settings = rights.settings.filter(({ name }) => text.includes(name));
  return {
    rows: 'some',
    tests: deciding.flatMap((policy) => {
      const condition = conditionOf(policy, action);
      return condition ? [[policy, condition] as const] : [];
    }),
    because: `by ${named(deciding)}`,
    filter: filterOf([always.length > 0 ? [] : opening, ...closing.map((policy) => [policy])], action),
    // One mark for all: a further permissive policy hides less, not more.
    marks: [markOf([own.sort(), called.marks.sort(), settings.map(({ value }) => value)])],
    grounds: [
      ...called.grounds,
      security,
      ...settings.flatMap(({ name, source }) => (source ? { source, label: `the setting ${name}` } : [])),
    ],
  };
}
