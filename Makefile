PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-large lint format bench clean

demo: .venv/installed
	$(BIN)/infoflow demo

test: .venv/compiled
	$(BIN)/pytest -n auto

test-large: .venv/compiled
	$(BIN)/pytest -n auto -m large

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: .venv/installed
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

bench: .venv/compiled
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv .hypothesis .mypy_cache .pytest_cache .ruff_cache build dist

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

# Compile the kernels once, before parallel workers would each do it.
.venv/compiled: .venv/installed $(wildcard infoflow/engine/*.py infoflow/grouping/*.py infoflow/stream/*.py infoflow/actors/*.py)
	$(BIN)/python -c 'from infoflow.stream.engines.embedded import load_kernels; load_kernels()'
	$(BIN)/python -c 'from infoflow.actors.runtime.warmup import load_kernels; load_kernels()'
	$(BIN)/python -c 'from infoflow.grouping.groups import load_kernels; load_kernels()'
	echo 'a b' | $(BIN)/infoflow cluster - > /dev/null
	touch $@
