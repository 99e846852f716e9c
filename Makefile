PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
SOURCES := pyproject.toml setup.py $(shell find protocols exchange gateways loadtest strikebook config \
	-type f -not -path '*/__pycache__/*')

.PHONY: run install wheel test lint lock clean

run: install  ## Start the demo market. ARGS="--config FILE" starts your own.
	$(BIN)/strikebook up $(ARGS)

install: $(VENV)/installed

wheel: $(VENV)/built

# Everything runs against the compiled wheel. The codecs and the engine's random tests run again
# from the source, with only the first seed of each.
test: install $(VENV)/dev
	STRIKEBOOK_EXPECT=compiled $(BIN)/pytest -q -n 2 --dist worksteal $(ARGS)
	STRIKEBOOK_EXPECT=plain PYTHONPATH=. $(BIN)/pytest -q -n 2 --one-seed tests/protocols \
		$(addprefix tests/engine/test_,random_trading.py hostile_input.py complex_properties.py)

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=. $(BIN)/lint-imports

lock:  ## Pin today's versions of the dependencies. Needs uv.
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra dev pyproject.toml --output-file requirements.lock

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/dev: requirements.lock | $(BIN)/python
	$(PIP) install --requirement requirements.lock
	touch $@

$(VENV)/built: $(SOURCES) | $(BIN)/python
	@echo "Compiling the engine, which takes about a minute."
	rm -rf build dist
	@$(PIP) wheel --no-deps --wheel-dir dist .
	touch $@

$(VENV)/installed: $(VENV)/built requirements.lock
	$(PIP) install --constraint requirements.lock dist/*.whl
	$(PIP) install --no-deps --force-reinstall dist/*.whl
	touch $@
