/* From reset to main, and from main to an exit status. */

#define MBAR 0x0003FF00

/* Unused vectors stay 0, so that a fault stops in the debugger at the instruction that caused it. */
        .section .vectors,"a"
        .long   stack_top, _start
        .org    64 * 4
        .long   tick_handler
        .org    256 * 4

        .cfi_sections .debug_frame
        .text
        .globl  _start
        .type   _start, @function
_start: .cfi_startproc
        .cfi_undefined %pc              /* backtraces end here */
        move.w  #0x2700,%sr             /* GDB's `load` sets only pc */
        lea     stack_top,%sp

        moveq   #7,%d0                  /* MBAR is in CPU space */
        movec   %d0,%dfc
        move.l  #0xFFFFF101,%d0         /* modules at 0xFFFFF000, outside CPU space, valid */
        moves.l %d0,MBAR

        lea     bss_start,%a0
1:      clr.l   (%a0)+
        cmpa.l  #bss_end,%a0
        blo.s   1b

        jsr     main

        move.l  %d0,%d1                 /* semihosting call 0: exit, with the status in d1 */
        moveq   #0,%d0
        .balignw 4, 0x4E71
        nop
        bkpt    #0
        .long   0x4E7BF000
2:      stop    #0x2700
        bra.s   2b
        .cfi_endproc
        .size   _start, . - _start
