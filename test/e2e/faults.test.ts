import { describe, expect, test } from 'vitest';
import { debugWithGdb } from '../support/gdb.ts';
import { assembleElf, DEMO_ELF, missing } from '../support/toolchain.ts';

const FAULTS = `
        .section .vectors,"a"
        .long   0x10000, _start
        .text
        .globl  _start
_start: clr.l   d0
bus:    tst.w   0x2000000
odd:    tst.w   0x1001
wrong:  illegal
divide: divu    d0,d1
call:   trap    #3
pause:  bgnd
after:  nop
handler: bra.s  handler`;

describe.skipIf(missing('gdb', 'gcc'))('exceptions', () => {
  test('an unhandled fault stops at its instruction, and resuming delivers it', async () => {
    const { gdb } = await debugWithGdb(assembleElf(FAULTS));
    for (const [label, signal] of [
      ['bus', 'SIGBUS'],
      ['odd', 'SIGBUS'],
      ['wrong', 'SIGILL'],
      ['divide', 'SIGFPE'],
    ]) {
      const output = await gdb.run(`set $pc = &${label}`, 'continue');
      expect(output).toContain(`received signal ${signal}`);
      expect(output).toContain(`<${label}>`);
      expect(await gdb.number(`$pc == &${label}`)).toBe(1);
    }
    await gdb.run('set *(void **)(5 * 4) = &handler', 'break *handler', 'continue');
    expect(await gdb.number('$pc == &handler')).toBe(1);
    // Format $2, and the offset of vector 5.
    expect(await gdb.number('*(unsigned short *)($sp + 6)')).toBe(0x2014);
  });

  test('BGND stops and can be resumed, and a caught trap stops before its handler', async () => {
    const { gdb } = await debugWithGdb(assembleElf(FAULTS));
    expect(await gdb.run('jump *pause')).toContain('SIGTRAP');
    expect(await gdb.number('$pc == &after')).toBe(1);
    await gdb.run('stepi', 'set *(void **)(35 * 4) = &handler', 'monitor catch trap 3 reset');
    expect(await gdb.run('jump *call')).toMatch(/vector 35[^]*SIGTRAP/);
    expect(await gdb.number('$pc == &handler')).toBe(1);
  });

  test('interrupts are caught on request, and steps enter them only on request', async () => {
    const { gdb } = await debugWithGdb(DEMO_ELF);
    expect(await gdb.run('monitor catch irq 4', 'continue')).toMatch(/level 4[^]*tick_handler/);
    await gdb.run('monitor catch off', 'tbreak fly', 'continue');
    const ticks = await gdb.number('ticks');
    // With the FRZ bits of the SIM40's MCR clear, the periodic timer comes due during the delay.
    await gdb.run('set *(short *)0xfffff000 &= ~0x6000', 'monitor delay 20');
    expect(await gdb.run('stepi 3')).not.toContain('tick_handler');
    expect(await gdb.number('ticks')).toBe(ticks);
    expect(await gdb.run('monitor step-interrupts on', 'stepi')).toContain('tick_handler');
  });
});
