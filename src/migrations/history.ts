import { UsageError } from '../errors.ts';
import { keyedBy } from '../keyed.ts';
import { delayOptimiser } from '../optimiser.ts';
import { decode } from './decode.ts';
import { type Directory, directoryOf, displayPath, openDirectory, readConfig } from './directory.ts';
import { familyOf, type Overrides } from './engine.ts';
import type { Entry } from './entry.ts';
import { gitText } from './git.ts';
import { type Blob, isBlob, listBlobs, readBlobs } from './git-tree.ts';

const LONG_HISTORY = 1000;

export interface Base {
  readonly ref: string;
  /** Count what the base gained after the branch left it as already merged, not as deleted by the branch. */
  readonly merge: boolean;
}

/** A directory before and after a change. A file that did not change is the same object in both. */
export interface Revisions {
  readonly head: Directory;
  readonly base: Directory;
  /** The names of the files that were taken from the base because only it changed them. */
  readonly merged: readonly string[];
}

/** Equal but for encoding and line ends, as a checkout on Windows makes them. */
function sameText(a: Entry | undefined, b: Entry): a is Entry {
  if (a?.kind !== 'file' || b.kind !== 'file') return a?.kind === b.kind;
  const [first, second] = [a.read(), b.read()].map((bytes) => bytes && decode(bytes));
  return (
    first?.ok === true && second?.ok === true && first.text === second.text && first.form === second.form
  );
}

/** The blobs as entries: the working tree's own where they are equal, so that each is read once. */
async function entriesOf(
  dir: string,
  blobs: readonly Blob[],
  tree: ReadonlyMap<string, Entry>,
): Promise<Entry[]> {
  const entries: Entry[] = [];
  const differing: Blob[] = [];
  for (const blob of blobs) {
    const entry = tree.get(blob.name);
    if (isBlob(entry, blob)) entries.push(entry);
    else differing.push(blob);
  }
  for (const entry of await readBlobs(dir, differing)) {
    const own = tree.get(entry.name);
    entries.push(sameText(own, entry) ? own : entry);
  }
  return entries;
}

/** The base's entries that differ from the working tree only because the base has moved on. */
async function newerOnBase(
  dir: string,
  ref: string,
  base: readonly Entry[],
  tree: ReadonlyMap<string, Entry>,
): Promise<Entry[]> {
  const differing = base.filter((entry) => tree.get(entry.name) !== entry);
  const fork =
    differing.length > 0 ? await gitText(dir, 'merge-base', '--end-of-options', ref, 'HEAD') : undefined;
  if (fork === undefined) return [];
  const names = new Set(differing.map(({ name }) => name));
  const blobs = (await listBlobs(dir, fork)).filter(({ name }) => names.has(name));
  const atFork = new Map((await entriesOf(dir, blobs, tree)).map((entry) => [entry.name, entry]));
  return differing.filter(({ name }) => atFork.get(name) === tree.get(name));
}

export async function openRevisions(
  dir: string,
  overrides: Overrides,
  { ref, merge }: Base,
): Promise<Revisions> {
  const path = displayPath(dir);
  // git lists the base while the working tree is read. The directory's own faults are told first.
  const listing = listBlobs(path, ref);
  listing.catch(() => undefined);
  let head = await openDirectory(path, overrides);
  if (head.migrations.length >= LONG_HISTORY) delayOptimiser();
  const tree = keyedBy(head.entries, ({ name }) => name);
  const entries = await entriesOf(path, await listing, tree);

  const newer = merge ? await newerOnBase(path, ref, entries, tree) : [];
  if (newer.length > 0) {
    for (const entry of newer) tree.set(entry.name, entry);
    head = directoryOf(path, [...tree.values()], await readConfig(path, [...tree.values()], overrides));
  }

  const config = await readConfig(path, entries, overrides).catch((error: unknown) => {
    // The change may be the one that mends the config. The whole file then counts as new.
    if (error instanceof UsageError) return { ...head.config, written: {} };
    throw error;
  });
  const readsAlike = familyOf(config.engine) === familyOf(head.config.engine);
  const known = readsAlike ? keyedBy(head.migrations, ({ entry }): Entry => entry) : undefined;
  return { head, base: directoryOf(path, entries, config, known), merged: newer.map(({ name }) => name) };
}

/** The directory as a commit had it. */
export async function openDirectoryAt(dir: string, overrides: Overrides, ref: string): Promise<Directory> {
  const path = displayPath(dir);
  const entries = await readBlobs(path, await listBlobs(path, ref));
  return directoryOf(path, entries, await readConfig(path, entries, overrides));
}
