PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NODE := NODE_PATH="$(abspath $(VENV))/node/node_modules"
# Tests run two at a time on small matrices, where BLAS threads only get in the way.
PYTEST := OPENBLAS_NUM_THREADS=1 PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pytest -q

.PHONY: demo test lint integration planted thorough soak mutants benchmark benchmark-grid benchmark-threads reports peers

# The audit exits with 1 when it has findings, as it will for NumPy and SciPy.
demo: $(VENV)/.installed
	$(BIN)/pinvlab compare --out out/compare
	$(BIN)/pinvlab audit numpy.linalg.pinv numpy.linalg.lstsq scipy.linalg.pinv scipy.linalg.lstsq \
		--effort quick --timeout 2 --jobs 2 --out out/audit || [ $$? -eq 1 ]

test: $(VENV)/.developing
	$(PYTEST) -n 2 --dist worksteal

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

integration: $(VENV)/.developing
	$(NODE) $(PYTEST) -n 2 --dist worksteal -m integration

planted: $(VENV)/.developing
	PINVLAB_PLANTED=all $(PYTEST) -n 2 --dist worksteal -m integration \
		tests/audit/engine/test_planted.py tests/audit/engine/test_drift.py

thorough: $(VENV)/.developing
	PINVLAB_PROFILE=thorough $(PYTEST) -n 2 --dist worksteal

soak: $(VENV)/.developing
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.soak

mutants: $(VENV)/.developing
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.mutation

benchmark: $(VENV)/.developing
	mkdir -p out
	$(BIN)/pytest -q benchmarks --benchmark-quiet --benchmark-json out/benchmarks.json \
		--heat-map out/grid.svg

SEED ?= 0
benchmark-grid: $(VENV)/.developing
	$(BIN)/pytest -q benchmarks/bench_grid.py --benchmark-quiet --seed $(SEED) --heat-map out/grid.svg

benchmark-threads: $(VENV)/.developing
	$(BIN)/pytest -q benchmarks/bench_auto.py benchmarks/bench_gsvd.py --benchmark-quiet --blas-threads 0

reports: peers
	$(NODE) OPENBLAS_NUM_THREADS=1 $(BIN)/python -m reports.tools

# The libraries that only the integration tests and the scorecard audit.
peers: $(VENV)/.developing
	$(BIN)/python -m pip install --quiet torch==2.13.0 jax
	npm install --silent --no-audit --no-fund --prefix $(VENV)/node mathjs ml-matrix

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# An install compiles the kernel, so it is repeated when the kernel's source changes.
BUILT_FROM := pyproject.toml hatch_build.py $(wildcard algorithms/pinvlab/kernel/source/*)

$(VENV)/.installed: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.developing: $(BUILT_FROM) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
