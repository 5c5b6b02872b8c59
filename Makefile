PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest test-windows test-windows-core lint

demo: .venv/installed
	$(BIN)/assayd demo $(ARGS)

# More workers than cores, because many tests only wait for a daemon. Hundreds of daemons start, and without
# bytecode each would compile the source anew.
test: .venv/installed-dev
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 4 --dist worksteal $(ARGS)

# The tests on Windows builds of Python, under Wine. This needs wine, micromamba and ld.
WINDOWS_PYTHONS ?= 3.11 3.12
test-windows: .venv/installed-dev
	for version in $(WINDOWS_PYTHONS); do tests/windows/wine $$version -m pytest -n 2 --dist worksteal $(ARGS) || exit; done

# What differs on Windows, in a minute.
test-windows-core:
	$(MAKE) test-windows WINDOWS_PYTHONS=3.12 ARGS='-n 0 tests/windows tests/daemon/installation/test_windows_service.py \
	  tests/adapters/sources/folder/test_arrival.py -k "test_differences or survives or renamed or overwritten"'

# The tests on the lowest version of each dependency that pyproject.toml allows.
LOWEST ?= .venv/lowest
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	sed -nE 's/.*"([a-z0-9-]+)[>~]=([0-9.]+).*/\1==\2/p' pyproject.toml > $(LOWEST)/versions.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/versions.txt --editable '.[dev]'
	$(LOWEST)/bin/pytest -n 4 --dist worksteal $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "assayd needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/installed
