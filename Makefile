PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
WINDOWS_ENV ?= .venv-windows
WINDOWS_TESTS ?= @tests/portable.txt

.PHONY: demo quick test test-windows lint docs validation benchmarks

# The command that these run under. The tests of a cluster need loopback as the only network.
test test-windows validation benchmarks: SANDBOX ?= .ci/loopback

# The tests start many processes, and each would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

# Idle threads of numerical libraries sleep, and do not spin. Their number stays as it is, because some tests are about it.
test: export OPENBLAS_THREAD_TIMEOUT = 4
test: export OMP_WAIT_POLICY = passive

# Most of what is installed is never imported, so it is compiled only on first use.
INSTALL = $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable

$(VENV)/product: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/ready: $(VENV)/product
	$(INSTALL) ".[dev]"
	touch $@

$(VENV)/docs: $(VENV)/product
	$(INSTALL) ".[docs]"
	touch $@

demo: $(VENV)/product
	$(SANDBOX) $(BIN)/simselect run simselect/examples/inventory/study.toml --workers 2

# No Ray and nothing slow: under a minute on two cores.
quick: $(VENV)/ready
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --quick --numprocesses=2

# tests/conftest.py groups the tests that share a Ray or a fixture. Many of them wait, so two cores take four processes.
test: $(VENV)/ready
	$(SANDBOX) $(BIN)/python -m pytest --numprocesses=4 --dist=loadgroup --no-loadscope-reorder

$(WINDOWS_ENV)/ready: pyproject.toml constraints.txt .ci/wine/set-up .ci/wine/sitecustomize.py
	.ci/wine/set-up $(WINDOWS_ENV)
	touch $@

# Windows' own Python and wheels, under Wine. It needs Linux on x86-64, with wine, micromamba, uv and binutils.
test-windows: $(WINDOWS_ENV)/ready
	$(SANDBOX) .ci/wine/python $(WINDOWS_ENV) -m pytest --color=no -p no:terminalprogress $(WINDOWS_TESTS)

# Each platform has a cache of its own, or the checks after them would start from nothing again.
lint: $(VENV)/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	for platform in win32 darwin; do $(BIN)/mypy --platform $$platform --cache-dir .mypy_cache/$$platform simselect orchestrator procedures workers --exclude examples || exit 1; done
	for model in simselect/examples/*/model.py; do $(BIN)/mypy $$model || exit 1; done
	$(BIN)/lint-imports

# The manual as a site. Any warning fails the build, and a fresh one gives every warning again.
docs: $(VENV)/docs
	rm -rf build/site build/doctrees
	$(BIN)/python -m sphinx --quiet --fail-on-warning --doctree-dir build/doctrees docs build/site
	@echo Open build/site/index.html

validation: $(VENV)/ready
	$(SANDBOX) $(BIN)/python -m benchmarks.validation $(ONLY)

# PyPRS pins an old Ray, so it gets an environment of its own. ONLY picks benchmarks by name.
benchmarks: $(VENV)/ready
	$(INSTALL) ".[benchmarks]"
	$(PYTHON) -m venv $(VENV)-pyprs
	$(VENV)-pyprs/bin/python -m pip install --quiet PyPRS==1.0.0 numba
	PYPRS_PYTHON=$(abspath $(VENV)-pyprs/bin/python) $(SANDBOX) $(BIN)/python -m benchmarks $(ONLY)
