/** What the CPU32 adds to the 68000 or does differently, apart from arithmetic. */
import { describe, expect, test } from 'vitest';
import { FIRST_OF_LONG, LOCKED } from '../../src/cpu/bus.ts';
import { missing } from '../support/toolchain.ts';
import {
  C,
  CODE,
  DATA,
  handlerOf,
  N,
  type Registers,
  Rig,
  SSP,
  SUPERVISOR,
  USP,
  V,
  X,
  Z,
} from './harness.ts';
import { combinations, long, signed } from './reference.ts';

describe('indexing', () => {
  const rig = new Rig();
  const BASE = 0x7fff0100;
  const INDEXES = [0x00007fff, 0x12348000, 0xfffffffe];
  const bases = [
    { name: 'An', opcode: 0x45f0, base: BASE }, // LEA (...,A0),A2
    { name: 'PC', opcode: 0x45fb, base: CODE + 2 },
  ];
  const indexes = combinations(['d3', 'a3'] as const, INDEXES, [16, 32], [0, 1, 2, 3]).map(
    ([name, value, bits, scale]) => ({
      before: { a0: BASE, d3: 0, a3: 0, [name]: value },
      word: (name === 'a3' ? 0xb000 : 0x3000) + (bits === 32 ? 0x800 : 0) + (scale << 9),
      offset: signed(bits, value) << BigInt(scale),
    }),
  );

  test.each(bases)('the brief word, from $name', ({ opcode, base }) => {
    for (const [{ before, word, offset }, byte] of combinations(indexes, [0, 0x7f, 0x80, 0xff])) {
      rig
        .load([opcode, word + byte])
        .check(before, { a2: long(BigInt(base) + offset + signed(8, byte)), pc: CODE + 4 });
    }
  });

  test.each(bases)('the full word, from $name', ({ opcode, base }) => {
    const displacements = [
      { field: 0x10, words: [], value: 0n },
      { field: 0x20, words: [0x8001], value: -0x7fffn },
      { field: 0x30, words: [0x8765, 0x8321], value: 0x87658321n },
    ];
    for (const [index, { field, words, value }, BS, IS] of combinations(
      indexes,
      displacements,
      [0, 0x80],
      [0, 0x40],
    )) {
      const a2 = long(BigInt(BS ? 0 : base) + (IS ? 0n : index.offset) + value);
      rig.load([opcode, index.word + 0x100 + field + BS + IS, ...words]);
      rig.check(index.before, { a2, pc: CODE + 4 + 2 * words.length });
    }
  });

  test('memory indirection and a null size are illegal, and change nothing', () => {
    for (const word of [0x0100, 0x0111, 0x0112, 0x0114, 0x0118, 0x0161]) {
      // MOVE.W (A1)+,(...,A0)
      rig.load([0x3199, word, 4]).check({ a1: DATA }, { a1: DATA, pc: handlerOf(4) });
    }
  });
});

test('Bcc, DBcc, Scc and TRAPcc follow the condition table for all flags', () => {
  const rig = new Rig();
  for (let flags = 0; flags < 16; flags++) {
    const [n, z, v, c] = [N, Z, V, C].map((flag) => (flags & flag) !== 0);
    const pairs = [true, !c && !z, !c, !z, !v, !n, n === v, n === v && !z];
    pairs
      .flatMap((holds) => [holds, !holds])
      .forEach((holds, condition) => {
        const cc = condition << 8;
        const sr = SUPERVISOR | flags;
        if (condition !== 1)
          rig.load([0x60ff + cc, 0xffff, 0xff00]).check({ sr }, { sr, pc: CODE + (holds ? -0xfe : 6) });
        rig
          .load([0x50c8 + cc, 0x20])
          .check({ sr, d0: 0x50001 }, { sr, d0: holds ? 0x50001 : 0x50000, pc: CODE + (holds ? 4 : 0x22) });
        rig.check({ sr, d0: 0x50000 }, { d0: holds ? 0x50000 : 0x5ffff, pc: CODE + 4 });
        rig.load([0x50c0 + cc]).check({ sr, d0: 0x1234 }, { sr, d0: holds ? 0x12ff : 0x1200 });
        for (const [mode, length] of [
          [0xfc, 2],
          [0xfa, 4],
          [0xfb, 6],
        ]) {
          rig.load([0x5000 + cc + mode]).check({ sr }, { sr, pc: holds ? handlerOf(7) : CODE + length });
        }
      });
  }
});

describe.skipIf(missing('gcc'))('programs', () => {
  const ALL_FLAGS = X | N | Z | V | C;

  test.each<[string, Registers, Registers]>([
    ['move.w ccr,d0', { sr: ALL_FLAGS, d0: 0xffffffff }, { d0: 0xffff001f, pc: CODE + 2 }],
    ['move.w #0xffff,ccr', { sr: 0 }, { sr: ALL_FLAGS }],
    ['move.w #0x3fff,sr', {}, { sr: 0x271f }],
    ['move.w #0xffff,sr', {}, { sr: 0xe71f }],
    ['andi.w #0xdfff,sr', {}, { sr: 0x0700, a7: USP, ssp: SSP }],
    ['tst.w a1', { a1: 0x18000 }, { sr: SUPERVISOR | N }],
    ['tst.l a1', { a1: 0x18000 }, { sr: SUPERVISOR }],
    ['tst.b #0', {}, { sr: SUPERVISOR | Z, pc: CODE + 4 }],
    ['tst.w (x,pc); x: .word 0x8000', {}, { sr: SUPERVISOR | N }],
    ['cmpi.l #0x11223344,(x,pc); nop; x: .long 0x11223344', {}, { sr: SUPERVISOR | Z }],
    ['move.b (sp)+,d0', {}, { a7: SSP + 2 }],
    ['addq.w #1,a0', { a0: 0xffff }, { a0: 0x10000, sr: SUPERVISOR }],
    [
      'movec d0,vbr',
      { d0: 0xfedcba98, sr: SUPERVISOR | ALL_FLAGS },
      { vbr: 0xfedcba98, sr: SUPERVISOR | ALL_FLAGS },
    ],
    ['movec a1,sfc', { a1: 0xfffffffd }, { sfc: 5, dfc: 0 }],
    ['movec d1,dfc', { d1: 0xfffffffb }, { sfc: 0, dfc: 3 }],
    ['movec dfc,d1', { d1: 0xffffffff, dfc: 6 }, { d1: 6 }],
    ['movec vbr,a3', { vbr: 0x400 }, { a3: 0x400 }],
    ['movec usp,d2', {}, { d2: USP }],
    ['movec sp,usp', {}, { usp: SSP }],
    [
      'moves.b (a0),d0; .word 0x8001',
      { a0: CODE + 4, d0: 0x11111111, sfc: 5 },
      { d0: 0x11111180, sr: SUPERVISOR },
    ],
    ['moves.b (a0),a1; .word 0x8001', { a0: CODE + 4, sfc: 5 }, { a1: 0xffffff80 }],
    ['moves.w (a0)+,a1; .word 0x8001', { a0: CODE + 4, sfc: 5 }, { a1: 0xffff8001, a0: CODE + 6 }],
    ['movem.w (a0)+,d0/a0; .word 0x8001, 2', { a0: CODE + 4 }, { d0: 0xffff8001, a0: CODE + 8 }],
    ['rtd #-4; .long 0x2468', { ssp: CODE + 4 }, { pc: 0x2468, a7: CODE + 4 }],
    [
      'rtr; .word 0xffff; .long 0x2468',
      { ssp: CODE + 2, sr: 0x2000 },
      { pc: 0x2468, sr: 0x201f, a7: CODE + 8 },
    ],
    ['unlk sp; .long 0x2468', { ssp: CODE + 2 }, { a7: 0x2468 }],
  ])('%s', (source, before, after) => {
    expect(new Rig().load(source).set(before).step().like(after)).toEqual(after);
  });

  test.each<[string, Registers, Registers, [address: number, value: number]]>([
    ['bsr.l .+0x12346', {}, { pc: CODE + 0x12346, a7: SSP - 4 }, [SSP - 4, CODE + 6]],
    ['link.l a6,#-0x10000', { a6: 9 }, { a6: SSP - 4, a7: SSP - 0x10004 }, [SSP - 4, 9]],
    ['link.w sp,#-8', {}, { a7: SSP - 12 }, [SSP - 4, SSP - 4]],
    ['movem.l d0/a0,-(a0)', { a0: DATA + 8 }, { a0: DATA }, [DATA + 4, DATA + 4]],
    ['moves.l a0,(a0)+', { a0: DATA, dfc: 5 }, { a0: DATA + 4 }, [DATA, DATA + 4]],
    ['moves.l a0,-(a0)', { a0: DATA + 4, dfc: 5 }, { a0: DATA }, [DATA, DATA]],
    ['move.l d0,(a0)', { a0: DATA + 2, d0: 0x11223344 }, { pc: CODE + 2 }, [DATA + 2, 0x11223344]],
  ])('%s', (source, before, after, [address, value]) => {
    const rig = new Rig().load(source).set(before).step();
    expect(rig.like(after)).toEqual(after);
    expect(rig.peek(address, 4)).toBe(value);
  });

  describe('bus cycles', () => {
    /** Such as `R2 10000 5`: direction, size, address and function code. */
    function cyclesOf(source: string, before: Registers = {}): string {
      const rig = new Rig()
        .load(source)
        .set({ a0: DATA, sfc: 3, dfc: 4, ...before })
        .step();
      return rig.operandCycles
        .map(
          ({ written, size, address, fc }) =>
            `${written === undefined ? 'R' : 'W'}${size} ${address.toString(16)} ${fc}`,
        )
        .join(', ');
    }

    test.each<[string, string, Registers?]>([
      ['move.l (a0),(4,a0)', 'R2 10000 5, R2 10002 5, W2 10004 5, W2 10006 5'],
      ['move.l d0,-(a0)', 'W2 fffc 5, W2 fffe 5'],
      ['addq.b #1,(1,a0)', 'R1 10001 1, W1 10001 1', { sr: 0 }],
      ['move.w (x,pc),d0; x:', 'R2 1004 6'],
      ['move.w (x,pc,d1.w),d0; x:', 'R2 1004 2', { sr: 0 }],
      ['move.w (0x1234,zpc,d1.l),d0', 'R2 1234 6'],
      ['move.w (0x1234,za0,d1.l),d0', 'R2 1234 5'],
      ['tblu.w (x,pc),d1; x:', 'R2 1006 6, R2 1008 6'],
      ['cmp2.b (x,pc),d1; x:', 'R1 1006 6, R1 1007 6'],
      ['movem.w (x,pc),d1; x:', 'R2 1006 6, R2 1008 6'],
      ['movem.l (a0),d1', 'R2 10000 5, R2 10002 5, R2 10004 5, R2 10006 5'],
      ['movem.w d0-d1,-(a0)', 'W2 fffe 5, W2 fffc 5'],
      ['movep.w d0,(1,a0)', 'W1 10001 5, W1 10003 5'],
      ['moves.w (a0),d0', 'R2 10000 3'],
      ['moves.b d0,(a0)', 'W1 10000 4'],
      ['moves.l d0,(0x3ff00).l', 'W2 3ff00 7, W2 3ff02 7', { dfc: 7 }],
      ['clr.w (a0)', 'W2 10000 5'],
      ['st (a0)', 'W1 10000 5'],
      ['move.w sr,(a0)', 'W2 10000 5'],
      ['move.w ccr,(a0)', 'W2 10000 5'],
      ['cmpi.w #1,(a0)', 'R2 10000 5'],
      ['pea (a0)', 'W2 1bffc 1, W2 1bffe 1', { sr: 0 }],
      ['lea (a0),a1', ''],
    ])('%s', (source, cycles, before) => {
      expect(cyclesOf(source, before)).toBe(cycles);
    });

    test('TAS locks the bus, and a long announces its size', () => {
      const flags = (source: string) =>
        new Rig()
          .load(source)
          .set({ a0: DATA })
          .step()
          .operandCycles.map((cycle) => cycle.flags);
      expect(flags('tas (a0)')).toEqual([LOCKED, LOCKED]);
      expect(flags('not.l (a0)')).toEqual([FIRST_OF_LONG, 0, FIRST_OF_LONG, 0]);
    });

    test('instructions come from the program space of the mode in force', () => {
      const rig = new Rig().load('move.w #0,sr; nop').step(2);
      expect(rig.cycles.at(0)).toMatchObject({ address: CODE, fc: 6 });
      expect(rig.cycles.at(-1)).toMatchObject({ address: CODE + 4, fc: 2 });
    });

    test('an exception from user mode uses supervisor data space and the vector base', () => {
      const rig = new Rig()
        .load('trap #1')
        .set({ sr: 0, vbr: DATA })
        .poke(DATA + 4 * 33, 4, 0x2468)
        .step();
      expect(rig.get('pc')).toBe(0x2468);
      expect(rig.operandCycles.map(({ fc }) => fc)).toEqual([5, 5, 5, 5, 5, 5]);
    });
  });

  test('BKPT runs the word that its acknowledge cycle reads', () => {
    const rig = new Rig().load('bkpt #5; .word 0x1234');
    rig.cpuSpace = 0x303c; // MOVE.W #,D0
    expect(rig.step().like({ d0: 0, pc: 0 })).toEqual({ d0: 0x1234, pc: CODE + 4 });
    expect(rig.operandCycles).toMatchObject([{ address: 20, size: 2, fc: 7 }]);
  });

  test('BGND enters background mode if that is enabled', () => {
    const rig = new Rig().load('nop; bgnd; nop');
    rig.cpu.bdmEnabled = true;
    rig.cpu.run(rig.cpu.clock + 100);
    expect([rig.cpu.frozen, rig.get('pcc'), rig.get('pc')]).toEqual(['bgnd', CODE + 2, CODE + 4]);
  });

  test('RESET resets the modules and not the CPU', () => {
    const kept = { d0: 5, sr: 0x2004, vbr: 0x400 };
    const rig = new Rig().load('reset').set(kept).forget().step();
    expect(rig.signals).toEqual(['reset']);
    expect(rig.like({ ...kept, pc: 0 })).toEqual({ ...kept, pc: CODE + 2 });
  });

  test.each([false, true])('overwritten code is not run stale (windows: %s)', (windows) => {
    const rig = new Rig({ windows }).load(`
        moveq   #99,d1
again:  addi.l  #0,d0
        addq.l  #1,again+2
        dbf     d1,again
        nop`);
    expect(rig.runTo(CODE + 18).get('d0')).toBe((99 * 100) / 2);
  });
});
