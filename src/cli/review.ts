import { findEnvironment } from '../migrations/config.ts';
import { openDirectory, requireMigrations } from '../migrations/directory.ts';
import { openRevisions, type Revisions } from '../migrations/history.ts';
import { reviewMarkdown } from '../report/comment.ts';
import { reviewJson, reviewText } from '../report/diff.ts';
import { lintJson, lintMarkdown, lintText } from '../report/findings.ts';
import { count } from '../report/plural.ts';
import { lint, tally } from '../rules/lint.ts';
import { review } from '../rules/review.ts';
import type { DirectoryOptions } from './options.ts';
import { colours, print, printJson, progress } from './output.ts';

type Format = 'text' | 'json' | 'markdown';

export interface LintOptions extends DirectoryOptions {
  readonly base?: string;
  readonly strict?: boolean;
  readonly format: Format;
}

export interface DiffOptions extends DirectoryOptions {
  readonly base: string;
  readonly env?: readonly string[];
  readonly format: Format;
}

async function openChange(options: DirectoryOptions, ref: string): Promise<Revisions> {
  const revisions = await openRevisions(options.dir, options, { ref, merge: true });
  const { length } = revisions.merged;
  if (length > 0)
    progress.info(
      `Counting as merged: ${count(length, 'file')} that ${ref} changed after this branch left it.`,
    );
  return revisions;
}

export async function lintCommand(options: LintOptions): Promise<void> {
  const { head, base } =
    options.base === undefined
      ? { head: await openDirectory(options.dir, options), base: undefined }
      : await openChange(options, options.base);
  const result = await lint(requireMigrations(head), base);
  if (options.format === 'json') printJson(lintJson(result));
  else print(options.format === 'markdown' ? lintMarkdown(result) : lintText(result, colours()));
  const { errors, warnings } = tally(result.findings);
  if (errors > 0 || (options.strict === true && warnings > 0)) process.exitCode = 1;
}

export async function diffCommand(options: DiffOptions): Promise<void> {
  const { head, base } = await openChange(options, options.base);
  if (base.migrations.length === 0) requireMigrations(head);
  const chosen = options.env && [...new Set(options.env)].map((name) => findEnvironment(head.config, name));
  const result = await review(head, base, chosen ?? head.config.environments);
  if (options.format === 'json') printJson(reviewJson(result));
  else print(options.format === 'markdown' ? reviewMarkdown(result) : reviewText(result, colours()));
}
