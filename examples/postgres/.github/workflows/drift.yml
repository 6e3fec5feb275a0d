# Fails when a database holds access that its migrations did not give, or lacks access that they did.
name: Drift

on:
  schedule:
    - cron: '17 3 * * *'
  workflow_dispatch:

permissions: {}

jobs:
  # This finds the image of the commit, and builds only if there is none.
  build:
    uses: OWNER/rds-gitops/.github/workflows/build.yml@v1
    permissions:
      contents: read
      id-token: write # for the push role
    with:
      image: ${{ vars.DB_MIGRATE_IMAGE }}
      role-arn: ${{ vars.DB_MIGRATE_PUSH_ROLE }}
      region: ${{ vars.AWS_REGION }}
      # A finding on main must not hold this up.
      fail-on: never

  drift:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        environment: [development, staging, production]
    uses: OWNER/rds-gitops/.github/workflows/migrate.yml@v1
    permissions:
      id-token: write # for the deploy role
    with:
      image: ${{ vars.DB_MIGRATE_IMAGE }}
      digest: ${{ needs.build.outputs.digest }}
      environment: ${{ matrix.environment }}
      command: drift
      # An environment with no reviewers, so that the check does not wait for an approval each night.
      github-environment: ${{ matrix.environment }}-drift
