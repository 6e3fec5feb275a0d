name: Promote an image
description: Points one tag at the very image that another names, with no rebuild or pull.
inputs:
  image:
    description: The repository, with no tag. Log in to its registry first.
    required: true
  from:
    description: The tag or digest to promote.
    default: dev
  to:
    description: The tag to move.
    default: stable
  expected-digest:
    description: Fail, and change nothing, unless `from` is this digest.
  dry-run:
    description: Say what would change, and change nothing.
    default: 'false'
outputs:
  digest:
    description: The digest that `from` named.
  previous-digest:
    description: The digest that `to` named before. Empty if the tag is new.
  changed:
    description: '`true` if this run moved the tag.'
runs:
  using: node24
  main: ../../dist/actions/promote.js
