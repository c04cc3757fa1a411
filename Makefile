PYTHON ?= python3
BIN := .venv/bin
PACKAGES := . $(patsubst %/pyproject.toml,%,$(wildcard plugins/*/*/pyproject.toml))
DEMO := . plugins/codes/bb plugins/decoders/bposd plugins/methods/rare plugins/states/ghz
SOURCES := distill_core $(wildcard plugins/*/*/distill_*)
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
WARM := $(BIN)/distill sweep --code bb72 --state bell --shots 64 --workers 1

.PHONY: demo install quick test lint wheels bench paper figures docs

demo: .venv/demo
	$(BIN)/distill run --code bb144 --decoder bposd

install: .venv/all

quick: install
	$(PYTEST) -m "not slow"

test: install
	$(PYTEST)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCES)
	$(BIN)/lint-imports

wheels: $(BIN)/pip
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist $(addprefix ./,$(PACKAGES))

bench: install
	$(BIN)/python benchmarks/bench.py --figure docs/figures/accuracy.png

paper: install
	$(BIN)/python docs/studies/paper.py

docs: install
	$(BIN)/mkdocs build --strict --quiet

figures: install
	$(BIN)/python docs/studies/examples.py
	$(BIN)/python docs/studies/design_map.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/demo: constraints.txt $(addsuffix /pyproject.toml,$(DEMO)) | $(BIN)/pip
	$(INSTALL) $(addprefix -e ,$(DEMO))
	$(BIN)/python -m compileall -q $(SOURCES)
	touch $@

.venv/all: constraints.txt requirements-dev.txt $(addsuffix /pyproject.toml,$(PACKAGES)) | $(BIN)/pip
	$(INSTALL) $(addprefix -e ,$(PACKAGES)) -r requirements-dev.txt
	$(BIN)/python -m compileall -q $(SOURCES)
	@# Numba compiles the decoders here, once, and not in every process of the tests.
	$(WARM) --decoder bposd --decoder bp4 --gate-noise 0 --gate-noise 0.001 > /dev/null
	touch $@
