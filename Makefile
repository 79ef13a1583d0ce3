PYTHON ?= python3
VENV := .venv
RUN := $(VENV)/bin/python

.PHONY: report all test lint benchmarks

report: $(VENV)/.core
	$(RUN) -m pipeline fit detection

all: $(VENV)/.core
	$(RUN) -m pipeline fit all

test: $(VENV)/.dev
	$(RUN) -m pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.dev
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy
	$(VENV)/bin/lint-imports

benchmarks: $(VENV)/.core
	$(RUN) benchmarks/run.py $(ARGS)

$(RUN):
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(RUN)
	$(RUN) -m pip install --quiet --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(RUN)
	$(RUN) -m pip install --quiet --editable '.[test,lint]'
	@touch $@ $(VENV)/.core
