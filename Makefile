PYTHON ?= python3
BIN := .venv/bin
# The tests start hundreds of processes, each of which would compile the whole package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: prove test test-long lint bench

prove: .venv/has-core
	$(BIN)/mechproof prove --bundled $(FLAGS)

# These install the package, run the manual's examples, start clusters or draw random rules.
LONG := tests/test_install.py tests/test_docs.py tests/verify/test_cluster.py tests/trust/test_differential.py

test: .venv/has-dev
	$(BIN)/pytest -q -n 2 --dist worksteal $(LONG:%=--ignore=%)

test-long: .venv/has-dev
	$(BIN)/pytest -q -n 2 --dist worksteal $(LONG)

# Some parts only: make bench FLAGS='1 4 growth'. FLAGS=--help lists the rest.
bench: .venv/has-bench
	@cd tests && ../$(BIN)/python -m benchmarks $(FLAGS)

# mypy and import-linter do not follow the package-dir mapping, so they read the folders through links.
lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .venv/typing/mechproof
	ln -sf $(CURDIR)/verify/toplevel/*.py .venv/typing/mechproof
	for part in models verify proofs; do ln -sfn ../../../$$part .venv/typing/mechproof/$$part; done
	$(BIN)/mypy
	PYTHONPATH=.venv/typing $(BIN)/lint-imports --no-cache --no-logo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@ .venv/has-core

.PHONY: differential all-sizes faults

differential: .venv/has-dev
	PYTHONPATH=tests $(BIN)/python tests/trust/differential.py sure 2000
	PYTHONPATH=tests $(BIN)/python tests/trust/differential.py settings 500

all-sizes: .venv/has-dev
	PYTHONPATH=tests $(BIN)/python tests/trust/all_sizes.py 1000

faults: .venv/has-dev
	$(BIN)/python tests/trust/faults.py

.PHONY: least-versions

# The tests, with the oldest release of each dependency that pyproject.toml allows. FLAGS go to pytest.
least-versions: .venv-least/installed
	.venv-least/bin/pytest -q $(or $(FLAGS),-n 2 --dist worksteal)

.venv-least/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-least
	$(PYTHON) tests/least_versions.py > .venv-least/pins.txt
	.venv-least/bin/python -m pip install --quiet --disable-pip-version-check --constraint .venv-least/pins.txt \
		--editable '.[all]' markdown-it-py numpy psutil pytest-xdist
	touch $@

.PHONY: answers

answers: .venv/has-dev
	@$(BIN)/python tests/trust/answers.py
