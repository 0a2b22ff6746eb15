PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test floors-test wheel-test dist keywords

demo: $(VENV)/.demo
	$(BIN)/python -m examples.demo demo

test: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n auto $(TESTS)

# The tests with every required dependency at its lower bound.
floors-test: build/floors/.dev
	build/floors/bin/pytest -q -n auto $(TESTS)

build/floors/.dev: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv $(@D)
	$(PYTHON) .ci/floors.py > $(@D)/constraints.txt
	$(@D)/bin/pip install --quiet --constraint $(@D)/constraints.txt --editable ".[dev]"
	touch $@

wheel-test: $(VENV)/.dev
	$(BIN)/python -m examples.demo --samples-only build/samples
	PYTHON=$(PYTHON) sh .ci/wheel build/samples

dist: $(VENV)/.release
	$(BIN)/python -m release.build

keywords: $(VENV)/.dev
	$(BIN)/python -m release.keywords > ccwb/keywords.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra, so that `make demo` does not install the test tools.
$(VENV)/.%: pyproject.toml hatch_build.py $(wildcard ccwb/kernel/*.[ch]) | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
