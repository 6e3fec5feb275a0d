// Runs the built CLI and actions as their users do. TEST_FROM_SOURCE=1 runs src/ instead, with no build.
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { parse } from 'yaml';
import { folder, root } from './files.js';

const fromSource = process.env.TEST_FROM_SOURCE === '1';

export const cliPath = path.join(root, fromSource ? 'src/cli/index.ts' : 'dist/cli/index.js');

/**
 * Starts a program. The promise resolves to `{ code, signal, stdout, stderr }`, and carries `child`
 * and the `output` so far. An `env` value of undefined unsets that variable.
 */
export function start(command, args, { cwd, env, input } = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  }
  child.stdin.on('error', () => {}).end(input);
  const done = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => resolve({ code, signal, ...output }));
  });
  return Object.assign(done, { child, output });
}

export function runCli(args, options) {
  return start(process.execPath, [cliPath, ...args], options);
}

let checkout;
/** What GitHub downloads: the actions and their build, with no node_modules anywhere above them. */
function actionCheckout() {
  if (checkout === undefined) {
    checkout = folder();
    for (const part of ['actions', 'dist/actions', 'dist/cli']) {
      fs.cpSync(path.join(root, part), path.join(checkout, part), { recursive: true });
    }
  }
  return checkout;
}

function scriptArguments(name, script) {
  if (!fromSource) return [path.join(actionCheckout(), 'actions', name, script)];
  const source = pathToFileURL(path.join(root, 'src/actions', `${path.basename(script, '.js')}.ts`));
  return ['--input-type=module', '--eval', `await (await import('${source}')).run()`];
}

function readFileCommands(file) {
  const entries = fs.readFileSync(file, 'utf8').matchAll(/^(.+?)<<(.+)\n([^]*?)\n\2$/gm);
  return Object.fromEntries([...entries].map(([, name, , value]) => [name, value]));
}

const unescape = (text) => text.replace(/%(25|0D|0A|3A|2C)/g, decodeURIComponent);

/** The lines that GitHub's runner would obey, in either of its two forms. */
function workflowCommands(log) {
  return log.split(/\r\n|\r|\n/).flatMap((line) => {
    const match = /^\s*::([\w-]+) ?(.*?)::(.*)$/.exec(line) ?? /##\[([\w-]+) ?(.*?)\](.*)$/.exec(line);
    if (!match) return [];
    const pairs = match[2] === '' ? [] : match[2].split(',').map((pair) => pair.split(/=(.*)/, 2));
    const properties = Object.fromEntries(pairs.map(([key, value = '']) => [key, unescape(value)]));
    return [{ command: match[1], message: unescape(match[3]), ...properties }];
  });
}

/**
 * Runs a stage of an action as GitHub's runner does. Besides what `start` gives, the result has
 * `outputs`, `state` (pass it to the `post` stage), `summary` and `commands`.
 */
export function runAction(name, options = {}) {
  const { inputs = {}, eventName = 'push', event = {}, cwd = folder(), stage = 'main', state = {} } = options;
  const manifest = parse(fs.readFileSync(path.join(root, 'actions', name, 'action.yml'), 'utf8'));
  const undeclared = Object.keys(inputs).filter((input) => !(input in manifest.inputs));
  if (undeclared.length > 0) throw new Error(`${name} does not declare ${undeclared}`);

  const temp = folder({ output: '', state: '', summary: '', 'event.json': JSON.stringify(event) });
  const env = {
    GITHUB_ACTIONS: 'true',
    GITHUB_EVENT_NAME: eventName,
    GITHUB_EVENT_PATH: path.join(temp, 'event.json'),
    GITHUB_OUTPUT: path.join(temp, 'output'),
    GITHUB_STATE: path.join(temp, 'state'),
    GITHUB_STEP_SUMMARY: path.join(temp, 'summary'),
    GITHUB_WORKSPACE: cwd,
    GITHUB_REPOSITORY: 'example/schema',
    GITHUB_SERVER_URL: 'https://github.example',
    GITHUB_API_URL: 'http://127.0.0.1:9',
    GITHUB_SHA: 'a'.repeat(40),
    GITHUB_ACTOR: 'test-actor',
    GITHUB_RUN_ID: '1234567890',
    GITHUB_RUN_ATTEMPT: '1',
    RUNNER_TEMP: temp,
  };
  for (const [input, declared] of Object.entries(manifest.inputs)) {
    const fallback = String(declared.default ?? '').replace('${{ github.token }}', 'made-up-github-token');
    env[`INPUT_${input.toUpperCase()}`] = String(inputs[input] ?? fallback);
  }
  for (const [key, value] of Object.entries(state)) env[`STATE_${key}`] = value;

  const running = start(process.execPath, scriptArguments(name, manifest.runs[stage]), {
    cwd,
    env: { ...env, ...options.env },
  });
  const done = running.then((result) => {
    const outputs = readFileCommands(env.GITHUB_OUTPUT);
    const unknown = Object.keys(outputs).filter((output) => !(output in manifest.outputs));
    if (unknown.length > 0) throw new Error(`${name} does not declare the output ${unknown}`);
    return {
      ...result,
      outputs,
      state: readFileCommands(env.GITHUB_STATE),
      summary: fs.readFileSync(env.GITHUB_STEP_SUMMARY, 'utf8'),
      commands: workflowCommands(`${result.stdout}\n${result.stderr}`),
    };
  });
  return Object.assign(done, { child: running.child, output: running.output });
}
