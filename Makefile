PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(shell grep -rl --include='*.py' -e orbit.compiled -e numba orbitsvc) orbitsvc/orbit/constants.py

.PHONY: demo test lint benchmark

demo: .venv/.runtime .venv/.kernels
	$(BIN)/orbitsvc demo --report reports

test: .venv/.dev .venv/.kernels
	$(BIN)/pytest -n auto --maxprocesses 4

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.peers .venv/.kernels
	$(BIN)/python -m benchmarks $(ELEMENTS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "orbitsvc needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.runtime

.venv/.peers: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[peers,itu,dask]'
	@touch $@ .venv/.runtime

# Numba's cache doesn't notice an edit to a function that a kernel calls in another file.
.venv/.kernels: $(KERNELS) | $(BIN)/python
	@find orbitsvc -name '*.nb[ic]' -delete
	@touch $@
