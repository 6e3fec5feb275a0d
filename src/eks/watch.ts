import { setTimeout as sleep } from 'node:timers/promises';
import type { V1Job, V1Pod } from '@kubernetes/client-node';
import { UserError } from '../errors.ts';
import type { Logger } from '../logger.ts';
import type { RunResult } from '../runner/result.ts';
import { CHECK_STATE, explainFailure, findObstacle, type Obstacle } from './diagnose.ts';
import { PodLog } from './log.ts';
import { CONTAINER, type JobRequest } from './manifest.ts';
import type { Namespace } from './namespace.ts';
import { finalCondition, hasStarted, runnerEnd, runnerResult } from './status.ts';

/** For one Job, polling needs fewer rights than a watch, and has no history to lose. */
const POLL_MS = 500;
/** How long after the Job's deadline Kubernetes gets to end the pod and say so. */
const OVERTIME_SECONDS = 300;

export interface WatchOptions {
  readonly request: JobRequest;
  readonly startTimeoutSeconds: number;
  readonly log: Logger;
  readonly onLines: (lines: string[]) => void;
  readonly signal: AbortSignal;
}

export interface Ending {
  readonly result: RunResult | undefined;
  /** Absent if the Job completed. */
  readonly failure: UserError | undefined;
}

/** Follows one Job from its creation to its end. */
export class JobWatch {
  readonly #namespace: Namespace;
  readonly #name: string;
  readonly #options: WatchOptions;
  readonly #logs = new Map<string, PodLog>();
  readonly #warned = new Set<string>();
  /** The last that was seen of the pod, which a deadline or an eviction deletes. */
  #pod: V1Pod | undefined;
  #obstacle: Obstacle | undefined;

  constructor(namespace: Namespace, name: string, options: WatchOptions) {
    this.#namespace = namespace;
    this.#name = name;
    this.#options = options;
  }

  get started(): boolean {
    return this.#logs.size > 0;
  }

  /** Throws if the Job cannot start or is lost from sight. It may then still exist. */
  async untilEnded(): Promise<Ending> {
    const began = performance.now();
    try {
      for (;;) {
        const ending = await this.#look((performance.now() - began) / 1000);
        if (ending !== undefined) return ending;
        await sleep(POLL_MS, undefined, { signal: this.#options.signal });
      }
    } finally {
      await Promise.all([...this.#logs.values()].map((log) => log.stop()));
    }
  }

  async #look(elapsedSeconds: number): Promise<Ending | undefined> {
    const { request } = this.#options;
    const job = await this.#namespace.job(this.#name);
    if (job === undefined || job.metadata?.deletionTimestamp) {
      const advice = this.started ? CHECK_STATE : 'The runner had not been seen to start.';
      return this.#end(new UserError(`The Job ${this.#name} was deleted before it ended.`, advice));
    }
    // The pods are read after the Job, so they are at least as far along as its verdict.
    for (const pod of await this.#namespace.pods(job)) this.#note(pod);

    const condition = finalCondition(job);
    if (condition?.type === 'Complete') return this.#end(undefined);
    if (condition !== undefined) {
      const failure = explainFailure(condition, this.#pod, request);
      if (this.started) return this.#end(failure);
      const wasHeldUp = condition.reason === 'DeadlineExceeded' && this.#obstacle !== undefined;
      throw wasHeldUp ? this.#notStarted(request.timeoutSeconds) : failure;
    }

    if (!this.started) await this.#checkStart(job, elapsedSeconds);
    if (elapsedSeconds > request.timeoutSeconds + OVERTIME_SECONDS) {
      throw new UserError(
        `The Job has no verdict ${OVERTIME_SECONDS}s after its deadline.`,
        `Its node may be lost. ${CHECK_STATE}`,
      );
    }
    return undefined;
  }

  #note(pod: V1Pod): void {
    const name = pod.metadata?.name ?? '';
    // Kubernetes can, rarely, start a second pod. The one that left a result is the one to report.
    if (runnerResult(this.#pod) === undefined || runnerResult(pod) !== undefined) this.#pod = pod;
    if (hasStarted(pod) && !this.#logs.has(name)) {
      this.#options.log.info(`The pod ${name} has started.`);
      this.#logs.set(name, new PodLog(this.#namespace, name, this.#options.onLines));
    }
    const sidecar = pod.status?.containerStatuses?.find(
      (other) => other.name !== CONTAINER && other.state?.running,
    );
    if (sidecar !== undefined && runnerEnd(pod) !== undefined) {
      this.#warnOnce(
        `The runner has ended, but the injected container "${sidecar.name}" keeps the Job running. ` +
          'Turn the injection off with a label or an annotation in "job-patch".',
      );
    }
  }

  async #checkStart(job: V1Job, elapsedSeconds: number): Promise<void> {
    const { request, startTimeoutSeconds } = this.#options;
    const obstacle = findObstacle(this.#pod, await this.#namespace.warnings(this.#pod ?? job), request);
    if (obstacle?.mayClear === false) throw new UserError(obstacle.cause, obstacle.cure);
    this.#obstacle = obstacle;
    if (elapsedSeconds > startTimeoutSeconds) throw this.#notStarted(startTimeoutSeconds);
    if (obstacle !== undefined) this.#warnOnce(`Waiting up to ${startTimeoutSeconds}s. ${obstacle.cause}`);
  }

  #notStarted(seconds: number): UserError {
    return new UserError(
      `The pod did not start in ${seconds}s. ${this.#obstacle?.cause ?? 'Kubernetes gave no reason.'}`,
      this.#obstacle?.cure ?? 'Raise "start-timeout" if nodes or images come slowly.',
    );
  }

  async #end(failure: UserError | undefined): Promise<Ending> {
    for (const log of this.#logs.values()) {
      const reason = await log.finish();
      if (reason !== undefined) this.#options.log.warn(`The end of the log may be missing: ${reason}.`);
    }
    return { result: runnerResult(this.#pod), failure };
  }

  #warnOnce(message: string): void {
    if (!this.#warned.has(message)) this.#options.log.warn(message);
    this.#warned.add(message);
  }
}
