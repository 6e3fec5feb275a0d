import { defineConfig } from 'vitest/config';
import { shared } from './vitest.config.mjs';

// The tests that talk to a MySQL server, on Oracle's in the place of MariaDB.
export default defineConfig({
  test: {
    ...shared,
    env: { TEST_MYSQL_FLAVOR: 'oracle' },
    include: [
      'test/mysql/**/*.test.js',
      'test/slow/read-only.test.js',
      'test/slow/expire*.test.js',
      'test/slow/runner-{ready,resume,truth}.test.js',
      'test/slow/drift-{mend,mysql}.test.js',
      'test/slow/{tasks,author,pattern-order}.test.js',
      'test/access/mysql/{mysql8,server}.test.js',
      'test/actions/rehearse.test.js',
      'test/runner/{drift,failures,head-start,import,locks,migrate,rehearse,sessions}.test.js',
    ],
    // Those files test the other engines too.
    testNamePattern: /^(?!.*(postgres|dsql|pglite))/i,
    // The first run downloads the server inside a hook.
    hookTimeout: 900_000,
  },
});
