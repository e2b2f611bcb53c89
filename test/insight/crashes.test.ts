/** Crashes as C programmers make them. */
import { describe, expect, test } from 'vitest';
import { missing } from '../support/toolchain.ts';
import { findProgram } from '../support/programs.ts';
import { crashC } from './support.ts';

const APART = '__attribute__((noipa))';
const MAP_MODULES = 'asm("moveq #7,%d0; movec %d0,%dfc; move.l #0xfffff101,%d0; moves.l %d0,0x3ff00");';

describe.skipIf(missing('gcc')).each(['-O0', '-O2'])('crashes in C at %s', (level) => {
  const why = (source: string) => crashC(source, [level]).text;

  test('a write through a wild pointer', () => {
    const text = why(`struct s { int a, b; };
      ${APART} void set(struct s *p) {
        p->b = 5; }
      int main(void) { set((void *)0x2000000); return 0; }`);
    expect(text).toMatch(/^Unhandled bus error \(vector 2\) at 0x\w+ <set\+0x\w+> \(main.c:3\)\.\n/);
    expect(text).toContain('Long write to 0x02000004, which nothing answers.');
    expect(text).toMatch(/came from a\d, which holds 0x02000000/);
    expect(text).toMatch(/Likely callers +0x\w+ <main\+0x\w+> \(main.c:4\)\n +0x\w+ <_start/);
    expect(text).toMatch(/Access +long write of 0x00000005 to 0x02000004, in supervisor data space/);
    // RR, LG and supervisor data, as the manual defines a released write.
    expect(text).toContain('0x0225 [ RR LG SIZ=long FUNC=5 ]');
  });

  test('a long at an odd address', () => {
    const text = why(`char buffer[8] __attribute__((aligned(2))); char *volatile p = buffer + 1;
      int main(void) { return *(int *)p; }`);
    expect(text).toMatch(/Long read at an odd address, 0x\w+ <buffer\+0x1>/);
    expect(text).toContain('0x0065 [ RW LG SIZ=long FUNC=5 ]');
  });

  test('a word at an odd place in a stack frame is not blamed on the stack pointer', () => {
    const text = why(
      `int main(void) { char bytes[8]; asm volatile("clr.w -5(%%fp)" : : "m"(bytes)); return 0; }`,
    );
    expect(text).toContain('Word write at an odd address');
    expect(text).not.toContain('The stack pointer');
  });

  test('a string that overflows a local array, and going back to the copy', () => {
    const { text, target, runBack, why } = crashC(
      `${APART} void copy(char *to, const char *from) { while ((*to++ = *from++)); }
      ${APART} int greet(const char *name) { char local[8]; copy(local, name); return local[0]; }
      int main(void) { greet("BBBBBBBBBBBBBBBBBBBBBBB"); return 0; }`,
      [level],
    );
    const [, slot] =
      /smashed stack: `rts` at .*<greet.* took 0x42424242 \(the text "BBBB"\) from (0x\w+)/.exec(text)!;
    target.addWatchpoint({ address: Number(slot), length: 4, kind: 'write' });
    runBack();
    expect(why()).toMatch(/^The CPU at 0x\w+ <copy\+0x\w+> \(main.c:1\) wrote 0x42 /);
  });

  test('a null function pointer is warned of once, though the program starts again', () => {
    const { heard } = crashC(
      `void (*volatile hook)(void);\nint main(void) { hook(); return 0; }`,
      [level],
      100_000,
    );
    expect(heard.warnings).toEqual([
      expect.stringMatching(/^Call through a null pointer: `jsr \(a\d\)` at .*main.c:2/),
    ]);
  });

  test('a call into zeroed memory faults far away', () => {
    const text = why(`void (*volatile hook)(void) = (void *)0x1ff000;\nint main(void) { hook(); return 0; }`);
    expect(text).toMatch(/Call through a wild pointer: `jsr \(a\d\)` at .*main.c:2\) went to 0x001ff000/);
    expect(text).toContain('The zeros before it');
    expect(text).toContain('first address past the end of "ram"');
  });

  test('so does a call at the end of a function', () => {
    const text = why(`void (*volatile hook)(void) = (void *)0x1ff000; ${APART} void notify(void) { hook(); }
      int main(void) { notify(); return 0; }`);
    expect(text).toMatch(/through a wild pointer: .* <notify.* went to 0x001ff000/);
  });

  test('a call into a table of data', () => {
    const text = why(`int table[2] = { 0x4e714e71, 0xabcdef01 }; void (*volatile hook)(void) = (void *)table;
      int main(void) { hook(); return 0; }`);
    expect(text).toMatch(
      /wild pointer: .*main.c:2\) went to 0x\w+ <table>\.\n0x\w+ is in the variable table/,
    );
    expect(text).not.toContain('ColdFire');
  });

  test('recursion without end', () => {
    const text = why(`${APART} int sum(int n) { volatile int pad[6]; pad[0] = n;
      return sum(n + 1) + pad[0]; }
      int main(void) { return sum(1); }`);
    expect(text).toMatch(
      /Stack overflow: .*\nThe call at 0x\w+ <sum\+0x\w+> \(main.c:2\) is on the stack \d{4,} times/,
    );
  });

  test('a handler that lacks the attribute', () => {
    const text = why(`int ticks; void tick(void) { ticks++; }
      int main(void) { ${MAP_MODULES} *(void *volatile *)0x100 = tick;
        *(volatile short *)0xfffff022 = 0x440; *(volatile short *)0xfffff024 = 1;
        asm volatile("move.w #0x2000,%sr"); for (;;); }`);
    expect(text).toMatch(/RTS in place of RTE: `rts` at 0x\w+ <tick.*vector 64/);
  });

  test("a crash that ends in the firmware's own handler", () => {
    const { text } = crashC(
      `${APART} void panic(void) { for (;;); }
      __attribute__((interrupt_handler)) void fault(void) { panic(); }
      int main(void) { void *volatile *volatile vectors = 0; vectors[2] = fault;
        return *(volatile int *)0x200004; }`,
      [level],
      10_000,
    );
    expect(text).toMatch(
      /^Halted at .*panic.*\nThe CPU is in the handler of bus error \(vector 2\) at .*main.c:4/,
    );
    expect(text).toContain('4 bytes past the end of "ram"');
    expect(text).toContain('spinning on a branch to itself');
  });

  test('waiting for a flag that nothing sets', () => {
    const { text } = crashC('volatile int ready; int main(void) { while (!ready); }', [level], 1000);
    expect(text).toMatch(/loop that polls 0x\w+ <ready>/);
  });
});

test.skipIf(missing('gcc') || !findProgram('gcc')?.includes('linux'))("the Linux compiler's libgcc", () => {
  const { text } = crashC(
    'volatile unsigned long long a = 1ull << 40, b = 12345678901ull;\nint main(void) { return a / b; }',
    ['-lgcc'],
  );
  expect(text).toMatch(/BFFFO is a 68020 instruction.\n__udivdi3 is part of libgcc[^]*main.c:2/);
});
