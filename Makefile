PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
USERS_EXTRAS = $(shell $(PYTHON) -c "import tomllib; \
	extras = tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']; \
	print(*extras.keys() - {'bench', 'dev'}, sep=',')")

# Some tests of every package, which between them touch each part of a run.
QUICK := $(addprefix tests/, test_names.py profiles/test_layouts.py profiles/test_times.py \
	rhc/grid/readers/test_matpower.py rhc/powerflow rhc/risk rhc/schedule rhc/control/test_plan.py \
	rhc/control/test_limits.py rhc/control/test_economic.py sim/test_models.py sim/test_edits.py \
	sim/test_stored.py sim/plant/test_plant.py sim/plant/test_load_and_supply.py \
	reports/test_run_page.py reports/test_verdict.py)

.PHONY: demo quick test lint lowest bench

demo: $(VENV)/.installed
	@$(BIN)/rhc run estuary
	@$(BIN)/rhc study estuary

quick: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 $(QUICK)

test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The lowest version of each dependency and of each extra for users, in an environment made afresh.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet uv
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --resolution lowest-direct \
		--editable ".[$(USERS_EXTRAS)]"
	.venv-lowest/bin/python -m tests.installed

# Its own environment, since pandapower holds pandas back.
bench:
	$(MAKE) VENV=.venv-bench .venv-bench/.installed-bench
	.venv-bench/bin/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.installed
