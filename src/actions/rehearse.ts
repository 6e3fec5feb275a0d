import { spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { UserError } from '../errors.ts';
import { findBase } from '../github/base.ts';
import { overrideInputs } from '../github/change.ts';
import { readEvent } from '../github/event.ts';
import { optionalInput, requiredInput, runStep, stepLogger, writeSummary } from '../github/step.ts';
import { openDirectory } from '../migrations/directory.ts';

interface Outcome {
  readonly ok: boolean;
  readonly report: string;
  /** The CLI's own error, if it ended with one. */
  readonly error: string | undefined;
}

/** The CLI that lies beside the actions has the database drivers, so dist/ need not hold them twice. */
async function runCli(args: readonly string[], url: string): Promise<Outcome> {
  const dist = path.dirname(path.dirname(process.argv[1] ?? ''));
  const child = spawn(process.execPath, [path.join(dist, 'cli', 'index.js'), ...args], {
    env: { ...process.env, DB_MIGRATE_URL: url },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const progress: string[] = [];
  createInterface({ input: child.stderr }).on('line', (line) => {
    progress.push(line);
    stepLogger.info(line);
  });
  const [report] = await Promise.all([text(child.stdout), once(child, 'close')]);
  return { ok: child.exitCode === 0, report, error: /^error: ([^]*)/m.exec(progress.join('\n'))?.[1] };
}

export function run(): Promise<void> {
  return runStep(async () => {
    const [url, dir, input] = [requiredInput('url'), requiredInput('dir'), optionalInput('base')];
    const overrides = overrideInputs();
    const { config } = await openDirectory(dir, overrides);
    const environment = optionalInput('environment') ?? config.environments.at(-1)?.name ?? '';
    const event = readEvent(input !== undefined);
    const base = await findBase({ dir, input, event, token: optionalInput('github-token') });

    const flags = Object.entries({ dir, base: base?.ref, format: 'markdown', ...overrides })
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `--${name}=${value}`);
    const { ok, report, error } = await runCli(['rehearse', ...flags, '--', environment], url);
    if (report !== '') {
      stepLogger.info(report);
      writeSummary(report);
    }
    if (!ok)
      throw new UserError(error ?? 'The rehearsal found problems. The summary of this step lists them.');
  });
}
