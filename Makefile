PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint docs reference benchmarks studies

run: .venv/installed
	$(BIN)/schisto run kenya-endgame

# The first line compiles the kernels once, so that the test processes don't each do it.
test: .venv/installed-dev
	$(BIN)/python -m tests.compile_kernels
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The README's output and picture, the worked examples and the scenario reference.
docs: .venv/installed
	$(BIN)/python -m docs.tools

reference: .venv/installed
	$(BIN)/python -m docs.tools.reference

benchmarks: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[benchmarks,viz]'
	$(BIN)/python -m benchmarks.calibration_speed
	$(BIN)/python -m benchmarks.dashboard
	$(BIN)/python -m benchmarks.speed

studies: .venv/installed
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.calibration_coverage
	$(BIN)/python -m benchmarks.published_economics
	$(BIN)/python -m benchmarks.snail_sizes
	$(BIN)/python -m benchmarks.japonicum
	$(BIN)/python -m benchmarks.fgs_hiv

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "schisto-abm needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing into .venv, which takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[cluster,dev,viz]'
	@touch $@ .venv/installed
