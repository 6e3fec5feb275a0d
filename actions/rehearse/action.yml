name: Rehearse migrations
description: Runs each new migration's Up, Down and Up again on a throwaway server, and reports what goes wrong.
inputs:
  url:
    description: A mysql:// or postgres:// URL of a throwaway server, with a user that may create accounts.
    required: true
  environment:
    description: The environment whose variables to use. Without it, the last one of db-migrate.yaml.
  dir:
    description: The migrations directory.
    default: sql
  base:
    description: The git ref to compare with, or `none` to rehearse every migration. Found from the event when empty.
  engine:
    description: mysql, mariadb, postgres or dsql. Beats the config.
  database:
    description: The database's name. Beats the config.
  naming:
    description: sequential or goose. Beats the config.
  github-token:
    description: Fetches the base when the checkout has neither it nor credentials.
    default: ${{ github.token }}
outputs: {}
runs:
  using: node24
  main: ../../dist/actions/rehearse.js
