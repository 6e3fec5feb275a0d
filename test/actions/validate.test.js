import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { folder, git, migration, root } from '../support/files.js';
import { pullRequest, shallowCheckout } from '../support/pull-request.js';
import { iamUser, schemaFiles } from '../support/review.js';
import { runAction } from '../support/run.js';

const wide = (name) => migration(`${iamUser(name)}\nGRANT ALL ON a.* TO ${name};`, `DROP USER ${name};`);
const before = schemaFiles('mysql', [wide('old')]);
const added = { 'sql/003_ours.sql': wide('ours') };
const theirs = { 'sql/002_theirs.sql': wide('theirs') };
const annotations = ({ commands }) =>
  commands
    .filter(({ file }) => file)
    .map(({ command, title, file, line }) => `${command} ${title} ${file}:${line}`);
const OURS = ['warning grant-all sql/003_ours.sql:3'];

describe.concurrent('validate', () => {
  it('reports all findings at once, and says what it checked', async () => {
    const result = await runAction(
      'validate',
      pullRequest(before, { 'sql/002_a.sql': migration('GRNAT x;'), ...added }),
    );
    expect(annotations(result)).toEqual(['error syntax sql/002_a.sql:2', ...OURS]);
    expect(result).toMatchObject({ code: 1, outputs: { errors: '1', warnings: '1' } });
    expect(result.summary).toMatch(
      /Checked 3 migrations in sql \(2 new or edited\) as mysql[^]*`syntax`[^]*`grant-all`/,
    );
    expect(JSON.parse(fs.readFileSync(result.outputs['json-file'])).findings).toHaveLength(2);
  });

  it.for([
    ['error', 0],
    ['warning', 1],
    ['never', 0],
    ['sometimes', 1],
  ])('with a warning and fail-on %s exits %i', async ([failOn, code]) => {
    const result = await runAction('validate', {
      cwd: folder(before),
      eventName: 'schedule',
      inputs: { 'fail-on': failOn },
    });
    expect(result.code).toBe(code);
  });

  it.for(['mysql', 'postgres'])(
    'passes the %s example, and loads no AWS or Kubernetes code',
    async (engine) => {
      const hook =
        "data:text/javascript,import m from 'node:module';m.registerHooks({resolve(s,c,n){const r=n(s,c);console.log('loaded',r.url);return r}})";
      const inputs = { dir: `examples/${engine}/sql`, base: 'none', 'fail-on': 'warning' };
      const { code, stdout } = await runAction('validate', {
        cwd: root,
        inputs,
        env: { NODE_OPTIONS: `--import=${hook.replaceAll(' ', '%20')}` },
      });
      expect(stdout).toContain('no findings');
      expect(code).toBe(0);
      const loaded = [...new Set(stdout.match(/(?<=^loaded )file:.*/gm))].map((url) =>
        fs.readFileSync(new URL(url), 'utf8'),
      );
      expect(loaded.length).toBeGreaterThan(2);
      expect(loaded.filter((source) => /AWS4-HMAC-SHA256|KUBERNETES_SERVICE_HOST/.test(source))).toHaveLength(
        0,
      );
    },
  );

  it.for([
    ['the test merge, past a lagging base', (pull) => pull],
    [
      "a checkout of the branch's own commit",
      (pull) => ({
        ...pull,
        cwd: shallowCheckout(pull.origin, pull.head),
        event: { pull_request: { ...pull.event.pull_request, base: { sha: pull.main } } },
      }),
    ],
    [
      'a merge group',
      (pull) => ({ ...pull, eventName: 'merge_group', event: { merge_group: { base_sha: pull.main } } }),
    ],
    [
      'a push to the trunk',
      (pull) => ({
        ...pull,
        eventName: 'push',
        event: { before: pull.main, ref: 'refs/heads/main', repository: { default_branch: 'main' } },
      }),
    ],
    [
      'a push of a new branch',
      (pull) => ({
        cwd: shallowCheckout(pull.origin, pull.head),
        eventName: 'push',
        event: { before: '0'.repeat(40), ref: 'refs/heads/change', repository: { default_branch: 'main' } },
      }),
    ],
    [
      'a branch named by the input',
      (pull) => ({ ...pull, eventName: 'workflow_dispatch', inputs: { base: 'origin/main' } }),
    ],
    [
      'a parent named by the input',
      (pull) => ({ ...pull, eventName: 'workflow_dispatch', inputs: { base: 'HEAD^' } }),
    ],
  ])('finds the base of %s in a shallow clone', async ([, options]) => {
    expect(annotations(await runAction('validate', options(pullRequest(before, added, theirs))))).toEqual(
      OURS,
    );
  });

  it('fetches with the token where the checkout kept no credentials', async () => {
    const pull = pullRequest(before, added, theirs);
    const login = Buffer.from('x-access-token:made-up-github-token').toString('base64');
    const server = http.createServer(async (request, response) => {
      if (request.headers.authorization !== `basic ${login}`) return response.writeHead(401).end();
      const isPost = request.method === 'POST';
      const args = ['upload-pack', '--stateless-rpc', ...(isPost ? [] : ['--advertise-refs']), pull.origin];
      const env = { ...process.env, GIT_PROTOCOL: 'version=2' };
      response.setHeader(
        'content-type',
        `application/x-git-upload-pack-${isPost ? 'result' : 'advertisement'}`,
      );
      response.end(execFileSync('git', args, { input: await buffer(request), env }));
    });
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    const url = `http://127.0.0.1:${server.address().port}`;
    git(pull.cwd, 'remote', 'set-url', 'origin', `${url}/example/schema`);
    const result = await runAction('validate', { ...pull, env: { GITHUB_SERVER_URL: url } });
    expect(annotations(result)).toEqual(OURS);
    expect(result.stdout + result.stderr + git(pull.cwd, 'config', '--list')).not.toContain(login);
  });

  it.for([
    [
      'the base cannot be fetched',
      (pull) => (git(pull.cwd, 'remote', 'remove', 'origin'), pull),
      /base \w+ cannot be fetched/,
    ],
    ['there is no checkout', (pull) => ({ ...pull, cwd: folder(before) }), /actions\/checkout/],
    [
      'the directory is missing',
      (pull) => ({ ...pull, inputs: { dir: 'db' } }),
      /no migrations directory "db"/,
    ],
    ['the event names no base', (pull) => ({ ...pull, event: {} }), /does not name its base/],
    [
      "pull_request_target has not the change's files",
      (pull) => ({ ...pull, eventName: 'pull_request_target', cwd: shallowCheckout(pull.origin, pull.base) }),
      /would show no change/,
    ],
  ])('fails when %s', async ([, options, message]) => {
    const { code, commands, stderr } = await runAction('validate', options(pullRequest(before, added)));
    expect({ code, commands, stderr }).toMatchObject({
      code: 1,
      stderr: '',
      commands: [{ command: 'error', message: expect.stringMatching(message) }],
    });
  });

  it('annotates by the path in the repository, wherever that is checked out', async () => {
    const pull = pullRequest(before, added, theirs);
    const cwd = folder();
    fs.renameSync(pull.cwd, `${cwd}/sub`);
    expect(annotations(await runAction('validate', { ...pull, cwd, inputs: { dir: 'sub/sql' } }))).toEqual(
      OURS,
    );
  });

  it("lets no file's name or content act as a workflow command", async () => {
    const hostile = { 'sql/002_\n::add-mask::x ##[group]y.sql': wide("'a\n::stop-commands::z'") };
    for (const action of ['validate', 'privilege-diff']) {
      const inputs = action === 'validate' ? {} : { comment: false };
      const { commands, stdout } = await runAction(action, { ...pullRequest(before, hostile), inputs });
      expect(stdout).toContain('stop-commands');
      expect(commands.filter(({ command }) => !['error', 'warning'].includes(command))).toEqual([]);
    }
  });
});
