#ifndef BOARD_H
#define BOARD_H

/* Counts the periodic interrupt, about 100 times a second. */
extern volatile unsigned ticks;

void board_init(void);
void wait_for_tick(void);

/* Output on serial channel A. `flush` waits until the last bit has left. */
void print(const char *text);
void print_number(unsigned number);
void flush(void);

#endif
