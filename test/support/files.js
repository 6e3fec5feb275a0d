import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

export const root = path.join(import.meta.dirname, '../..');

const made = [];

/** A temporary folder that holds `files` (path to content), removed after the test file. */
export function folder(files = {}) {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'rds-gitops-')));
  made.push(dir);
  writeFiles(dir, files);
  return dir;
}

export function removeFolders() {
  for (const dir of made.splice(0)) fs.rmSync(dir, { recursive: true, force: true });
}

/** Writes each file, or deletes it where the content is null. */
export function writeFiles(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(dir, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    if (content === null) fs.rmSync(file);
    else fs.writeFileSync(file, content);
  }
}

export function git(dir, ...args) {
  return execFileSync('git', args, { cwd: dir, encoding: 'utf8', stdio: 'pipe' }).trim();
}

/** Writes and commits the files, and returns the commit. */
export function commit(dir, files, message = 'Change') {
  writeFiles(dir, files);
  git(dir, 'add', '--all');
  git(dir, 'commit', '--quiet', '--allow-empty', '--message', message);
  return git(dir, 'rev-parse', 'HEAD');
}

/** A git repository with one commit on `main`. */
export function repository(files = {}) {
  const dir = folder();
  git(dir, 'init', '--quiet', '--initial-branch=main');
  commit(dir, files, 'Start');
  return dir;
}

/** A migration's text. Up's first line is line 2. */
export function migration(up, down = 'SELECT 1;') {
  return `-- +goose Up\n${up}\n-- +goose Down\n${down}\n`;
}
