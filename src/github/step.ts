import { appendFileSync } from 'node:fs';
import * as core from '@actions/core';
import { describeError, UsageError } from '../errors.ts';
import type { Logger } from '../logger.ts';
import { printable } from '../report/printable.ts';

const SUMMARY_LIMIT = 1024 * 1024;

/**
 * The runner obeys `::name::` at the start of a line, even after spaces, and `##[name]` anywhere in it.
 * It also ends a line at a lone carriage return.
 */
export function defuse(line: string): string {
  return printable(line.replaceAll('\t', '  '))
    .replace(/^(\s*)::/, '$1: :')
    .replaceAll('##[', '## [');
}

/** Writes to the job's log, where no text can act as a workflow command. */
export const stepLogger: Logger = {
  info: (message) => core.info(message.split('\n').map(defuse).join('\n')),
  warn: (message) => core.warning(message),
};

/** Runs an action's body, and turns any error into a failed step with no stack trace. */
export async function runStep(body: () => Promise<void>): Promise<void> {
  try {
    await body();
  } catch (error) {
    core.setFailed(describeError(error));
  }
}

/** An input's trimmed value, or undefined when it is empty. */
export function optionalInput(name: string): string | undefined {
  return core.getInput(name) || undefined;
}

export function requiredInput(name: string): string {
  const value = optionalInput(name);
  if (value === undefined) throw new UsageError(`The input "${name}" is empty.`, 'Set it under "with:".');
  return value;
}

export function choiceInput<const Choice extends string>(name: string, choices: readonly Choice[]): Choice {
  const value = requiredInput(name);
  const choice = choices.find((candidate) => candidate === value.toLowerCase());
  if (choice !== undefined) return choice;
  throw new UsageError(`The input "${name}" cannot be "${value}".`, `Use one of: ${choices.join(', ')}.`);
}

export function booleanInput(name: string): boolean {
  return choiceInput(name, ['true', 'false']) === 'true';
}

/** Adds Markdown to the step summary. GitHub drops a summary over 1 MiB whole, so a longer one is cut. */
export function writeSummary(markdown: string): void {
  const file = process.env.GITHUB_STEP_SUMMARY;
  if (!file) return;
  const bytes = Buffer.from(`${markdown}\n`);
  if (bytes.length <= SUMMARY_LIMIT) return appendFileSync(file, bytes);
  const kept = bytes.subarray(0, bytes.lastIndexOf('\n', SUMMARY_LIMIT - 200)).toString();
  appendFileSync(file, `${kept}\n\n**Cut short:** GitHub shows at most 1 MiB of summary.\n`);
}
