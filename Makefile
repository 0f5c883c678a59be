PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# The workbench's tests need a display. A virtual one keeps their windows off yours.
ON_DISPLAY := $(if $(shell command -v xvfb-run),xvfb-run -a -s "-screen 0 1600x1000x24")
WORKERS ?= auto
READERS := $(addprefix tests/io/test_,reading.py ply_headers.py point_lists.py vtk_guards.py)

.PHONY: generate demo test test-bounds test-fallback lint

demo: .venv/installed
	$(BIN)/wrapbench demo

test: .venv/installed-test
	$(BIN)/wrapbench compile
	$(ON_DISPLAY) $(BIN)/python -m pytest --numprocesses $(WORKERS) --dist loadfile

# Bounds checks need kernels of their own anyway, so this also tries the plain compiler.
test-bounds: .venv/installed-test
	NUMBA_BOUNDSCHECK=1 WRAPBENCH_COMPILER=plain $(BIN)/python -m pytest -q tests/geometry \
		tests/editing tests/intersections tests/checks tests/surface tests/wrapping \
		tests/repairing $(READERS)

# The fallback compiler must give the very same wrap. It takes minutes over sharpening, which
# `make test-fallback DEMO=` includes.
DEMO ?= --no-sharp
test-fallback: .venv/installed
	mkdir -p wrapbench-demo
	WRAPBENCH_COMPILER=public $(BIN)/wrapbench demo $(DEMO) -o wrapbench-demo/fallback.stl
	$(BIN)/wrapbench demo $(DEMO) --no-check -o wrapbench-demo/usual.stl
	cmp wrapbench-demo/fallback.stl wrapbench-demo/usual.stl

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
