# Needs only Python 3.11 or later. Example: make check ARGS="readahead@2007 --verbose"
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALLED = $(VENV)/installed

.PHONY: check compile test lint docs benchmark

check: $(INSTALLED)
	$(BIN)/mmproof check $(ARGS)

# After an edit to the machine, which is interpreted until then.
compile: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check cython hatchling setuptools
	$(BIN)/python hatch_build.py

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses=auto --dist=worksteal -m "not slow" $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict src
	$(BIN)/lint-imports

docs: $(INSTALLED)
	$(BIN)/python -m mmproof.report.listing docs/claims.md
	$(BIN)/python -m mmproof.report.findings docs/findings.md
	$(BIN)/python -m mmproof.report.headline README.md

benchmark: $(INSTALLED)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[benchmark]'
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/patch.py
	$(BIN)/python benchmarks/crosshair_ratio.py
	$(BIN)/python benchmarks/conform.py
	$(BIN)/python benchmarks/simulate.py
	$(BIN)/python benchmarks/run.py

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo 'Python 3.11 or later is needed; name it with PYTHON=python3.11' >&2; exit 2; }
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[tla,cvc5,plot,dask,test,lint]'
	$(BIN)/python -m compileall -q src
	touch $@
