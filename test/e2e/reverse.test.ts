import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { debugWithGdb, type Gdb } from '../support/gdb.ts';
import { scratchFolder } from '../support/server.ts';
import { assembleElf, compileC, DEMO_ELF, missing } from '../support/toolchain.ts';

const FLUSH = ['maintenance flush register-cache', 'maintenance flush dcache'];
const clock = async (gdb: Gdb) => parseInt(await gdb.run('monitor cycles'));

describe.skipIf(missing('gdb'))('going backwards', () => {
  test('watch and reverse-continue find the write, and forwards again repeats no output', async () => {
    const { gdb, server } = await debugWithGdb(DEMO_ELF, '--speed', 'max');
    await gdb.run('tbreak fly if start == 100', 'continue');
    const present = await clock(gdb);
    // The records before 100 are 97, with 118 steps, and 73, with 115.
    const found = await gdb.run('watch best.steps', 'reverse-continue');
    expect(found).toMatch(/Old value = 118\nNew value = 115\n[^]*best = flight;/);
    expect(await gdb.number('start')).toBe(97);

    await gdb.run('delete', 'break report if flight->start == 27', 'reverse-continue');
    expect(await gdb.number('flight->peak')).toBe(9232);
    expect(await gdb.run('delete', 'reverse-continue')).toMatch(/No more reverse-execution history.\n_start/);

    await gdb.run('tbreak fly if start == 100', 'continue');
    expect(await clock(gdb)).toBe(present);
    await gdb.run('continue');
    await server.stdout.next('starts at 871');
    expect(server.stdout.text.match(/^27 lands/gm)).toHaveLength(1);
  });

  test.skipIf(missing('gcc'))('a write by DMA is found, and said to be that', async () => {
    const { gdb } = await debugWithGdb(
      compileC(`
        #define DMA(type, offset) (*(volatile type *)(0xfffff780 + (offset)))
        int source[8] = { 1, 2, 3, 4, 5, 6, 7, 8 }, victim[8];
        int main(void) {
          __asm__ volatile("movec %0,%%dfc; moves.l %1,0x3ff00" : : "d"(7), "d"(0xfffff101));
          DMA(short, 0) = 0x0701; /* MCR: no interrupt mask holds it off */
          DMA(char, 0xb) = 0xdd;
          DMA(void *, 0xc) = source, DMA(void *, 0x10) = victim, DMA(int, 0x14) = sizeof source;
          DMA(short, 8) = 0x0c0d; /* CCR: both addresses rise, longs, all of the bus, start */
          while (DMA(int, 0x14)) continue;
        }`),
    );
    const output = await gdb.run('continue', 'watch victim[5]', 'reverse-continue');
    expect(output).toMatch(/DMA.*wrote 0x00000006[^]*Old value = 6\nNew value = 0/);
    expect(await gdb.value('victim')).toBe('{1, 2, 3, 4, 5, 0, 0, 0}');
  });

  test('reverse-stepi, -step, -next and -finish', async () => {
    const { gdb } = await debugWithGdb(DEMO_ELF);
    await gdb.run('tbreak next if height == 16', 'continue');
    const before = await gdb.run('info registers d0 d1 sp ps pc');
    expect(await gdb.run('stepi 3', 'reverse-stepi 3', 'info registers d0 d1 sp ps pc')).toContain(before);
    expect(await gdb.run('reverse-finish')).toContain('height = next(height);');
    await gdb.run('next');
    expect(await gdb.number('height')).toBe(8);
    expect(await gdb.run('reverse-step')).toContain('next (height=16)');
    await gdb.run('reverse-finish', 'reverse-next 4');
    expect(await gdb.run('frame')).toContain('fly (');
    expect(await gdb.number('flight->peak')).toBe(10);
  });

  test('bookmarks and clock counts are places to go, and a change in the past drops the future', async () => {
    const { gdb } = await debugWithGdb(DEMO_ELF);
    await gdb.run('break report', 'continue', 'monitor bookmark first', 'continue');
    const second = await clock(gdb);
    await gdb.run('continue', 'monitor goto first', ...FLUSH);
    expect(await gdb.number('flight->start')).toBe(2);
    expect(await gdb.run('monitor history')).toMatch(
      /from clock \d+ to \d+\. The target is in the past[^]*first/,
    );
    await gdb.run(`monitor goto ${second}`, ...FLUSH);
    expect(await gdb.number('flight->start')).toBe(3);
    expect(await gdb.run('set var records = 50', 'monitor history')).toMatch(
      new RegExp(`dropped[^]*to ${second}. The target is at its end`),
    );
    expect(await gdb.run('monitor goto 999999999')).toMatch(/istory[^]*Protocol error/);
  });

  test('stops before and at a reset are met again in both directions', async () => {
    const { gdb } = await debugWithGdb(DEMO_ELF);
    await gdb.run('break report if flight->start == 3', 'continue');
    const atBreakpoint = await clock(gdb);
    await gdb.run('monitor pin RESET 0', 'monitor pin RESET 1', ...FLUSH);
    const atReset = await clock(gdb);
    await gdb.run('tbreak main', 'continue', 'monitor catch reset');
    expect(await gdb.run('reverse-continue')).toContain('Caught a reset (external)');
    expect(await clock(gdb)).toBe(atReset);
    expect(await gdb.run('reverse-continue')).toContain('Breakpoint 1, report');
    expect(await clock(gdb)).toBe(atBreakpoint);
    expect(await gdb.run('continue')).toContain('Caught a reset (external)');
    expect(await clock(gdb)).toBe(atReset);
  });

  test.skipIf(missing('gcc'))(
    'a catch is not lost as GDB steps off a breakpoint, in either direction',
    async () => {
      const { gdb } = await debugWithGdb(
        assembleElf(`move.l #handler,4*32; nop
        caller: trap #0
        bgnd
        handler: nop
        second: rte`),
      );
      await gdb.run('monitor catch 32', 'break *caller', 'break *second', 'continue');
      const places = [];
      for (const command of ['continue', 'continue', 'reverse-continue', 'reverse-continue']) {
        await gdb.run(command);
        places.push((await gdb.run('info symbol $pc')).split(' ')[0]);
      }
      expect(places).toEqual(['handler', 'second', 'handler', 'caller']);
    },
  );

  test.skipIf(missing('gcc')).each(['-O0', '-O2'])(
    'reverse-next passes over calls with unwind.py, at %s',
    async (level) => {
      const source = `volatile int v;
      __attribute__((noipa)) int framed(int a) {
        volatile int copy = a;
        return copy;
      }
      int main(void) {
        v = 1;
        framed(2);
        v = 3;
        return v;
      }`;
      const { gdb } = await debugWithGdb(compileC(source, [level]));
      await gdb.run('break main.c:9', 'continue');
      expect(await gdb.run('reverse-next', 'frame')).toMatch(/#0 .*framed/);
      await gdb.run('continue', 'source gdb-scripts/unwind.py');
      expect(await gdb.run('reverse-next', 'frame')).toMatch(/#0 .*main \(\) at main.c:8/);
    },
  );

  test('with history off, GDB knows that it cannot', async () => {
    const { gdb } = await debugWithGdb(DEMO_ELF, '--history', 'off');
    expect(await gdb.run('stepi', 'reverse-stepi')).toContain('does not support');
  });

  test('a snapshot is restored by a command and by another server, and stays in its folder', async () => {
    const folder = scratchFolder();
    const { gdb } = await debugWithGdb(DEMO_ELF, '--monitor-dir', folder);
    await gdb.run('tbreak fly if start == 7', 'continue', 'monitor snapshot save "at 7.snap"');
    const saved = await clock(gdb);
    await gdb.run('tbreak report', 'continue', 'monitor snapshot restore "at 7.snap"', ...FLUSH);
    expect([await gdb.number('start'), await clock(gdb)]).toEqual([7, saved]);

    expect(await gdb.run('monitor snapshot save ../escaped.snap')).toContain('does not name a file inside');
    expect(existsSync(join(folder, '..', 'escaped.snap'))).toBe(false);
    writeFileSync(join(folder, 'junk'), 'junk');
    expect(await gdb.run('monitor snapshot restore junk')).toMatch(/junk[^]*Protocol error/);

    const other = await debugWithGdb(DEMO_ELF, '--snapshot', join(folder, 'at 7.snap'));
    expect([await other.gdb.number('start'), await clock(other.gdb)]).toEqual([7, saved]);
    await other.gdb.run('tbreak report', 'continue');
    expect(await other.gdb.value('*flight')).toBe('{start = 7, steps = 16, peak = 52}');
  });
});
