/* From reset to main. Until CS0 is made valid the flash answers every address, and there is no RAM. */

#define MODULES 0xfffff000

        .section .vectors, "a"
vectors:
        .long   stack_top, reset
        .rept   62
        .long   unexpected
        .endr
        .long   tick_handler, serial_handler, timer_handler, dma_handler

        .text
        .globl  reset
        .type   reset, @function
reset:
        moveq   #7, %d0                         /* MBAR is in CPU space */
        movec   %d0, %dfc
        move.l  #MODULES + 0x101, %d0           /* valid, and hidden from CPU space */
        moves.l %d0, 0x3ff00

        lea     chip_selects, %a0
        lea     MODULES + 0x40, %a1
        moveq   #3, %d0
1:      move.l  (%a0)+, (%a1)+
        dbra    %d0, 1b

        lea     vectors, %a0
        movec   %a0, %vbr

        lea     data_in_flash, %a0
        lea     data_start, %a1
        bra     3f
2:      move.l  (%a0)+, (%a1)+
3:      cmp.l   #data_end, %a1
        blo     2b
        bra     5f
4:      clr.l   (%a1)+
5:      cmp.l   #bss_end, %a1
        blo     4b

        sub.l   %a6, %a6                        /* ends GDB's backtraces */
        jsr     main
        .size   reset, . - reset

/* The watchdog resets the board from here. */
        .type   unexpected, @function
unexpected:
        bra     unexpected
        .size   unexpected, . - unexpected

chip_selects:
        .long   0x0001fff6, 0x0006000b          /* CS0: 128K, 8 bits, one wait state, write-protected */
        .long   0x0000fff1, 0x00000007          /* CS1: 64K, 16 bits, fast termination */
