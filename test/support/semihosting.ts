import { compileC } from './toolchain.ts';

const PRELUDE = String.raw`
enum { EXIT, OPEN = 2, CLOSE, READ, WRITE, LSEEK, RENAME, UNLINK, STAT, FSTAT, ISATTY = 12, SYSTEM };
enum { O_RDWR = 2, O_CREAT = 0x200 };
#define TEXT(literal) (int)(literal), sizeof(literal)
volatile int block[4];
static void trigger(int number, int argument) {
  register int d0 __asm__("d0") = number, d1 __asm__("d1") = argument;
  __asm__ volatile(".balignw 4, 0x4e71; nop; bkpt #0; .long 0x4e7bf000" : : "d"(d0), "d"(d1) : "memory");
}
static int host(int number, int a, int b, int c, int d) {
  block[0] = a, block[1] = b, block[2] = c, block[3] = d;
  trigger(number, (int)block);
  return block[0];
}
static void leave(int status) { trigger(EXIT, status); }
`;

/** Compiles C that may call `host(NUMBER, four arguments)` and `leave(status)`. `TEXT` stands for two arguments. */
export function compileSemihosted(source: string): string {
  return compileC(PRELUDE + source);
}
