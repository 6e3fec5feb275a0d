import { CHECK_STATE } from './diagnose.ts';
import { CONTAINER } from './manifest.ts';
import type { Namespace } from './namespace.ts';
import { finalCondition, hasStarted } from './status.ts';

export interface Release {
  /** Whether the runner was seen to start, in a pod that may be gone by now. */
  readonly seenStarted: boolean;
  readonly deleteIfStarted: boolean;
}

/** What became of a Job that is no longer watched. */
export type Fate = 'absent' | 'removed' | 'ended' | 'stopped' | 'running';

/** Lets go of a Job. One that never started is removed, so that it cannot run later with nobody watching. */
export async function releaseJob(namespace: Namespace, name: string, release: Release): Promise<Fate> {
  const job = await namespace.job(name);
  if (job === undefined) return 'absent';
  const { succeeded = 0, ready = 0 } = job.status ?? {};
  const started =
    release.seenStarted || succeeded + ready > 0 || (await namespace.pods(job)).some(hasStarted);
  if (started && finalCondition(job) !== undefined) return 'ended';
  if (started && !release.deleteIfStarted) return 'running';
  await namespace.deleteJob(name);
  return started ? 'stopped' : 'removed';
}

export function describeFate(fate: Fate | 'unknown', namespace: string, name: string): string {
  const follow = `kubectl logs --follow --namespace ${namespace} --container ${CONTAINER} job/${name}`;
  return {
    absent: `The Job ${name} does not exist.`,
    removed: `The Job ${name} was not seen to start, and was removed.`,
    ended: `The Job ${name} has ended. Read its log with: ${follow}`,
    stopped: `The Job ${name} was deleted, as "on-cancel" asks. ${CHECK_STATE}`,
    running: `The Job ${name} runs on, so that no migration is torn in half. Follow it with: ${follow}`,
    unknown: `The Job ${name} could not be checked, and may run until its deadline. Follow it with: ${follow}`,
  }[fate];
}
