PYTHON ?= python3
# tflite-runtime has no wheel for a Python after 3.11.
RUNTIME_PYTHON ?= $(PYTHON)

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
NATIVE := $(wildcard custom_ops/*/*.cc custom_ops/*/*.h)
NATIVE_TESTS := $(wildcard tests/*/*.cc tests/*/*.h)

.PHONY: demo test lint format

demo: .venv/.package
	$(BIN)/fsnet demo

test: lint .venv-runtime/.ready
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(NATIVE) $(NATIVE_TESTS)

format: .venv/.tools
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(NATIVE) $(NATIVE_TESTS)

# Prints the requirements at a path in pyproject.toml, one a line.
requirements = $(BIN)/python -c 'import tomllib; \
	print(*tomllib.load(open("pyproject.toml", "rb"))$(1), sep="\n")'

.venv/.builder: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or later is needed. Name it: make PYTHON=python3.11 ...")'
	@echo "Installing TensorFlow into .venv, which takes a minute or two"
	@$(PYTHON) -m venv .venv
	@$(call requirements,["build-system"]["requires"]) > $@.txt
	@$(PIP) -r $@.txt
	@touch $@

# Without isolation, so that the op is built for the TensorFlow that will load it.
.venv/.package: .venv/.builder setup.py $(NATIVE)
	@echo "Installing fsnet-tf and compiling its op"
	@$(PIP) --no-build-isolation --editable .
	@touch $@

.venv/.tools: .venv/.package
	@$(call requirements,["project"]["optional-dependencies"]["dev"]) > $@.txt
	@$(PIP) -r $@.txt
	@touch $@

# tflite-runtime needs NumPy below 2, so it has an environment of its own.
.venv-runtime/.ready:
	@$(RUNTIME_PYTHON) -m venv .venv-runtime
	@.venv-runtime/bin/python -m pip install --quiet --disable-pip-version-check \
		tflite-runtime==2.14.0 'numpy<2'
	@touch $@
