# Runs .ci/run, which installs the Debian packages that it needs.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    container:
      image: debian:12
      # An init process reaps the servers that the tests kill. LeakSanitizer needs ptrace, Chromium needs more
      # shared memory than Docker's default, and a Redis test listens on ::1.
      options: --init --cap-add SYS_PTRACE --shm-size 1g --sysctl net.ipv6.conf.all.disable_ipv6=0
    env:
      LANG: C.UTF-8
    steps:
      # Without git, the checkout would be a plain folder, and ./dev lint asks git for the list of files.
      - name: Install git
        run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      # The runner's user owns the folder, and the container runs as root.
      - name: Trust the checkout
        run: git config --system --add safe.directory "$GITHUB_WORKSPACE"
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      # Debian 12 has Node.js 18, which some npm packages of the system tests no longer support.
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - run: .ci/run
