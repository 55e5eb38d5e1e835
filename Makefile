PYTHON ?= python3
VENV ?= .venv
# A command to run the tests under, such as one that leaves them only the loopback network.
SANDBOX ?=
BIN = $(VENV)/bin

.PHONY: demo test lint

$(VENV)/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

demo: $(VENV)/ready
	$(SANDBOX) $(BIN)/simselect run simselect/examples/inventory/study.toml --workers 2

test: $(VENV)/ready
	$(SANDBOX) $(BIN)/python -m pytest

lint: $(VENV)/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	for model in simselect/examples/*/model.py; do $(BIN)/mypy $$model || exit 1; done
	$(BIN)/lint-imports
