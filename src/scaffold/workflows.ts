// The workflows of a schema repo. `db-migrate init` writes them, and a test holds examples/ to the same text.

/** Where the reusable workflows are: `owner/name`, and a tag, branch or commit. */
export interface Home {
  readonly repository: string;
  readonly ref: string;
}

const ENVIRONMENTS = ['development', 'staging', 'production'];

/** A GitHub expression, which a template literal would take for its own. */
const expression = (text: string): string => `\${{ ${text} }}`;

const uses = ({ repository, ref }: Home, file: string): string =>
  `uses: ${repository}/.github/workflows/${file}@${ref}`;

function buildJob(home: Home): string {
  return `  build:
    ${uses(home, 'build.yml')}
    permissions:
      contents: read
      id-token: write # for the push role
    with:
      image: ${expression('vars.DB_MIGRATE_IMAGE')}
      role-arn: ${expression('vars.DB_MIGRATE_PUSH_ROLE')}
      region: ${expression('vars.AWS_REGION')}`;
}

function migrateCall(home: Home, environment: string): string {
  return `${uses(home, 'migrate.yml')}
    permissions:
      id-token: write # for the deploy role
    with:
      image: ${expression('vars.DB_MIGRATE_IMAGE')}
      digest: ${expression('needs.build.outputs.digest')}
      environment: ${environment}`;
}

function review(home: Home): string {
  return `name: Review

on:
  pull_request:
  merge_group:

permissions: {}

concurrency:
  group: review/${expression('github.ref')}
  cancel-in-progress: true

jobs:
  review:
    ${uses(home, 'review.yml')}
    permissions:
      contents: read
      pull-requests: write # for the comment
`;
}

function deploy(home: Home): string {
  const jobs = ENVIRONMENTS.map((environment, index) => {
    const needs = index === 0 ? 'build' : `[build, ${ENVIRONMENTS[index - 1]}]`;
    return `  ${environment}:\n    needs: ${needs}\n    ${migrateCall(home, environment)}`;
  });
  return `# One image goes to each environment in turn. A failure stops it there.
name: Deploy

on:
  push:
    branches: [main]
    paths: [sql/**, Dockerfile]
  workflow_dispatch:

permissions: {}

jobs:
${[buildJob(home), ...jobs].join('\n\n')}
`;
}

function rollback(home: Home): string {
  return `name: Roll back
run-name: Roll ${expression('inputs.environment')} back to ${expression('inputs.to')}

on:
  workflow_dispatch:
    inputs:
      environment:
        description: The environment to roll back
        type: choice
        options: [${ENVIRONMENTS.join(', ')}]
        required: true
      to:
        description: The version to keep. Every later migration is undone.
        type: string
        required: true

permissions: {}

jobs:
  # This finds the image of the commit, and builds only if there is none.
${buildJob(home)}
      # A finding on main must not hold this up.
      fail-on: never

  rollback:
    needs: build
    ${migrateCall(home, expression('inputs.environment'))}
      command: rollback
      to: ${expression('inputs.to')}
`;
}

function drift(home: Home): string {
  return `# Fails when a database holds access that its migrations did not give, or lacks access that they did.
name: Drift

on:
  schedule:
    - cron: '17 3 * * *'
  workflow_dispatch:

permissions: {}

jobs:
  # This finds the image of the commit, and builds only if there is none.
${buildJob(home)}
      # A finding on main must not hold this up.
      fail-on: never

  drift:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        environment: [${ENVIRONMENTS.join(', ')}]
    ${migrateCall(home, expression('matrix.environment'))}
      command: drift
      # An environment with no reviewers, so that the check does not wait for an approval each night.
      github-environment: ${expression('matrix.environment')}-drift
`;
}

export function workflowFiles(home: Home): Record<string, string> {
  return {
    '.github/workflows/review.yml': review(home),
    '.github/workflows/deploy.yml': deploy(home),
    '.github/workflows/rollback.yml': rollback(home),
    '.github/workflows/drift.yml': drift(home),
  };
}
