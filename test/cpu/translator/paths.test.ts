/** Programs made to take one fast path each. Every test shows both that they took it and that it changed nothing. */
import { afterEach, describe, expect, test, vi } from 'vitest';
import { SUPERVISOR_DATA } from '../../../src/cpu/bus.ts';
import type { CpuOptions } from '../../../src/cpu/cpu.ts';
import { Vector } from '../../../src/cpu/exception.ts';
import { FastPaths } from '../../../src/cpu/fast-paths.ts';
import type { Qualifier } from '../../../src/cpu/qualifier.ts';
import { Records } from '../../../src/cpu/shortcut/records.ts';
import { Regions } from '../../../src/cpu/translator/regions.ts';
import { rotateLoops } from '../../../src/cpu/translator/rotation.ts';
import { MAX_QUALIFIERS, MAX_REGIONS } from '../../../src/cpu/wasm/dispatcher.ts';
import { FUZZ_SEED, fuzzRuns } from '../../support/fuzz.ts';
import { Random } from '../../support/random.ts';
import { assemble, missing } from '../../support/toolchain.ts';
import { BANK, Lockstep, type Machine, MAIN, NARROW, ROM, SLOW } from './machine.ts';

vi.mock('../../../src/cpu/translator/rotation.ts', { spy: true });

const CODE = 0x1000;
const HANDLER = 0x800;
const STACK = 0xf000;
const LEVEL = 3;
const INTERPRETED = { translate: false };
const TRANSLATED = { hotAfter: 16 };

function start(source: string, options: CpuOptions): Lockstep {
  const random = new Random(FUZZ_SEED);
  const noise = Uint8Array.from({ length: 2 * BANK }, () => random.long());
  const lockstep = new Lockstep(options);
  lockstep.all((machine) => {
    const { cpu, memory } = machine;
    memory.writeBlock(SLOW, noise);
    memory.writeBlock(CODE, assemble(source, CODE));
    memory.writeBlock(HANDLER, assemble('add.w (sp),d7; rte', HANDLER));
    memory.write(0, 4, STACK);
    memory.write(4, 4, CODE);
    memory.write(4 * (Vector.spuriousInterrupt + LEVEL), 4, HANDLER);
    machine.map(3, 4, false);
    cpu.reset();
  });
  return lockstep;
}

/** Requests an interrupt at uneven times, so that deadlines and stacked flags sample the whole program. */
function interrupt(lockstep: Lockstep, times: number, longest = 1000): void {
  const random = new Random(FUZZ_SEED);
  for (let round = 0; round < times; round++) {
    lockstep.run(1 + random.below(longest), `round ${round}`);
    lockstep.all(({ cpu }) => cpu.setInterruptLevel(LEVEL));
  }
  lockstep.compareMemory();
}

/** The operations that the fast machine leaves to `execute` while `action` runs. */
function executedDuring(action: () => void): string[] {
  const executed = vi.spyOn(FastPaths.prototype, 'executed');
  action();
  const { calls, contexts } = executed.mock;
  // The reference runs first.
  const ops = calls.filter((_, n) => contexts[n] !== contexts[0]).map(([{ op }]) => op);
  executed.mockRestore();
  return ops;
}

function translatedShare({ machines: [, { cpu }] }: Lockstep): number {
  return cpu.translatedClocks / cpu.clock;
}

afterEach(() => vi.restoreAllMocks());

describe.skipIf(missing('gcc'))('fast paths', () => {
  describe.each([
    ['the shortcut loop', INTERPRETED],
    ['a region', TRANSLATED],
  ])('SR in %s', (_, options) => {
    const CRITICAL = `
      1: move.w #0x2000,sr; add.l d7,d0; move.w sr,-(sp); ori.w #0x0700,sr; addx.l d0,d1; move.w (sp)+,sr
         move.w sr,d2; ori.w #0x0511,sr; addx.l d2,d3; andi.w #0xf9fe,sr; subx.l d3,d4; move.w d2,sr; bra.s 1b`;

    test('stays there while nothing follows the mask, until an interrupt waits', () => {
      const lockstep = start(CRITICAL, options);
      interrupt(lockstep, 500);
      lockstep.run(1000);
      expect(executedDuring(() => lockstep.run(20_000))).toEqual([]);
      expect(translatedShare(lockstep) > 0.3).toBe(options === TRANSLATED);
    });

    test('is written by `execute` while the bus follows the mask', () => {
      const lockstep = start(CRITICAL, options);
      interrupt(lockstep, 100);
      lockstep.all((machine) => (machine.ignoresMask = false));
      expect(new Set(executedDuring(() => lockstep.run(2000)))).toEqual(
        new Set(['moveToSr', 'oriSr', 'andiSr', 'rte']),
      );
      interrupt(lockstep, 100);
    });

    test('comes back through RTE to where an interrupt came', () => {
      const lockstep = start(
        'move.w #0x2000,sr; 1: add.l d7,d0; addx.l d0,d1; rol.l #3,d1; bra.s 1b',
        options,
      );
      interrupt(lockstep, 100);
      expect(executedDuring(() => interrupt(lockstep, 200)).length).toBeLessThan(20);
    });

    test('comes back through RTE to a linked address, and leaves any other mode or frame to `execute`', () => {
      const lockstep = start(
        `   lea 0xe000,a0; move.l a0,usp; move.l #6f,${4 * Vector.trap0}
         1: addq.l #1,d0; move.w d0,d1; andi.w #0x071f,d1; ori.w #0x2000,d1; lea 2f,a1; pea linked; rts
         2: lea 3f,a1; clr.w -(sp); pea linked; move.w d1,-(sp); rte
         3: addx.l d0,d2; moveq #15,d3; and.w d0,d3; bne.s 1b
            lea 4f,a1; clr.l -(sp); move.w #0x2000,-(sp); pea linked; move.w d1,-(sp); rte
         4: lea 5f,a1; clr.w -(sp); pea linked; clr.w -(sp); rte
         5: move.l sp,d5; trap #0
         6: addq.l #8,sp; bra.s 1b
         linked: jmp (a1)`,
        options,
      );
      interrupt(lockstep, 300);
      lockstep.all(({ cpu }) => cpu.setInterruptLevel(0));
      const turns = () => lockstep.machines[0].cpu.getRegister(0);
      const before = turns();
      const refused = executedDuring(() => lockstep.run(50_000)).filter((op) => op === 'rte').length;
      // Every sixteenth turn has a $2 frame and a return to user mode.
      expect(Math.abs(refused - (turns() - before) / 8)).toBeLessThanOrEqual(2);
    });
  });

  test('a loop that begins with an access is rotated, and leaves with the right flags when that strays', () => {
    const rotate = vi.mocked(rotateLoops).mockClear();
    const lockstep = start(
      `   move.w #0x2000,sr
       1: lea ${NARROW - 60},a0; moveq #40,d1
       2: move.w (a0)+,d2; add.w d2,d0; addx.l d7,d3; subq.l #1,d1; bne.s 2b
          lea ${ROM - 30},a0; moveq #20,d1
       3: movea.w (a0)+,a1; add.l a1,d4; dbvs d1,3b
          bra.s 1b`,
      TRANSLATED,
    );
    interrupt(lockstep, 500, 3000);
    const copied = rotate.mock.calls.flatMap(([blocks]) => {
      const firsts = blocks.map(({ instructions }) => instructions[0]);
      return firsts.filter((first, n) => firsts.indexOf(first) < n).map(({ op }) => op);
    });
    expect(new Set(copied)).toEqual(new Set(['move', 'movea']));
    expect(translatedShare(lockstep)).toBeGreaterThan(0.5);
  });

  const LEAF_CALLERS = `
          jmp (1f).w
    leaf: moveq #1,d0; add.l d0,d1; eor.l d1,d2; rol.l #5,d2; add.l d7,d2; rts
       1: .rept 100; bsr leaf; .endr; move.w #0x2000,sr
       2: bsr leaf; addx.l d2,d4; move.l d4,${SLOW}; bsr leaf; bra.s 2b`;
  const LEAF = CODE + 4;

  test.each<[string, (machine: Machine) => void]>([
    ['overwritten', ({ memory }) => memory.write(LEAF + 1, 1, 2)],
    ['given a breakpoint', ({ cpu }) => cpu.setBreakpoint(LEAF + 2, true)],
  ])('a leaf is copied into its callers, and every copy goes when it is %s', (_, change) => {
    const build = vi.spyOn(Regions.prototype, 'build');
    const lockstep = start(LEAF_CALLERS, TRANSLATED);
    interrupt(lockstep, 100);
    const members = build.mock.calls.flatMap(([selection]) => selection.members);
    expect(members.find(({ address }) => address === LEAF)!.regions!.length).toBeGreaterThan(1);
    lockstep.all(change);
    interrupt(lockstep, 100);
  });

  test('a range check from before a loop is not trusted in it, even where the loop is no entry', () => {
    const lockstep = start(
      `     jmp (1f).w
      leaf: move.w (a0),d0; moveq #4,d1; 3: add.l d1,d2; add.w (a0)+,d3; dbf d1,3b; rts
         1: lea ${SLOW},a0; .rept 100; bsr leaf; .endr; move.w #0x2000,sr
         2: lea ${SLOW + 0x100},a0; add.l d7,(a0); bsr leaf; addx.l d3,d4; bra.s 2b`,
      TRANSLATED,
    );
    interrupt(lockstep, 200);
    expect(translatedShare(lockstep)).toBeGreaterThan(0.3);
  });

  test('a range check stops covering another path once that has kept failing it', () => {
    // The first read is checked for the second too, which is skipped whenever the pointer is near its memory's start.
    const lockstep = start(
      `   move.w #0x2000,sr; lea ${SLOW + 8},a0; lea ${SLOW + 0x100},a1; moveq #0,d1
       1: add.l d7,d2; exg a0,a1; add.l (a0),d0; not.l d1; beq.s 2f; add.l -64(a0),d2
       2: rol.l #3,d2; bra.s 1b`,
      TRANSLATED,
    );
    interrupt(lockstep, 100, 2000);
    expect(executedDuring(() => lockstep.run(20_000))).toEqual([]);
    expect(translatedShare(lockstep)).toBeGreaterThan(0.5);
  });

  test('a chain of branches may be longer than blocks are nested', () => {
    const lockstep = start(
      'move.w #0x2000,sr; 1: addq.l #1,d0; .rept 240; bcc.s .+4; nop; .endr; bra 1b',
      TRANSLATED,
    );
    interrupt(lockstep, 100, 20_000);
    expect(translatedShare(lockstep)).toBeGreaterThan(0.5);
  });

  test('at the usual heat, a short run is not translated and a long one is', () => {
    const lockstep = start(LEAF_CALLERS, {});
    interrupt(lockstep, 100, 20_000);
    expect(translatedShare(lockstep)).toBe(0);
    interrupt(lockstep, 1100, 20_000);
    expect(translatedShare(lockstep)).toBeGreaterThan(0.2);
  });

  describe('qualifiers', () => {
    const NEVER: Qualifier = { kind: 'constant', value: 0n };

    /** Gives the number of questions that the fast machine asks while `action` runs. A run may begin with one. */
    function questions({ machines }: Lockstep, action: () => void): number {
      let asked = 0;
      for (const { cpu } of machines) cpu.probe.breakpoint = () => false;
      machines[1].cpu.probe.breakpoint = () => ++asked < 0;
      action();
      return asked;
    }

    test('spare the questions of as many breakpoints as there are slots, which can be used again', () => {
      const count = MAX_QUALIFIERS + 10;
      const lockstep = start(`1: addq.l #1,d1; .rept ${count}; addq.l #1,d0; nop; .endr; bra 1b`, TRANSLATED);
      const turns = () => lockstep.machines[0].cpu.getRegister(1);
      for (const qualifier of [NEVER, { ...NEVER }]) {
        for (let n = 1; n <= count; n++)
          lockstep.all(({ cpu }) => cpu.setBreakpoint(CODE + 4 * n - 2, true, qualifier));
        questions(lockstep, () => lockstep.run(40_000));
        const before = turns();
        const asked = questions(lockstep, () => lockstep.run(40_000));
        expect(Math.round(asked / (turns() - before))).toBe(10);
      }
    });

    test('stay compiled on code that was waiting to be translated', () => {
      const lockstep = start('1: addq.l #1,d0; bra.s 2f; nop; 2: nop; bra.s 1b', { hotAfter: 64 });
      // Both branches are hot by now, and wait for company until they have run half as often again.
      while (lockstep.machines[0].cpu.getRegister(0) < 70) lockstep.run(10);
      lockstep.all(({ cpu }) => cpu.setBreakpoint(CODE + 2, true, NEVER));
      questions(lockstep, () => lockstep.run(100_000));
      expect(questions(lockstep, () => lockstep.run(10_000))).toBeLessThan(2);
    });

    test('follow the map of supervisor data, even in memory that the program only fetches from', () => {
      const flag: Qualifier = { kind: 'memory', size: 1, address: { kind: 'constant', value: 0x100n } };
      const lockstep = start('1: addq.l #1,d0; bra.s 1b', INTERPRETED);
      lockstep.all(({ cpu }) => cpu.setBreakpoint(CODE, true, flag));
      questions(lockstep, () => lockstep.run(1000));
      expect(questions(lockstep, () => lockstep.run(1000))).toBeLessThan(2);
      lockstep.all((machine) => {
        const window = machine.window.bind(machine);
        machine.memory.write(SLOW + 0x100, 1, 1);
        machine.window = (address, fc) =>
          fc === SUPERVISOR_DATA ? { ...window(MAIN, fc)!, offset: SLOW } : window(address, fc);
        machine.cpu.mapChanged();
      });
      expect(questions(lockstep, () => lockstep.run(1000))).toBeGreaterThan(50);
    });
  });

  describe('start again when they run out of', () => {
    /** The first memory repeats through the address space. */
    function repeatMemory(machine: Machine): void {
      const main = machine.window(MAIN, SUPERVISOR_DATA)!;
      machine.window = (address) => ({ ...main, start: address - (address % BANK) });
    }

    test('views', () => {
      const cleared = vi.spyOn(Records.prototype, 'clear');
      const lockstep = start(
        `move.w #0x2000,sr; lea 0x8000,a0
         1: moveq #9,d1; 2: add.l d7,(a0); add.l (a0),d0; dbf d1,2b; adda.l #${41 * BANK},a0; bra.s 1b`,
        TRANSLATED,
      );
      lockstep.all(repeatMemory);
      interrupt(lockstep, 500, 2000);
      expect(new Set(cleared.mock.contexts).size).toBe(2);
    });

    /** Hops in strides of 128 bytes through the upper half of memory, and then through its next repeat. */
    const HOPS = `
          lea 3f,a0; bra 3f; .org 0x3000
       3: .rept 256; addq.l #1,d0; bra.s .+126; .skip 124; .endr
          adda.l #${BANK},a0; jmp (a0)`;

    test('records', () => {
      const cleared = vi.spyOn(Records.prototype, 'clear');
      const lockstep = start(HOPS, INTERPRETED);
      lockstep.all(repeatMemory);
      lockstep.run(150_000);
      expect(cleared).toHaveBeenCalled();
    });

    // Thousands of modules take seconds, so only `npm run fuzz` makes them.
    test.runIf(fuzzRuns(1) > 1)('regions', () => {
      const cleared = vi.spyOn(Regions.prototype, 'clear');
      const built = vi.spyOn(Regions.prototype, 'build');
      const lockstep = start(
        `1: .rept ${MAX_REGIONS + 100}; moveq #3,d1; 2: addq.l #1,d0; subq.l #1,d1; bne.s 2b; abcd d0,d2; .endr; jmp 1b`,
        { hotAfter: 2 },
      );
      while (built.mock.calls.length < 2 * MAX_REGIONS && cleared.mock.calls.length === 0)
        lockstep.run(10_000);
      lockstep.run(10_000);
      expect(cleared).toHaveBeenCalled();
    });
  });
});
