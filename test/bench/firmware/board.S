| Start-up for board.json: 25.17 MHz, two wait states in ROM and one in RAM, and a periodic interrupt.
| With TIMER_HZ defined, timer 1 interrupts at that rate. Otherwise the periodic timer does, at 1,024 Hz.
#define MBAR      0xfffff000
#define SYNCR     (MBAR + 0x004)
#define PICR      (MBAR + 0x022)
#define PITR      (MBAR + 0x024)
#define CS0_MASK  (MBAR + 0x040)
#define CS0_BASE  (MBAR + 0x044)
#define CS1_MASK  (MBAR + 0x048)
#define CS1_BASE  (MBAR + 0x04c)
#define TIMER_MCR (MBAR + 0x600)
#define TIMER_IR  (MBAR + 0x604)
#define TIMER_CR  (MBAR + 0x606)
#define TIMER_SR  (MBAR + 0x608)
#define PREL1     (MBAR + 0x60c)
#define SYSTEM_HZ 25165824

        .section .vectors,"a"
vectors:
        .long   0x00100000, _start
        .fill   62, 4, 0
        .long   tick                    | vector 64

        .text
        .globl  _start, done
_start: moveq   #7,%d0
        movec   %d0,%dfc
        move.l  #MBAR + 0x101,%d0
        moves.l %d0,0x3ff00
        move.w  #0xd700,SYNCR
        move.l  #0x0007fff9,CS0_MASK
        move.l  #0x0040000b,CS0_BASE
        move.l  #0x000ffff5,CS1_MASK
        move.l  #0x00000003,CS1_BASE
        lea     vectors,%a0
        movec   %a0,%vbr

        lea     data_image,%a0
        lea     data_start,%a1
1:      move.l  (%a0)+,(%a1)+
        cmp.l   #data_end,%a1
        bcs.s   1b

#ifdef TIMER_HZ
        move.w  #0x0003,TIMER_MCR
        move.w  #0x0440,TIMER_IR
        move.w  #SYSTEM_HZ / 2 / TIMER_HZ - 1,PREL1
        move.w  #0xc204,TIMER_CR
#else
        move.w  #0x0440,PICR
        move.w  #8,PITR
#endif
        move.w  #0x2000,%sr
        move.l  rounds,-(%sp)
        jsr     workload
        move.l  %d0,result
done:   nop
        bra.s   .-2

tick:   addq.l  #1,ticks
#ifdef TIMER_HZ
        move.w  #0x4000,TIMER_SR
#endif
        rte

        .data
        .globl  rounds, result, ticks
rounds: .long   ROUNDS
result: .long   0
ticks:  .long   0
