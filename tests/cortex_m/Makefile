# Builds the microcontroller kernel for one inner loop, and runs it under qemu.
# From the project's root: make -f tests/cortex_m/Makefile LOOPS=dsp [test|count|size]
LOOPS ?= dsp
OPTIMIZE ?= -O2
# The adapter, which is not built here, adds under 900.
MOST_CODE_BYTES := 15100

CPU_dsp := -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard
BOARD_dsp := mps2-an386
CPU_helium := -mcpu=cortex-m55 -mfloat-abi=hard
BOARD_helium := mps3-an547
CPU_portable := $(CPU_dsp) -DFSNET_PORTABLE
BOARD_portable := $(BOARD_dsp)

TESTS := build/cortex-m/$(LOOPS)
OUT := $(TESTS)/kernel$(OPTIMIZE)
COMPILE := arm-none-eabi-g++ -std=c++17 -mthumb $(CPU_$(LOOPS)) -fno-exceptions -fno-rtti \
	-Wall -Wextra -Wshadow -Wdouble-promotion -Werror -Wno-psabi -MMD
QEMU := timeout 300 qemu-system-arm -machine $(BOARD_$(LOOPS)) -display none -monitor none \
	-serial none -semihosting

# Not the adapter, which needs tflite-micro's headers.
SOURCES := $(filter-out %/fsnet_tflm.cc,$(wildcard custom_ops/micro/*.cc))
KERNEL := $(SOURCES:custom_ops/micro/%.cc=$(OUT)/%.o)
vpath %.cc tests/cortex_m tests/native

.PHONY: all test count size
.SECONDARY:

all: size test count

test: $(OUT)/micro_conv_test.elf
	$(QEMU) -kernel $< > $(OUT)/test.log 2>&1; status=$$?; tail -n 20 $(OUT)/test.log; \
		test $$status = 0 && grep -q '^micro on $(LOOPS): ' $(OUT)/test.log

count: $(OUT)/count_instructions.elf
	$(QEMU) -icount shift=0 -kernel $<

# The kernel may have no variables, and call nothing but the compiler's own helpers.
size: $(KERNEL)
	arm-none-eabi-ld -r $^ -o $(OUT)/all.o
	! arm-none-eabi-nm -u $(OUT)/all.o | grep -vE ' (memcpy|memset|__aeabi_.*)$$'
	arm-none-eabi-size $(OUT)/all.o | awk 'NR == 2 { print "$(LOOPS) at $(OPTIMIZE):", $$1, \
		"bytes of code"; fits = $$1 < $(MOST_CODE_BYTES) && $$2 + $$3 == 0 } END { exit !fits }'

$(OUT)/%.elf: $(TESTS)/%.o $(TESTS)/board.o $(KERNEL) tests/cortex_m/board.ld
	$(COMPILE) --specs=rdimon.specs -nostartfiles -Wl,--gc-sections -T $(lastword $^) \
		$(filter %.o,$^) -o $@

$(OUT)/%.o: custom_ops/micro/%.cc
	mkdir -p $(@D)
	$(COMPILE) $(OPTIMIZE) -c $< -o $@

$(TESTS)/%.o: %.cc
	mkdir -p $(@D)
	$(COMPILE) -O1 -Icustom_ops -Itests/native -c $< -o $@

-include $(wildcard $(TESTS)/*.d $(OUT)/*.d)
