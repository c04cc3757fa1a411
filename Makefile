PYTHON ?= python3
BIN := .venv/bin
PACKAGES := . $(patsubst %/pyproject.toml,%,$(wildcard plugins/*/*/pyproject.toml))
DEMO := . plugins/codes/bb plugins/decoders/bposd plugins/states/ghz
SOURCES := distill_core $(wildcard plugins/*/*/distill_*)
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --no-build-isolation

.PHONY: demo install test lint wheels bench paper figures

demo: .venv/demo
	$(BIN)/distill run --code bb144 --decoder bposd

install: .venv/all

test: install
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCES)
	$(BIN)/lint-imports

wheels: .venv/tools
	$(BIN)/pip wheel --quiet --no-deps --no-build-isolation --wheel-dir dist $(addprefix ./,$(PACKAGES))

bench: install
	$(BIN)/python benchmarks/bench.py --figure docs/figures/accuracy.png

paper: install
	$(BIN)/python docs/studies/paper.py

figures: install
	$(BIN)/python docs/studies/examples.py

.venv/tools: constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt hatchling editables
	touch $@

.venv/demo: .venv/tools $(addsuffix /pyproject.toml,$(DEMO))
	$(INSTALL) $(addprefix -e ,$(DEMO))
	$(BIN)/python -m compileall -q $(SOURCES)
	touch $@

.venv/all: .venv/tools requirements-dev.txt $(addsuffix /pyproject.toml,$(PACKAGES))
	$(INSTALL) $(addprefix -e ,$(PACKAGES)) -r requirements-dev.txt
	$(BIN)/python -m compileall -q $(SOURCES)
	touch $@
