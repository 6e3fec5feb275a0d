import { expect, test } from 'vitest';
import { randomPassword } from '../../src/cli/login/password.ts';
import { runCli } from '../support/run.js';

const mkpassword = (...args) => runCli(['mkpassword', ...args]);

test('prints 32 letters and digits by default, and as many as asked with symbols', async () => {
  expect(await mkpassword()).toMatchObject({
    stdout: expect.stringMatching(/^[A-Za-z0-9]{32}\n$/),
    stderr: '',
  });
  const { stdout, stderr } = await mkpassword('--length', '64', '--symbols');
  expect(stdout).toMatch(/^(?=.*[^A-Za-z0-9\n])[!-~]{64}\n$/);
  expect(stderr).toContain('at most 41 characters');
});

test('even the shortest password has each kind of character, and none that RDS refuses', () => {
  for (let i = 0; i < 2000; i++) {
    const password = randomPassword(8, true);
    expect(password).toMatch(/^(?=.*[a-z])(?=.*[A-Z])(?=.*\d)(?=.*[^A-Za-z\d])[!-~]{8}$/);
    expect(password).not.toMatch(/[/@"'&\\$`]/);
  }
});

test('no character is favoured', () => {
  const counts = new Map();
  for (let i = 0; i < 2000; i++) {
    for (const character of randomPassword(128, true))
      counts.set(character, (counts.get(character) ?? 0) + 1);
  }
  const expected = (2000 * 128) / counts.size;
  const chiSquared = [...counts.values()].reduce((sum, count) => sum + (count - expected) ** 2 / expected, 0);
  expect(counts.size).toBe(84);
  // Chance passes 200 less than once in a billion runs. A random byte modulo 84 would give over 1,000.
  expect(chiSquared).toBeLessThan(200);
});

test.each([
  [['--length', '7'], 2, 'from 8 to 128'],
  [['--length', '1e2'], 2, 'from 8 to 128'],
  [['--kms', ''], 2, '--kms is empty'],
  [['--kms', 'alias/master'], 2, 'pass --region'],
])('%j prints no password', async (args, code, message) => {
  expect(await mkpassword(...args)).toMatchObject({
    code,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
