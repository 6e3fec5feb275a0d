import * as core from '@actions/core';
import { KubernetesApi } from '../eks/api.ts';
import type { Cluster } from '../eks/cluster.ts';
import { Namespace } from '../eks/namespace.ts';
import { describeFate, type Release, releaseJob } from '../eks/release.ts';
import { describeError } from '../errors.ts';
import { stepLogger } from '../github/step.ts';

/** A Job that the post step must see to, unless the main step lives to do so. */
export interface OpenJob extends Release {
  readonly namespace: string;
  readonly name: string;
}

export function saveOpenJob(job: OpenJob | undefined): void {
  core.saveState('job', job ?? '');
}

export function savedOpenJob(): OpenJob | undefined {
  const saved = core.getState('job');
  return saved === '' ? undefined : (JSON.parse(saved) as OpenJob);
}

/** Lets go of the Job and says what became of it. False if that is not known for good. */
export async function letGo(
  connect: () => Promise<Cluster>,
  job: OpenJob,
  withinMs: number,
): Promise<boolean> {
  try {
    const options = { log: stepLogger, patienceMs: withinMs, signal: AbortSignal.timeout(withinMs) };
    const fate = await releaseJob(
      new Namespace(new KubernetesApi(await connect(), options), job.namespace),
      job.name,
      job,
    );
    const text = describeFate(fate, job.namespace, job.name);
    if (fate === 'running' || fate === 'stopped') stepLogger.warn(text);
    else if (fate !== 'absent') stepLogger.info(text);
    // A create that was cut off may yet take effect.
    return fate !== 'absent';
  } catch (error) {
    stepLogger.warn(`${describeFate('unknown', job.namespace, job.name)}\n${describeError(error)}`);
    return false;
  }
}
