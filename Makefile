# Every target creates .venv and installs what it needs. ARGS passes settings, as in
# make fig4 ARGS="scene=demo trials=3".

PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c 'import sys; sys.exit(not (3, 11) <= sys.version_info[:2] <= (3, 13))' 2>/dev/null \
	&& echo $$p && break; done)
BIN := .venv/bin
EVERYTHING := --quiet --editable ".[dev,docs,gis,live,neural]"

# Tracing, workers and some tests start Python anew, so its bytecode must be kept.
export PYTHONDONTWRITEBYTECODE :=

.PHONY: fig4 paper install test lint bytecode bench docs

fig4 paper: install
	$(BIN)/python run.py +experiment=$@ $(ARGS)

install: .venv/.installed

test: lint
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=loadgroup $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Compile what the tests import, which each of their workers would otherwise do at the same time.
# A file that cannot be imported is left for the tests to report.
bytecode: .venv/.installed-dev
	-$(BIN)/python -m pytest --collect-only >/dev/null
	-$(BIN)/python -c "import tensorflow.keras" 2>/dev/null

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

# uv takes a quarter of pip's time. It does not read pip's settings, so pip takes over if it fails.
.venv/.installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing irslab, TensorFlow and the test tools into .venv; this takes a minute or so."
	$(BIN)/python -m pip install --quiet "uv>=0.14,<1"
	$(BIN)/uv pip install --python $(BIN)/python $(EVERYTHING) || $(BIN)/python -m pip install $(EVERYTHING)
	@touch $@ .venv/.installed .venv/.installed-docs
