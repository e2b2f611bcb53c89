import { describe, expect, test } from 'vitest';
import { assemble, missing } from '../support/toolchain.ts';
import { CODE, DATA, handlerOf, type Registers, Rig, type RigOptions, SUPERVISOR } from './harness.ts';
import { type Part, REFILLING, STRAIGHT } from './timing-rows.ts';

/** The clocks that each of the next `count` instructions takes. */
function clocksOf(rig: Rig, count: number): number[] {
  return Array.from({ length: count }, () => {
    const start = rig.cpu.clock;
    return rig.step().cpu.clock - start;
  });
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

describe.skipIf(missing('gcc')).each([false, true])('with windows: %s', (windows) => {
  /** A NOP runs first, so that the pipeline is full as the manual assumes. */
  function ready(source: string, before: Registers = {}, options: RigOptions = {}): Rig {
    const rig = new Rig({ windows, ...options }).load(`nop; ${source}`);
    return rig.set({ a0: DATA, a1: DATA + 0x100, a3: DATA, ...before }).step();
  }

  describe("the manual's examples", () => {
    test('execution overlap', () => {
      expect(clocksOf(ready('move.w a1,(a0)+; addq.w #1,(a0); clr.w (0x30,a1)'), 3)).toEqual([5, 7, 6]);
    });

    test('a branch, taken and not', () => {
      const source = 'moveq #7,d1; cmp.l d1,d0; ble.s 1f; move.l d1,(a0); 1: nop';
      expect(clocksOf(ready(source, { d0: 7 }), 3)).toEqual([2, 2, 8]);
      expect(clocksOf(ready(source, { d0: 8 }), 4)).toEqual([2, 2, 4, 6]);
    });

    test('negative tails, on a four-clock bus', () => {
      const rig = ready('moveq #7,d1; bra.w 1f; nop; 1: move.l d1,d0', {}, { codeClocks: 4, dataClocks: 4 });
      expect(sum(clocksOf(rig, 3))).toBe(19);
    });

    test('an indexed long operand', () => {
      expect(clocksOf(ready('add.l (12,a3,d7.w*4),d2'), 1)).toEqual([12]);
    });

    test('a shift that hides a write', () => {
      expect(sum(clocksOf(ready('move.l d0,(a0); lsl.l #7,d2'), 2))).toBe(8);
    });
  });

  describe('the tables', () => {
    const SLOT = 16;
    const STORE = { words: [0x2480], part: [0, 4, 6] as Part }; // MOVE.L D0,(A2)
    const LONG_HEAD = { words: [0x4e7a, 0x5801], part: [10, 0, 14] as Part }; // MOVEC VBR,D5
    const NOP = { words: [0x4e71], part: [0, 0, 2] as Part };

    const rows = [...STRAIGHT, ...REFILLING];
    let slots: Buffer | undefined;

    /** Each slot starts with the length of its instruction. */
    function wordsOf(index: number): number[] {
      const source = rows.map(([text]) => `.balign ${SLOT}; .word 1f-.-2; ${text}; 1:`);
      const bytes = (slots ??= Buffer.from(assemble(source.join('\n')))).subarray(index * SLOT);
      return Array.from({ length: bytes.readUInt16BE(0) / 2 }, (_, at) => bytes.readUInt16BE(2 + 2 * at));
    }

    function loaded(words: number[], options: RigOptions): Rig {
      const before = { a0: DATA, a1: DATA + 0x100, a2: DATA + 0x200, d0: 5, d6: 16, sfc: 5, dfc: 5 };
      return new Rig(options).load(words).set(before).poke(DATA, 4, 0x100010);
    }

    function chained(parts: Part[], column: (part: Part) => number): number {
      return sum(parts.map((part, at) => column(part) - (at ? Math.min(parts[at - 1][1], part[0]) : 0)));
    }

    test.each(rows.map(([source, ...parts], index) => ({ source, parts, index })))(
      '$source',
      ({ parts, index }) => {
        const row = { words: wordsOf(index), part: parts };
        // Alone, after a tail, and before a head.
        const sequences = [
          [NOP, row],
          [STORE, row],
          ...(index < STRAIGHT.length ? [[NOP, row, LONG_HEAD]] : []),
        ];
        for (const sequence of sequences) {
          const rig = loaded(
            sequence.flatMap(({ words }) => words),
            { windows },
          );
          const all = sequence.flatMap((item) => (item === row ? parts : [item.part as Part]));
          const clocks = sum(clocksOf(rig, sequence.length));
          expect(clocks).toBeGreaterThanOrEqual(chained(all, (part) => part[2]));
          expect(clocks).toBeLessThanOrEqual(chained(all, (part) => part[3] ?? part[2]));
        }
      },
    );

    test.each([3, 6, 12])('none outruns a bus of %i clocks', (clocks) => {
      const options = { codeClocks: clocks, dataClocks: clocks };
      const tooFast = STRAIGHT.filter((_, index) => {
        const words = [...NOP.words, ...STORE.words, ...wordsOf(index), ...STORE.words];
        const cycles = loaded(words, options).step().forget().step(3).cycles.length;
        return sum(clocksOf(loaded(words, { ...options, windows }).step(), 3)) < cycles * clocks;
      });
      expect(tooFast.map(([source]) => source)).toEqual([]);
    });
  });

  test('shifts take time by their count', () => {
    const time = (source: string, d1 = 0) => clocksOf(ready(source, { d1 }), 1)[0];
    const counts = [0, 6, 7, 8, 9, 10, 12, 13, 17, 20, 63, 64];
    expect(counts.map((count) => time('asr.l d1,d2', count))).toEqual([6, 6, 8, 6, 6, 8, 6, 8, 8, 8, 22, 6]);
    expect([0, 3, 4, 5, 6, 63].map((count) => time('roxl.w d1,d2', count))).toEqual([6, 6, 8, 8, 10, 66]);
    expect([1, 4, 5, 8].map((count) => time(`roxr.w #${count},d2`))).toEqual([6, 6, 8, 10]);
  });

  test('exceptions and their returns', () => {
    const interrupted = ready('nop', { sr: 0 });
    interrupted.cpu.setInterruptLevel(1);
    expect(clocksOf(interrupted, 2)).toEqual([30, 24]);
    expect(clocksOf(ready('nop').set({ sr: 0x8000 | SUPERVISOR }), 2)).toEqual([2 + 36, 26]);
    expect(clocksOf(ready('reset', { sr: 0 }), 1)).toEqual([25]);

    const [fault, restart] = clocksOf(ready('tst.w (a0)', { a0: 1 }), 2);
    expect(fault).toBeGreaterThanOrEqual(48);
    expect(fault).toBeLessThanOrEqual(58);
    expect(restart).toBe(50);
  });

  describe('wait states', () => {
    test.each([3, 4, 6, 12])('code from a bus of %i clocks runs at one word a cycle', (codeClocks) => {
      const rig = ready('nop; moveq #1,d0; move.l #0x12345,d1; add.l d1,d0', {}, { codeClocks });
      expect(sum(clocksOf(rig, 4))).toBe(6 * codeClocks);
    });

    test.each([3, 4, 6])('each operand cycle on a bus of %i clocks waits', (dataClocks) => {
      const wait = dataClocks - 2;
      const time = (source: string) => sum(clocksOf(ready(`${source}; nop`, {}, { dataClocks }), 2)) - 2;
      expect(time('move.w (a0),d0')).toBe(5 + wait);
      expect(time('move.l (a0),d0')).toBe(7 + 2 * wait);
      expect(time('move.l d0,(a0)')).toBe(6 + 2 * wait);
      expect(time('addq.w #1,(a0)')).toBe(8 + 2 * wait);
      expect(clocksOf(ready('trap #0', {}, { dataClocks }), 1)).toEqual([29 + 4 * wait]);
    });

    test('a long head hides the wait states of a write', () => {
      expect(sum(clocksOf(ready('move.w d0,(a0); movec vbr,d1', {}, { dataClocks: 6 }), 2))).toBe(4 + 14 - 2);
    });

    test('MOVEM.W loses nothing up to four clocks', () => {
      const time = (dataClocks: number) => clocksOf(ready('movem.w d0-d7,(a0)', {}, { dataClocks }), 1)[0];
      expect([time(3), time(4)]).toEqual([time(2), time(2)]);
      expect(time(6)).toBeGreaterThanOrEqual(8 * 6);
    });
  });

  describe('loop mode', () => {
    const LOOP = '1: move.w d2,(a0)+; dbeq d0,1b; nop';

    test('has its own rows for DBcc', () => {
      // The write's tail of 1 is hidden each time.
      expect(clocksOf(ready(LOOP, { d0: 2, d2: 1 }), 6)).toEqual([5, 10 - 1, 5, 10 - 1, 5, 8 - 1]);
      const rig = ready(LOOP, { d0: 9, d2: 1 }).step(4).set({ d2: 0 });
      expect(clocksOf(rig, 2)).toEqual([5, 6 - 1]);
    });

    test('ends with an interrupt, and begins again after RTE', () => {
      const rig = ready(LOOP, { d0: 99, d2: 1, sr: 0 }, { codeClocks: 12 }).step(4);
      rig.cpu.setInterruptLevel(1);
      rig.runTo(handlerOf(25)).cpu.setInterruptLevel(0);
      expect(sum(clocksOf(rig.step(), 2))).toBeGreaterThanOrEqual(3 * 12);
      expect(sum(clocksOf(rig.step(2), 2))).toBe(5 + 10 - 1);
      expect(rig.runTo(CODE + 8).get('a0')).toBe(DATA + 200);
    });

    test('does not wait for slow program memory', () => {
      const pass = (source: string, count: number) =>
        sum(clocksOf(ready(source, { d0: 9, d2: 1 }, { codeClocks: 12 }).step(2 * count), count));
      expect(pass(LOOP, 2)).toBe(5 + 10 - 1);
      expect(pass('1: nop; move.w d2,(a0)+; dbeq d0,1b', 3)).toBeGreaterThanOrEqual(4 * 12);
    });
  });
});
