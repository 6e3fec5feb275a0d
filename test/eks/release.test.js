import { describe, expect, test } from 'vitest';
import { annotations, startEks } from '../support/eks.js';

/** Runs the action, and sends it a signal once it has seen the Job. */
async function interrupted(context, { started, signal, inputs }) {
  const eks = await startEks(context, {
    async pod(job) {
      if (started) job.start();
      await job.seen();
      running.child.kill(signal);
    },
  });
  const running = eks.run(inputs);
  const main = await running;
  return { ...eks, main, post: () => eks.run(inputs, { stage: 'post', state: main.state }) };
}

const cases = [
  {
    name: 'leaves a started Job running, and says how to follow it',
    started: true,
    remains: true,
    says: /runs on.*kubectl logs --follow --namespace db-migrate-orders-production .* job\/db-migrate-production-/,
  },
  {
    name: 'deletes a started Job when asked to',
    started: true,
    inputs: { 'on-cancel': 'delete' },
    remains: false,
    says: /was deleted, as "on-cancel" asks/,
  },
  {
    name: 'removes a Job that never started',
    started: false,
    remains: false,
    says: /was not seen to start, and was removed/,
  },
];

describe.concurrent('cancelling', () => {
  test.for(cases)('$name', async (given, context) => {
    const { main, kubernetes } = await interrupted(context, { ...given, signal: 'SIGINT' });
    expect(main.stdout).toMatch(given.says);
    expect(main).toMatchObject({ code: 1, state: { job: '' } });
    expect(annotations(main, 'error')).toBe('The run was cancelled.');
    expect([kubernetes.jobs.size === 1, kubernetes.created[0].pod !== undefined]).toEqual([
      given.remains,
      given.remains,
    ]);
  });

  test.for(cases)('after a kill, the post step $name', async (given, context) => {
    const { post, kubernetes } = await interrupted(context, { ...given, signal: 'SIGKILL' });
    expect(kubernetes.jobs.size).toBe(1);
    expect(await post()).toMatchObject({ code: 0, stdout: expect.stringMatching(given.says) });
    expect(kubernetes.jobs.size).toBe(given.remains ? 1 : 0);
  });

  test('losing the cluster is no reason to delete a started Job', async (context) => {
    const inputs = { 'on-cancel': 'delete', timeout: '2h' };
    const eks = await startEks(context, {
      async pod(job) {
        job.start();
        await job.seen();
        eks.world.fault = (call) => {
          if (call !== 'get jobs') return undefined;
          eks.skipMinutes(6);
          return { code: 503, message: 'the control plane is down' };
        };
      },
    });
    const main = await eks.run(inputs);
    expect(annotations(main, 'error')).toMatch(/503: the control plane is down/);
    expect(annotations(main, 'warning')).toMatch(/could not be checked, and may run until its deadline/);

    eks.world.fault = undefined;
    expect(annotations(await eks.run(inputs, { stage: 'post', state: main.state }), 'warning')).toMatch(
      /runs on/,
    );
    expect(eks.kubernetes.jobs.size).toBe(1);
  });
});
