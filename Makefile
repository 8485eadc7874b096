PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --only-binary :all:
# A new Python may have no wheels of the pinned versions, and building them would take a compiler and an hour.
install_with = $(PIP) --constraint constraints.txt --editable $(1) \
	|| { echo "The pinned versions did not install. Trying the newest that have wheels for this Python."; $(PIP) --editable $(1); } \
	|| { echo "Could not install: the network is down, or a dependency has no wheel for this Python yet."; \
	     echo "For the second, remove .venv and name an older Python: make PYTHON=python3.13"; exit 1; }

.PHONY: run install test lint bench

run: .venv/serving
	exec $(BIN)/ensocast serve

install: .venv/installed

test: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: install
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ensocast needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/serving: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv, which takes about a minute"
	@$(call install_with,.)
	touch $@

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv with the development tools, which takes a minute or two"
	@$(call install_with,'.[dev]')
	touch .venv/serving $@
