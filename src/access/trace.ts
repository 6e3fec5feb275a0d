import { type FileChange, sharedLength } from '../migrations/changes.ts';
import type { Config, Environment } from '../migrations/config.ts';
import type { Directory } from '../migrations/directory.ts';
import { type End, endAt } from '../migrations/end-time.ts';
import { familyOf } from '../migrations/engine.ts';
import type { MigrationFile } from '../migrations/file.ts';
import { remembering } from '../remembering.ts';
import { afterEnds, endsIn } from './ended.ts';
import { AccessGraph } from './graph.ts';
import type { Snapshot, Source } from './model.ts';
import { Replay, type Unknown, unknownsOf } from './replay.ts';
import { examine, type Step } from './step.ts';
import { type Comparison, compareSnapshots } from './reach/comparison.ts';
import type { Server } from './reach/objects.ts';
import { type NewlyUnusable, newlyUnusable } from './reach/unusable.ts';

/** A change, replayed in one environment. */
export interface Trace {
  readonly environment: Environment;
  readonly before: Snapshot;
  readonly after: AccessGraph;
  /**
   * A database that ran the base gets only the added files. This is its access after them, if the change
   * also gives merged files another meaning.
   */
  readonly deployed?: Snapshot;
  /** The files that the change adds or edits. */
  readonly steps: readonly Step[];
  /** In unchanged files that a change of config makes mean something else. */
  readonly unknown: readonly Unknown[];
  readonly server: Server;
  /** Reach before and after, and then before and as deployed. */
  comparisons(): readonly [Compared, ...Compared[]];
  /** What the change leaves granted, but failing. */
  unusable(): readonly NewlyUnusable[];
}

interface Compared {
  readonly comparison: Comparison;
  readonly snapshot: Snapshot;
}

/** Everything in a config on which a replay depends. */
function inputsOf({ engine }: Config, { variables, secretVariables, settings }: Environment): string {
  const { user, 'server-version': version, 'partial-revokes': partial } = settings;
  return JSON.stringify([
    engine,
    user,
    version,
    partial,
    [...variables].sort(),
    [...secretVariables.keys()].sort(),
  ]);
}

async function snapshotAfter(
  replay: Replay,
  files: readonly MigrationFile[],
  toUndo: boolean,
): Promise<Snapshot> {
  for (const file of files) {
    await replay.pass(file);
    if (!toUndo) replay.state.journal.settle();
  }
  return replay.state.snapshot();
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
    await replay.pass(file);
    replay.state.journal.settle();
  }

  const rest = base && earlier ? base.migrations.slice(shared) : [];
  const old =
    base && earlier && !alike && rest.length > 0 ? await Replay.start(base.config, earlier) : replay;
  const fork = replay.state.journal.mark();
  const before = await snapshotAfter(old, rest, old === replay);
  const added = changes.flatMap((change) => (change.kind === 'added' ? change.file : []));
  const sameFamily = base && familyOf(base.config.engine) === familyOf(head.config.engine);
  const deployed =
    sameFamily && rest.length > 0 && added.length > 0
      ? await snapshotAfter(old.withVariables(environment), added, old === replay)
      : undefined;
  replay.state.journal.undo(fork);

  const changed = new Set(changes.map((change) => (change.kind === 'deleted' ? undefined : change.file)));
  const steps: Step[] = [];
  const unknown: Unknown[][] = [];
  for (const file of head.migrations.slice(shared)) {
    if (changed.has(file)) {
      steps.push(await examine(replay, file));
    } else if (alike) {
      await replay.pass(file);
    } else {
      unknown.push(unknownsOf(file, await replay.run(file, 'up', false)));
    }
    replay.state.journal.settle();
  }
  // Access that has ended is history. A past end that the change itself brings stays in view, beside its error.
  const [merged, now] = [base && endsIn(before), endAt(Date.now())];
  const isOver = (end: End): boolean => end <= now && (merged?.has(end) ?? true);
  const today = (snapshot: Snapshot): Snapshot => afterEnds(snapshot, familyOf(head.config.engine), isOver);
  const [was, after, live] = [today(before), today(replay.state.snapshot()), deployed && today(deployed)];
  const { server } = replay.state;
  const own = new Set(steps.map(({ file }) => file.path));
  const isNew = ({ file }: Source): boolean => !alike || own.has(file);
  const comparisons = remembering<void, [Compared, ...Compared[]]>(() => {
    const compared = (snapshot: Snapshot): Compared => ({
      snapshot,
      comparison: compareSnapshots(was, snapshot, server, isNew),
    });
    return [compared(after), ...(live ? [compared(live)] : [])];
  });
  return {
    environment,
    server,
    comparisons,
    unusable: remembering<void, NewlyUnusable[]>(() => newlyUnusable(comparisons()[0].comparison)),
    before: was,
    after: new AccessGraph(after),
    deployed: live,
    steps,
    unknown: unknown.flat(),
  };
}
