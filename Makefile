PYTHON ?= python3
CORES ?= all
VENV := .venv
READY := $(VENV)/.installed
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

.PHONY: quick paper env test lint benchmark lock

quick: $(READY)
	$(VENV)/bin/snakemake --cores $(CORES)

paper: $(READY)
	$(VENV)/bin/snakemake --cores $(CORES) --config scale=paper

env: $(READY)

test: $(READY)
	$(VENV)/bin/python -m pytest -q -n 2 --dist loadfile

lint: $(READY)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

benchmark: $(READY)
	$(VENV)/bin/python -m benchmarks

lock:
	uv pip compile --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml -o requirements.lock

$(READY): requirements.lock pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --no-deps -r requirements.lock
	$(VENV)/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
