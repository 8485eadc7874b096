PYTHON ?= python3
BIN := .venv/bin

.PHONY: run install test lint bench

run: install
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

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ensocast needs Python 3.11 or later: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing into .venv, which takes a minute or two"
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
