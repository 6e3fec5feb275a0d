# Points :stable at the very image that :dev names. Run it by hand for the base image, or call it for another.
name: Promote

on:
  workflow_dispatch:
    inputs:
      from:
        description: The tag or digest to promote.
        type: string
        default: dev
      to:
        description: The tag to move.
        type: string
        default: stable
      expected-digest:
        description: Fail unless `from` is this digest.
        type: string
      dry-run:
        description: Say what would change, and change nothing.
        type: boolean
        default: false
      runs-on:
        description: A runner label, or a JSON list of labels.
        type: string
        default: ubuntu-latest
  workflow_call:
    inputs:
      from:
        description: The tag or digest to promote.
        type: string
        default: dev
      to:
        description: The tag to move.
        type: string
        default: stable
      expected-digest:
        description: Fail unless `from` is this digest.
        type: string
      dry-run:
        description: Say what would change, and change nothing.
        type: boolean
        default: false
      image:
        description: The ECR repository. Without it, the variable DB_MIGRATE_IMAGE.
        type: string
      role-arn:
        description: The IAM role that may push to it. Without it, the variable DB_MIGRATE_PUSH_ROLE.
        type: string
      region:
        description: The AWS region of the registry. Without it, the variable AWS_REGION.
        type: string
      github-environment:
        description: A GitHub environment whose protection rules are to apply.
        type: string
      runs-on:
        description: A runner label, or a JSON list of labels.
        type: string
        default: ubuntu-latest
    outputs:
      digest:
        description: The digest that `from` named.
        value: ${{ jobs.promote.outputs.digest }}
      previous-digest:
        description: The digest that `to` named before.
        value: ${{ jobs.promote.outputs.previous-digest }}
      changed:
        description: Whether this run moved the tag.
        value: ${{ jobs.promote.outputs.changed }}

permissions: {}

jobs:
  promote:
    name: promote
    runs-on: ${{ startsWith(inputs.runs-on, '[') && fromJSON(inputs.runs-on) || inputs.runs-on }}
    timeout-minutes: 10
    environment: ${{ inputs.github-environment }}
    permissions:
      id-token: write # for the push role
    concurrency:
      # A registry has no compare-and-swap, so promotions to one tag take turns.
      group: db-migrate-promote/${{ inputs.image || vars.DB_MIGRATE_IMAGE }}/${{ inputs.to }}
      queue: max
    outputs:
      digest: ${{ steps.promote.outputs.digest }}
      previous-digest: ${{ steps.promote.outputs.previous-digest }}
      changed: ${{ steps.promote.outputs.changed }}
    steps:
      - uses: aws-actions/configure-aws-credentials@e6de054238d6b7531b4efff3b6587d9aade6a06c # v6.2.3
        with:
          role-to-assume: ${{ inputs.role-arn || vars.DB_MIGRATE_PUSH_ROLE }}
          aws-region: ${{ inputs.region || vars.AWS_REGION }}
      - uses: aws-actions/amazon-ecr-login@03f1aad4c6c7ffd436567f42f9384779290529bd # v2.1.7
      - uses: docker/setup-buildx-action@37fe631027851001ddb9b187196cc803df7f5f0e # v4.3.0
        with:
          driver: docker
      - name: Move the tag
        id: promote
        uses: $/actions/promote
        with:
          image: ${{ inputs.image || vars.DB_MIGRATE_IMAGE }}
          from: ${{ inputs.from }}
          to: ${{ inputs.to }}
          expected-digest: ${{ inputs.expected-digest }}
          dry-run: ${{ inputs.dry-run }}
