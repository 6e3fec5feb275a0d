# actionlint 1.7.12 is older than two things that GitHub has. GitHub's own parser checks them in `npm test`.
paths:
  .github/workflows/*.yml:
    ignore:
      - 'specifying action "\$/actions/[a-z-]+" in invalid format because ref is missing'
      - 'unexpected key "queue" for "concurrency" section'
