import picocolors from 'picocolors';
import type { Logger } from '../logger.ts';
import { printableLines } from '../report/printable.ts';

export type Colours = ReturnType<typeof picocolors.createColors>;

/** Colour on a terminal only, and never against NO_COLOR. */
export function colours(stream: NodeJS.WriteStream = process.stdout): Colours {
  return picocolors.createColors(
    stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== 'dumb',
  );
}

/** Results go to stdout. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** Progress goes to stderr. */
export const progress: Logger = {
  info: (message) => void process.stderr.write(`${printableLines(message)}\n`),
  warn: (message) =>
    void process.stderr.write(`${colours(process.stderr).yellow('warning:')} ${printableLines(message)}\n`),
};
