PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes, and each would otherwise compile every module again.
unexport PYTHONDONTWRITEBYTECODE
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: install demo check test lint

install: .venv/.installed  ## the product, in .venv

demo: install  ## a simulated fleet on the dashboard
	$(BIN)/wearcast demo $(ARGS)

check: lint  ## the linters and the tests that start no server
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not server and not slow" $(ARGS)

test: .venv/.tools
	$(BIN)/python -m pytest -n 3 --dist loadfile $(ARGS)

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.tools: .venv/.installed
	$(INSTALL) -e '.[test,lint]'
	touch $@
