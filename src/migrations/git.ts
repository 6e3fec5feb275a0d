import { execFile } from 'node:child_process';
import { UserError } from '../errors.ts';

export interface GitResult {
  readonly ok: boolean;
  readonly stdout: Buffer;
  readonly stderr: string;
}

export interface GitOptions {
  readonly input?: string;
  readonly env?: Readonly<Record<string, string>>;
}

/** Runs git in a directory. A non-zero exit is a result; only a missing git is an error. */
export function git(
  dir: string,
  args: readonly string[],
  { input, env }: GitOptions = {},
): Promise<GitResult> {
  const options = {
    encoding: 'buffer',
    maxBuffer: Infinity,
    env: { ...process.env, GIT_TERMINAL_PROMPT: '0', GIT_LITERAL_PATHSPECS: '1', LC_ALL: 'C', ...env },
  } as const;
  return new Promise((resolve, reject) => {
    const child = execFile('git', ['-C', dir, ...args], options, (error, stdout, stderr) => {
      if (error?.code === 'ENOENT') reject(new UserError('git is not installed.', 'Put git on the PATH.'));
      else resolve({ ok: error === null, stdout, stderr: stderr.toString().trim() });
    });
    child.stdin?.on('error', () => undefined).end(input);
  });
}

/** git's output as one trimmed string, or undefined if it fails. */
export async function gitText(dir: string, ...args: string[]): Promise<string | undefined> {
  const { ok, stdout } = await git(dir, args);
  return ok ? stdout.toString().trim() : undefined;
}
