PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

NEWEST_PYTHON ?= python3.13
# The main job, from reading to the report, and what its tests need.
MAIN_TESTS = tests/test_manual.py $(patsubst %,tests/gpu_sa/test_%.py,cli constraints days milp report stops)
TEST_TOOLS = hypothesis pandas pytest

.PHONY: demo test versions oldest newest lint kernels

demo: $(VENV)/.plain
	$(BIN)/gpu-sa solve instances/stops-24.csv --max-payload 5lb -o report.html

# The CUDA compiler's tests keep one core busy while the other runs the rest.
test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist loadgroup

versions:
	$(MAKE) -j 2 --output-sync oldest newest

oldest:
	$(PYTHON) -m venv $(VENV)/oldest
	$(PYTHON) tests/support/oldest.py > $(VENV)/oldest/constraints.txt
	$(VENV)/oldest/bin/pip install -q -c $(VENV)/oldest/constraints.txt -e '.[cluster]' $(TEST_TOOLS)
	NUMBA_CACHE_DIR=$(abspath $(VENV))/oldest/cache $(VENV)/oldest/bin/pytest -q $(MAIN_TESTS)

newest:
	$(NEWEST_PYTHON) -m venv $(VENV)/newest
	$(VENV)/newest/bin/pip install -q -e '.[cluster]' $(TEST_TOOLS)
	$(VENV)/newest/bin/pytest -q $(MAIN_TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

kernels: $(VENV)/.dev
	@$(BIN)/python -m tests.support.kernel_figures

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	touch $@
