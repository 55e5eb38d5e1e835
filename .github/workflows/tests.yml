name: tests
on: [push, pull_request]

permissions:
  contents: read

jobs:
  # The oldest Python, and the newest that Ray has a build for.
  with-ray:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --constraint constraints.txt ".[dev]"
      - run: simselect run simselect/examples/inventory/study.toml --workers 2
      # Ubuntu 24.04 forbids the user namespace that .ci/loopback needs, and the cluster tests would then skip.
      - if: runner.os == 'Linux'
        run: |
          sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
          unshare --map-root-user --net ip link set lo up
      - if: runner.os == 'Linux'
        run: .ci/loopback python -m pytest --numprocesses=3 --dist=loadfile --no-loadscope-reorder
      # The other tests use signals, /proc and POSIX shells.
      - if: runner.os != 'Linux'
        run: python -m pytest "@tests/portable.txt"

  # The newest Python. The versions in constraints.txt have no builds for it.
  without-ray:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.15"
      - run: python -m pip install ".[dev]"
      - run: simselect run simselect/examples/inventory/study.toml
      - run: python -m pytest --quick --numprocesses=2
