import { runStep } from '../github/step.ts';
import { connectToCluster } from './run-migration-inputs.ts';
import { letGo, savedOpenJob } from './run-migration-state.ts';

/** GitHub ends a cancelled job after five minutes, post steps and all. */
const PATIENCE_MS = 120_000;

/** Sees to a Job that the main step could not, because it was killed or had lost the cluster. */
export function run(): Promise<void> {
  return runStep(async () => {
    const job = savedOpenJob();
    if (job !== undefined) await letGo(connectToCluster, job, PATIENCE_MS);
  });
}
