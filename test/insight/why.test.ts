import { describe, expect, test } from 'vitest';
import { presetBoard } from '../../src/board/board.ts';
import { Debugger, describeStop } from '../../src/debug/index.ts';
import { MAP_MODULES } from '../debug/support.ts';
import { missing } from '../support/toolchain.ts';
import { crash } from './support.ts';

const RAM = { name: 'ram', type: 'ram', size: '64K', base: 0 };
const SRAM = { name: 'sram', type: 'ram', size: '64K', chipSelect: 1, base: '0x100000' };
const ROM = { name: 'rom', type: 'rom', size: '64K', base: '0x200000' };

/** Ends global CS0, and gives CS1 64 KiB with these values in the low bytes of its mask and base. */
const selectOne = (mask: number, base: number, at = 0x100000) => `${MAP_MODULES}
  move.l #0xfffd,0x40(a6); move.l #0x800001,0x44(a6)
  move.l #0xff00+${mask},0x48(a6); move.l #${at}+${base},0x4c(a6)`;
const USER = 'move.l #0x8000,a0; move.l a0,usp; move.w #0,sr';
const TICK = (picr: number) => `${MAP_MODULES}; move.w #${picr},0x22(a6); move.w #1,0x24(a6)`;

describe.skipIf(missing('gcc'))('the cause of', () => {
  test.each([
    [
      'a write-protected select',
      `${selectOne(0xf1, 9)}; clr.w 0x100010`,
      'Word write to CS1, which is write-protected, at 0x00100010.',
    ],
    [
      'a select that is not valid',
      `${selectOne(0xf1, 0)}; tst.b 0x100010`,
      'CS1 would match this address, but the V bit in CS1BA is clear.',
    ],
    [
      'a select for another space',
      `${selectOne(0x01, 0x61)}; tst.b 0x100010`,
      'CS1 matches this address, but not supervisor data space',
    ],
    [
      'a select that lies elsewhere',
      `${selectOne(0xf1, 1, 0x400000)}; tst.b 0x100010`,
      'expects "sram" here, but its select, CS1, is 0x00400000-0x0040ffff',
    ],
    [
      'an overrun of a select',
      `${selectOne(0xf1, 1)}; tst.b 0x110002`,
      '2 bytes past the end of "sram" (CS1, 0x00100000-0x0010ffff)',
    ],
    [
      'a stack that leaves its RAM',
      `${selectOne(0xf1, 1)}; lea 0x100100,sp; again: bsr again`,
      /grown out of the bottom of "sram".*\n.*<again>.* 64 times/,
    ],
    ['a stack pointer of 0', 'sub.l sp,sp; pea 1', 'does not point into RAM that the CPU can write'],
    ['a jump into erased ROM', 'jmp 0x200010', /0x00200010 is in an erased part of "rom"/],
    [
      'a jump to an odd address',
      'lea 0x1001,a1; jmp (a1)',
      /Jump through a wild pointer: `jmp \(a1\)`.*\n0x00001001 is an odd address/,
    ],
    [
      'overwritten code',
      'move.w #0xa123,next; bra.w next; next: nop',
      'the image has 0x4e71 there, and memory has 0xa123',
    ],
    ['MBAR never set', 'tst.b 0xfffff711', 'If this was meant for serial SRA: MBAR is not valid.'],
    [
      'MBAR without V',
      `${MAP_MODULES}; subq.l #1,d0; moves.l d0,0x3ff00; tst.w (a6)`,
      'is not valid until its V bit is set',
    ],
    [
      'MBAR elsewhere',
      `${MAP_MODULES}; clr.b 0xfff713`,
      'meant for serial TBA: MBAR puts the modules at 0xfffff000',
    ],
    [
      'a supervisor register',
      `${MAP_MODULES}; ${USER}; tst.w (a6)`,
      'sim40 MCR in user mode, and it is a supervisor register',
    ],
    [
      'a stopped module',
      `${MAP_MODULES}; move.w #0x8000,0x600(a6); tst.w 0x606(a6)`,
      'timer1 CR while STP in its MCR stops the module',
    ],
    ['a fault in MOVEM', 'lea 0xfff8,a0; movem.l (a0),d0-d3', /Type +III/],
    ['a privileged instruction', `${USER}; reset`, 'privileged, and the CPU is in user mode'],
    ['MOVE from SR', `${USER}; move.w sr,d0`, 'unlike on the 68000'],
    [
      'a division by zero',
      'moveq #0,d3; divu d3,d0',
      /The divisor, d3, is zero.[^]*format \$2, 12 bytes, to be stacked at 0x0000fff4/,
    ],
    ['CHK', 'moveq #-2,d1; chk #9,d1', 'The value that CHK checks, -2, is out of bounds.'],
    ['TRAPV', 'move.w #2,ccr; trapv', 'TRAPV found the overflow flag set.'],
    ['a trace', 'move.w #0xa700,sr; nop', 'T1 or T0 was set'],
    ['a trap', 'trap #0', /Linux system calls[^]*There is no handler: vector 32, at 0x00000080, holds 0/],
    [
      'a bad VBR',
      'move.l #0x400000,d0; movec d0,vbr; trap #1',
      'vector 33, at 0x00400084, is outside memory',
    ],
    [
      'RTE from a 68000 frame',
      'move.w #0x7000,-(sp); pea start; move.w sr,-(sp); rte',
      /format word 0x7000 at 0x0000fffe.\n.*68000/,
    ],
    [
      'RTE with a register left pushed',
      'move.w #0x84,-(sp); pea start; move.w sr,-(sp); clr.l -(sp); clr.l -(sp); move.w #0x7000,6(sp); rte',
      'A good frame lies 8 bytes further up',
    ],
    [
      'an instruction of the 68020',
      '.word 0xedc0, 0x1000',
      'BFFFO is a 68020 instruction: was this built for the CPU32',
    ],
    [
      'an uninitialized interrupt',
      `${TICK(0x40f)}; stop #0x2000`,
      /level 4 uninitialized interrupt.*\nIt came from the periodic timer, whose PICR/,
    ],
    [
      'an interrupt with no handler',
      `${TICK(0x450)}; stop #0x2000`,
      /level 4 interrupt \(vector 80\).*\n.*periodic timer.*\nThere is no handler/,
    ],
    [
      'a spurious interrupt',
      `${MAP_MODULES}; move.b #3,0x704(a6); move.b #4,0x712(a6); move.b #1,0x715(a6); stop #0x2000`,
      /spurious.*\nThe serial module requests level 3, but IARB/,
    ],
    [
      'sleep for ever',
      `${TICK(0x440)}; stop #0x2500`,
      /asleep in STOP.* at 5.\nNo module.*\nThe periodic timer requests level 4, which the interrupt mask of 5/,
    ],
    [
      'sleep until a tick',
      `${TICK(0x440)}; clr.w 0x24(a6); move.w #0x1ff,0x24(a6); lpstop #0x2000`,
      /asleep in LPSTOP.*\nIt is waiting for the periodic timer \(tick\) at level 4/,
    ],
    [
      'a polling loop',
      `${MAP_MODULES}; 1: btst #2,0x711(a6); beq.s 1b`,
      'polls serial SRA, which reads 0x00',
    ],
  ])('%s', (_, source, expected) => {
    expect(crash(source, {}, [RAM, SRAM, ROM]).text).toMatch(expected);
  });

  test('a spurious interrupt from a pin', () => {
    const { target, run, why } = crash('stop #0x2000');
    target.wires.drivePin('IRQ5', false);
    run();
    expect(why()).toContain('The IRQ5 pin is asserted, but no device gave a vector and bit 5 of AVR');
  });

  test('a double bus fault, with both faults', () => {
    const handlers = { 2: 'handler', 3: 'handler', 4: 'handler' };
    const { text } = crash('tst.w d0; lea 0x400000,sp; tst.w 0x1001; handler: nop', handlers);
    expect(text).toMatch(/^Double bus fault at 0x00001008/);
    expect(text).toMatch(/First, address error .*\n {2}Word read at an odd address, 0x00001001/);
    expect(text).toMatch(
      /Then, .* bus error .*\n {2}Word write to 0x003ffffe.*\n {2}The stack pointer, 0x00400000/,
    );
    expect(crash('subq.l #1,sp; illegal; handler: nop', handlers).text).toMatch(
      /taking illegal instruction[^]*0x0000ffff, is odd/,
    );
  });

  test('a double bus fault out of reset', () => {
    const target = new Debugger(presetBoard('manual'));
    expect(describeStop(target, target.lastStop)).toContain('as in an erased ROM');
  });

  test('a reset, caught or not', () => {
    const { target, run, why } = crash(`${MAP_MODULES}; move.b #0xc0,0x21(a6); idle: bra.s idle`);
    run(200_000);
    expect(why()).toMatch(/reset itself at clock \d+, at 0x\w+ <idle>.*\nThe software watchdog timed out/);
    target.addCatch({ reset: true });
    run();
    expect(why()).toMatch(/^Caught a reset \(watchdog\) at 0x\w+ <idle>.*\nThe software watchdog/);
  });

  test('a watchpoint that DMA hit', () => {
    const { target, run, why } = crash(`${MAP_MODULES}; bgnd
      move.w #0x0780,0x7a0(a6); move.b #0xdd,0x7ab(a6); move.l #0,0x7ac(a6); move.l #0x4000,0x7b0(a6)
      move.l #16,0x7b4(a6); move.w #0x0c0d,0x7a8(a6); 1: bra.s 1b`);
    target.addWatchpoint({ address: 0x4004, length: 4, kind: 'write' });
    run();
    expect(why()).toMatch(
      /^DMA channel 2 wrote 0x00001000 to 0x00004004.\n +Channel +SAR 0x00000008, DAR 0x00004008, BTC 8/,
    );
  });

  test('a CPU that is kept off the bus', () => {
    const { target, run, why } = crash('1: addq.l #1,d0; bra.s 1b');
    target.wires.drivePin('HALT', false);
    run(1000);
    expect(why()).toContain('kept off the bus by HALT');
  });

  test('a stack that has covered a variable', () => {
    const { text } = crash(`lea buffer+200,sp; moveq #60,d0
      again: subq.l #1,d0; beq.s 1f; bsr again; 1: illegal
      .data; .space 200; .type buffer,@object; buffer: .space 4; .size buffer,4; .space 200`);
    expect(text).toMatch(/over the variable buffer.\n.* 59 times/);
  });
});
