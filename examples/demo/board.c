/* The periodic timer and serial channel A. start.S has put the module registers at MODULES. */
#include "board.h"

#define MODULES 0xFFFFF000
#define REG8(offset) (*(volatile unsigned char *)(MODULES + (offset)))
#define REG16(offset) (*(volatile unsigned short *)(MODULES + (offset)))

#define PICR REG16(0x022)
#define PITR REG16(0x024)
#define MR1A REG8(0x710)
#define SRA  REG8(0x711)
#define CSRA REG8(0x711)
#define CRA  REG8(0x712)
#define TBA  REG8(0x713)
#define ACR  REG8(0x714)
#define ISR  REG8(0x715)
#define MR2A REG8(0x720)

#define SR_TXRDY     0x04
#define SR_TXEMP     0x08
#define ISR_XTAL_RDY 0x08       /* 0 once the crystal is stable */

#define TICK_LEVEL  4
#define TICK_VECTOR 64

volatile unsigned ticks;

__attribute__((interrupt_handler)) void tick_handler(void)
{
    ticks++;
}

void board_init(void)
{
    while (ISR & ISR_XTAL_RDY)
        continue;
    ACR = 0x80;                 /* baud rate set 2 */
    CSRA = 0xDD;                /* 38,400 baud */
    MR1A = 0x13;                /* 8 data bits, no parity */
    MR2A = 0x07;                /* 1 stop bit */
    CRA = 0x04;                 /* enable the transmitter */

    PICR = TICK_LEVEL << 8 | TICK_VECTOR;
    PITR = 82;                  /* 82 * 4 / 32,768 Hz = 10.01 ms */
    __asm__ volatile("move.w #0x2000,%%sr" ::: "cc");
}

void wait_for_tick(void)
{
    __asm__ volatile("stop #0x2000" ::: "cc", "memory");
}

static void print_char(char character)
{
    while (!(SRA & SR_TXRDY))
        continue;
    TBA = character;
}

void print(const char *text)
{
    while (*text)
        print_char(*text++);
}

void print_number(unsigned number)
{
    if (number >= 10)
        print_number(number / 10);
    print_char('0' + number % 10);
}

void flush(void)
{
    while (!(SRA & SR_TXEMP))
        continue;
}
