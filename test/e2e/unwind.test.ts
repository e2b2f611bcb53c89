import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { debugWithGdb, type Gdb } from '../support/gdb.ts';
import { buildElf, missing, ROOT } from '../support/toolchain.ts';

const START = `
        .section .vectors,"a"
        .long   0x80000, _start, fault_stub, 0, 0, divide_handler
        .org    33 * 4
        .long   system_call
        .org    64 * 4
        .long   tick
        .text
        .globl  _start, enter_user
_start: moveq   #7,%d0
        movec   %d0,%dfc
        move.l  #0xfffff101,%d0
        moves.l %d0,0x3ff00
        jsr     main
        bgnd
enter_user:
        move.l  4(%sp),%a0
        move.l  %a0,%usp
        move.w  #0,%sr
        jsr     task
fault_stub:
        pea     2
        bra.w   common
common: movem.l %d0-%d2/%a0-%a1,-(%sp)
        moveq   #-1,%d2
        jsr     report
        bra.s   .
system_call:
        link    %a6,#-8
        move.l  %d2,-(%sp)
        moveq   #-1,%d2
        pea     7
        jsr     serve
        addq.l  #4,%sp
        move.l  (%sp)+,%d2
        unlk    %a6
leaving: rte
`;

const MAIN = `
#define APART __attribute__((noipa))
volatile int scene, zero, ticks, sink;
void enter_user(int stack);
APART void report(void) { sink = 1; }
APART void count(void) { ticks++; }
__attribute__((interrupt_handler)) void tick(void) {
  volatile int local = 1234;
  switch (scene) {
    case 0: sink = 5; break;
    case 1: sink += 6; break;
    case 2: sink ^= 7; break;
    case 3: sink |= 8; break;
    case 4: count(); sink = local; break;
    case 5: count(); sink -= local; break;
  }
}
__attribute__((interrupt_handler)) void divide_handler(void) { report(); }
APART void serve(int number) {
  if (scene == 4) {
    *(volatile short *)0xfffff022 = 0x440, *(volatile short *)0xfffff024 = 1;
    while (!ticks);
  }
  sink = number;
}
APART int request(int code) {
  register int kept __asm__("d2") = code + 1;
  __asm__ volatile("trap #1" : "+d"(kept));
  return kept;
}
APART int work(int depth) { volatile int mine = depth * 11; return request(depth) + mine; }
APART void task(void) { sink = work(3); for (;;); }
APART int divide(int a, int b) {
  return a / b; /* divides */
}
APART int load(volatile int *pointer) {
  sink = 2;
  return *pointer; /* faults */
}
APART int leaf(int n) { volatile int pad[4]; pad[1] = n; return pad[1] + 1; }
APART void spin(void) { for (;;) sink = leaf(sink); }
int main(void) {
  if (scene == 0) sink = divide(8, zero);
  if (scene == 1) sink = load((int *)0x2000000);
  if (scene == 2) sink = work(3);
  if (scene == 3) enter_user(0x90000);
  if (scene == 4) enter_user(0x40000);
  *(volatile short *)0xfffff022 = 0x440, *(volatile short *)0xfffff024 = 1;
  __asm__ volatile("move.w #0x2000,%sr");
  spin();
  return sink;
}`;

const LINK = `ENTRY(_start) SECTIONS {
  .vectors 0 : { *(.vectors) } .text 0x1000 : { *(.text*) } .bss : { *(.bss*) } /DISCARD/ : { *(.note*) } }`;

const lineOf = (text: string) => MAIN.split('\n').findIndex((line) => line.includes(text)) + 1;

/** The functions in a backtrace, with the mark that an interrupted one has. */
async function backtrace(gdb: Gdb) {
  const text = await gdb.run('backtrace');
  expect(text).not.toMatch(/Python|stopped/);
  return [...text.matchAll(/^#\d+ +(?:0x\w+ in )?(\S+(?: \[vector \d+\])?)/gm)].map((match) => match[1]);
}

describe.skipIf(missing('gdb', 'gcc')).each(['-O0', '-O2'])(
  'backtraces through exceptions at %s',
  (level) => {
    async function start() {
      const elf = buildElf({ 'start.s': START, 'main.c': MAIN, 'link.ld': LINK }, [
        level,
        '-fno-optimize-sibling-calls',
      ]);
      const { gdb } = await debugWithGdb(elf);
      expect(await gdb.run(`source ${join(ROOT, 'gdb-scripts', 'unwind.py')}`)).toBe('');
      const play = (scene: number, where: string) =>
        gdb.run(
          'delete',
          'monitor reset',
          'maintenance flush register-cache',
          `set var scene = ${scene}`,
          `break ${where}`,
          'continue',
        );
      return { gdb, play };
    }

    test('each frame format, from C and from assembly language', async () => {
      const { gdb, play } = await start();
      await play(0, 'report');
      expect(await backtrace(gdb)).toEqual(['report', 'divide_handler', 'divide [vector 5]', 'main']);
      expect(await gdb.run('backtrace')).toContain(`(a=8, b=0) at main.c:${lineOf('divides')}`);

      await play(1, 'report');
      expect(await backtrace(gdb)).toEqual(['report', 'common', 'load [vector 2]', 'main']);
      expect(await gdb.run('backtrace')).toContain(`(pointer=0x2000000) at main.c:${lineOf('faults')}`);

      // At every instruction of the handler and of what it calls, with the register that it borrows.
      await play(2, '*system_call');
      do {
        const frames = await backtrace(gdb);
        expect(frames.slice(-3)).toEqual(['request [vector 33]', 'work', 'main']);
        await gdb.run(`frame ${frames.length - 3}`);
        expect(await gdb.number('$d2')).toBe(4);
        await gdb.run('frame 0', 'stepi');
      } while (!(await gdb.number('$pc == &leaving')));
      expect(await gdb.run('finish', 'backtrace')).toMatch(/^#0 .*request \(.*\n#1 .*work/m);
    });

    test('user stacks above and below, and an interrupt within a trap', async () => {
      const { gdb, play } = await start();
      const user = ['serve', 'system_call', 'request [vector 33]', 'work', 'task'];
      await gdb.run('set backtrace limit 5');
      await play(3, 'serve');
      expect(await backtrace(gdb)).toEqual(user);

      await gdb.run('set backtrace limit 7');
      await play(4, 'count');
      expect(await backtrace(gdb)).toEqual(['count', 'tick', 'serve [vector 64]', ...user.slice(1)]);
      await gdb.run('frame 1');
      expect(await gdb.value('local')).toBe('1234');
      await gdb.run('frame 5');
      expect(await gdb.value('mine')).toBe('33');
      expect(await gdb.number('(int)$ps & 0x2000')).toBe(0);
    });

    test('an interrupt at any instruction of a function', async () => {
      const { gdb, play } = await start();
      await play(5, 'count');
      const seen = new Set<number>();
      for (let tick = 0; tick < 20; tick++) {
        await gdb.run('continue');
        expect((await backtrace(gdb)).join()).toMatch(
          /^count,tick,(leaf \[vector 64\],spin|spin \[vector 64\]),main$/,
        );
        await gdb.run('frame 2');
        seen.add(await gdb.number('$pc'));
      }
      expect(seen.size).toBeGreaterThan(4);
    });
  },
);
