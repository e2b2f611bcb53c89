/* Sends characters at 9600 baud, waiting for TxRDY before each: nearly all the time goes on reading SRA. */
#include "workload.h"

#define SERIAL(offset) (*(volatile uint8_t *)(0xfffff700 + (offset)))
#define MR1A SERIAL(0x10)
#define SRA SERIAL(0x11)
#define CSRA SERIAL(0x11)
#define CRA SERIAL(0x12)
#define TBA SERIAL(0x13)
#define MR2A SERIAL(0x20)
#define TXRDY 0x04

uint32_t workload(uint32_t rounds) {
  uint32_t sent = 0;
  MR1A = 0x13;
  MR2A = 0x07;
  CSRA = 0xbb;
  CRA = 0x05;
  while (rounds--) {
    while (!(SRA & TXRDY)) {}
    TBA = 'a' + (sent++ & 15);
  }
  return sent;
}
