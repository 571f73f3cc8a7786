PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

OLDEST := $(VENV)/oldest
NEWEST := $(VENV)/newest
SOURCES := $(shell find portcore -name '*.py')
IN_PARALLEL := -n auto --maxprocesses 4 --dist worksteal

.PHONY: run test test-oldest lint constraints

run: $(VENV)/compiled
	$(BIN)/portcore

# The workers fill the cores, so BLAS's own threads would only spin against them.
test test-oldest: export OPENBLAS_NUM_THREADS := 1

# Compiled beforehand, or each worker and each server would compile the same kernels at once.
test: $(VENV)/for-testing $(VENV)/compiled
	$(BIN)/pytest $(IN_PARALLEL)

# The library's tests, with every dependency at the minimum that requirements.txt states.
test-oldest $(OLDEST)/compiled: export NUMBA_CACHE_DIR := $(abspath $(OLDEST))/kernels
test-oldest: $(OLDEST)/compiled
	$(OLDEST)/bin/pytest $(IN_PARALLEL) --ignore tests/browser --ignore tests/pages

lint: $(VENV)/for-testing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The newest versions that requirements.txt allows. Only Windows needs colorama, so it is asked for by name.
# A later soupsieve would not install on Python 3.11.2, which Debian 12 has.
constraints:
	$(PYTHON) -m venv --clear $(NEWEST)
	$(NEWEST)/bin/python -m pip install --no-compile --editable '.[dev]' colorama 'soupsieve<3'
	echo '# The versions that are tested, for pip to install with -c. `make constraints` writes this file.' > constraints.txt
	$(NEWEST)/bin/python -m pip freeze --exclude-editable >> constraints.txt

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/for-running: requirements.txt constraints.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -c constraints.txt --editable .
	touch $@

$(VENV)/for-testing: requirements.txt constraints.txt pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -c constraints.txt --editable '.[dev]'
	touch $@ $(VENV)/for-running

$(VENV)/compiled: $(VENV)/for-running $(SOURCES)
	$(BIN)/portcore compile
	touch $@

$(OLDEST)/ready: requirements.txt pyproject.toml
	$(PYTHON) -m venv $(OLDEST)
	sed -E 's/>=([0-9.]+).*/==\1/' requirements.txt > $(OLDEST)/minimums.txt
	$(OLDEST)/bin/python -m pip install -c $(OLDEST)/minimums.txt --editable '.[test]'
	touch $@

$(OLDEST)/compiled: $(OLDEST)/ready $(SOURCES)
	$(OLDEST)/bin/portcore compile
	touch $@
