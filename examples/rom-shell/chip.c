/* Drivers for the clock, watchdog, periodic timer, serial channel A, timer 1 and DMA channel 1. */
#include "chip.h"

#define REGISTER(type, offset) (*(volatile unsigned type *)(0xfffff000 + (offset)))

#define SYNCR REGISTER(short, 0x004)
#define SYPCR REGISTER(char, 0x021)
#define PICR REGISTER(short, 0x022)
#define PITR REGISTER(short, 0x024)
#define SWSR REGISTER(char, 0x027)

#define TIMER_MCR REGISTER(short, 0x600)
#define TIMER_IR REGISTER(short, 0x604)
#define TIMER_CR REGISTER(short, 0x606)
#define TIMER_SR REGISTER(short, 0x608)
#define TIMER_PREL1 REGISTER(short, 0x60c)

#define SERIAL_MCR_LOW REGISTER(char, 0x701)
#define ILR REGISTER(char, 0x704)
#define IVR REGISTER(char, 0x705)
#define MR1A REGISTER(char, 0x710)
#define SRA REGISTER(char, 0x711)
#define CSRA REGISTER(char, 0x711)
#define CRA REGISTER(char, 0x712)
#define RBA REGISTER(char, 0x713)
#define TBA REGISTER(char, 0x713)
#define ISR REGISTER(char, 0x715)
#define IER REGISTER(char, 0x715)
#define MR2A REGISTER(char, 0x720)

#define DMA_MCR REGISTER(short, 0x780)
#define DMA_INTR REGISTER(short, 0x784)
#define DMA_CCR REGISTER(short, 0x788)
#define DMA_CSR REGISTER(char, 0x78a)
#define DMA_FCR REGISTER(char, 0x78b)
#define DMA_SAR REGISTER(int, 0x78c)
#define DMA_DAR REGISTER(int, 0x790)
#define DMA_BTC REGISTER(int, 0x794)

enum { SLOCK = 0x08, XTAL_RDY = 0x08, SR_RXRDY = 0x01, SR_TXRDY = 0x04, IER_TXRDY = 0x01, IER_RXRDY = 0x02 };

/* In the order of the table in start.S. */
enum { TICK_VECTOR = 64, SERIAL_VECTOR, TIMER_VECTOR, DMA_VECTOR };

#define HANDLER __attribute__((interrupt_handler)) void

#define RING_SIZE 64

struct ring {
  unsigned put, got;
  unsigned char bytes[RING_SIZE];
};

volatile unsigned ticks;
static volatile struct ring input, output;
static volatile unsigned timer_done, dma_status;

/* Checks with interrupts masked, so that one cannot slip in between the check and the STOP. */
#define SLEEP_UNTIL(condition)              \
  do {                                      \
    __asm__ volatile("move.w #0x2700,%sr"); \
    if (condition) break;                   \
    __asm__ volatile("stop #0x2000");       \
  } while (1)

static void unmask(void) { __asm__ volatile("move.w #0x2000,%sr"); }

/* Asks for each serial interrupt only while its handler could do something about it. */
static void update_ier(void) {
  IER = (input.put - input.got < RING_SIZE ? IER_RXRDY : 0) | (output.put != output.got ? IER_TXRDY : 0);
}

HANDLER tick_handler(void) {
  ticks++;
  SWSR = 0x55;
  SWSR = 0xaa;
}

HANDLER serial_handler(void) {
  while (SRA & SR_RXRDY && input.put - input.got < RING_SIZE) input.bytes[input.put++ % RING_SIZE] = RBA;
  if (SRA & SR_TXRDY && output.put != output.got) TBA = output.bytes[output.got++ % RING_SIZE];
  update_ier();
}

HANDLER timer_handler(void) {
  TIMER_CR = 0;
  TIMER_SR = 0x7000;
  timer_done = 1;
}

HANDLER dma_handler(void) {
  dma_status = DMA_CSR;
  DMA_CSR = 0x7c;
}

void chip_start(void) {
  SYNCR = 0xcf00; /* 16.78 MHz */
  while (!(SYNCR & SLOCK)) continue;
  SYPCR = 0xec;                     /* reset after 250 ms or a double bus fault; bus monitor on */
  PICR = 6 << 8 | TICK_VECTOR;      /* level 6 */
  PITR = 8192 / TICKS_PER_SECOND;   /* it counts the crystal divided by 4 */

  /* Each module needs an IARB of its own, or its interrupts are spurious. */
  TIMER_MCR = 2;
  TIMER_IR = 3 << 8 | TIMER_VECTOR;
  DMA_MCR = 0x0303; /* it yields to interrupts above level 3 */
  DMA_INTR = 2 << 8 | DMA_VECTOR;
  SERIAL_MCR_LOW = 4;
  ILR = 4;
  IVR = SERIAL_VECTOR;

  while (ISR & XTAL_RDY) continue;
  MR1A = 0x13; /* 8 bits, no parity */
  MR2A = 0x07; /* one stop bit */
  CSRA = 0xcc; /* 38400 baud */
  CRA = 0x05;
  update_ier();
  unmask();
}

int get_char(void) {
  SLEEP_UNTIL(input.put != input.got);
  int c = input.bytes[input.got++ % RING_SIZE];
  update_ier();
  unmask();
  return c;
}

void put_char(int c) {
  SLEEP_UNTIL(output.put - output.got < RING_SIZE);
  output.bytes[output.put++ % RING_SIZE] = c;
  update_ier();
  unmask();
}

void wait_ms(unsigned ms) {
  timer_done = 0;
  TIMER_PREL1 = ms * 32768 / 1000; /* the system clock divided by 2, and then by 256 */
  TIMER_CR = 0xc604;
  SLEEP_UNTIL(timer_done);
  unmask();
}

unsigned dma_copy(void *to, const void *from, unsigned bytes) {
  dma_status = 0;
  DMA_FCR = 0xdd;
  DMA_SAR = (unsigned)from;
  DMA_DAR = (unsigned)to;
  DMA_BTC = bytes;
  DMA_CCR = 0x6d45; /* bytes, with half of the bus, and an interrupt at the end */
  SLEEP_UNTIL(dma_status);
  unmask();
  return dma_status;
}

void hang(void) {
  SLEEP_UNTIL(output.put == output.got);
  for (;;) continue;
}
