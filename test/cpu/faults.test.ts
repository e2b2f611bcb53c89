/** Bus and address errors: the four types of fault, their status words, and what RTE makes of each. */
import { describe, expect, test } from 'vitest';
import { FETCH } from '../../src/cpu/bus.ts';
import { missing } from '../support/toolchain.ts';
import { CODE, DATA, handlerOf, type Registers, Rig, SSP, SUPERVISOR, USP, X } from './harness.ts';

const T1 = 0x8000;
const FRAME = SSP - 24;
const [FAULT_ADDRESS, REVISION, SSW] = [FRAME + 0x08, FRAME + 0x14, FRAME + 0x16];

/** Runs a program that meets a bus error at `address`, up to the handler. The address then works again. */
function faulted(source: string, address: number, before: Registers = {}, vector = 2): Rig {
  const rig = new Rig()
    .load(source)
    .set({ a0: DATA, a1: DATA + 0x100, d0: 0x11223344, d1: 0x55667788, ...before });
  rig.fails = (cycle) => cycle.address === address;
  rig.runTo(handlerOf(vector)).fails = () => false;
  return rig.forget();
}

/** The operand cycles outside the stack and the vector table. */
function dataCycles(rig: Rig) {
  return rig.operandCycles
    .filter(({ address }) => address >= DATA - 0x100 && address < USP - 0x100)
    .map(({ address, written }) => (written === undefined ? [address - DATA] : [address - DATA, written]));
}

describe.skipIf(missing('gcc'))('type I: a released write', () => {
  test.each<[string, number, number, Registers?]>([
    ['move.w d0,(a0)+', 0, 0x0215],
    ['move.b d0,(a0)+', 0, 0x020d],
    ['move.w d0,(a0)+', 0, 0x0211, { sr: 0 }],
    ['move.l d0,(a0)+', 0, 0x0225],
    ['move.l d0,(a0)+', 2, 0x0235],
    ['moves.w d0,(a0)', 0, 0x0213, { dfc: 3 }],
    ['movep.w d0,(0,a0)', 2, 0x020d],
    ['movem.w d0-d1,(a0)', 2, 0x0215],
  ])('%s at +%i', (source, offset, ssw, before) => {
    const rig = faulted(`${source}; .balignw 4,0x4e71; nop`, DATA + offset, before);
    const next = CODE + (source.endsWith('+') ? 2 : 4);
    expect(rig.frame()).toMatchObject({ format: 0xc, vector: 2, pc: next, address: DATA + offset, ssw });
    expect(rig.get('a7')).toBe(FRAME);

    const clean = new Rig()
      .load(source)
      .set({ a0: DATA, d0: 0x11223344, d1: 0x55667788, ...before })
      .step();
    rig.runTo(next);
    const outcome = (each: Rig) => [each.peek(DATA, 4), each.like({ a0: 0, sr: 0, ssp: 0 })];
    expect(outcome(rig)).toEqual(outcome(clean));
    expect(dataCycles(rig)[0][0]).toBe(offset);
  });

  test('the instruction is complete, and its data is in the frame', () => {
    const rig = faulted('move.l d0,(a0)+', DATA, { d0: 0x80000001 });
    expect(rig.get('a0')).toBe(DATA + 4);
    expect(rig.frame()).toMatchObject({ data: 0x80000001, sr: SUPERVISOR | 0x08 });
  });

  test('RTE writes nothing if the handler clears RR', () => {
    const rig = faulted('move.w d0,(a0)', DATA).poke(SSW, 2, 0x0015);
    expect(dataCycles(rig.runTo(CODE + 2))).toEqual([]);
  });

  test('RTE writes the whole long if the handler asks', () => {
    const rig = faulted('move.l d0,(a0)', DATA + 2)
      .poke(FAULT_ADDRESS, 4, DATA)
      .poke(SSW, 2, 0x0225);
    expect(dataCycles(rig.runTo(CODE + 2))).toEqual([
      [0, 0x1122],
      [2, 0x3344],
    ]);
  });

  test('RTE reads instead if the handler sets RW', () => {
    const rig = faulted('move.w d0,(a0)', DATA).poke(SSW, 2, 0x0255);
    expect(dataCycles(rig.runTo(CODE + 2))).toEqual([[0]]);
  });

  test('a rerun that fails again is a new fault', () => {
    const rig = faulted('move.w d0,(a0)', DATA);
    const first = rig.frame();
    rig.fails = ({ address }) => address === DATA;
    expect(rig.step().frame()).toMatchObject({ vector: 2, pc: first.pc, address: DATA, ssw: first.ssw });
    expect([rig.vector, rig.get('a7'), rig.frame().data! & 0xffff]).toEqual([2, FRAME, 0x3344]);
  });

  test('a pending trace waits in the frame until RTE', () => {
    const rig = faulted('move.w d0,(a0)', DATA, { sr: T1 | SUPERVISOR });
    expect([rig.get('a7'), rig.frame().ssw]).toEqual([FRAME, 0x1215]);
    expect(rig.runTo(handlerOf(9)).frame()).toMatchObject({ vector: 9, pc: CODE + 2, address: CODE });
  });

  test('a call whose push fails returns to the routine', () => {
    const rig = faulted('jsr 0x2468', USP - 4, { sr: 0 });
    expect(rig.frame()).toMatchObject({ pc: 0x2468, address: USP - 4, data: CODE + 4, ssw: 0x0221 });
    expect([rig.runTo(0x2468).get('a7'), rig.peek(USP - 4, 4)]).toEqual([USP - 4, CODE + 4]);
  });
});

describe.skipIf(missing('gcc'))('type II: a read, a fetch, TAS or MOVEP', () => {
  test.each<[string, number, number, Registers?]>([
    ['move.w (a0)+,(a1)+', 0, 0x0055],
    ['move.b (a0)+,-(a1)', 0, 0x004d],
    ['move.l (a0)+,d0', 0, 0x0065],
    ['move.l (a0)+,d0', 2, 0x0075],
    ['add.w d0,(a0)+', 0, 0x0051, { sr: X }],
    ['addx.l -(a1),-(a0)', -4, 0x0065],
    ['abcd -(a1),-(a0)', -1, 0x004d],
    ['cmpm.w (a1)+,(a0)+', 0, 0x0055],
    ['cmpm.w (a0)+,(a0)+', 2, 0x0055],
    ['moves.w (a0)+,d0', 0, 0x0053, { sfc: 3 }],
    ['move.w (a0)+,sr', 0, 0x0055],
    ['mulu.l (a0)+,d1:d0', 2, 0x0075],
    ['cmp2.w (a0),d0', 2, 0x0055],
    ['tblu.w (a0),d2', 2, 0x0055],
    ['unlk a0', 0, 0x0061, { sr: 0 }],
    ['tas (a0)+', 0, 0x014d],
    ['movep.l (0,a0),d0', 4, 0x004d],
    ['movep.l d0,(0,a0)', 4, 0x000d],
  ])('%s at %i is undone, and restarted by RTE', (source, offset, ssw, before) => {
    const start = { a0: DATA, a1: DATA + 0x100, d0: 0x11223344, d1: 0x55667788, usp: USP, ...before };
    const rig = faulted(source, DATA + offset, start);
    const { sr = SUPERVISOR, ...kept } = start;
    expect(rig.frame()).toMatchObject({
      format: 0xc,
      vector: 2,
      sr,
      pc: CODE,
      instruction: CODE,
      address: DATA + offset,
      ssw,
    });
    expect(rig.like(kept)).toEqual(kept);

    const clean = new Rig().load(source).set(start).step();
    const all = { ...start, sr: 0, pc: 0, ssp: 0 };
    expect(rig.runTo(clean.get('pc')).like(all)).toEqual(clean.like(all));
    expect(dataCycles(rig)).toEqual(dataCycles(clean));
  });

  test("TAS's write is not released", () => {
    const rig = new Rig().load('tas (a0)+').set({ a0: DATA });
    rig.fails = ({ address, written }) => address === DATA && written !== undefined;
    expect(rig.step().frame()).toMatchObject({ pc: CODE, ssw: 0x010d, sr: SUPERVISOR });
    expect(rig.get('a0')).toBe(DATA);
  });

  test.each(['rts', 'rtd #8', 'rtr'])('%s leaves the stack pointer and the flags as they were', (source) => {
    const rig = faulted(source, USP + 2, { sr: X });
    expect([rig.get('usp'), rig.frame().pc, rig.frame().sr]).toEqual([USP, CODE, X]);
  });

  test('a PC-relative read shows program space, but is no fetch', () => {
    expect(faulted('move.w (0x100,pc),d0', CODE + 0x102).frame().ssw).toBe(0x0056);
  });

  test.each([
    [SUPERVISOR, 2, 0x00d6],
    [0, 2, 0x00d2],
    [SUPERVISOR, 6, 0x00d6],
  ])('a fetch with SR %i, at +%i', (sr, offset, ssw) => {
    const rig = faulted('nop; move.l #0x12345,d0', CODE + offset, { sr });
    expect(rig.frame()).toMatchObject({ vector: 2, pc: CODE + 2, address: CODE + offset, ssw });
    expect(rig.runTo(CODE + 8).get('d0')).toBe(0x12345);
  });

  test('a word that is not used may fail', () => {
    const rig = new Rig().load('bra.s .+4; nop; nop');
    rig.fails = ({ address, flags }) => address === CODE + 2 && (flags & FETCH) !== 0;
    expect(rig.runTo(CODE + 6).get('a7')).toBe(SSP);
  });

  test('a faulted instruction is traced only once it completes, and the RTE not at all', () => {
    const rig = faulted('move.w (a0),d0', DATA, { sr: T1 | SUPERVISOR });
    expect([rig.get('a7'), rig.frame().ssw]).toEqual([FRAME, 0x0055]);
    rig.set({ sr: T1 | SUPERVISOR }).runTo(handlerOf(9));
    expect(rig.frame()).toMatchObject({ vector: 9, pc: CODE + 2, address: CODE });
  });

  test('RTE refuses a frame from another revision of the CPU', () => {
    const rig = faulted('move.w (a0),d0', DATA);
    rig.poke(REVISION, 1, ~rig.peek(REVISION, 1)).step();
    expect([rig.vector, rig.get('a7'), rig.frame().pc]).toEqual([14, FRAME - 8, handlerOf(2)]);
  });
});

describe.skipIf(missing('gcc'))('type III: MOVEM', () => {
  test('a load goes on from the failed transfer, at the old address', () => {
    const rig = new Rig()
      .load('movem.w (a0),d0/a0/a1-a2')
      .set({ a0: DATA })
      .poke(DATA, 4, 0x00010002)
      .poke(DATA + 4, 4, 0x00030004);
    rig.fails = ({ address }) => address === DATA + 4;
    expect(rig.step().frame()).toMatchObject({ pc: CODE, address: DATA + 4, count: 13, ssw: 0x4055 });
    expect(rig.like({ d0: 0, a0: 0, a1: 0 })).toEqual({ d0: 1, a0: 2, a1: 0 });
    rig.fails = () => false;
    expect(dataCycles(rig.forget().runTo(CODE + 4))).toEqual([[4], [6], [8]]);
    expect(rig.like({ a1: 0, a2: 0, a7: 0 })).toEqual({ a1: 3, a2: 4, a7: SSP });
  });

  test('(An)+ moves only at the end', () => {
    const rig = faulted('movem.l (a0)+,d0-d2', DATA + 4);
    expect([rig.get('a0'), rig.frame().count, rig.frame().ssw]).toEqual([DATA, 14, 0x4065]);
    expect(rig.runTo(CODE + 4).get('a0')).toBe(DATA + 12);
  });

  test('a fault in the second word of a long loses neither half', () => {
    const rig = faulted('movem.l (a0)+,d0-d2', DATA + 6)
      .poke(DATA + 4, 4, 0x0000abcd)
      .poke(DATA + 8, 4, 0x13572468);
    expect(rig.frame()).toMatchObject({ address: DATA + 6, ssw: 0x4075 });
    const after = { d1: 0xabcd, d2: 0x13572468, a0: DATA + 12 };
    expect(rig.runTo(CODE + 4).like(after)).toEqual(after);
  });

  test('a store to -(An) leaves it lowered, and writes each register once', () => {
    const rig = faulted('movem.w d0-d2,-(a0)', DATA - 4, { d2: 9 });
    expect(rig.frame()).toMatchObject({ pc: CODE, address: DATA - 4, count: 14, ssw: 0x4215 });
    expect(rig.get('a0')).toBeLessThan(DATA);
    expect(dataCycles(rig.runTo(CODE + 4))).toEqual([
      [-4, 0x7788],
      [-6, 0x3344],
    ]);
    expect(rig.get('a0')).toBe(DATA - 6);
  });

  test('clearing MV starts it again from the top', () => {
    const rig = faulted('movem.w (a0),d0-d2', DATA + 2).poke(SSW, 2, 0x0055);
    expect(dataCycles(rig.runTo(CODE + 4))).toEqual([[0], [2], [4], [6]]);
  });

  test('a fault in the refetch sets IN, and it still goes on', () => {
    const rig = faulted('movem.w (a0),d0-d2', DATA + 2);
    rig.fails = ({ address }) => address === CODE + 2;
    expect(rig.runTo(handlerOf(2)).frame().ssw! & 0x4080).toBe(0x4080);
    rig.fails = () => false;
    expect(dataCycles(rig.runTo(CODE + 4))).toEqual([[2], [4], [6]]);
  });
});

describe.skipIf(missing('gcc'))('type IV: exception processing', () => {
  test.each([
    ['trap #1', 33, 0x0084, 8],
    ['trapt', 7, 0x201c, 12],
  ])('the vector of %s', (source, vector, formatWord, bytes) => {
    const rig = faulted(source, 4 * vector, { sr: X });
    const frame = rig.frame();
    expect(frame).toMatchObject({ format: 0xc, vector: 2, pc: CODE + 2, address: 4 * vector, ssw: 0x8065 });
    expect(frame.data).toBe((X << 16) + formatWord);

    const clean = new Rig().load(source).set({ sr: X }).step();
    rig.runTo(handlerOf(vector));
    expect([rig.frame(), rig.get('a7'), rig.get('sr')]).toEqual([
      clean.frame(),
      SSP - bytes,
      clean.get('sr'),
    ]);
  });

  test("an interrupt's handler is entered at its level", () => {
    const rig = new Rig().load('nop').set({ sr: 0 });
    rig.fails = ({ address }) => address === 4 * 29;
    rig.cpu.setInterruptLevel(5);
    rig.runTo(handlerOf(2)).fails = () => false;
    rig.cpu.setInterruptLevel(0);
    expect(rig.runTo(handlerOf(29)).frame()).toEqual({ format: 0, vector: 29, pc: CODE, sr: 0 });
    expect(rig.get('sr')).toBe(0x2500);
  });

  test('a write of the frame', () => {
    const rig = new Rig().load('trap #1');
    let left = 1;
    rig.fails = ({ written }) => written !== undefined && left-- > 0;
    expect(rig.runTo(handlerOf(2)).frame().ssw! & 0xc287).toBe(0x8005);
    expect(rig.runTo(handlerOf(33)).frame()).toEqual({ format: 0, vector: 33, pc: CODE + 2, sr: SUPERVISOR });
    expect(rig.get('a7')).toBe(SSP - 8);
  });
});

describe.skipIf(missing('gcc'))('address errors', () => {
  test.each([
    ['move.w (a0)+,d0', CODE, 0x0055],
    ['move.l (a0)+,d0', CODE, 0x0065],
    ['move.w d0,(a0)', CODE + 2, 0x0215],
    ['movem.l (a0),d0-d1', CODE, 0x4065],
  ])('%s runs no cycle', (source, pc, ssw) => {
    const rig = new Rig()
      .load(source)
      .set({ a0: DATA + 1 })
      .step();
    expect(rig.frame()).toMatchObject({ format: 0xc, vector: 3, pc, address: DATA + 1, ssw });
    expect([rig.vector, rig.get('a0'), dataCycles(rig)]).toEqual([3, DATA + 1, []]);
  });

  test.each(['jmp (a0)', 'jsr (a0)', '.word 0x6001', '.word 0x51c8, 1', 'rts'])(
    '%s to an odd address',
    (source) => {
      const odd = CODE + 3;
      const rig = new Rig().load(source).set({ a0: odd, d0: 5 }).poke(SSP, 4, odd).runTo(handlerOf(3));
      expect(rig.frame()).toMatchObject({ vector: 3, pc: odd, address: odd, instruction: CODE, ssw: 0x00d6 });
    },
  );

  test('a branch that is not taken may be odd', () => {
    expect(new Rig().load([0x6701]).step().get('pc')).toBe(CODE + 2);
  });
});

describe.skipIf(missing('gcc'))('a double bus fault', () => {
  const causes: [string, (rig: Rig) => unknown][] = [
    ['an odd stack', (rig) => rig.load('trap #0').set({ ssp: SSP + 1 })],
    [
      'a stack that nothing answers',
      (rig) => (rig.load('tst.w (sp)').fails = ({ address }) => address >= DATA),
    ],
    ["the address error's vector", (rig) => (rig.load('tst.w 1').fails = ({ address }) => address === 12)],
    ["an odd address in the address error's vector", (rig) => rig.load('tst.w 1').poke(12, 4, 0x2469)],
    ['an odd reset vector', (rig) => rig.poke(4, 4, CODE + 1).cpu.reset()],
    [
      'a reset vector that nothing answers',
      (rig) => {
        rig.fails = ({ address }) => address === 6;
        rig.cpu.reset();
      },
    ],
  ];

  test.each(causes)('from %s halts the CPU until reset', (_, cause) => {
    const rig = new Rig();
    cause(rig);
    rig.cpu.run(rig.cpu.clock + 1000);
    expect(rig.signals).toContain('double fault');
    rig.cpu.setInterruptLevel(7);
    rig.forget().cpu.run(rig.cpu.clock + 1000);
    expect([rig.cpu.idle, rig.cycles, rig.signals]).toEqual([true, [], []]);

    rig.fails = () => false;
    rig.cpu.setInterruptLevel(0);
    rig.load('nop').poke(4, 4, CODE).cpu.reset();
    expect(rig.step().get('pc')).toBe(CODE + 2);
  });

  test.each(causes)('from %s enters background mode if that is enabled', (_, cause) => {
    const rig = new Rig();
    rig.cpu.bdmEnabled = true;
    cause(rig);
    rig.cpu.run(rig.cpu.clock + 1000);
    expect(rig.cpu.frozen).toBe('doubleFault');
  });

  test("a fault in the handler's own code is an ordinary one", () => {
    const rig = faulted('tst.w 1', -1, {}, 3).poke(handlerOf(3), 2, 0x4a50); // TST.W (A0)
    rig.fails = ({ address }) => address === DATA;
    expect([rig.step().vector, rig.get('a7')]).toEqual([2, FRAME - 24]);
  });

  test('so is one while RTE reads a short frame, but not while it reloads a $C frame', () => {
    expect(faulted('rte', SSP + 2).frame()).toMatchObject({ vector: 2, pc: CODE, address: SSP + 2 });
    const rig = faulted('tst.w (a0)', DATA);
    rig.fails = ({ address }) => address === FAULT_ADDRESS;
    expect(rig.step().signals).toContain('double fault');
  });
});
