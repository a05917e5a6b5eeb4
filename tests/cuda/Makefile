# Checks and times the CUDA kernels on a GPU. It needs nvcc, and neither TensorFlow nor a network.
# From the project's root: make -f tests/cuda/Makefile [compile]
NVCC ?= nvcc
PYTHON ?= python3
ARCH ?= native
SANITIZER ?= $(shell command -v compute-sanitizer)

PROGRAM := build/gpu/$(ARCH)/gpu_check
SOURCES := tests/cuda/gpu_check.cc custom_ops/cuda/launch.cu custom_ops/cuda/schedule.cc \
	custom_ops/core/plan.cc custom_ops/core/shape.cc
HEADERS := $(wildcard $(addsuffix /*.h,custom_ops/cuda custom_ops/core tests/cuda tests/native))

.PHONY: all compile

all: $(PROGRAM)
	$< check 300
ifeq ($(SANITIZER),)
	@echo "Not run under compute-sanitizer, which is not on the PATH."
else
	$(SANITIZER) --error-exitcode 1 --tool memcheck $< check 100
	$(SANITIZER) --error-exitcode 1 --tool racecheck $< check 10
endif
	$< time > $<.csv
	if command -v $(PYTHON) > /dev/null; then $(PYTHON) tests/cuda/against_cudnn.py $<.csv; \
		else cat $<.csv; fi

compile: $(PROGRAM)

$(PROGRAM): $(SOURCES) $(HEADERS)
	@command -v $(NVCC) > /dev/null || { echo "No $(NVCC). Install CUDA's toolkit, or set NVCC."; exit 1; }
	mkdir -p $(@D)
	$(NVCC) -std=c++17 -O2 -arch=$(ARCH) -Icustom_ops -Itests/native $(SOURCES) -o $@
