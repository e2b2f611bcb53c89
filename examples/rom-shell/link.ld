/* Code and constants stay in flash. start.S copies .data to SRAM. */
ENTRY(reset)

MEMORY {
  sram  (rw) : ORIGIN = 0x00000, LENGTH = 64K
  flash (rx) : ORIGIN = 0x60000, LENGTH = 128K
}

SECTIONS {
  .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); } > flash
  /* The first page is left unused, so that no object lies at the null pointer. */
  .data 0x100 : { data_start = .; *(.data*) . = ALIGN(4); data_end = .; } > sram AT > flash
  .bss (NOLOAD) : { *(.bss*) *(COMMON) . = ALIGN(4); bss_end = .; } > sram
  data_in_flash = LOADADDR(.data);
  stack_top = ORIGIN(sram) + LENGTH(sram);
  /DISCARD/ : { *(.comment) *(.note*) *(.eh_frame*) }
}
