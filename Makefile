PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
CATALOGUES := $(patsubst %.po,%.mo,$(wildcard portal/translations/*/LC_MESSAGES/messages.po))

.PHONY: serve test check format catalogues benchmark

serve: .venv/installed $(CATALOGUES)
	$(BIN)/gdfr serve --port $(PORT)

# The tests start the portal many times, and without cached bytecode each start would compile it.
test: .venv/installed-dev $(CATALOGUES)
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/djlint portal/templates --check --lint

format: .venv/installed-dev
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .
	$(BIN)/djlint portal/templates --reformat --quiet || $(BIN)/djlint portal/templates --check

# Brings each catalogue's list of texts up to date with the code.
catalogues: .venv/installed
	$(BIN)/pybabel -q extract -F babel.cfg -k _l -k P_:1c,2 -k lazy_pgettext:1c,2 --no-location --sort-output --project "GDFR Portal" --msgid-bugs-address none -o messages.pot .
	$(BIN)/pybabel -q update -i messages.pot -d portal/translations -w 100 --no-fuzzy-matching --ignore-obsolete --ignore-pot-creation-date

benchmark: .venv/installed-benchmarks $(CATALOGUES)
	@printf '| What | Measured | Target |\n|---|---|---|\n'; missed=0; \
	for name in pages imports identify crosswalk archives assess network; do $(BIN)/python benchmarks/$$name.py || missed=1; done; exit $$missed

%.mo: %.po | .venv/installed
	$(BIN)/pybabel -q compile -i $< -o $@

.venv/installed: pyproject.toml
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("GDFR Portal needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
