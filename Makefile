PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m uv pip install --quiet --python $(BIN)/python

.PHONY: demo test test-python test-package test-training test-r test-seeds lint install-check wheel-check constraints

demo: $(VENV)/.installed
	$(BIN)/pybcdm analyse data/pictures.csv --rating rating --rt rt --participant id --condition valence \
	  --order trial --scale 0 100 --formula "direction ~ valence * group" --formula "caution ~ group" \
	  --out results/demo --overwrite

test: test-python test-r

# In two parts, so that a parallel make keeps both cores busy to the end.
test-python: test-package test-training

test-package: $(VENV)/.installed-dev
	$(BIN)/pytest -m "not with_r" --ignore=tests/training

test-training: $(VENV)/.installed-dev
	$(BIN)/pytest -m "not with_r" tests/training

test-r: $(VENV)/.installed-dev
	tools/install-r.sh
	PYBCDM_REQUIRE_R=1 $(BIN)/pytest -m with_r
	tools/check-r.sh $(BIN)/python

# The tests that depend on random draws, under other seeds and with another processor's rounding.
test-seeds: $(VENV)/.installed-dev
	status=0; \
	for seed in 1 2 3 4 5; do PYBCDM_TEST_SEED=$$seed $(BIN)/pytest -q -m monte_carlo || status=1; done; \
	NUMBA_CPU_NAME=generic $(BIN)/pytest -q -m monte_carlo || status=1; \
	exit $$status

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

install-check: $(BIN)/uv
	tools/check-install.sh $(BIN)/python

wheel-check: $(BIN)/uv
	$(BIN)/python tools/check_wheels.py

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv==0.13.15

$(VENV)/.installed: pyproject.toml | $(BIN)/uv
	$(INSTALL) --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --constraints constraints.txt --editable '.[train,cluster,arviz,dev]'
	touch $@

# Move the development environment to the newest versions that fit together.
constraints: $(BIN)/uv
	$(BIN)/python -m uv pip compile --quiet --upgrade --universal --python-version 3.11 --no-annotate \
	  --custom-compile-command 'make constraints' --output-file constraints.txt \
	  --extra train --extra cluster --extra arviz --extra dev pyproject.toml
