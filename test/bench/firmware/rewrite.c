/* Rewrites all of 4 MiB in each round, which is the worst case for checkpoints. */
#include "workload.h"

#define LONGS (1 << 20)

/* The stack lies in the first mebibyte, which this leaves alone. */
static struct {
  uint32_t unused[1 << 18], longs[LONGS];
} memory;

uint32_t workload(uint32_t rounds) {
  uint32_t sum = 1;
  while (rounds--) {
    for (uint32_t i = 0; i < LONGS; i++) memory.longs[i] = sum += memory.longs[i] ^ i;
  }
  return sum;
}
