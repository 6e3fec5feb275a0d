# Checks a pull request's migrations, and comments with who gains or loses which access.
name: Review

on:
  workflow_call:
    inputs:
      dir:
        description: The migrations directory.
        type: string
        default: sql
      environments:
        description: The environments to show in the comment. Without it, all are shown.
        type: string
      fail-on:
        description: The findings that fail the check. One of error, warning and never.
        type: string
        default: error
      fail-on-risk:
        description: The change in access that fails the check. One of never, high, medium and any.
        type: string
        default: never
      comment:
        description: Whether to comment on the pull request.
        type: boolean
        default: true
      rehearse-on:
        description: A server image, such as mysql:8.4 or postgres:17, on which to run the new migrations.
        type: string
      engine:
        description: The engine, in place of the one in db-migrate.yaml.
        type: string
      database:
        description: The database, in place of the one in db-migrate.yaml.
        type: string
      naming:
        description: How files are named, in place of the style in db-migrate.yaml.
        type: string
      runs-on:
        description: A runner label, or a JSON list of labels.
        type: string
        default: ubuntu-latest
    outputs:
      errors:
        description: How many errors were found.
        value: ${{ jobs.review.outputs.errors }}
      warnings:
        description: How many warnings were found.
        value: ${{ jobs.review.outputs.warnings }}
      changed:
        description: Whether access changes.
        value: ${{ jobs.review.outputs.changed }}
      risk:
        description: The risk of the change in access.
        value: ${{ jobs.review.outputs.risk }}

permissions: {}

jobs:
  review:
    name: review
    runs-on: ${{ startsWith(inputs.runs-on, '[') && fromJSON(inputs.runs-on) || inputs.runs-on }}
    timeout-minutes: 10
    permissions:
      contents: read
      pull-requests: write # for the comment
    outputs:
      errors: ${{ steps.validate.outputs.errors }}
      warnings: ${{ steps.validate.outputs.warnings }}
      changed: ${{ steps.diff.outputs.changed }}
      risk: ${{ steps.diff.outputs.risk }}
    steps:
      - id: checkout
        uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - name: Validate the migrations
        id: validate
        uses: $/actions/validate
        with:
          dir: ${{ inputs.dir }}
          fail-on: ${{ inputs.fail-on }}
          engine: ${{ inputs.engine }}
          database: ${{ inputs.database }}
          naming: ${{ inputs.naming }}
      - name: Show the change in access
        id: diff
        # Reviewers need the comment most when validation has failed.
        if: ${{ !cancelled() && steps.checkout.outcome == 'success' }}
        uses: $/actions/privilege-diff
        with:
          dir: ${{ inputs.dir }}
          environments: ${{ inputs.environments }}
          comment: ${{ inputs.comment }}
          fail-on: ${{ inputs.fail-on-risk }}
          engine: ${{ inputs.engine }}
          database: ${{ inputs.database }}
          naming: ${{ inputs.naming }}

  rehearse:
    name: rehearse
    if: ${{ inputs.rehearse-on != '' }}
    runs-on: ${{ startsWith(inputs.runs-on, '[') && fromJSON(inputs.runs-on) || inputs.runs-on }}
    timeout-minutes: 20
    permissions:
      contents: read
    services:
      # The settings serve the mysql, mariadb and postgres images alike.
      database:
        image: ${{ inputs.rehearse-on }} # zizmor: ignore[unpinned-images] the caller picks the version
        env:
          MYSQL_ROOT_PASSWORD: throwaway
          POSTGRES_PASSWORD: throwaway
        ports: [3306, 5432]
        options: >-
          --health-cmd "pg_isready -h 127.0.0.1 || mariadb-admin ping -h 127.0.0.1 || mysqladmin ping -h 127.0.0.1"
          --health-interval 2s --health-retries 60
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - name: Run Up, Down and Up again
        uses: $/actions/rehearse
        with:
          url: >-
            ${{ (contains(inputs.rehearse-on, 'mysql') || contains(inputs.rehearse-on, 'mariadb'))
            && format('mysql://root:throwaway@127.0.0.1:{0}', job.services.database.ports['3306'])
            || format('postgres://postgres:throwaway@127.0.0.1:{0}', job.services.database.ports['5432']) }}
          dir: ${{ inputs.dir }}
          engine: ${{ inputs.engine }}
          database: ${{ inputs.database }}
          naming: ${{ inputs.naming }}
