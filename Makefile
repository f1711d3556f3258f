PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo quick coverage compile test test-large lint format bench clean

demo: .venv/installed
	$(BIN)/infoflow demo

# The core's tests, with every kernel interpreted: nothing waits for the compiler.
quick: .venv/installed
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -n auto -m quick

coverage: .venv/installed
	NUMBA_DISABLE_JIT=1 $(BIN)/pytest -n auto -m quick --cov=infoflow/engine --cov-report=term-missing

# Once, before parallel workers would each wait for it.
compile: .venv/installed
	$(BIN)/infoflow compile

# A few tests are long, so a worker that runs out takes over some of another's.
test: compile
	$(BIN)/pytest -n auto --dist worksteal

test-large: compile
	$(BIN)/pytest -n auto -m large

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: .venv/installed
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

bench: compile
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv .coverage .hypothesis .mypy_cache .pytest_cache .ruff_cache build dist

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@
