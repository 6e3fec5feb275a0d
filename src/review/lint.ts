import { checkChains } from '../access/chains.ts';
import { trace } from '../access/trace.ts';
import { type FileChange, fileChanges } from '../migrations/changes.ts';
import type { Environment } from '../migrations/config.ts';
import type { Directory } from '../migrations/directory.ts';
import { familyOf } from '../migrations/engine.ts';
import { type Finding, findingsOf, mergeFindings } from './findings.ts';
import { newMemberships } from '../rules/gains.ts';
import type { Subject } from '../rules/rule.ts';
import { renamingOf, usageOf } from './alike.ts';

export interface Lint {
  readonly head: Directory;
  /** How many files the rules on content looked at. Absent without a base, when it is all of them. */
  readonly changed?: number;
  readonly findings: readonly Finding[];
}

/** Production, or else the last one listed, comes first: reports use its names. */
export function byImportance<Named extends { readonly name: string }>(
  environments: readonly Named[],
): Named[] {
  const first = environments.find(({ name }) => name === 'production') ?? environments.at(-1);
  return first === undefined ? [] : [first, ...environments.filter((each) => each !== first)];
}

/** Applies every rule in every environment. `inspect` makes plain data of each replay before it is let go. */
export async function lintAnd<Seen>(
  head: Directory,
  base: Directory | undefined,
  environments: readonly Environment[],
  inspect: (subject: Subject, findings: readonly Finding[]) => Seen,
): Promise<{ linted: Lint; changes: readonly FileChange[]; seen: Map<Environment, Seen> }> {
  const changes = fileChanges(head, base);
  const files = changes.flatMap((change) => (change.kind === 'deleted' ? [] : change.file));
  const family = familyOf(head.config.engine);
  const directories = base === undefined ? [head] : [head, base];
  const earlier = changes.flatMap((change) => ('previous' in change ? change.previous : []));
  // Before any replay, so that each file is looked through as it is split, and need not be fetched from memory again.
  const usage = usageOf(environments.length > 1 ? head.migrations.concat(earlier) : [], files);
  const results = new Map<Environment, { findings: readonly Finding[]; seen: Seen }>();

  async function resultIn(environment: Environment): Promise<{ findings: readonly Finding[]; seen: Seen }> {
    for (const [other, result] of results) {
      const renamed = renamingOf(directories, usage, other, environment)?.(result);
      const environments = [environment.name];
      if (renamed)
        return { ...renamed, findings: renamed.findings.map((each) => ({ ...each, environments })) };
    }
    const subject = {
      head,
      base,
      family,
      changes,
      files,
      trace: await trace(head, base, changes, environment),
    };
    checkChains(
      subject.trace.after,
      newMemberships(subject).map(({ member }) => member),
    );
    const findings = findingsOf(subject);
    return { findings, seen: inspect(subject, findings) };
  }

  for (const environment of byImportance(environments)) results.set(environment, await resultIn(environment));
  const findings = mergeFindings([...results.values()].map((result) => result.findings));
  const seen = new Map([...results].map(([environment, result]) => [environment, result.seen]));
  return { linted: { head, changed: base && files.length, findings }, changes, seen };
}

export async function lint(
  head: Directory,
  base: Directory | undefined,
  environments: readonly Environment[] = head.config.environments,
): Promise<Lint> {
  return (await lintAnd(head, base, environments, () => undefined)).linted;
}

export function tally(findings: readonly Finding[]): { errors: number; warnings: number } {
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  return { errors, warnings: findings.length - errors };
}
