import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { LogCursor } from '../../src/eks/log-cursor.ts';
import { annotations, startEks, succeed } from '../support/eks.js';

/** What the step printed between the pod's start and the verdict. */
const podLines = ({ stdout }) => /has started\.\n([^]*)\n2 migrations applied/.exec(stdout)[1].split('\n');

describe.concurrent("a pod's log", () => {
  test('is shown while the pod runs', async (context) => {
    const eks = await startEks(context, {
      pod(job) {
        job.start();
        job.write('first\n');
      },
    });
    const running = eks.run();
    await vi.waitFor(() => expect(running.output.stdout).toContain('\nfirst\n'), { timeout: 50_000 });
    const [job] = eks.kubernetes.created;
    job.write('last, with no line end');
    succeed(job);
    expect(podLines(await running)).toEqual(['first', 'last, with no line end']);
  });

  test('is shown whole for a pod never seen running, and cannot give workflow commands', async (context) => {
    const lines = ['::error::a', ' \t::stop-commands::b', 'c ##[error]d', 'e\r::warning::f', '', 'Windows\r'];
    const eks = await startEks(context, {
      pod(job) {
        for (const line of lines) job.write(`${line}\n`);
        succeed(job);
      },
    });
    const step = await eks.run();
    expect(step.commands.filter(({ command }) => command !== 'add-mask' && command !== 'debug')).toEqual([]);
    expect(podLines(step)).toEqual([
      ': :error::a',
      '   : :stop-commands::b',
      'c ## [error]d',
      'e\\u000d::warning::f',
      '',
      'Windows',
    ]);
  });

  test('of 100,000 lines, cut at random points, loses and repeats none', async (context) => {
    // Lines come in equal pairs with equal stamps, and hold characters that a cut can split.
    const lines = Array.from({ length: 100_000 }, (_, index) => `línea ${index >> 1} ✓`);
    const plan = fc.record({ after: fc.noBias(fc.integer({ min: 0, max: 400_000 })), clean: fc.boolean() });
    const cuts = fc.sample(plan, { seed: 7, numRuns: 500 });
    const eks = await startEks(context, {
      cutLog: () => cuts.pop(),
      async pod(job) {
        job.start();
        const start = Date.now();
        for (const [index, line] of lines.entries()) {
          job.write(`${line}\n`, start + (index >> 1) * 2);
          if (index % 10_000 === 0) await sleep(100);
        }
        succeed(job);
      },
    });
    const step = await eks.run();
    const shown = podLines(step);
    expect(shown.findIndex((line, index) => line !== lines[index])).toBe(-1);
    expect(shown).toHaveLength(lines.length);
    expect(annotations(step, 'warning')).toBe('');
    expect(500 - cuts.length).toBeGreaterThan(20);
  });
});

test('the cursor passes each line once, with stamps out of order, cuts and rotation', () => {
  const entry = fc.record({ gap: fc.nat(900), late: fc.nat(300), text: fc.constantFrom('a', 'b', '') });
  const read = fc.record({ lines: fc.nat(12), rotate: fc.boolean() });
  const property = fc.property(fc.array(entry, { maxLength: 40 }), fc.array(read), (entries, reads) => {
    let clock = Date.UTC(2026, 0, 1);
    const log = entries.map(({ gap, late, text }, index) => {
      const time = (clock += gap) - late;
      return { time, text, line: `${new Date(time).toISOString().replace('Z', `${1e5 + index}Z`)} ${text}` };
    });
    const cursor = new LogCursor();
    const passed = [];
    let oldest = 0;
    for (const { lines, rotate } of [...reads, { lines: Infinity }]) {
      if (rotate) oldest = passed.length;
      const since = Date.parse(cursor.resume() ?? '2000');
      const served = log.slice(oldest).filter(({ time }) => time >= since);
      passed.push(...served.slice(0, lines).flatMap(({ line }) => cursor.accept(line) ?? []));
    }
    expect(passed).toEqual(log.map(({ text }) => text));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("the cursor shows the kubelet's own complaint once", () => {
  const cursor = new LogCursor();
  const read = () => [cursor.resume(), cursor.accept('too many open files')];
  expect([read(), read()]).toEqual([
    [undefined, 'too many open files'],
    [undefined, undefined],
  ]);
});
