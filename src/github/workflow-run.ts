/** Who started the work, and from where. */
export interface WorkflowRun {
  readonly repository: string;
  readonly commit: string;
  readonly actor: string;
  readonly id: string;
  readonly attempt: string;
  readonly url: string;
}

export function currentRun(): WorkflowRun {
  const variable = (name: string): string => process.env[`GITHUB_${name}`] ?? '';
  const [repository, id, attempt] = [variable('REPOSITORY'), variable('RUN_ID'), variable('RUN_ATTEMPT')];
  return {
    repository,
    commit: variable('SHA'),
    // On a re-run, GITHUB_ACTOR still names whoever started the first attempt.
    actor: variable('TRIGGERING_ACTOR') || variable('ACTOR'),
    id,
    attempt,
    url: `${variable('SERVER_URL')}/${repository}/actions/runs/${id}/attempts/${attempt}`,
  };
}
