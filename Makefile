PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m uv pip install --quiet --python $(BIN)/python

.PHONY: demo test test-python test-r lint install-check

demo: $(VENV)/.installed
	$(BIN)/pybcdm analyse data/example.csv --rating rating --rt rt --participant participant \
	  --condition condition --scale 0 100 --out results/demo --overwrite

test: test-python test-r

test-python: $(VENV)/.installed-dev
	$(BIN)/pytest

test-r: $(VENV)/.installed-dev
	tools/install-r.sh
	tools/check-r.sh $(BIN)/python

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install-check: $(BIN)/uv
	tools/check-install.sh $(BIN)/python

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.installed: pyproject.toml | $(BIN)/uv
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/uv
	$(INSTALL) --editable '.[train,cluster,arviz,dev]'
	touch $@
