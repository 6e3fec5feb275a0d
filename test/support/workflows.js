import fs from 'node:fs';
import path from 'node:path';
import { parse } from 'yaml';
import { root } from './files.js';

export function readYaml(file) {
  const text = fs.readFileSync(path.join(root, file), 'utf8');
  return { file, text, ...parse(text) };
}

/** This repository's workflows and the examples', each parsed, with its `file` and `text`. */
export const workflows = ['.', 'examples/mysql', 'examples/postgres']
  .map((repository) => path.join(repository, '.github/workflows'))
  .flatMap((dir) => fs.readdirSync(path.join(root, dir)).map((name) => readYaml(path.join(dir, name))));
