/** A large C program with no hot spot: hundreds of different functions, each called as often as the next. */
import { Random } from '../support/random.ts';

const FUNCTIONS = 560;
const HELPERS = 24;
const STATEMENTS = 16;

function statement(random: Random, helpers: number): string {
  const variable = () => random.pick(['a', 'b', 'c']);
  const constant = () => 1 + random.below(5000);
  const shift = () => 1 + random.below(8);
  const field = () => `state->words[${random.below(16)}]`;
  const simple = () =>
    random.pick([
      () => `${variable()} += ${variable()} ^ ${constant()};`,
      () => `${variable()} = (${variable()} << ${shift()}) + ${field()};`,
      () => `${field()} ^= ${variable()} >> ${shift()};`,
      () => `${variable()} -= table[${variable()} & 255];`,
      () => `bytes[${variable()} & 255] = ${variable()};`,
      () => `${variable()} += bytes[${random.below(256)}] * ${constant()};`,
      () => `totals[${random.below(64)}] += ${variable()};`,
    ])();
  const roll = random.below(100);
  if (roll < 25) return `if (${variable()} & ${1 << random.below(12)}) { ${simple()} } else { ${simple()} }`;
  if (roll < 35) return `if (${variable()} > ${field()}) { ${simple()} ${simple()} }`;
  if (roll < 41)
    return `for (uint32_t i = ${variable()} & 3; i < 4; i++) { c += state->words[i]; ${simple()} }`;
  if (roll < 50 && helpers > 0)
    return `${variable()} ^= helper${random.below(helpers)}(state, ${variable()});`;
  return simple();
}

function definition(random: Random, name: string, statements: number, helpers: number): string {
  const body = Array.from({ length: statements }, () => `  ${statement(random, helpers)}\n`).join('');
  return `__attribute__((noinline)) static uint32_t ${name}(struct state *state, uint32_t a) {
  uint32_t b = state->words[${random.below(16)}], c = ${random.long()}u;
${body}  return a + (b ^ c);
}
`;
}

export function warmProgram(): string {
  const random = new Random(68340);
  const tasks = Array.from({ length: FUNCTIONS }, (_, n) => `task${n}`);
  return `#include "workload.h"
struct state { uint32_t words[16]; };
static struct state states[32];
static uint32_t table[256], totals[64];
static uint8_t bytes[256];
${Array.from({ length: HELPERS }, (_, n) => definition(random, `helper${n}`, 3, 0)).join('')}
${tasks.map((name) => definition(random, name, STATEMENTS, HELPERS)).join('')}
static uint32_t (*const tasks[])(struct state *, uint32_t) = { ${tasks.join(', ')} };

uint32_t workload(uint32_t rounds) {
  uint32_t seed = 6, value = 1;
  for (int i = 0; i < 256; i++) table[i] = next_random(&seed);
  while (rounds--) {
    for (int i = 0; i < ${FUNCTIONS}; i++) value = tasks[i](&states[i & 31], value + next_random(&seed));
  }
  for (int i = 0; i < 64; i++) value = value * 31 + totals[i];
  return value;
}
`;
}
