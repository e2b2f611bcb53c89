ENTRY(_start)
SECTIONS {
  .text 0x400000 : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); }
  data_image = .;
  .data 0x40000 : AT(data_image) { data_start = .; *(.data*) . = ALIGN(4); data_end = .; }
  .bss (NOLOAD) : { *(.bss*) *(COMMON) }
  /DISCARD/ : { *(.note*) *(.eh_frame*) }
}
