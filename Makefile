PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

OLDEST := $(VENV)/oldest

.PHONY: run test test-oldest lint

run: $(VENV)/for-running
	$(BIN)/portcore

test: $(VENV)/for-testing
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# The library's tests, with every dependency at the minimum that requirements.txt states.
test-oldest: $(OLDEST)/ready
	NUMBA_CACHE_DIR=$(OLDEST)/kernels $(OLDEST)/bin/pytest -n auto --maxprocesses 4 --dist worksteal \
		--ignore tests/browser --ignore tests/pages

lint: $(VENV)/for-testing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/for-running: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	touch $@

$(VENV)/for-testing: requirements.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable '.[dev]'
	touch $@ $(VENV)/for-running

$(OLDEST)/ready: requirements.txt pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	sed 's/>=/==/' requirements.txt > $(OLDEST)/minimums.txt
	$(OLDEST)/bin/python -m pip install --constraint $(OLDEST)/minimums.txt --editable '.[test]'
	touch $@
