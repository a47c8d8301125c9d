# Each target sets up what it needs in a virtual environment. Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
IN_PARALLEL := --numprocesses auto --maxprocesses 8 --dist loadfile

.PHONY: demo quick test lowest lint docs notebooks pictures bench

demo: $(VENV)/.has-demo
	$(BIN)/distmorph demo

# Every operator and the docstrings' examples, with few random cases. No servers or experiments.
quick: $(VENV)/.has-test
	DISTMORPH_EXAMPLES=5 $(BIN)/pytest $(IN_PARALLEL) --quiet distmorph tests/core \
		tests/batch/test_planning.py tests/orders/test_against_reference.py \
		tests/io/writing/test_round_trip.py tests/test_public_surface.py

test: $(VENV)/.has-test
	$(BIN)/pytest $(IN_PARALLEL)

# The tests, with the oldest version of each dependency that pyproject.toml allows.
lowest: | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/lowest
	$(BIN)/uv pip install --quiet --python $(VENV)/lowest --resolution lowest-direct --editable ".[test]"
	$(VENV)/lowest/bin/pytest $(IN_PARALLEL)

lint: $(VENV)/.has-lint $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.has-docs
	$(BIN)/mkdocs build --strict

notebooks: $(VENV)/.has-docs
	$(BIN)/python workflows/run_notebooks.py

pictures: $(VENV)/.has-test
	$(BIN)/python -m docs.tools.pictures

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(TOPICS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
