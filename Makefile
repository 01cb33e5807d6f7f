PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint kernels

demo: $(VENV)/.plain
	$(BIN)/gpu-sa solve instances/stops-24.csv --max-payload 5lb -o report.html

# The CUDA compiler's tests keep one core busy while the other runs the rest.
test: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist loadgroup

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
