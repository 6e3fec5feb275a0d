import { hash } from 'node:crypto';
import { UsageError, UserError } from '../errors.ts';
import { type Entry, MAX_FILE_BYTES } from './entry.ts';
import { git } from './git.ts';

/** A file of the directory at some commit. */
export interface Blob {
  readonly name: string;
  readonly id: string;
  readonly isLink: boolean;
}

/** The directory's files at a ref. Where it did not exist yet, there are none. */
export async function listBlobs(dir: string, ref: string): Promise<Blob[]> {
  const { ok, stdout, stderr } = await git(dir, ['ls-tree', '-z', '--end-of-options', `${ref}^{commit}`]);
  if (!ok) {
    throw /not a valid object name|not a tree object/i.test(stderr)
      ? new UsageError(`git does not know the commit "${ref}".`, 'Check its name, or fetch it first.')
      : new UsageError(`git cannot read "${dir}" at ${ref}: ${stderr}`, 'Run this in a git checkout.');
  }
  const blobs: Blob[] = [];
  // Each record is "<mode> <type> <id>\t<name>".
  for (const record of stdout.toString().split('\0')) {
    if (!record.startsWith('blob', 7)) continue;
    const tab = record.indexOf('\t');
    blobs.push({
      name: record.slice(tab + 1),
      id: record.slice(12, tab),
      isLink: record.startsWith('120000'),
    });
  }
  return blobs;
}

/** Whether a file of the working tree has a blob's very bytes. */
export function isBlob(entry: Entry | undefined, { id, isLink }: Blob): entry is Entry {
  const bytes = entry?.kind === 'file' && !isLink ? entry.read() : undefined;
  if (bytes === undefined) return false;
  const header = `blob ${bytes.length}\0`;
  const object = Buffer.allocUnsafe(header.length + bytes.length);
  object.set(bytes, object.write(header, 'latin1'));
  return hash(id.length === 40 ? 'sha1' : 'sha256', object) === id;
}

/** Reads the blobs with one git process. */
export async function readBlobs(dir: string, blobs: readonly Blob[]): Promise<Entry[]> {
  if (blobs.length === 0) return [];
  const input = blobs.map(({ id }) => `${id}\n`).join('');
  const { stdout, stderr } = await git(dir, ['cat-file', '--batch', '--buffer'], { input });
  let offset = 0;
  return blobs.map(({ name, isLink }): Entry => {
    // Each answer is "<id> blob <size>\n<bytes>\n".
    const start = stdout.indexOf('\n', offset) + 1;
    const size = Number(/ blob (\d+)\n$/.exec(stdout.toString('latin1', offset, start))?.[1]);
    if (Number.isNaN(size)) {
      throw new UserError(`git cannot read ${name} from its history. ${stderr}`, 'Fetch the commit in full.');
    }
    offset = start + size + 1;
    const bytes = size > MAX_FILE_BYTES ? undefined : stdout.subarray(start, start + size);
    return isLink ? { kind: 'link', name } : { kind: 'file', name, read: () => bytes };
  });
}
