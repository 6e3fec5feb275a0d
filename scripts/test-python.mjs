// Runs ruff, mypy and pytest on python/, from a cached virtual environment. Arguments go to pytest.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { aptPackages, canUseApt, findProgram, pipTools } from '../test/support/peer-tools.js';

const project = path.join(import.meta.dirname, '../python');
const succeeds = (command, ...args) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;

// mysqlclient has no wheel for Linux or macOS, so pip compiles it.
async function installBuildTools() {
  const hasHeaders = `import ensurepip, os, sysconfig; assert os.path.exists(sysconfig.get_path('include') + '/Python.h')`;
  const missing = [
    ...(succeeds('python3', '-c', hasHeaders) ? [] : ['python3-venv', 'python3-dev']),
    ...(findProgram('cc') ? [] : ['gcc', 'libc6-dev']),
    ...(['libmariadb', 'mysqlclient'].some((name) => succeeds('pkg-config', '--exists', name))
      ? []
      : ['pkg-config', 'libmariadb-dev']),
  ];
  if (missing.length === 0) return;
  if (canUseApt()) return aptPackages(...missing);
  console.error(`The Python checks need these packages, or your system's like them: ${missing.join(' ')}`);
  process.exit(1);
}

await installBuildTools();
const requirements = fs.readFileSync(path.join(project, 'requirements-test.txt'), 'utf8').match(/^[^#\s]+/gm);
const bin = await pipTools(requirements);

const checks = [
  ['ruff', 'check', '--no-cache'],
  ['ruff', 'format', '--check', '--no-cache'],
  ['mypy', '--cache-dir', path.join(bin, '../mypy-cache')],
  ['pytest', '--quiet', '-p', 'no:cacheprovider', ...process.argv.slice(2)],
];
const env = { ...process.env, PATH: [path.dirname(process.execPath), process.env.PATH].join(path.delimiter) };
for (const [program, ...args] of checks) {
  const { status } = spawnSync(path.join(bin, program), args, { cwd: project, env, stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
