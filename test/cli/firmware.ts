import { compileC } from '../support/toolchain.ts';

/** Prints `>` on channel A, and then echoes it in capitals. */
export function echoFirmware(): string {
  return compileC(
    `
    #define REG(offset) (*(volatile unsigned char *)(0xfffff700 + (offset)))
    enum { MR1A = 0x10, SRA, CSRA = SRA, CRA, RBA, TBA = RBA, MR2A = 0x20, RXRDY = 1, TXRDY = 4 };
    int main(void) {
      __asm__ volatile("movec %0,%%dfc; moves.l %1,0x3ff00" : : "d"(7), "d"(0xfffff101));
      REG(CSRA) = 0xdd, REG(MR1A) = 0x13, REG(MR2A) = 0x07, REG(CRA) = 0x05;
      for (char c = '>';; c = REG(RBA)) {
        while (!(REG(SRA) & TXRDY)) continue;
        REG(TBA) = c >= 'a' ? c - 32 : c;
        while (!(REG(SRA) & RXRDY)) continue;
      }
    }`,
    ['-O2'],
  );
}
