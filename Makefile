PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

NEWEST_PYTHON ?= python3.13
# The main job, from reading to the report, and what its tests need.
MAIN_TESTS = tests/test_manual.py $(foreach name,cli constraints days maps milp real_files report stops,$(wildcard tests/gpu_sa/*/test_$(name).py))
TEST_TOOLS = hypothesis networkx odfpy pandas pint pytest pytest-xdist xlwt

# OSRM's and Valhalla's programs need no Python, so their makers' wheels for 3.12 serve under any.
ROUTERS = $(abspath $(VENV))/routers
WITH_ROUTERS = PATH="$$PATH:$(ROUTERS)/osrm/bin:$(ROUTERS)/valhalla/bin"

.PHONY: demo test sweeps versions oldest newest lint kernels gpu

demo: $(VENV)/.plain
	$(BIN)/gpu-sa solve instances/stops-24.csv -o report.html

# The CUDA compiler's tests keep one core busy while the other runs the rest.
test: $(VENV)/.dev $(ROUTERS)/.ready
	$(WITH_ROUTERS) $(BIN)/pytest -q -n 2 --dist loadgroup -m 'not sweep'

sweeps: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 -m sweep

# Two installs from one folder would get in each other's way, so only the tests run side by side.
versions: $(VENV)/oldest/.ready $(VENV)/newest/.ready $(ROUTERS)/.ready
	$(MAKE) -j 2 --output-sync oldest newest

oldest newest: %: $(VENV)/%/.ready
	$(WITH_ROUTERS) NUMBA_CACHE_DIR=$(abspath $(VENV))/$@/cache $(VENV)/$@/bin/pytest -q --disable-warnings $(MAIN_TESTS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

kernels: $(VENV)/.dev
	@$(BIN)/python -m tests.support.kernel_figures

# It installs nothing, as a machine with a GPU may have no network. The Python that runs it needs
# gpu-sa's own packages with a CUDA extra, pytest and Hypothesis. `devices` compiles side by side.
gpu:
	$(PYTHON) -m gpu_sa devices
	$(PYTHON) -m pytest -v -rs -m gpu --require-gpu

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plain: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	touch $@

$(ROUTERS)/.ready: | $(BIN)/python
	$(BIN)/pip install -q --only-binary :all: --python-version 3.12 --no-deps --upgrade \
		--target $(ROUTERS) 'osrm-bindings==26.10.*' 'pyvalhalla==3.9.*'
	touch $@

$(VENV)/oldest/.ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(PYTHON) tests/support/oldest.py > $(@D)/constraints.txt
	$(@D)/bin/pip install -q -c $(@D)/constraints.txt -e '.[cluster,roads]' $(TEST_TOOLS)
	touch $@

$(VENV)/newest/.ready: pyproject.toml
	$(NEWEST_PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q -e '.[cluster,roads]' $(TEST_TOOLS)
	touch $@
