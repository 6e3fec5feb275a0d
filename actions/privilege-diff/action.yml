name: Privilege diff
description: Comments who gains or loses which database access. Needs no database.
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
  environments:
    description: The environments to show, separated by commas or spaces. All of them when empty.
    required: false
  comment:
    description: Whether to keep a comment on the pull request.
    default: 'true'
  fail-on:
    description: 'The lowest risk that fails the step: high, medium, any or never.'
    default: never
  github-token:
    description: Writes the comment, and fetches the base when the checkout has neither it nor credentials.
    default: ${{ github.token }}
outputs:
  changed:
    description: '`true` if access changes, or may.'
  risk:
    description: none, low, medium or high.
  comment-url:
    description: The comment's address. Empty if there is no comment.
  json-file:
    description: The path of a JSON file with the whole diff.
runs:
  using: node24
  main: ../../dist/actions/privilege-diff.js
