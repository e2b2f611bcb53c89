/* What the shell needs from the MC68340. */
#ifndef CHIP_H
#define CHIP_H

#define TICKS_PER_SECOND 128

extern volatile unsigned ticks;

void chip_start(void);
int get_char(void);
void put_char(int c);
/* Sleeps on timer 1, for 1 to 1000 milliseconds. */
void wait_ms(unsigned ms);
/* Copies with DMA channel 1, and gives the channel's status. */
unsigned dma_copy(void *to, const void *from, unsigned bytes);
/* Stops serving the watchdog. */
void hang(void);

#endif
