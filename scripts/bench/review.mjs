import fs from 'node:fs';
import path from 'node:path';
import { folder, git, migration, root, writeFiles } from '../../test/support/files.js';
import { cached } from '../../test/support/peer-tools.js';
import { pendingChange } from './histories.mjs';
import { bareNode, dbMigrate, peakMegabytes, report, run, sideBySide } from './measure.mjs';

const SQUAWK = '2.74.0';
const COMMANDS = ['lint --base HEAD', 'diff --base HEAD'];
const review = (cwd) => () => COMMANDS.forEach((line) => dbMigrate(line, { cwd }));

const ACCOUNTS = {
  mysql: migration(
    "CREATE USER analyst IDENTIFIED WITH AWSAuthenticationPlugin AS 'RDS';\nGRANT SELECT ON orders.refunds TO analyst;",
    'DROP USER analyst;',
  ),
  postgres: migration(
    'CREATE ROLE analyst LOGIN;\nGRANT rds_iam, prod_readers TO analyst;',
    'DROP ROLE analyst;',
  ),
};

export async function start() {
  for (const engine of ['mysql', 'postgres']) {
    const cwd = folder();
    fs.cpSync(path.join(root, 'examples', engine), cwd, { recursive: true });
    for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Start']]) git(cwd, ...args);
    writeFiles(cwd, { 'sql/005_add_analyst.sql': ACCOUNTS[engine] });
    for (const line of ['lint', 'diff --base HEAD']) {
      const times = await sideBySide(31, [() => dbMigrate(line, { cwd }), bareNode]);
      report(`\`${line.split(' ')[0]}\`, ${engine} example`, '`node -e 0`', times, 3);
    }
  }
}

export async function squawk() {
  const dir = await cached('squawk', SQUAWK, (prefix) =>
    run('npm', ['install', '--prefix', prefix, `squawk-cli@${SQUAWK}`]),
  );
  const binary = path.join(dir, `node_modules/@squawk-cli/${process.platform}-${process.arch}/bin/squawk`);
  const cwd = pendingChange('postgres', 'mixed', 10_000);
  // It exits 1 on findings. Most of its usual time goes into printing them, so its shortest report is timed too.
  const theirs =
    (...flags) =>
    () =>
      run(binary, [...flags, 'sql/*.sql'], { cwd, codes: [0, 1] });
  const [ours, usual, short] = await sideBySide(5, [review(cwd), theirs(), theirs('--reporter=gcc')]);
  const work = '`lint` + `diff`, 10,000 postgres files';
  report(work, '`squawk`', [ours, usual], 2);
  report(work, '`squawk --reporter=gcc`', [ours, short], 2);
}

export async function growth() {
  for (const engine of ['mysql', 'postgres']) {
    for (const [history, noun] of [
      ['mixed', 'files'],
      ['accounts', 'accounts'],
    ]) {
      const [large, small] = [10_000, 1000].map((count) => pendingChange(engine, history, count));
      const times = await sideBySide(5, [review(large), review(small)]);
      const peak = Math.round(Math.max(...COMMANDS.map((line) => peakMegabytes(line, large))));
      const memory = `peak ${peak} MB${peak < 400 ? '' : ', which MISSES 400'}`;
      report(`\`lint\` + \`diff\`, 10,000 ${engine} ${noun} (${memory})`, `1,000 ${noun}`, times, 11);
    }
  }
}
