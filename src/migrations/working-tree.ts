import fs from 'node:fs';
import path from 'node:path';
import { messageOf, UsageError } from '../errors.ts';
import { type Entry, MAX_FILE_BYTES } from './entry.ts';

const MAX_DEPTH = 8;

let scratch: Buffer | undefined;

/** Most migrations fit one read, which saves asking for the size of each of thousands of files. */
function readFile(file: string): Buffer | undefined {
  scratch ??= Buffer.allocUnsafeSlow(64 * 1024);
  let descriptor: number | undefined;
  try {
    descriptor = fs.openSync(file, 'r');
    const length = fs.readSync(descriptor, scratch, 0, scratch.length, 0);
    if (length < scratch.length) return Buffer.from(scratch.subarray(0, length));
    return fs.fstatSync(descriptor).size > MAX_FILE_BYTES ? undefined : fs.readFileSync(descriptor);
  } catch (error) {
    throw new UsageError(`${file} cannot be read: ${messageOf(error)}`, 'Check its permissions.');
  } finally {
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }
}

function list(dir: string, prefix: string, depth: number, entries: Entry[]): void {
  for (const item of fs.readdirSync(path.join(dir, prefix), { withFileTypes: true })) {
    const name = prefix + item.name;
    if (item.isFile()) {
      let bytes: Buffer | undefined;
      entries.push({ kind: 'file', name, read: () => (bytes ??= readFile(`${dir}/${name}`)) });
    } else if (!item.isDirectory()) {
      entries.push({ kind: 'link', name });
    } else if (depth < MAX_DEPTH && !item.name.startsWith('.') && item.name !== 'node_modules') {
      list(dir, `${name}/`, depth + 1, entries);
    }
  }
}

/** `dir` is relative to the working directory. */
export function requireDirectory(dir: string): void {
  if (fs.statSync(dir, { throwIfNoEntry: false })?.isDirectory() !== true) {
    throw new UsageError(
      `There is no migrations directory "${dir}".`,
      'Name yours with the "dir" option, or start one with "db-migrate init".',
    );
  }
  // A pull request could swap the directory for a link to anywhere on the runner.
  const isBelow = !dir.startsWith('..') && !path.isAbsolute(dir);
  if (isBelow && fs.realpathSync(dir) !== path.resolve(fs.realpathSync('.'), dir)) {
    throw new UsageError(`"${dir}" leads through a symbolic link.`, 'Name the real directory.');
  }
}

/** Nothing is read until an entry is asked for it. */
export function listWorkingTree(dir: string): Entry[] {
  requireDirectory(dir);
  const entries: Entry[] = [];
  list(dir, '', 0, entries);
  return entries;
}
