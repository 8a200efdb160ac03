PYTHON ?= python3
CORES ?= all
VENV := .venv
READY := $(VENV)/.installed
INSTALL := $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --no-deps
export PATH := $(CURDIR)/$(VENV)/bin:$(PATH)

.PHONY: quick paper env test lint benchmark lock

quick: $(READY)
	@$(VENV)/bin/snakemake --cores $(CORES)

# The quick reports quote the findings of the paper scale.
paper: $(READY)
	@$(VENV)/bin/snakemake --cores $(CORES) --config scale=paper
	@mkdir -p reports/templates/paper-scale
	@for file in reports/paper/*/findings.json; do \
		cp "$$file" "reports/templates/paper-scale/$$(basename "$$(dirname "$$file")").json"; done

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
	scripts/check-platforms

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(None if (3, 11) <= sys.version_info < (3, 14) else \
		"The locked packages need Python 3.11 to 3.13. Name one, as in: make PYTHON=python3.13")'
	@echo "Installing the locked packages into $(VENV)."
	@$(PYTHON) -m venv $(VENV)
	@$(INSTALL) -r requirements.lock
	@$(INSTALL) --no-build-isolation --editable .
	@$(VENV)/bin/python -m compileall -q robmix # as pip does for any other package
	@touch $@
