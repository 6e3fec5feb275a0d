// Runs ruff, mypy and pytest on python/, from a cached virtual environment. Arguments go to pytest.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { aptPackages, cached, canUseApt, findProgram, pipTools } from '../test/support/peer-tools.js';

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

// The package's roots are a link into dist/.
if (!fs.existsSync(path.join(project, 'src/rds_iam_auth/rds-roots.pem'))) {
  execFileSync(process.execPath, [path.join(import.meta.dirname, 'bundle.mjs'), 'lib'], { stdio: 'inherit' });
}

await installBuildTools();
const requirements = fs.readFileSync(path.join(project, 'requirements-test.txt'), 'utf8').match(/^[^#\s]+/gm);
const bin = await pipTools(requirements);

// Superset is still on SQLAlchemy 1.4, which treats a password in a URL differently.
const oldSqlalchemy = await cached('sqlalchemy', '1.4.54', (target) => {
  execFileSync(path.join(bin, 'pip'), [
    'install',
    '--quiet',
    '--no-deps',
    '--target',
    target,
    'sqlalchemy==1.4.54',
  ]);
});

function check(program, args, env) {
  // The tests start their servers with this Node.
  const PATH = [path.dirname(process.execPath), process.env.PATH].join(path.delimiter);
  const options = { cwd: project, env: { ...process.env, PATH, ...env }, stdio: 'inherit' };
  if (spawnSync(path.join(bin, program), args, options).status !== 0) process.exitCode = 1;
}

const pytest = ['--quiet', '-p', 'no:cacheprovider'];
check('ruff', ['check', '--no-cache']);
check('ruff', ['format', '--check', '--no-cache']);
check('mypy', ['--cache-dir', path.join(bin, '../mypy-cache')]);
check('pytest', [...pytest, 'tests/test_superset.py'], { PYTHONPATH: oldSqlalchemy });
check('pytest', [...pytest, ...process.argv.slice(2)]);
