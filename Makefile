PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
QUICK := tests/gpukern/linear tests/outside tests/release/test_surface.py tests/studies/kinds \
	tests/studies/parsing tests/studies/study tests/quakecube/test_spectra.py \
	tests/analysis/floor_spectra/direct tests/analysis/query

.PHONY: demo test test-quick test-slow lint pages docs bench

demo: $(VENV)/records.installed
	$(BIN)/quakecube run a0max

# Three processes fill two cores, since the tests of clusters often wait.
test: $(VENV)/test,cudacheck.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder -m "not slow"

# For use while editing: no clusters, no charts and no CUDA.
test-quick: $(VENV)/test,cudacheck.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 -m "not slow" -k "not cuda and not cupy" $(QUICK)

test-slow: $(VENV)/test,cudacheck.installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 -m slow

lint: $(VENV)/lint,test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Rewrites the pages of the manual that are generated from the code.
pages: $(VENV)/docs.installed
	$(BIN)/python -m docgen

# Builds the manual as a site, whose front page is site/index.html. A warning is an error.
docs: $(VENV)/docs.installed
	rm -rf site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docgen . site

# The peers get an environment of their own, so that they never become our dependencies.
bench: $(VENV)/records,cudacheck.installed $(VENV)-peers/installed
	$(BIN)/python -m benchmarks --peers $(VENV)-peers/bin/python $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# The name of each marker file is a list of extras.
$(VENV)/%.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

$(VENV)-peers/installed: benchmarks/peers.txt
	$(PYTHON) -m venv $(VENV)-peers
	$(VENV)-peers/bin/python -m pip install --quiet --requirement $<
	touch $@
