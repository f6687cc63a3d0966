PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes, and each would otherwise compile every module again.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
NO_SERVER := core tests/core $(addprefix tests/services/,engine events simulator sources writer)

.PHONY: install demo check kernels test lint linters docs

install: .venv/.installed  ## the product, in .venv

demo: install  ## a simulated fleet on the dashboard
	$(BIN)/wearcast demo $(ARGS)

check: linters  ## the linters, and the quick tests that need no server and no public data
	WEARCAST_DATA= $(BIN)/python -m pytest -n 2 --dist loadfile -m "not slow" $(NO_SERVER) $(ARGS)

kernels: .venv/.tools
	$(BIN)/python -m tests.support.kernels

test: kernels
	$(BIN)/python -m pytest -n 3 --dist loadfile $(ARGS)

lint: linters docs

linters: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.tools  ## the manual as a site, in site/
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.tools: .venv/.installed
	$(INSTALL) -e '.[test,lint,docs]'
	touch $@
