name: CI

on:
  push:
    branches: [main]
  pull_request:
  merge_group:

permissions: {}

concurrency:
  group: ci/${{ github.event.pull_request.number || github.sha }}
  cancel-in-progress: true

jobs:
  checks:
    name: checks
    runs-on: ubuntu-latest
    timeout-minutes: 60
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        with:
          node-version: 24
      # As root, the tests install the database servers and the other packages that they need.
      # Oracle's MySQL comes from conda-forge. The runner's image has conda, and no micromamba.
      - run: sudo --preserve-env env "PATH=$PATH" "TEST_CONDA=$CONDA/bin/conda" bash .ci/run

  cluster:
    name: Kubernetes
    runs-on: ubuntu-latest
    timeout-minutes: 60
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        with:
          node-version: 24
      - uses: actions/cache@55cc8345863c7cc4c66a329aec7e433d2d1c52a9 # v6.1.0
        with:
          path: .cache/rds-gitops/kubernetes-*
          key: kubernetes-${{ runner.arch }}-${{ hashFiles('test/cluster/support/binaries.js') }}
      - run: npm ci
      - run: sudo --preserve-env env "PATH=$PATH" "XDG_CACHE_HOME=$PWD/.cache" npm run test:cluster

  mysql:
    name: MySQL 8.4
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: read
    services:
      mysql:
        image: mysql:8.4 # zizmor: ignore[unpinned-images] to follow its patch releases
        env:
          MYSQL_ROOT_PASSWORD: throwaway
        ports: ['3306:3306']
        options: --health-cmd "mysqladmin ping --host 127.0.0.1" --health-interval 2s --health-retries 60
    env:
      TEST_MYSQL_URL: mysql://root:throwaway@127.0.0.1:3306
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        with:
          node-version: 24
      - run: npm ci
      - run: sudo --preserve-env env "PATH=$PATH" npm test
