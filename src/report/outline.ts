import { groupBy } from '../access/group.ts';
import { byImportance } from '../rules/lint.ts';
import type { EnvironmentDiff, Review, RollbackReport } from '../rules/review.ts';
import { findingCounts } from './findings.ts';
import { count } from './plural.ts';
import { changeCounts } from './rows.ts';

/** An environment's diff, and the others in which the same lines have the same effect. */
export interface Variant {
  readonly shown: EnvironmentDiff;
  readonly alike: readonly EnvironmentDiff[];
}

/** All of a diff but its names. The files are the same everywhere, so only variables can make names differ. */
function shapeOf({ changes, unknown, failures, notes, rollbacks }: EnvironmentDiff): string {
  const rows = changes.map(({ file, line, change, privilege, level, risk, details, via }) =>
    [
      file,
      line,
      change,
      privilege,
      level,
      risk,
      details.map((text) => text.replace(/through .*/, '')),
      via?.length,
    ].join(),
  );
  const places = [unknown, failures, notes, rollbacks].map((list) =>
    list.map(({ file, line }) => `${file}:${line}`),
  );
  return JSON.stringify([rows.sort(), places, rollbacks.map(({ verdict }) => verdict)]);
}

export function variantsOf({ environments }: Review): Variant[] {
  return [...groupBy(byImportance(environments), shapeOf).values()].map(([shown, ...alike]) => ({
    shown,
    alike,
  }));
}

/** The names that the other environments have in place of the shown one's. */
export function otherNames({ shown, alike }: Variant): { accounts: string[]; objects: string[] } {
  const names = (field: 'account' | 'object', { changes }: EnvironmentDiff): string[] =>
    changes.flatMap((change) =>
      field === 'object' && change.level === 'role' ? [] : (change[field]?.replace(/@%$/, '') ?? []),
    );
  const others = (field: 'account' | 'object'): string[] => {
    const known = new Set(names(field, shown));
    return [...new Set(alike.flatMap((each) => names(field, each)))].filter((name) => !known.has(name));
  };
  return { accounts: others('account'), objects: others('object') };
}

export function verdictOf({ shown }: Variant, review: Review): string {
  const { changes, unknown, notes, name } = shown;
  const counts = [
    ...changeCounts(changes),
    ...(unknown.length > 0 ? [`${count(unknown.length, 'statement')} that cannot be determined`] : []),
    ...(notes.length > 0 ? [count(notes.length, 'other change') + ' to check'] : []),
  ];
  const findings = findingCounts(review.findings.filter(({ environments }) => environments.includes(name)));
  return [...(counts.length > 0 ? counts : ['No change to access']), ...findings].join(', ');
}

export const ROLLBACK_HEADINGS: Record<RollbackReport['verdict'], string> = {
  restores: 'Rollback restores the earlier access',
  fails: 'Rollback would fail',
  'may-fail': 'Rollback may fail',
  mismatch: 'Rollback would not restore access',
  missing: 'No rollback',
  unknown: 'Rollback cannot be checked',
};

export function describeEdit(edit: Review['edits'][number]): string {
  if (edit.kind === 'deleted') return 'is deleted. Databases that already ran it keep its effect.';
  const renamed = edit.kind === 'renamed' ? `was ${edit.previous.name}, and ` : '';
  const parts = {
    up: 'has a changed Up. Databases that already ran it will not get the change.',
    down: 'has a changed Down.',
    comments: edit.kind === 'renamed' ? 'has the same SQL.' : 'has changed comments or layout only.',
  };
  return renamed + parts[edit.part];
}

/** The runner applies a file once, so new values reach only the databases that have yet to run it. */
export function configCaveat({ config, changed = 0, head }: Review): string | undefined {
  const changesNames = config.some(({ key }) => /(?:^|\.)(?:user-prefix|database|variables)\b/.test(key));
  return changesNames && changed < head.migrations.length
    ? 'Databases that already ran a migration keep what its old values gave.'
    : undefined;
}

/** Whether there is anything for a reviewer of access to read. */
export function hasNews(review: Review): boolean {
  return review.risk !== 'none' || review.edits.length + review.ignores.length + review.config.length > 0;
}
