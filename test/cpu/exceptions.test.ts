import { describe, expect, test } from 'vitest';
import { BUS_ERROR } from '../../src/cpu/bus.ts';
import { missing } from '../support/toolchain.ts';
import { C, CODE, DATA, handlerOf, N, Rig, SSP, SUPERVISOR, USP, V, X, Z } from './harness.ts';

const T1 = 0x8000;
const T0 = 0x4000;
const S = 0x2000;

test('reset reads its vector in supervisor program space, and keeps the other registers', () => {
  const rig = new Rig().set({ sr: T1 | X | Z, vbr: DATA, ssp: 0, pc: 0x2468, d3: 9 });
  rig.cpu.reset();
  const after = { sr: SUPERVISOR | X | Z, vbr: 0, a7: SSP, usp: USP, pc: CODE, d3: 9 };
  expect(rig.like(after)).toEqual(after);
  expect(rig.cycles.slice(0, 4)).toMatchObject([0, 2, 4, 6].map((address) => ({ address, fc: 6 })));
});

describe('what the CPU32 lacks', () => {
  test.each<[string, number[], number]>([
    ['ILLEGAL', [0x4afc], 4],
    ['BFFFO', [0xedd0, 0], 4],
    ['BFTST', [0xe8c0, 0], 4],
    ['CAS.B', [0x0ad0, 0], 4],
    ['CAS.L', [0x0ed8, 0], 4],
    ['CAS2', [0x0cfc, 0, 0], 4],
    ['CALLM', [0x06d0, 0], 4],
    ['RTM', [0x06c0], 4],
    ['PACK', [0x8148, 0], 4],
    ['UNPK', [0x8180, 0], 4],
    ['MOVE.B A0,D0', [0x1008], 4],
    ['MOVEC CACR,D0', [0x4e7a, 0x0002], 4],
    ['MOVEC D0,MSP', [0x4e7b, 0x0803], 4],
    ['BGND with BDM disabled', [0x4afa], 4],
    ['BKPT that nothing answers', [0x484f], 4],
    ['line A', [0xa123], 10],
    ['FNOP', [0xf280, 0], 11],
    ['TBL from (An)+', [0xf818, 0x1140], 11],
    ['TBL of size 3', [0xf810, 0x11c0], 11],
    ['TBL with a reserved bit', [0xf802, 0x9003], 11],
    ['TBL with memory indirection', [0xf830, 0x1140, 0x0161, 4], 11],
  ])('%s', (_, words, vector) => {
    const rig = new Rig()
      .load(words)
      .set({ a0: DATA, sr: T1 | SUPERVISOR | N | C })
      .step();
    expect([rig.vector, rig.get('a0'), rig.get('sr'), rig.get('a7')]).toEqual([
      vector,
      DATA,
      SUPERVISOR | N | C,
      SSP - 8,
    ]);
    expect(rig.frame()).toEqual({ format: 0, vector, pc: CODE, sr: T1 | SUPERVISOR | N | C });
  });
});

describe.skipIf(missing('gcc'))('instructions', () => {
  // prettier-ignore
  test.each([
    'andi.w #0,sr', 'eori.w #0,sr', 'ori.w #0,sr', 'move.w (a0)+,sr', 'move.w sr,(a0)+', 'move.l a0,usp',
    'move.l usp,a0', 'movec vbr,a0', 'movec a0,vbr', 'moves.w (a0)+,d0', 'moves.w d0,(a0)+', 'reset', 'rte',
    'stop #0x2000', 'lpstop #0x2000',
  ])('%s is privileged', (source) => {
    const rig = new Rig().load(source).set({ a0: DATA, sr: T1 | 0x0300 | V }).forget().step();
    expect(rig.frame()).toEqual({ format: 0, vector: 8, pc: CODE, sr: T1 | 0x0300 | V });
    const after = { pc: handlerOf(8), sr: S | 0x0300 | V, a0: DATA, a7: SSP - 8, usp: USP };
    expect(rig.like(after)).toEqual(after);
    expect(rig.signals).toEqual([]);
  });

  test('so is an LPSTOP that would leave supervisor mode', () => {
    expect(new Rig().load('lpstop #0x0300').step().frame()).toEqual({
      format: 0,
      vector: 8,
      pc: CODE,
      sr: SUPERVISOR,
    });
  });

  const TRAPS: [source: string, vector: number, format: number, length: number][] = [
    ['trap #0', 32, 0, 2],
    ['trap #15', 47, 0, 2],
    ['divu.w #0,d0', 5, 2, 4],
    ['divs.l (a0)+,d1:d0', 5, 2, 4],
    ['chk.w #4,d0', 6, 2, 4],
    ['chk2.l (8,a0),d0', 6, 2, 6],
    ['trapv', 7, 2, 2],
    ['trapt.l #1', 7, 2, 6],
  ];

  test.each(TRAPS)('%s traps, and RTE goes on after it', (source, vector, format, length) => {
    const rig = new Rig()
      .load(source)
      .set({ a0: DATA, d0: 5, sr: X | V })
      .step();
    expect([rig.vector, rig.get('a7')]).toEqual([vector, SSP - (format ? 12 : 8)]);
    expect(rig.frame()).toMatchObject({
      format,
      vector,
      pc: CODE + length,
      ...(format && { address: CODE }),
    });
    const { sr } = rig.frame();
    expect(sr & ~(N | Z | V | C)).toBe(X);
    const after = { pc: CODE + length, sr, a7: USP, ssp: SSP, a0: source.includes('+') ? DATA + 4 : DATA };
    expect(rig.step().like(after)).toEqual(after);
  });

  test.each([1, 3, 8, 9, 0xa, 0xb, 0xf])(
    'RTE leaves a frame of format %i and takes a format error',
    (format) => {
      const rig = new Rig()
        .load('rte')
        .poke(SSP + 2, 4, 0x2468)
        .poke(SSP + 6, 2, format << 12)
        .step();
      expect(rig.frame()).toEqual({ format: 0, vector: 14, pc: CODE, sr: SUPERVISOR });
      expect(rig.frame(rig.get('a7') + 8)).toMatchObject({ format, pc: 0x2468 });
    },
  );

  describe('tracing', () => {
    const traced = (source: string, bits: number) =>
      new Rig()
        .load(source)
        .set({ a0: 0x2468, d0: 5, sr: SUPERVISOR | bits })
        .poke(SSP, 4, 0x2468)
        .step();

    test('T1 traces each instruction, and not the handler', () => {
      const rig = traced('moveq #-1,d0; move.w #1,d1', T1);
      expect(rig.frame()).toEqual({
        format: 2,
        vector: 9,
        sr: T1 | SUPERVISOR | N,
        pc: CODE + 2,
        address: CODE,
      });
      expect([rig.vector, rig.get('sr')]).toEqual([9, SUPERVISOR | N]);
      expect(rig.step().get('pc')).toBe(CODE + 2);
      expect(rig.step().frame()).toMatchObject({ vector: 9, pc: CODE + 6, address: CODE + 2 });
    });

    test('the bits at the start of an instruction decide', () => {
      expect(traced('ori.w #0x8000,sr', 0).get('pc')).toBe(CODE + 4);
      expect(traced('andi.w #0x7fff,sr', T1).frame()).toMatchObject({
        vector: 9,
        sr: SUPERVISOR,
        pc: CODE + 4,
      });
    });

    test.each([
      ['bne.s .+8', CODE + 8],
      ['bsr.w .+8', CODE + 8],
      ['dbf d0,.+8', CODE + 8],
      ['jmp (a0)', 0x2468],
      ['jsr (a0)', 0x2468],
      ['rts', 0x2468],
      ['rtd #4', 0x2468],
      ['ori.w #0,sr', CODE + 4],
      ['move.w #0x2000,sr', CODE + 4],
    ])('T0 traces %s', (source, pc) => {
      expect(traced(source, T0).frame()).toMatchObject({ format: 2, vector: 9, pc, address: CODE });
    });

    test.each(['moveq #0,d0', 'beq.s .+8', 'dbt d0,.+8', 'dbf d1,.+8', 'trapf', 'nop'])(
      'T0 does not trace %s',
      (source) => {
        expect(traced(source, T0).get('a7')).toBe(SSP);
      },
    );

    test.each(TRAPS)('%s is traced at its handler', (source, vector) => {
      const rig = traced(source, T1 | V);
      expect(rig.frame()).toMatchObject({ vector: 9, pc: handlerOf(vector), address: CODE });
      expect(rig.frame().sr & T1).toBe(0);
      expect(rig.frame(rig.get('a7') + 12)).toMatchObject({ vector });
    });

    test.each(['stop #0x2300', 'lpstop #0x2300'])('%s under T1 loads SR and does not stop', (source) => {
      const rig = traced(source, T1);
      expect(rig.frame()).toMatchObject({ vector: 9, sr: 0x2300, address: CODE });
      expect([rig.vector, rig.cpu.idle]).toEqual([9, false]);
    });
  });

  describe('interrupts', () => {
    function interrupted(level: number, sr: number, source = 'nop; nop; nop; nop') {
      const rig = new Rig().load(source).set({ sr }).forget();
      rig.cpu.setInterruptLevel(level);
      return rig;
    }

    test('a level is taken if it is above the mask, or is 7', () => {
      const rig = new Rig().load('nop');
      for (let level = 1; level <= 7; level++) {
        for (let mask = 0; mask <= 7; mask++) {
          rig.cpu.setInterruptLevel(0);
          rig.set({ pc: CODE, sr: mask << 8, ssp: SSP }).cpu.setInterruptLevel(level);
          expect(rig.step().vector).toBe(level > mask || level === 7 ? 24 + level : undefined);
        }
      }
    });

    test.each([
      ['a device', 200, 200],
      ['an unset vector register', 15, 15],
      ['a bus error', BUS_ERROR, 24],
    ])('the vector comes from %s', (_, answer, vector) => {
      const rig = interrupted(5, T0 | 0x0200 | Z);
      rig.vectorFor = () => answer;
      expect(rig.step().frame()).toEqual({ format: 0, vector, pc: CODE, sr: T0 | 0x0200 | Z });
      expect([rig.vector, rig.get('sr'), rig.get('a7')]).toEqual([vector, S | 0x0500 | Z, SSP - 8]);
      expect(rig.signals.toSorted()).toEqual(['acknowledge 5', 'mask 5']);
    });

    test('a request that ends while it is masked is lost', () => {
      const rig = interrupted(3, SUPERVISOR, 'nop; move.w #0x2000,sr; nop').step();
      rig.cpu.setInterruptLevel(0);
      expect(rig.step(2).get('pc')).toBe(CODE + 8);
    });

    test('a request is taken straight after the instruction that unmasks it', () => {
      const rig = interrupted(3, SUPERVISOR, 'nop; move.w #0x2000,sr; nop');
      expect(rig.runTo(handlerOf(27)).frame()).toMatchObject({ pc: CODE + 6 });
    });

    test('a higher level comes before the first instruction of a handler', () => {
      const rig = interrupted(2, 0).step();
      rig.cpu.setInterruptLevel(6);
      expect(rig.step().frame()).toEqual({ format: 0, vector: 30, pc: handlerOf(26), sr: S | 0x0200 });
    });

    test('level 7 is taken once for each change to 7', () => {
      const rig = interrupted(7, SUPERVISOR);
      expect(rig.step().vector).toBe(31);
      rig.cpu.setInterruptLevel(7);
      expect(rig.step(2).get('pc')).toBe(CODE + 2);
      rig.cpu.setInterruptLevel(6);
      rig.cpu.setInterruptLevel(7);
      expect(rig.step().vector).toBe(31);
    });

    test('and again when the mask falls while it is still there', () => {
      expect(interrupted(7, S).step(3).frame()).toMatchObject({ vector: 31, pc: CODE });
    });

    test('a traced trap with an interrupt pending stacks the trap, the trace and the interrupt', () => {
      const rig = new Rig().load('trap #2').set({ sr: T1 });
      rig.fails = ({ written }) => {
        if (written !== undefined) rig.cpu.setInterruptLevel(4);
        return false;
      };
      rig.runTo(handlerOf(28));
      expect([28, 20, 8].map((depth) => rig.frame(SSP - depth))).toMatchObject([
        { vector: 28, pc: handlerOf(9) },
        { vector: 9, pc: handlerOf(34) },
        { vector: 34, pc: CODE + 2 },
      ]);
    });

    test.each([
      ['stop #0x2300', 4, ['mask 3'], []],
      ['lpstop #0x2300', 6, ['mask 3', 'clocks stop'], [{ address: 0x3fffe, size: 2, fc: 7, written: 3 }]],
    ])('%s sleeps until a level above the new mask', (source, length, signals, cycles) => {
      const rig = interrupted(3, SUPERVISOR, source);
      rig.cpu.run(1_000_000);
      expect([rig.cpu.idle, rig.cpu.clock, rig.signals]).toEqual([true, 1_000_000, signals]);
      expect(rig.operandCycles).toMatchObject(cycles);
      rig.cpu.setInterruptLevel(4);
      expect(rig.runTo(handlerOf(28)).frame()).toEqual({
        format: 0,
        vector: 28,
        pc: CODE + length,
        sr: 0x2300,
      });
      expect(rig.signals.includes('clocks start')).toBe(signals.includes('clocks stop'));
    });
  });

  describe('the BKPT pin with BDM disabled', () => {
    function pinned(answer: number, sr = SUPERVISOR) {
      const rig = new Rig().load('move.w (a0),d0; nop').set({ a0: CODE, sr });
      rig.cpuSpace = answer;
      rig.fails = ({ address, flags }) => {
        if (address === CODE && flags === 0) rig.cpu.hardwareBreakpoint();
        return false;
      };
      return rig;
    }

    test('changes nothing if it is acknowledged', () => {
      const rig = pinned(0).runTo(CODE + 4);
      expect(rig.operandCycles.slice(1)).toMatchObject([{ address: 0x1e, size: 2, fc: 7 }]);
    });

    test('takes vector 12 on a bus error', () => {
      const frame = { format: 2, vector: 12, sr: SUPERVISOR, pc: CODE + 2, address: CODE };
      expect(pinned(BUS_ERROR).runTo(handlerOf(12)).frame()).toEqual(frame);
    });

    test('comes after a trace', () => {
      expect(
        pinned(BUS_ERROR, T1 | SUPERVISOR)
          .runTo(handlerOf(12))
          .frame().pc,
      ).toBe(handlerOf(9));
    });
  });
});
