name: Validate migrations
description: Checks goose migrations for mistakes and risky access, and annotates their lines. Needs no database.
inputs:
  dir:
    description: The migrations directory.
    default: sql
  base:
    description: The git ref to compare with, or `none`. Found from the event when empty.
    required: false
  engine:
    description: mysql, mariadb, postgres or dsql. Beats the config.
    required: false
  database:
    description: The database's name. Beats the config.
    required: false
  naming:
    description: sequential or goose. Beats the config.
    required: false
  fail-on:
    description: 'What fails the step: error, warning or never.'
    default: error
  github-token:
    description: Fetches the base when the checkout has neither it nor credentials.
    default: ${{ github.token }}
outputs:
  errors:
    description: The number of errors.
  warnings:
    description: The number of warnings.
  json-file:
    description: The path of a JSON file with every finding.
runs:
  using: node24
  main: ../../dist/actions/validate.js
