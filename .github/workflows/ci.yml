name: CI

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    # .ci/run installs Debian's Chromium and PostgreSQL packages, so it needs Debian and root.
    container:
      image: debian:bookworm
      # --init reaps the processes that tests start. PostgreSQL needs more shared memory than 64 MB.
      options: --init --shm-size=1g
    env:
      LANG: C.UTF-8
    steps:
      # Without git, the checkout would be a plain download, and .ci/smoke installs from a git URL.
      - name: Install git and Python
        run: |
          apt-get update -qq
          DEBIAN_FRONTEND=noninteractive apt-get install -y -qq ca-certificates git python3 python3-venv
      - uses: actions/checkout@v5
        with:
          # .ci/smoke fetches from this checkout, which is unreliable if it is shallow.
          fetch-depth: 0
          persist-credentials: false
      # The folder belongs to the runner's user, and git refuses a repository that another user owns.
      - name: Take ownership of the checkout
        run: chown root .
      - name: Download GitHub's API descriptions
        run: script/reference
      - name: Run the checks
        run: .ci/run
