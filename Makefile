# Each target sets up what it needs in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
RUN := PATH="$(BIN):$$PATH"
# WERROR=true makes the C compiler's warnings errors.
WERROR ?= false
# The interpreters that check-dist installs into.
PYTHONS ?= python3.11 python3.12 python3.13

.PHONY: demo test test-torch lint bench clean

demo: $(VENV)/.fastcg $(VENV)/.group-demo
	$(RUN) python examples/demo.py

test: $(VENV)/.fastcg $(VENV)/.group-test
	$(RUN) python -m pytest -q -n 2 -m "not torch"

test-torch: $(VENV)/.fastcg $(VENV)/.group-test $(VENV)/.group-torch
	$(RUN) python -m pytest -q -m torch

lint: $(VENV)/.group-lint
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) cython-lint src
	$(RUN) mypy

# Installs the peers; docs/benchmarks.md has the commands to run next.
bench: $(VENV)/.fastcg $(VENV)/.group-bench

.PHONY: check-dist check-portable

check-dist: $(VENV)/.group-dist
	$(RUN) python tools/check_dist.py $(PYTHONS)

check-portable:
	tools/check_portable.sh

clean:
	rm -rf build dist $(VENV)

$(VENV)/.pip:
	$(PYTHON) -m venv $(VENV)
	$(RUN) python -m pip install -q --upgrade "pip>=25.1"
	touch $@

$(VENV)/.group-%: pyproject.toml $(VENV)/.pip
	$(RUN) python -m pip install -q --group $*
	touch $@

# Editable: an import rebuilds whatever has changed.
$(VENV)/.fastcg: $(VENV)/.group-build
	$(RUN) python -m pip install -q --no-build-isolation --editable . \
		-Cbuild-dir=build/editable -Csetup-args=-Dwerror=$(WERROR)
	touch $@
