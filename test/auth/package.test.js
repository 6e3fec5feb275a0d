// The built library as an application meets it: by the package's name, through `exports`.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { folder, root } from '../support/files.js';
import { start } from '../support/run.js';

function application(files) {
  const dir = folder({ ...files, 'node_modules/.keep': '' });
  fs.symlinkSync(root, path.join(dir, 'node_modules/rds-gitops'));
  for (const name of ['@types', 'mysql2', 'pg', 'sequelize']) {
    fs.symlinkSync(path.join(root, 'node_modules', name), path.join(dir, 'node_modules', name));
  }
  return dir;
}

test.each([
  ['import', 'app.mjs', (name) => `await import('${name}')`],
  ['require', 'app.cjs', (name) => `require('${name}')`],
])('%s gives the documented names, and a token', async (_, file, load) => {
  const script = `const names = (library) => console.log(Object.keys(library).sort().join(' '));
    ${['auth', 'pg', 'mysql2', 'sequelize'].map((name) => `names(${load(`rds-gitops/${name}`)});`).join('\n')}
    (${load('rds-gitops/auth')}).generateAuthToken('mysql://app@db.example.com?region=eu-west-1').then(console.log);`;
  const cwd = application({ [file]: script });
  // Jest, for one, cannot require an ES module.
  const { stdout } = await start(process.execPath, ['--no-experimental-require-module', file], { cwd });
  expect(stdout.trim().split('\n')).toEqual([
    'configFromEnv generateAuthToken isOccError retryOnOcc',
    'createClient createPool isOccError retryOnOcc',
    'createConnection createPool',
    'createSequelize isOccError retryOnOcc',
    expect.stringMatching(/^db\.example\.com:3306\/\?Action=connect&DBUser=app&/),
  ]);
});

test('a password login loads neither the AWS SDK nor another driver', async () => {
  const script = `require('rds-gitops/pg').createPool({ host: 'localhost', user: 'app', password: 'local' });
    console.log(Object.keys(require.cache).join('\\n'));`;
  const { stdout } = await start(process.execPath, ['app.cjs'], { cwd: application({ 'app.cjs': script }) });
  expect(stdout).toContain('node_modules/pg/');
  expect(stdout).not.toMatch(/node_modules\/(@aws-sdk|@smithy|mysql2|sequelize)\//);
});

test.each([
  ['nodenext', 'nodenext', ['usage.mts', 'usage.cts']],
  ['bundler', 'preserve', ['usage.ts']],
])('the types hold under %s resolution', async (moduleResolution, module, files) => {
  const usage = fs.readFileSync(new URL('usage.ts', import.meta.url), 'utf8');
  const compilerOptions = {
    module,
    moduleResolution,
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    types: ['node'],
  };
  const cwd = application({
    'tsconfig.json': JSON.stringify({ compilerOptions, files }),
    ...Object.fromEntries(files.map((file) => [file, usage])),
  });
  const tsc = path.join(root, 'node_modules/typescript/bin/tsc');
  expect(await start(process.execPath, [tsc], { cwd })).toMatchObject({ code: 0, stdout: '' });
});
