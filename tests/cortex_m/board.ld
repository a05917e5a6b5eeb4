/* Memory that qemu's mps2-an386 and mps3-an547 both have. qemu loads each section in place. */
MEMORY {
  CODE (rx) : ORIGIN = 0, LENGTH = 512K
  DATA (rw) : ORIGIN = 0x20000000, LENGTH = 512K
}
ENTRY(Reset)
SECTIONS {
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) *(.ARM.extab*) } > CODE
  .ARM.exidx : { __exidx_start = .; *(.ARM.exidx*) __exidx_end = .; } > CODE
  .init_array : { __init_array_start = .; KEEP(*(.init_array*)) __init_array_end = .; } > CODE
  .data : { *(.data*) } > DATA
  .bss : { *(.bss*) *(COMMON) . = ALIGN(8); end = .; } > DATA
  stack_top = ORIGIN(DATA) + LENGTH(DATA);
}
