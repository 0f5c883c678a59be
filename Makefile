PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# The workbench's tests need a display. A virtual one keeps their windows off yours.
ON_DISPLAY := $(if $(shell command -v xvfb-run),xvfb-run -a -s "-screen 0 1600x1000x24")

.PHONY: generate demo test test-bounds lint

demo: .venv/installed
	$(BIN)/wrapbench demo

test: .venv/installed-test
	$(BIN)/wrapbench compile
	$(ON_DISPLAY) $(BIN)/python -m pytest

# Bounds checks need kernels of their own anyway, so this also tries the other compiler.
test-bounds: .venv/installed-test
	NUMBA_BOUNDSCHECK=1 WRAPBENCH_COMPILER=plain $(BIN)/python -m pytest -q tests/geometry \
		tests/delaunay tests/octree tests/intersections tests/pipeline/test_wrap.py

generate: .venv/installed
	$(BIN)/python tools/generate.py

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
