/* For the default board, which has RAM at address 0. */
ENTRY(_start)

SECTIONS {
  .vectors 0 : { KEEP(*(.vectors)) }
  .text 0x1000 : { *(.text*) *(.rodata*) }
  .data 0x8000 : { *(.data*) . = ALIGN(4); }
  .bss ALIGN(4) : { bss_start = .; *(.bss*) *(COMMON) . = ALIGN(4); bss_end = .; }
  stack_top = 0x10000;
  /DISCARD/ : { *(.note*) *(.comment) *(.eh_frame*) }
}
