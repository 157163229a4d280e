PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
ONE_THREAD = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

.PHONY: run test lint docs figures bench

run: $(VENV)/has-core
	@$(BIN)/python -m experiments.prices

test: $(VENV)/has-test $(VENV)/has-symbolic $(VENV)/has-certify $(VENV)/has-cluster
	$(ONE_THREAD) $(BIN)/python -m pytest -q -n auto --maxprocesses 4

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs $(VENV)/has-symbolic $(VENV)/has-certify
	$(BIN)/python -m sphinx -E -W --keep-going -q -c docs -d build/doctrees . build/docs
	@echo "Open build/docs/index.html"

figures: $(VENV)/has-core
	$(BIN)/python -m experiments

bench: $(VENV)/has-bench
	$(ONE_THREAD) $(BIN)/python -m experiments.bench

$(VENV)/has-core: setup.cfg
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/has-%: $(VENV)/has-core
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@

.NOTPARALLEL:
