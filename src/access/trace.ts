import type { FileChange } from '../migrations/changes.ts';
import type { Config, Environment } from '../migrations/config.ts';
import type { Directory } from '../migrations/directory.ts';
import type { MigrationFile } from '../migrations/file.ts';
import { AccessGraph } from './graph.ts';
import type { Snapshot } from './model.ts';
import { Replay, replayAll, type Unknown, unknownsOf } from './replay.ts';
import { examine, type Step } from './step.ts';

/** A change, replayed in one environment. */
export interface Trace {
  readonly environment: Environment;
  readonly before: Snapshot;
  readonly after: AccessGraph;
  /** The files that the change adds or edits. */
  readonly steps: readonly Step[];
  /** In unchanged files that a change of config makes mean something else. */
  readonly unknown: readonly Unknown[];
}

/** Everything in a config on which a replay depends. */
function inputsOf({ engine }: Config, { variables, secretVariables, settings }: Environment): string {
  const { user, 'server-version': version } = settings;
  return JSON.stringify([engine, user, version, [...variables].sort(), [...secretVariables.keys()].sort()]);
}

function sharedLength(a: readonly MigrationFile[], b: readonly MigrationFile[]): number {
  const index = a.findIndex((file, position) => file !== b[position]);
  return index === -1 ? a.length : index;
}

/** Replays the base and the head. The history that they share runs once. */
export async function trace(
  head: Directory,
  base: Directory | undefined,
  changes: readonly FileChange[],
  environment: Environment,
): Promise<Trace> {
  const replay = await Replay.start(head.config, environment);
  const earlier = base?.config.environments.find(({ name }) => name === environment.name);
  const alike = base && earlier && inputsOf(base.config, earlier) === inputsOf(head.config, environment);
  const shared = alike ? sharedLength(base.migrations, head.migrations) : 0;
  for (const file of head.migrations.slice(0, shared)) {
    await replay.run(file, 'up', false);
    replay.state.journal.settle();
  }

  let before: Snapshot;
  if (base && earlier && !alike && base.migrations.length > 0) {
    before = (await replayAll(base.config, earlier, base.migrations)).snapshot;
  } else {
    const fork = replay.state.journal.mark();
    for (const file of alike ? base.migrations.slice(shared) : []) await replay.run(file, 'up', false);
    before = replay.state.snapshot();
    replay.state.journal.undo(fork);
  }

  const changed = new Set(changes.map((change) => (change.kind === 'deleted' ? undefined : change.file)));
  const steps: Step[] = [];
  const unknown: Unknown[][] = [];
  for (const file of head.migrations.slice(shared)) {
    if (changed.has(file)) {
      steps.push(await examine(replay, file));
    } else {
      const up = await replay.run(file, 'up', false);
      if (!alike) unknown.push(unknownsOf(file, up));
    }
    replay.state.journal.settle();
  }
  return {
    environment,
    before,
    after: new AccessGraph(replay.state.snapshot()),
    steps,
    unknown: unknown.flat(),
  };
}
