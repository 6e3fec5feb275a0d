import { mkdirSync, writeFileSync } from 'node:fs';
import { openDirectory, pathIn } from '../migrations/directory.ts';
import { nextFileName } from '../migrations/next-name.ts';
import type { DirectoryOptions } from './options.ts';
import { print, printJson } from './output.ts';

const TEMPLATE = '-- +goose Up\n-- +goose ENVSUB ON\n\n\n-- +goose Down\n\n';

export async function newCommand(
  title: string,
  options: DirectoryOptions & { format: string },
): Promise<void> {
  mkdirSync(options.dir, { recursive: true });
  const directory = await openDirectory(options.dir, options);
  const file = pathIn(directory.path, nextFileName(directory, title, new Date()));
  writeFileSync(file, TEMPLATE, { flag: 'wx' });
  if (options.format === 'json') printJson({ file });
  else print(file);
}
