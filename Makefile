# Every target sets up what it needs in .venv. PYTHON picks the interpreter that makes it.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs lowest verdicts cross-checks reproduce bench
.NOTPARALLEL:

demo: $(VENV)/has-package
	$(BIN)/evodisp run travel-loss -o demo.h5 --overwrite
	@echo "DeAngelis et al. (2011) print m21 = 0.00374 for this system."
	@echo "Next: $(BIN)/evodisp report demo.h5 -o demo.html"

test: $(VENV)/has-test
	$(BIN)/python -m pytest -n 2 -ra

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# mkdocstrings looks for ruff on the PATH.
docs: $(VENV)/has-docs
	NO_MKDOCS_2_WARNING=1 PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/mkdocs build --strict
	@echo "The manual is in site/index.html. To search it too: $(BIN)/mkdocs serve"

# The main job on the lowest version that pyproject.toml allows of each dependency. It has an
# environment of its own, and needs Python 3.11 or 3.12, for which those versions have wheels.
LOWEST := build/lowest
PIN_LOWEST := import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	print("\n".join(project["dependencies"]).replace(">=", "=="))

lowest:
	$(MAKE) VENV=$(LOWEST) $(LOWEST)/bin/pip
	$(LOWEST)/bin/python -c '$(PIN_LOWEST)' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint $(LOWEST)/pins.txt --editable . pytest
	$(LOWEST)/bin/evodisp run travel-loss -o $(LOWEST)/demo.h5 --overwrite
	$(LOWEST)/bin/evodisp report $(LOWEST)/demo.h5 -o $(LOWEST)/demo.html --overwrite
	$(LOWEST)/bin/python -m pytest tests/cli

verdicts: $(VENV)/has-package
	OMP_NUM_THREADS=1 $(BIN)/python -m tests.second_opinion --models 2000

cross-checks: $(VENV)/has-package
	OMP_NUM_THREADS=1 $(BIN)/python -m tests.cross_checks --seeds 0:5000 --workers 2

reproduce: $(VENV)/has-package
	$(BIN)/python experiments/reproduce.py

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/run.py

# Debian's Python lacks ensurepip unless python3-venv is installed; a system pip can stand in.
$(BIN)/pip:
	@"$(PYTHON)" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "evodisp needs Python 3.11 or later. Name one: make PYTHON=/path/to/python" >&2; exit 1; }
	"$(PYTHON)" -m venv $(VENV) || \
		{ "$(PYTHON)" -m venv --without-pip $(VENV) && "$(PYTHON)" -m pip --python $(BIN)/python install --quiet pip; }

INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

$(VENV)/has-package: pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	@touch $@

$(VENV)/has-test $(VENV)/has-docs: $(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[$*]'
	@touch $@ $(VENV)/has-package

$(VENV)/has-dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[dev]'
	@touch $@ $(VENV)/has-package $(VENV)/has-test $(VENV)/has-docs

$(VENV)/has-bench: pyproject.toml | $(BIN)/pip
	@command -v gfortran > /dev/null || \
		{ echo "gfortran is missing, and numbalsoda needs it to build. On Debian: apt-get install gfortran g++" >&2; exit 1; }
	$(INSTALL) '.[bench]'
	@touch $@ $(VENV)/has-package
