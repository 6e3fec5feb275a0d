import { pathToFileURL } from 'node:url';
import { beforeAll, expect, test } from 'vitest';
import { annotations } from '../support/eks.js';
import { folder, migration } from '../support/files.js';
import { pullRequest } from '../support/pull-request.js';
import { cliPath, runAction } from '../support/run.js';
import { startMysql, startPostgres } from '../support/servers.js';

// The action runs the CLI that lies beside its own script. Run from source, it has none there.
let env;
beforeAll(() => {
  if (!cliPath.endsWith('.ts')) return;
  const dist = folder({
    'cli/index.js': `import('${pathToFileURL(cliPath)}');`,
    'actions/rehearse.js': 'process.argv[1] ??= __filename;',
  });
  env = { NODE_OPTIONS: `--require=${dist}/actions/rehearse.js` };
});

async function rehearse(context, start) {
  const server = await start({ own: true });
  context.onTestFinished(() => server.stop());
  const change = pullRequest(
    {
      'sql/db-migrate.yaml': `engine: ${server.engine}\ndatabase: orders\n`,
      'sql/001_add_invoices.sql': migration('CREATE TABLE invoices (id int);', 'DROP TABLE invoices;'),
    },
    {
      'sql/002_add_app.sql': migration(
        'CREATE USER app;\nGRANT SELECT ON invoices TO app;',
        'DROP USER app;',
      ),
    },
  );
  // As review.yml gives it: the superuser, and no database.
  const url = server.url('', server.superuser).replace(/\/$/, '');
  const step = await runAction('rehearse', { ...change, env, inputs: { url } });
  expect(step.stdout + step.summary).not.toContain(server.superuser.password);
  return step;
}

test.concurrent("rehearses only a pull request's new migration, from a shallow checkout", async (context) => {
  const step = await rehearse(context, startMysql);
  expect(step.summary).toMatch(/^### Rehearsal · production[^]*1 migration rehearsed, no problems/);
  expect(step.code).toBe(0);
});

// PostgreSQL will not drop a role that still holds a grant.
test.concurrent('fails when a Down does, with the report in the summary', async (context) => {
  const step = await rehearse(context, startPostgres);
  expect(step.summary).toMatch(/002_add_app.sql.*Down fails/);
  expect(annotations(step, 'error')).toMatch(/rehearsal found problems/);
  expect(step.code).toBe(1);
});

test.concurrent("makes the CLI's own error the step's", async () => {
  const change = pullRequest({}, { 'sql/001_a.sql': migration('SELECT 1;') });
  const inputs = { url: 'mysql://root@127.0.0.1:9', environment: 'qa' };
  const step = await runAction('rehearse', { ...change, env, inputs });
  expect(annotations(step, 'error')).toMatch(/^There is no environment "qa"/);
  expect(step.code).toBe(1);
});
