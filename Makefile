PYTHON ?= python3
BIN := .venv/bin
# A worker that has been ended for hanging is not replaced, since it would be given the same test again.
SIDE_BY_SIDE := -n 2 --dist loadfile --max-worker-restart 0

.PHONY: run test test-oldest lint setup

run: .venv/.run
	$(BIN)/sae-atlas

test: .venv/.dev
	$(BIN)/pytest $(SIDE_BY_SIDE)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# Every direct dependency at its lower bound, in an environment of its own.
test-oldest: .venv/.dev
	$(PYTHON) -m venv --clear .venv-oldest
	$(BIN)/python -m tests.lower_bounds > .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pip install --quiet -c .venv-oldest/bounds.txt -e ".[dev]"
	.venv-oldest/bin/pytest $(SIDE_BY_SIDE) $(TESTS)

setup: .venv/.dev

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@ .venv/.run
