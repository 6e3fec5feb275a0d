rules:
  unpinned-uses:
    config:
      policies:
        # The examples call this project by a placeholder, which has no commit to pin.
        OWNER/rds-gitops/*: ref-pin
        '*': hash-pin
