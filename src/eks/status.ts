import type { V1ContainerStateTerminated, V1Job, V1JobCondition, V1Pod } from '@kubernetes/client-node';
import * as v from 'valibot';
import type { RunResult } from '../runner/result.ts';
import { CONTAINER } from './manifest.ts';

/** Conditions such as FailureTarget come earlier, while the pod may still be at work. */
export function finalCondition(job: V1Job): V1JobCondition | undefined {
  return job.status?.conditions?.find(
    ({ type, status }) => status === 'True' && (type === 'Complete' || type === 'Failed'),
  );
}

function runnerState(pod: V1Pod | undefined) {
  return pod?.status?.containerStatuses?.find(({ name }) => name === CONTAINER)?.state;
}

export function runnerEnd(pod: V1Pod | undefined): V1ContainerStateTerminated | undefined {
  const end = runnerState(pod)?.terminated;
  // The kubelet makes up this ending when a pod goes whose container it cannot find, or never started.
  return end?.reason === 'ContainerStatusUnknown' ? undefined : end;
}

export function hasStarted(pod: V1Pod): boolean {
  return runnerState(pod)?.running !== undefined || runnerEnd(pod) !== undefined;
}

const amount = v.pipe(v.number(), v.integer());
const resultSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({
    command: v.string(),
    ok: v.boolean(),
    version: v.nullable(v.pipe(v.string(), v.digits())),
    applied: v.array(v.string()),
    appliedCount: amount,
    rolledBack: v.array(v.string()),
    rolledBackCount: amount,
    pendingCount: v.optional(amount),
    driftCount: v.optional(amount),
    error: v.nullable(v.string()),
  }),
);

/** What the runner left as its termination message. A runner that was killed leaves none. */
export function runnerResult(pod: V1Pod | undefined): RunResult | undefined {
  const parsed = v.safeParse(resultSchema, runnerEnd(pod)?.message);
  return parsed.success ? parsed.output : undefined;
}
