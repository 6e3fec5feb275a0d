import fs from 'node:fs';
import path from 'node:path';
import { folder, git, migration, repository, root, writeFiles } from '../../test/support/files.js';
import { cached } from '../../test/support/peer-tools.js';
import { pendingChange } from './histories.mjs';
import { bareNode, dbMigrate, peakMegabytes, report, run, sideBySide } from './measure.mjs';

const SQUAWK = '2.74.0';
const COMMANDS = ['lint --base HEAD', 'diff --base HEAD'];
const review = (cwd) => () => COMMANDS.forEach((line) => dbMigrate(line, { cwd }));

const diff = (cwd) => () => dbMigrate('diff --base HEAD', { cwd });
const peakOfDiff = (cwd) => `peak ${Math.round(peakMegabytes('diff --base HEAD', cwd))} MB`;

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
      report(`\`${line.split(' ')[0]}\`, ${engine} example`, '`node -e 0`', times);
    }
  }
}

export async function squawk() {
  const dir = await cached('squawk', SQUAWK, (prefix) =>
    run('npm', ['install', '--prefix', prefix, `squawk-cli@${SQUAWK}`]),
  );
  const binary = path.join(dir, `node_modules/@squawk-cli/${process.platform}-${process.arch}/bin/squawk`);
  for (const [history, noun, target] of [
    ['views', 'postgres files with views', 1.5],
    ['lifelike', 'lifelike postgres files'],
  ]) {
    const cwd = pendingChange('postgres', history, 10_000);
    // It exits 1 on findings. Most of its usual time goes into printing them, so its shortest report is timed.
    const theirs = () => run(binary, ['--reporter=gcc', 'sql/*.sql'], { cwd, codes: [0, 1] });
    const times = await sideBySide(9, [diff(cwd), theirs]);
    report(`\`diff\`, 10,000 ${noun} (${peakOfDiff(cwd)})`, '`squawk --reporter=gcc`', times, target);
  }
}

export async function dynamic() {
  const [cwd, plain] = ['dynamic', 'views'].map((history) => pendingChange('postgres', history, 500));
  const times = await sideBySide(5, [diff(cwd), diff(plain)]);
  report(`\`diff\`, 500 files with dynamic SQL (${peakOfDiff(cwd)})`, '500 with views', times, 10);
}

export async function members() {
  const each = (make) => Array.from({ length: 450 }, (_, index) => make(index)).join('\n');
  const start = each((n) => `CREATE TABLE t${n} (id int);\nCREATE ROLE u${n} LOGIN IN ROLE readers;`);
  const works = ['ALL TABLES IN SCHEMA public TO readers', 't1 TO u1'].map((what) => {
    const cwd = repository({
      'sql/db-migrate.yaml': 'engine: postgres\ndatabase: orders\n',
      'sql/001_start.sql': migration(`CREATE ROLE readers;\n${start}`),
    });
    const down = `REVOKE SELECT ON ${what.replace(' TO ', ' FROM ')};`;
    writeFiles(cwd, { 'sql/002_grant.sql': migration(`GRANT SELECT ON ${what};`, down) });
    return () => dbMigrate('diff --base HEAD --format json', { cwd });
  });
  report('`diff`, 450 tables to a role of 450', 'one grant', await sideBySide(9, works), 3);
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
