import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { certificates } from '../support/certificates.js';
import { annotations, startEks, succeed } from '../support/eks.js';
import { folder } from '../support/files.js';

const NOTHING_LISTENS = 'https://127.0.0.1:9';

function kubeconfig({ url, caData }, user) {
  return JSON.stringify({
    'current-context': 'here',
    contexts: [{ name: 'here', context: { cluster: 'here', user: 'me' } }],
    clusters: [{ name: 'here', cluster: { server: url, 'certificate-authority-data': caData } }],
    users: [{ name: 'me', user }],
  });
}

describe.concurrent('logging in', () => {
  test('renews the session and the token in a long wait, and shows neither', async (context) => {
    const eks = await startEks(context, {
      subject: 'repo:example@11/schema@22:environment:production-drift',
      async pod(job) {
        job.start();
        for (let wait = 0; wait < 2; wait++) {
          await job.seen();
          eks.skipMinutes(9.5);
        }
        await job.seen();
        succeed(job);
      },
    });
    const step = await eks.run();
    expect(step).toMatchObject({ code: 0, outputs: { applied: '2' } });
    expect(eks.login.sessions.size).toBe(2);
    expect(eks.kubernetes.calls).not.toContain('unauthorized');

    const masked = step.commands
      .filter(({ command }) => command === 'add-mask')
      .map(({ message }) => message);
    expect(masked).toEqual(expect.arrayContaining(eks.login.secrets));
    const shown = JSON.stringify([step.stdout.replace(/^::add-mask::.*/gm, ''), step.summary, step.state]);
    expect(eks.login.secrets.filter((secret) => shown.includes(secret))).toEqual([]);
  });

  test('uses the credentials and region already present when there is no role-arn', async (context) => {
    const eks = await startEks(context);
    const { credentials } = eks.login.newSession(eks.world.variables.DB_MIGRATE_ROLE, 3600);
    const env = {
      ACTIONS_ID_TOKEN_REQUEST_URL: undefined,
      AWS_REGION: eks.world.region,
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      AWS_SESSION_TOKEN: credentials.sessionToken,
    };
    expect(await eks.run({ 'role-arn': '', region: '' }, { env })).toMatchObject({ code: 0 });
  });

  test('rides out throttling and errors of OIDC, STS and EKS, and one refused token', async (context) => {
    const faults = { oidc: [503], sts: [500], clusters: [429] };
    const eks = await startEks(context, { awsFault: (service) => faults[service].shift() });
    const { groupsOf } = eks.world;
    eks.world.groupsOf = (token) => (eks.kubernetes.calls.length === 7 ? undefined : groupsOf(token));
    expect(await eks.run()).toMatchObject({ code: 0 });
    expect(Object.values(faults).flat()).toEqual([]);
    expect(eks.kubernetes.calls).toContain('unauthorized');
  });

  test.for(['path', 'text'])('takes a kubeconfig as its %s', async (form, context) => {
    const eks = await startEks(context);
    eks.world.groupsOf = (token) => token === 'made-up' && Object.values(eks.world.accessEntries)[0];
    const credential = JSON.stringify({ status: { token: 'made-up' } });
    const plugin = { exec: { command: process.execPath, args: ['--print', `'${credential}'`] } };
    const source =
      form === 'text'
        ? kubeconfig(eks.kubernetes, { token: 'made-up' })
        : path.join(folder({ config: kubeconfig(eks.kubernetes, plugin) }), 'config');
    expect(await eks.run({ cluster: '', 'role-arn': '', kubeconfig: source })).toMatchObject({ code: 0 });
  });

  test('does not quote a kubeconfig that it cannot read', async (context) => {
    const eks = await startEks(context);
    const step = await eks.run({
      cluster: '',
      'role-arn': '',
      kubeconfig: 'users:\n  - token: made-up-token: [',
    });
    expect(annotations(step, 'error')).toMatch(/cannot be read as a kubeconfig/);
    expect(step.stdout + step.summary).not.toContain('made-up-token');
  });

  test.for([
    {
      name: 'no id-token: write',
      env: { ACTIONS_ID_TOKEN_REQUEST_URL: undefined, ACTIONS_ID_TOKEN_REQUEST_TOKEN: undefined },
      error: /no OIDC token.\nAdd "id-token: write"/,
    },
    {
      name: 'a trust policy that refuses',
      world: { subject: 'repo:example/schema:ref:refs/heads/topic' },
      error: /sub was: repo:example\/schema:ref:refs\/heads\/topic\n.*trust policy/,
    },
    { name: 'no identity provider', world: { audiences: [] }, error: /Add the identity provider/ },
    { name: 'no credentials', inputs: { 'role-arn': '' }, error: /no AWS credentials.\nSet "role-arn"/ },
    { name: 'no right to describe', inputs: { cluster: 'other' }, error: /Allow eks:DescribeCluster/ },
    {
      name: 'no such cluster',
      world: { cluster: { name: 'other' } },
      error: /no EKS cluster "main" in us-east-1/,
    },
    {
      name: 'a cluster that is not ready',
      world: { cluster: { status: 'CREATING', endpoint: undefined } },
      error: /"main" is CREATING/,
    },
    {
      name: 'no access entry',
      world: { accessEntries: {}, cluster: { accessConfig: { authenticationMode: 'CONFIG_MAP' } } },
      error:
        /create-access-entry --cluster-name main --principal-arn arn:\S+-deploy .*\n.*API_AND_CONFIG_MAP/,
    },
    {
      name: 'a private endpoint',
      world: { cluster: { endpoint: NOTHING_LISTENS, resourcesVpcConfig: { endpointPublicAccess: false } } },
      error: /Cannot reach https:\/\/127.0.0.1:9.*\n.*endpoint is private. Use a runner inside its VPC/,
    },
    {
      name: 'an endpoint with an allow list',
      world: {
        cluster: { endpoint: NOTHING_LISTENS, resourcesVpcConfig: { publicAccessCidrs: ['192.0.2.0/24'] } },
      },
      error: /admits only 192.0.2.0\/24/,
    },
  ])('fails before any Job on $name', async ({ world, inputs, env, error }, context) => {
    const eks = await startEks(context, world);
    const step = await eks.run(inputs, { env });
    expect(annotations(step, 'error')).toMatch(error);
    expect(step.code).toBe(1);
    expect(eks.kubernetes.created).toEqual([]);
  });

  test('names each missing right before it makes a Job', async (context) => {
    const eks = await startEks(context);
    const role = eks.world.objects.find(({ kind }) => kind === 'Role');
    role.rules = [{ apiGroups: ['batch'], resources: ['jobs'], verbs: ['create', 'get'] }];
    const step = await eks.run();
    expect(annotations(step, 'error')).toMatch(
      /: delete jobs, list pods, get pods\/log, list events.\n.*RoleBinding/,
    );
    expect(eks.kubernetes.created).toEqual([]);
  });

  test('sends no token to a server with another CA', async (context) => {
    const data = fs.readFileSync((await certificates({ name: 'other' })).caFile).toString('base64');
    const eks = await startEks(context, { cluster: { certificateAuthority: { data } } });
    expect(annotations(await eks.run(), 'error')).toMatch(/certificate of https:\S+ is not trusted/);
    expect(eks.kubernetes.calls).toEqual([]);
  });
});
