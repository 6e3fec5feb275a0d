// These run against a scripted `docker`. test/peers/promote.test.js runs real buildx on a real registry.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { folder } from '../support/files.js';
import { runAction } from '../support/run.js';

const IMAGE = 'registry.example:5000/db-migrate';
const [OLD, NEW, OTHER] = ['0', '1', '2'].map((digit) => `sha256:${digit.repeat(64)}`);

const prints = (text) => `echo '${text}'`;
const finds = (digest) => prints(JSON.stringify({ digest }));
const fails = (text) => `echo '${text}' >&2; exit 1`;
const VERSION = prints('github.com/docker/buildx v0.22.0');

/** Runs the action with a `docker` that gives these answers in turn. */
async function promote(answers, inputs) {
  const cases = answers.map((answer, index) => `${index}) ${answer};;`).join('\n');
  const script = `#!/bin/sh
turn=0; while read -r _; do turn=$((turn + 1)); done <"$PATH/calls"
echo "$*" >>"$PATH/calls"
case $turn in\n${cases}\nesac\n`;
  const bin = folder({ calls: '' });
  if (answers.length > 0) fs.writeFileSync(path.join(bin, 'docker'), script, { mode: 0o755 });
  const step = await runAction('promote', { inputs: { image: IMAGE, ...inputs }, env: { PATH: bin } });
  const calls = fs.readFileSync(path.join(bin, 'calls'), 'utf8').split('\n');
  return { ...step, writes: calls.filter((call) => call.includes(' create ')) };
}

describe.concurrent('promote', () => {
  test('tags by digest, and says how to go back', async () => {
    const step = await promote([VERSION, finds(NEW), finds(OLD), ':', finds(NEW)], {
      'expected-digest': NEW,
    });
    expect(step.outputs).toEqual({ digest: NEW, 'previous-digest': OLD, changed: 'true' });
    expect(step.writes).toEqual([
      `buildx imagetools create --prefer-index=false --tag ${IMAGE}:stable ${IMAGE}@${NEW}`,
    ]);
    expect(step.summary).toContain(`To go back, promote again with:\n\n\`\`\`\nfrom: ${OLD}\nto: stable\n`);
  });

  test.for([
    { name: 'a repeat', stable: NEW, says: 'is already' },
    { name: 'a dry run', stable: OLD, inputs: { 'dry-run': true }, says: 'would promote' },
  ])('writes nothing in $name', async ({ stable, inputs, says }) => {
    const step = await promote([VERSION, finds(NEW), finds(stable)], inputs);
    expect(step).toMatchObject({
      code: 0,
      writes: [],
      outputs: { changed: 'false', 'previous-digest': stable },
    });
    expect(step.summary).toContain(says);
  });

  test.for([
    ['no docker', [], {}, /docker command cannot be run/],
    [
      'no buildx',
      [fails('docker: unknown command: docker buildx')],
      {},
      /buildx is not installed.*\nAdd docker\/setup/,
    ],
    ['an old buildx', [prints('github.com/docker/buildx v0.21.3-desktop.1')], {}, /0.21.3 is too old/],
    ['a missing tag', [VERSION, fails(`ERROR: ${IMAGE}:dev: not found`)], {}, /:dev does not exist/],
    [
      'another digest',
      [VERSION, finds(NEW)],
      { 'expected-digest': OLD },
      /not the expected .*Nothing was changed/,
    ],
    ['a refused login', [VERSION, fails('ERROR: pull access denied')], {}, /refused the login.*\nLog in/],
    [
      'a silent failure',
      [VERSION, finds(NEW), 'exit 3'],
      {},
      /Could not read .*:stable: it exited with code 3/,
    ],
    ['a registry that gives commands', [VERSION, fails('x\n::warning::y')], {}, /Could not read/],
    [
      'an immutable tag',
      [VERSION, finds(NEW), finds(OLD), fails('ERROR: tag invalid: it cannot be overwritten')],
      {},
      /tags are immutable.*\n.*IMMUTABLE_WITH_EXCLUSION for "stable"/,
    ],
    [
      'a wrong read-back',
      [VERSION, finds(NEW), finds(OLD), ':', finds(OTHER)],
      {},
      /reads back as sha256:2.*was sha256:0/,
    ],
    ['an image with a tag', [], { image: `${IMAGE}:dev` }, /"image" cannot be/],
    ['a flag for a tag', [], { to: '--append' }, /"to" cannot be/],
    ['a short digest', [], { from: 'sha256:abc' }, /"from" cannot be/],
  ])('fails on %s', async ([, answers, inputs, error]) => {
    const step = await promote(answers, inputs);
    expect(step.commands).toEqual([{ command: 'error', message: expect.stringMatching(error) }]);
    expect(step.code).toBe(1);
    expect(step.outputs).toEqual({});
  });
});
