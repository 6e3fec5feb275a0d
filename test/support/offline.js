// Runs before every test file. Child processes inherit it, so no AWS code can reach beyond loopback.
import os from 'node:os';

for (const name of Object.keys(process.env)) {
  if (/^(AWS_|GITHUB_|ACTIONS_|INPUT_|RUNNER_|DB_|PG[A-Z]+$|KUBECONFIG$)/.test(name))
    delete process.env[name];
}

Object.assign(process.env, {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_ACCESS_KEY_ID: 'AKIAMADEUPFORTESTING',
  AWS_SECRET_ACCESS_KEY: 'made-up-secret-access-key',
  // Nothing listens on the discard port. A test that wants AWS points this at its stand-in.
  AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
  AWS_CONFIG_FILE: os.devNull,
  AWS_SHARED_CREDENTIALS_FILE: os.devNull,
  GIT_CONFIG_GLOBAL: os.devNull,
  GIT_AUTHOR_NAME: 'Test Author',
  GIT_AUTHOR_EMAIL: 'author@example.com',
  GIT_COMMITTER_NAME: 'Test Author',
  GIT_COMMITTER_EMAIL: 'author@example.com',
});
