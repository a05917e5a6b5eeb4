PYTHON ?= python3
# tflite-runtime has no wheel for a Python after 3.11.
RUNTIME_PYTHON ?= $(PYTHON)

BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
NATIVE := $(wildcard custom_ops/*/*.cc custom_ops/*/*.h custom_ops/*/*.cu)
NATIVE_TESTS := $(wildcard tests/*/*.cc tests/*/*.h)

PYTEST := PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pytest \
	-n 2 --dist loadfile --no-loadscope-reorder
# Where there is ccache, the installation tests reuse the objects that installing compiles.
CACHED = CXX="$$(command -v ccache) $${CXX:-c++}" CCACHE_BASEDIR="$(CURDIR)/custom_ops"

.PHONY: demo test test-all test-slow test-thorough oldest lint format arm cortex-m cuda gpu bazel clients

demo: .venv/.package
	$(BIN)/fsnet demo

test: lint .venv-runtime/.ready
	$(PYTEST) -m "not slow"

test-all: test test-slow oldest cortex-m cuda bazel

test-slow: .venv/.tools .venv-runtime/.ready arm clients
	@tools/need javac default-jdk-headless
	$(PYTEST) -m "slow and not thorough"

test-thorough: .venv/.tools
	$(PYTEST) -m thorough

OLDEST := $(CURDIR)/.venv-oldest/bin

# The notebook installs the package as a user would, beside the oldest TensorFlow and Keras.
oldest: .venv-oldest/.ready
	@mkdir -p build
	PATH="$(OLDEST):$$PATH" NVCC=no-such-nvcc $(CACHED) $(OLDEST)/jupyter execute \
		examples/keras_to_tflite.ipynb --output $(CURDIR)/build/notebook.ipynb
	$(OLDEST)/pytest -m "not slow and not newest_keras" \
		tests/oldest tests/layers tests/ops tests/support

# MediaPipe, Vela, a browser with LiteRT.js, and LiteRT for aarch64. It skips what is installed.
clients: .venv/.builder
	@PYTHON=$(BIN)/python tools/install_clients

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/clang-format --dry-run --Werror $(NATIVE) $(NATIVE_TESTS)

format: .venv/.tools
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(NATIVE) $(NATIVE_TESTS)

ARM := build/aarch64
QEMU := qemu-aarch64 -L /usr/aarch64-linux-gnu
# Runs one test program on one processor, and fails unless it ran the kernels named.
on_arm = $(QEMU) -cpu $(1) $(ARM)/tests/$(2)_test > $(ARM)/test.log 2>&1; status=$$?; \
	tail -n 20 $(ARM)/test.log | grep -v '^fsnet delegate: '; \
	test $$status = 0 && grep -q '^$(3): ' $(ARM)/test.log

# A Cortex-A53 has no dot product, a Cortex-A76 has, and qemu's `max` has i8mm too.
arm:
	@tools/need cmake cmake
	@tools/need aarch64-linux-gnu-g++ g++-aarch64-linux-gnu
	@tools/need qemu-aarch64 qemu-user
	cmake -S custom_ops -B $(ARM) -DFSNET_TESTS=ON -DCMAKE_SYSTEM_NAME=Linux \
		-DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ > /dev/null
	cmake --build $(ARM) --parallel 2 > /dev/null
	@$(call on_arm,cortex-a53,float_conv,float32 on neon portable)
	@$(call on_arm,cortex-a53,int8_conv,int8 on neon portable)
	@$(call on_arm,cortex-a76,int8_conv,int8 on neondot neon portable)
	@$(call on_arm,max,int8_conv,int8 on neoni8mm neondot neon portable)
	@$(call on_arm,cortex-a53,delegate,delegate)
	@$(call on_arm,cortex-a76,delegate,delegate)
	@echo "Built $(ARM)/libfsnet_delegate.so"

CORTEX_M := $(MAKE) --silent --file tests/cortex_m/Makefile

# The microcontroller kernel, on a Cortex-M4 and a Cortex-M55. It needs no Python.
cortex-m:
	@tools/need arm-none-eabi-g++ gcc-arm-none-eabi
	@tools/need /usr/lib/arm-none-eabi/newlib libnewlib-arm-none-eabi
	@tools/need /usr/lib/arm-none-eabi/include/c++ libstdc++-arm-none-eabi-newlib
	@tools/need qemu-system-arm qemu-system-arm
	@$(CORTEX_M) LOOPS=portable size test
	@$(CORTEX_M) LOOPS=dsp size test count
	@$(CORTEX_M) LOOPS=helium size test count
	@$(CORTEX_M) LOOPS=dsp OPTIMIZE=-Os size test
	@$(CORTEX_M) LOOPS=helium OPTIMIZE=-Os size test

NVCC ?= nvcc
export NVCC
GPU := $(MAKE) --silent --file tests/cuda/Makefile
HOST_TEST := tests/native/cuda_passes_test.cc custom_ops/cuda/schedule.cc \
	custom_ops/core/plan.cc custom_ops/core/shape.cc

# Needs nvcc, and no GPU.
cuda: .venv/.tools
	$(BIN)/fsnet build --cuda
	$(BIN)/python tests/cuda/check_registration.py
	@mkdir -p build
	$(NVCC) -std=c++17 -O2 -Icustom_ops -x cu $(HOST_TEST) -o build/cuda_passes_test
	build/cuda_passes_test 1000
	@$(GPU) ARCH=sm_75 compile

# Needs nvcc and a GPU, and nothing else.
gpu:
	@$(GPU) PYTHON=$(PYTHON)

# Debian's Bazel, which then needs no network.
BAZEL := /usr/bin/bazel --batch --output_user_root=$(CURDIR)/build/bazel
OFFLINE := --override_repository=rules_cc=$(CURDIR)/tools/offline_bazel/rules_cc \
	--override_repository=remote_coverage_tools=$(CURDIR)/tools/offline_bazel/coverage_tools \
	--override_repository=rules_java=/usr/share/bazel/rules/java \
	--override_repository=bazel_skylib=/usr/share/bazel/tools/skylib

bazel: .venv/.builder
	@tools/need /usr/share/bazel/embedded_tools bazel-bootstrap
	@tools/need /usr/share/bazel/rules/java bazel-rules-java
	@tools/need /usr/share/bazel/tools/skylib bazel-skylib
	PYTHON_BIN_PATH=$(CURDIR)/$(BIN)/python $(BAZEL) test $(OFFLINE) --compilation_mode=opt \
		--spawn_strategy=processwrapper-sandbox --symlink_prefix=/ --noshow_progress \
		--test_output=errors --nocache_test_results //:all

# Prints the requirements at a path in pyproject.toml, one a line.
requirements = $(BIN)/python -c 'import tomllib; \
	print(*tomllib.load(open("pyproject.toml", "rb"))$(1), sep="\n")'

.venv/.builder: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Python 3.11 or later is needed. Name it: make PYTHON=python3.11 ...")'
	@echo "Installing TensorFlow into .venv, which takes a minute or two"
	@$(PYTHON) -m venv .venv
	@$(call requirements,["build-system"]["requires"]) > $@.txt
	@$(call requirements,["project"]["dependencies"]) >> $@.txt
	@$(PIP) -r $@.txt
	@touch $@

# Without isolation, so that nothing is downloaded again after a change to the C++.
.venv/.package: .venv/.builder setup.py custom_ops/core/isa_flags.txt $(NATIVE)
	@echo "Installing fsnet-tf and compiling its op and delegate"
	@$(CACHED) $(PIP) --no-build-isolation --editable .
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

.venv-oldest/.ready:
	@$(PYTHON) -m venv .venv-oldest
	@$(OLDEST)/python -m pip install --quiet --disable-pip-version-check --no-compile \
		tensorflow==2.19.0 keras==3.10.0 hypothesis ipykernel nbclient pytest
	@touch $@
