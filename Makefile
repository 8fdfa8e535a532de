# Each target builds what it needs in .venv. ARGS goes to the command: make run ARGS="--port 9000".
PYTHON ?= python3
BIN := .venv/bin
BENCHMARKS := $(basename $(notdir $(sort $(filter-out %_models.py,$(wildcard benchmarks/[a-z]*.py)))))

.PHONY: run test test-slow test-floors test-newest test-windows lint constraints docs bench chromium firefox nginx wine
.PRECIOUS: .venv/with-%

run: .venv/installed
	$(BIN)/spam-explorer $(ARGS)

# The solvers are compiled once, not by every worker and kernel.
# Browser tests are long and often wait, so they start early, and three workers keep two cores busy.
test: .venv/with-dev chromium
	@$(BIN)/python -c "from spam_explorer.solvers.compiled import warm_up; warm_up()"
	$(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder -m "not slow" $(ARGS)

test-slow: .venv/with-dev chromium firefox nginx
	$(BIN)/python -m pytest -n 2 --dist loadfile -m slow $(ARGS)

# The quick tests are the docstrings' examples, the tests that lean most on libraries, and one page.
QUICK := spam_explorer tests/app tests/cli/test_main.py tests/evaluation tests/files tests/models \
	tests/plots tests/solvers tests/study/test_storage.py tests/study/test_versions.py \
	tests/browser/test_first_page.py

# Runs them in a temporary environment: $(1) is its Python, and $(2) picks the libraries' versions.
define quick_tests
	@set -e; tmp=$$(mktemp -d); trap 'rm -rf "$$tmp"' EXIT; \
	env=$$tmp/env; export NUMBA_CACHE_DIR=$$tmp/numba; \
	$(BIN)/uv venv --quiet --no-python-downloads --python "$(1)" $$env; \
	echo "$$($$env/bin/python --version), with the $(2) versions of the dependencies"; \
	$(BIN)/uv pip install --quiet --python $$env --resolution $(2) --editable ".[dask]"; \
	$(BIN)/uv pip install --quiet --python $$env --group test; \
	$$env/bin/python -c "from spam_explorer.solvers.compiled import warm_up; warm_up()"; \
	$$env/bin/python -m pytest -n 2 --dist loadfile -m "not slow" $(QUICK) $(ARGS)
endef

test-floors: .venv/with-dev chromium
	$(call quick_tests,$(BIN)/python,lowest-direct)

test-newest: .venv/with-dev chromium
	$(call quick_tests,$$($(BIN)/python scripts/newest_python.py $$tmp/python),highest)

# Windows' own Python and wheels, under Wine. Its C library replaces Wine's, and a crash opens no
# debugger. In the end, wineserver stops whatever still runs in this temporary Windows.
test-windows: .venv/with-dev chromium wine
	@set -e; tmp=$$(mktemp -d); export WINEPREFIX=$$tmp/wine WINDOWS_VENV=$$tmp/venv WINEDEBUG=-all; \
	export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree=;mshtml=;winedbg.exe=;winemenubuilder.exe="; \
	trap 'wineserver -k 2>/dev/null && wineserver -w; rm -rf "$$tmp"' EXIT; \
	$(BIN)/python scripts/windows_python.py $$tmp; \
	$(BIN)/python -m pytest -n 2 tests/windows $(ARGS)

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Renews the versions that `make run`, the container and Binder install, for every system and every
# Python from 3.11. Run the tests before you commit the result.
constraints: .venv/with-dev
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --extra dask \
		--no-annotate --custom-compile-command "make constraints" --output-file constraints.txt pyproject.toml

docs: .venv/with-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . site
	cp site/README.html site/index.html
	$(BIN)/spam-explorer site site/course

bench: .venv/with-dev .venv/with-bench chromium
	@failed=; for name in $(BENCHMARKS); do \
		printf '\n## %s\n\n' $$name; $(BIN)/python -m benchmarks.$$name || failed="$$failed $$name"; \
	done; test -z "$$failed" || { echo "These benchmarks failed:$$failed"; exit 1; }

# Installs Debian's packages where that is possible. Elsewhere the tests say what they lack.
define apt_install
	if [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		echo "Installing $(1)"; apt-get update -qq; \
		DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $(1) >/dev/null; \
	fi
endef

chromium:
	@$(PYTHON) tests/browser/chromium.py 2>/dev/null || $(call apt_install,chromium fonts-dejavu-core)
	@$(PYTHON) tests/browser/chromium.py || true

firefox:
	@command -v firefox-esr >/dev/null || $(call apt_install,firefox-esr)

nginx:
	@PATH="$$PATH:/usr/sbin" command -v nginx >/dev/null || $(call apt_install,nginx-light)

wine:
	@command -v wine >/dev/null || $(call apt_install,wine wine64)

# A .venv that is a link belongs to another checkout: installing would point it at this one.
INSTALL := $(if $(shell test -L .venv && echo linked),@true,$(BIN)/python -m pip install --quiet)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or later is needed. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute or two the first time."
	$(INSTALL) "pip>=25.1"
	$(INSTALL) --constraint constraints.txt --editable .
	@test -L .venv || touch $@

.venv/with-%: .venv/installed
	$(INSTALL) --constraint constraints.txt --group $*
	@test -L .venv || touch $@
