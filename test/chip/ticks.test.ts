/** The CPU can take the periodic timer's interrupts without calling on the chip. That must change nothing. */
import { afterEach, describe, expect, test, vi } from 'vitest';
import { buildChip } from '../../src/board/board.ts';
import { describeBoard } from '../../src/board/describe.ts';
import type { Chip } from '../../src/chip/chip.ts';
import { PITR } from '../../src/chip/sim40/registers.ts';
import { Sim40 } from '../../src/chip/sim40/sim40.ts';
import { Debugger } from '../../src/debug/index.ts';
import { readImageFile } from '../../src/image/file.ts';
import { FUZZ_SEED, fuzzRuns } from '../support/fuzz.ts';
import { Random } from '../support/random.ts';
import { assembleElf, missing } from '../support/toolchain.ts';
import { MODULES, RAM } from './rig.ts';

const STACK = 0x8000;
const TICK_VECTOR = 64;
/** At the rate after reset, PITR counts in steps of four crystal periods, which are 256 clocks each. */
const PERIOD = 4 * 256;

/** Each handler mixes its frame into D6 or D7, so an interrupt that came a clock late would show. */
const source = (prescaler: number) => `
        .globl  _start, tick
        .long   ${STACK}, _start
        .org    ${4 * TICK_VECTOR}
        .long   tick, timer
        .org    0x400
_start: moveq #7,d0; movec d0,dfc; move.l #${MODULES + 0x101},d0; moves.l d0,0x3ff00
        move.w #0x0440,${MODULES + 0x22}; move.w #${prescaler | 1},${MODULES + 0x24}; move.w #0x2000,sr
main:   addq.l #1,d0; add.l d6,d1; rol.l #3,d1; move.l d1,d2; divu #77,d2; btst #9,d0; beq.s main
        move.w ${MODULES + 0x60a},d3; add.w d3,d1; btst #10,d0; beq.s main
        move.w sr,d4; move.w #0x2500,sr; mulu d1,d2; mulu d1,d2; move.w d4,sr; bra.s main
tick:   addq.l #1,d5; add.l (sp),d6; add.l 4(sp),d6; add.l d0,d6; rte
timer:  add.l 2(sp),d7; add.l d5,d7; move.w #0x4000,${MODULES + 0x608}; rte`;

const image = (prescaler = 0) => readImageFile(assembleElf(source(prescaler), 0));

function quickTicks() {
  const taken = vi.spyOn(Sim40.prototype, 'ticksTaken');
  return () => taken.mock.calls.reduce((sum, [count]) => sum + count, 0);
}

/** Something that changes when or whether ticks come, or what comes between them. */
function disturbance(random: Random, prescaler: number): (chip: Chip) => void {
  const writes = random.pick<Record<number, number>>([
    { 0x024: prescaler | random.pick([0, 1, 1, 2, 3, 9]) }, // PITR
    { 0x022: (random.below(8) << 8) | TICK_VECTOR }, // PICR
    { 0x004: random.pick([0x3f00, 0xd700, 0x0000, 0x4a00, 0x9100]) }, // SYNCR
    // Timer 1 interrupts, or stops.
    { 0x600: 3, 0x604: (random.below(7) << 8) | 65, 0x60c: 300 + random.below(9000), 0x606: 0xc204 },
    { 0x606: 0 },
    {},
  ]);
  const clean = random.chance(30);
  return (chip) => {
    for (const [offset, value] of Object.entries(writes))
      chip.transfer({ address: MODULES + Number(offset), size: 2, fc: 5, value });
    if (clean) chip.memory.clean();
  };
}

afterEach(() => vi.restoreAllMocks());

describe.skipIf(missing('gcc'))('ticks that the CPU takes by itself', () => {
  test.each([
    [{ hz: 32768 }, 0],
    [{ hz: 32000 }, 0],
    [{ mode: 'external', hz: 16e6 }, PITR.PTP],
  ])('leave the chip as the plain way does, with the clock %o', (clock, prescaler) => {
    const count = quickTicks();
    const { segments } = image(prescaler);
    const board = describeBoard({ clock, memory: [RAM] });
    for (let seed = FUZZ_SEED; seed < FUZZ_SEED + fuzzRuns(4); seed++) {
      const random = new Random(seed);
      const chips = [{ translate: false, shortcuts: false }, { hotAfter: 8 }].map((options) => {
        const chip = buildChip(board, options);
        for (const { address, data } of segments) chip.poke(address, data);
        chip.reset('power');
        return chip;
      });
      for (let round = 0; round < 60; round++) {
        const until = chips[0].cpu.clock + 500 + random.below(40_000);
        for (const chip of chips) chip.run(until);
        const [plain, fast] = chips.map((chip) => [chip.save(), chip.peek(STACK - 32, 32)]);
        expect(fast, `seed ${seed}, round ${round}`).toEqual(plain);
        chips.forEach(disturbance(random, prescaler));
      }
    }
    expect(count()).toBeGreaterThan(500);
  });

  describe('under a debugger', () => {
    function running() {
      const firmware = image();
      const target = new Debugger(describeBoard({ memory: [RAM] }), { speed: 'max' });
      target.load([firmware]);
      const count = quickTicks();
      const run = (periods = 500) =>
        target.run({ kind: 'continue', untilClock: target.clock + periods * PERIOD });
      run();
      expect(count()).toBeGreaterThan(100);
      return { target, run, at: (name: string) => firmware.symbols.find(name)!.address };
    }

    test('come as often as PITR says', () => {
      // The timer starts a little way into the first of the 500 periods.
      expect(running().target.readRegister('d5')).toBe(499);
    });

    type Running = ReturnType<typeof running>;
    test.each<[string, string, (running: Running) => unknown]>([
      ['a catch', 'exception', ({ target }) => target.addCatch({ vectors: [TICK_VECTOR] })],
      ['a breakpoint', 'breakpoint', ({ target, at }) => target.addBreakpoint({ address: at('tick') })],
      [
        'a watchpoint on the frame',
        'watchpoint',
        ({ target }) => target.addWatchpoint({ address: STACK - 2, length: 2, kind: 'write' }),
      ],
      [
        'a watchpoint on the vector',
        'watchpoint',
        ({ target }) => target.addWatchpoint({ address: 4 * TICK_VECTOR, length: 4, kind: 'read' }),
      ],
      [
        'a cleared vector',
        'exception',
        ({ target }) => target.writeMemory(4 * TICK_VECTOR, new Uint8Array(4)),
      ],
    ])('still stop at %s, on the very next one', (_, kind, arm) => {
      const state = running();
      const { target, run, at } = state;
      // From here the main loop lets every tick in, and asks nothing of the chip.
      target.writeRegister('d0', 0);
      run(2);
      while (target.readRegister('pc') >= at('tick')) run(0.01);
      const before = target.readRegister('d5');
      arm(state);
      expect(run().kind).toBe(kind);
      expect(target.readRegister('d5')).toBe(before);
    });
  });
});
