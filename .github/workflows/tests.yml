name: tests
on: [push, pull_request]

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --constraint constraints.txt ".[dev]"
      - run: simselect run simselect/examples/inventory/study.toml --workers 2
      - if: runner.os == 'Linux'
        run: .ci/loopback python -m pytest --numprocesses=3 --dist=loadfile --no-loadscope-reorder
      # The other tests use signals, /proc and POSIX shells.
      - if: runner.os != 'Linux'
        run: >-
          python -m pytest tests/workers/test_platforms.py tests/workers/models/test_generators.py
          tests/procedures/core/test_contract.py tests/procedures/questions/test_best.py
          tests/simselect/test_words.py
