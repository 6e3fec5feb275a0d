// Loads the built library, as applications do. TEST_FROM_SOURCE=1 loads src/ instead, with no build.
import { createRequire } from 'node:module';
import path from 'node:path';
import { root } from './files.js';

/** The file behind `rds-gitops/NAME`. */
export function libraryPath(name) {
  const file = name === 'auth' ? 'index' : name;
  const fromSource = process.env.TEST_FROM_SOURCE === '1';
  return path.join(root, fromSource ? `src/auth/${file}.ts` : `dist/lib/esm/auth/${file}.js`);
}

/** Node's own loader reads the module, not vitest's. */
export const loadLibrary = (name) => createRequire(import.meta.url)(libraryPath(name));
