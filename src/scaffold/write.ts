import fs from 'node:fs';
import path from 'node:path';
import { messageOf, UserError } from '../errors.ts';

export interface Written {
  readonly created: string[];
  /** Files that were there already, and are as they were. */
  readonly kept: string[];
}

/** Writes those of the files that do not exist yet. */
export function writeNewFiles(root: string, files: Record<string, string>): Written {
  const written: Written = { created: [], kept: [] };
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(root, name);
    try {
      fs.mkdirSync(path.dirname(file), { recursive: true });
      fs.writeFileSync(file, content, { flag: 'wx' });
      written.created.push(file);
    } catch (error) {
      const { code, syscall } = error as NodeJS.ErrnoException;
      if (code !== 'EEXIST' || syscall !== 'open') {
        throw new UserError(
          `Cannot write ${file}: ${messageOf(error)}`,
          'Mend that and run init again. It keeps what is there.',
        );
      }
      written.kept.push(file);
    }
  }
  return written;
}
