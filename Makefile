# Every target creates .venv and installs what it needs. ARGS passes settings, as in
# make fig4 ARGS="scene=demo trials=3".

PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null \
	&& echo $$p && break; done)
BIN := .venv/bin

.PHONY: fig4 paper install test lint bench docs

fig4 paper: install
	$(BIN)/python run.py +experiment=$@ $(ARGS)

install: .venv/.installed

# Tracing, workers and some tests start Python anew, so its bytecode must be kept.
test: export PYTHONDONTWRITEBYTECODE :=
test: lint
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadgroup $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

docs: .venv/.installed-docs
	$(BIN)/python -m scripts.write_reference
	$(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet docs build/docs
	@echo "Open build/docs/index.html"

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "irslab needs Python 3.11 to 3.13: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	@echo "Installing irslab into .venv; this takes a minute or two."
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.installed-docs: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	@touch $@ .venv/.installed

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing irslab, TensorFlow and the test tools into .venv; this takes a few minutes."
	$(BIN)/python -m pip install --quiet --editable ".[dev,docs,gis,live,neural]"
	@touch $@ .venv/.installed .venv/.installed-docs
