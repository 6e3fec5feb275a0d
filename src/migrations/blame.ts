import path from 'node:path';
import { gitText } from './git.ts';

/** The commit that wrote a line. */
export interface Origin {
  readonly commit: string;
  readonly author: string;
  /** ISO 8601. */
  readonly date: string;
  readonly pullRequest?: number;
}

export interface Blame {
  readonly originOf: (file: string, line: number) => Origin | undefined;
  /** Why some or all origins are missing. */
  readonly caveat?: string;
}

interface Commit extends Origin {
  readonly files: readonly string[];
}

/** The commits that touched the directory, newest first. */
async function log(dir: string, ref: string, ...options: string[]): Promise<Commit[] | undefined> {
  const format = '--format=%x01%H%x00%aN%x00%aI%x00%s';
  const args = [format, '-z', '--name-only', '--relative', '--no-renames', '--no-show-signature', ...options];
  const text = await gitText(dir, 'log', ...args, '--end-of-options', ref, '--', '.');
  return text
    ?.split('\x01')
    .slice(1)
    .map((record) => {
      const [commit = '', author = '', date = '', subject = '', ...files] = record.split('\0');
      const number = /^Merge pull request #(\d+)|\(#(\d+)\)$/.exec(subject);
      const pullRequest = number === null ? undefined : Number(number[1] ?? number[2]);
      return { commit, author, date, pullRequest, files: files.map((file) => file.replace(/^\n/, '')) };
    });
}

function byFile(commits: readonly Commit[]): Map<string, Commit[]> {
  const touching = new Map<string, Commit[]>();
  for (const commit of commits)
    for (const file of commit.files) touching.set(file, [...(touching.get(file) ?? []), commit]);
  return touching;
}

async function commitOfEachLine(dir: string, name: string, ref: string | undefined): Promise<string[]> {
  const text = await gitText(dir, 'blame', '--porcelain', '--no-textconv', ...(ref ? [ref] : []), '--', name);
  return text?.match(/^[0-9a-f]{40,64}(?= \d+ \d+)/gm) ?? [];
}

/**
 * Finds who wrote the lines of these files, at a ref or in the working tree. Most migrations are written
 * once, which one log tells for all of them. Only the others need a blame of their own.
 */
export async function blame(dir: string, files: Iterable<string>, ref?: string): Promise<Blame> {
  const none = (caveat: string): Blame => ({ originOf: () => undefined, caveat });
  const [shallow, commit] =
    (
      await gitText(
        dir,
        'rev-parse',
        '--is-shallow-repository',
        '--verify',
        '--end-of-options',
        `${ref ?? 'HEAD'}^{commit}`,
      )
    )?.split('\n') ?? [];
  if (commit === undefined)
    return none('Commits are not shown: this is no git checkout, or it has no commit.');
  if (shallow === 'true')
    return none('Commits are not shown: this clone is shallow. Run "git fetch --unshallow".');

  const [all = [], mainline = [], uncommitted = ''] = await Promise.all([
    log(dir, commit),
    log(dir, commit, '--first-parent', '--diff-merges=first-parent'),
    ref === undefined ? gitText(dir, 'diff', '--name-only', '--relative', '-z', 'HEAD', '--', '.') : '',
  ]);
  const [commits, touching, landing] = [
    new Map(all.map((each) => [each.commit, each])),
    byFile(all),
    byFile(mainline),
  ];
  const edited = new Set(uncommitted.split('\0'));
  const lines = new Map<string, string[]>();
  for (const name of new Set([...files].map((file) => path.posix.basename(file)))) {
    if (edited.has(name) || (touching.get(name)?.length ?? 0) > 1) {
      lines.set(name, await commitOfEachLine(dir, name, ref && commit));
    }
  }

  return {
    originOf(file, line) {
      const name = path.posix.basename(file);
      const found = lines.has(name)
        ? commits.get(lines.get(name)?.[line - 1] ?? '')
        : touching.get(name)?.[0];
      if (found === undefined) return undefined;
      // A commit of a branch names no pull request. The merge that brought the file does, if only one did.
      const [merge, ...others] = landing.get(name) ?? [];
      const pullRequest = found.pullRequest ?? (others.length === 0 ? merge?.pullRequest : undefined);
      return { commit: found.commit, author: found.author, date: found.date, pullRequest };
    },
  };
}
