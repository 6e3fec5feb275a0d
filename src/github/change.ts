import { mkdtempSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Source } from '../access/model.ts';
import { type Directory, displayPath, openDirectory } from '../migrations/directory.ts';
import { ENGINES, NAMINGS, type Overrides } from '../migrations/engine.ts';
import { gitText } from '../migrations/git.ts';
import { openRevisions } from '../migrations/history.ts';
import { requireDirectory } from '../migrations/working-tree.ts';
import type { Linker } from '../report/style.ts';
import { findBase } from './base.ts';
import { type Event, readEvent } from './event.ts';
import { choiceInput, optionalInput, requiredInput, stepLogger } from './step.ts';

/** The change that a run is about, as the review actions' shared inputs name it. */
export interface CheckedOutChange {
  readonly event: Event;
  readonly head: Directory;
  readonly base: Directory | undefined;
  /** The directory, from the root of its repository. */
  readonly repositoryDir: string;
  /** A file's path from the root of its repository, as annotations need it. */
  readonly inRepository: (file: string) => string;
  readonly link: Linker;
}

export function overrideInputs(): Overrides {
  return {
    engine: optionalInput('engine') === undefined ? undefined : choiceInput('engine', ENGINES),
    naming: optionalInput('naming') === undefined ? undefined : choiceInput('naming', NAMINGS),
    database: optionalInput('database'),
  };
}

export function repositoryUrl(): string {
  return `${process.env.GITHUB_SERVER_URL ?? 'https://github.com'}/${process.env.GITHUB_REPOSITORY}`;
}

function blobUrl(commit: string | undefined, file: string, line: number, lastLine: number): string {
  // Parentheses would end a Markdown link.
  const encode = (part: string): string =>
    encodeURIComponent(part).replaceAll('(', '%28').replaceAll(')', '%29');
  const range = lastLine > line ? `L${line}-L${lastLine}` : `L${line}`;
  return `${repositoryUrl()}/blob/${commit}/${file.split('/').map(encode).join('/')}#${range}`;
}

export async function openCheckedOutChange(): Promise<CheckedOutChange> {
  const [dir, overrides] = [displayPath(requiredInput('dir')), overrideInputs()];
  requireDirectory(dir);
  const input = optionalInput('base');
  const event = readEvent(input !== undefined);
  const found = await findBase({ dir, input, event, token: optionalInput('github-token') });
  stepLogger.info(found ? `Comparing with ${found.ref}.` : 'There is no base to compare with.');
  const { head, base } = found
    ? await openRevisions(dir, overrides, found)
    : { head: await openDirectory(dir, overrides), base: undefined };

  const prefix = (await gitText(dir, 'rev-parse', '--show-prefix')) ?? dir;
  const inRepository = (file: string): string => path.posix.join(prefix, path.posix.relative(dir, file));
  const commit = event.kind === 'pull-request' ? event.head : process.env.GITHUB_SHA;
  const present = new Set(head.migrations.map((file) => file.path));
  const deleted = new Set(base?.migrations.map((file) => file.path).filter((file) => !present.has(file)));
  const link = ({ file, line }: Source, lastLine: number): string =>
    blobUrl(deleted.has(file) ? found?.ref : commit, inRepository(file), line, lastLine);
  return { event, head, base, repositoryDir: path.posix.join(prefix, '.'), inRepository, link };
}

/** Writes a result where later steps can read it, and returns the path. */
export function writeJsonFile(name: string, value: unknown): string {
  const file = path.join(mkdtempSync(path.join(process.env.RUNNER_TEMP ?? os.tmpdir(), 'rds-gitops-')), name);
  writeFileSync(file, `${JSON.stringify(value, null, 2)}\n`);
  return file;
}
