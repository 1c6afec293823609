PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest
# These reach the libraries that read inputs, download, plan, draw and parse the command line.
LOWEST_TESTS := tests/hazvrp_geo/cli tests/data_pipeline/roads/test_formats.py \
	$(patsubst %,tests/data_pipeline/test_%.py,cache download_* population tables vectors vrp)

WINDOWS_PYTHON ?= ../shared/windows-python
WINDOWS_TESTS := tests/windows tests/data_pipeline/roads/test_formats.py \
	$(patsubst %,tests/data_pipeline/test_%.py,fleet matrices packed_layers stops study_file \
	tables units vectors wind)

.PHONY: demo test test-lowest test-windows lint catalogues bench-setup

demo: $(VENV)/.installed
	$(BIN)/hazvrp demo --out results/demo

# uv compiles no bytecode, so the first import must be allowed to.
test: $(VENV)/.installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 --dist loadfile

# Each dependency is at its declared floor. The test tools come second, so that they are current.
test-lowest: $(VENV)/.installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable .
	$(BIN)/uv pip install --quiet --python $(LOWEST) filelock hypothesis pytest
	NUMBA_CACHE_DIR=$(LOWEST)/kernels $(LOWEST)/bin/pytest -q $(LOWEST_TESTS)

# Windows' own Python, under Wine. Every temporary folder has German, Turkish and Russian letters.
# The tests import the installed package, so that the demo finds the kernels that they compiled.
test-windows:
	WITH="filelock httpx hypothesis pytest" $(WINDOWS_PYTHON) -m pytest -q -p no:cacheprovider \
		--import-mode=append \
		--basetemp 'C:\Größe Iğdır Жук' $(WINDOWS_TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

catalogues: $(VENV)/.installed
	$(BIN)/python scripts/update_catalogues.py

bench-setup: $(VENV)/.installed-bench

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# uv installs the many tools in a fraction of pip's time.
$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable ".[$*]"
	touch $@ $(VENV)/.installed
