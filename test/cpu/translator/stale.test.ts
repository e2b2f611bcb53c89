import { describe, expect, test } from 'vitest';
import { createMachine, SystemRegister } from '../../../src/index.ts';
import { assembleElf, missing } from '../../support/toolchain.ts';
import { CODE, Rig } from '../harness.ts';

const MOVEQ_2_D0 = 0x7002;
/** Enough for the interpreter to pay for translating them. */
const CALLS = 1_000_000;

/** Calls `value` until it is hot, lets `change` rewrite it, and calls it as often again. D2 sums the second lot. */
function rewriting(change: string): string {
  return assembleElf(`
        .globl  _start, value, between, done
_start: move.l  #0x8000,sp
        bsr     many
between: ${change}
        bsr     many
done:   bra.s   .
many:   moveq   #0,d2
        move.l  #${CALLS},d1
1:      bsr     value
        add.l   d0,d2
        subq.l  #1,d1
        bne     1b
        rts
value:  moveq   #1,d0
        rts
other:  .word   ${MOVEQ_2_D0}`);
}

/** Channel 1 copies one word from `other` to `value`, with ISM at 7. */
const BY_DMA = `moveq #7,d0; movec d0,dfc; move.l #0xfffff001,d0; moves.l d0,0x3ff00
        move.w #0x0734,0xfffff780; move.b #0xdd,0xfffff78b
        move.l #other,0xfffff78c; move.l #value,0xfffff790; move.l #2,0xfffff794
        move.w #0x0e8d,0xfffff788; nop`;

describe.skipIf(missing('gcc'))('translated code is never run stale', () => {
  test.each([
    ['the CPU', 'move.w other,value'],
    ['DMA', BY_DMA],
    ['a debugger', 'nop'],
    ['BDM', 'nop'],
  ])('after a write by %s', async (writer, change) => {
    const machine = await createMachine({ image: rewriting(change) });
    machine.runTo('between');
    expect(machine.registers.d2).toBe(CALLS);
    if (writer === 'a debugger') machine.writeValue('value', MOVEQ_2_D0, 2);
    if (writer === 'BDM') {
      machine.bdm.wsreg(SystemRegister.DFC, 5);
      machine.bdm.write(2, machine.address('value'), MOVEQ_2_D0);
    }
    machine.runTo('done');
    expect(machine.registers.d2).toBe(2 * CALLS);
  });

  test('after its memory is mapped away', () => {
    const rig = new Rig({ windows: true, hotAfter: 32 }).load('1: moveq #1,d0; nop; nop; nop; nop; bra.s 1b');
    const { cpu, memory } = rig;
    const half = memory.size / 2;
    memory.writeBlock(half + CODE, memory.readBlock(CODE, 12));
    memory.write(half + CODE, 2, MOVEQ_2_D0);
    cpu.run(100_000);
    expect([rig.get('d0'), cpu.translatedClocks > 0]).toEqual([1, true]);
    rig.window = () => ({ start: 0, size: half, offset: half, writable: true, byteClocks: 2, wordClocks: 2 });
    cpu.mapChanged();
    cpu.run(200_000);
    expect(rig.get('d0')).toBe(2);
  });
});

test.skipIf(missing('gcc'))('a breakpoint elsewhere leaves a hot loop translated', () => {
  const rig = new Rig({ windows: true, hotAfter: 32 }).load('nop; 1: addq.l #1,d0; bra.s 1b').runTo(CODE + 2);
  const { cpu } = rig;
  cpu.resume();
  cpu.run(100_000);
  for (const on of [true, false]) {
    const before = cpu.translatedClocks;
    cpu.setBreakpoint(CODE, on);
    // Too short a time to grow hot again.
    cpu.run(cpu.clock + 200);
    expect(cpu.translatedClocks - before).toBeGreaterThan(150);
  }
});
