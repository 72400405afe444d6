PYTHON ?= python3

.PHONY: demo test lint floors

demo: .venv/installed
	.venv/bin/gql examples/quickstart.gql

# Compiling only the modules that get imported, once, takes minutes less than pip compiling all.
export PYTHONDONTWRITEBYTECODE =

# The two engines cannot share a process, so the tests that depend on the engine run a second time.
test: .venv-test/installed
	.venv-test/bin/python -m pytest -q -n 2 --dist worksteal
	GQL_TEST_ENGINE=kuzu .venv-test/bin/python -m pytest -q -n 2 --dist worksteal tests/storage tests/language tests/files

lint: .venv-test/installed
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy
	.venv-test/bin/lint-imports

# The tests on the oldest Python and the oldest version of every dependency. Its kernels are kept apart from the usual.
floors: export NUMBA_CACHE_DIR = $(CURDIR)/.venv-floors/numba
floors: .venv-floors/installed
	.venv-floors/bin/python -m pytest -q -n 2 --dist worksteal

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet -e .
	touch $@

.venv-test/installed: pyproject.toml
	$(PYTHON) -m venv .venv-test
	.venv-test/bin/python -m pip install --quiet --no-compile -e ".[test,lint,java,kuzu,mpi,plot,server]"
	touch $@

.venv-floors/installed: pyproject.toml tests/floors.py
	$(PYTHON) -m venv --clear .venv-floors
	.venv-floors/bin/python tests/floors.py > .venv-floors/floors.txt
	.venv-floors/bin/python -m pip install --quiet --no-compile --only-binary :all: -c .venv-floors/floors.txt \
		-e ".[test,java,kuzu,mpi,plot,server]"
	touch $@
