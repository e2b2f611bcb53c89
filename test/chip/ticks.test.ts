/** The CPU can take the timers' interrupts without calling on the chip. That must change nothing. */
import { afterEach, describe, expect, test, vi } from 'vitest';
import { buildChip } from '../../src/board/board.ts';
import { describeBoard } from '../../src/board/describe.ts';
import { ChipCpuBus } from '../../src/chip/bus/cpu-bus.ts';
import type { Chip } from '../../src/chip/chip.ts';
import { PITR } from '../../src/chip/sim40/registers.ts';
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

const [SYNCR, PICR, SIM_PITR] = [0x004, 0x022, 0x024].map((offset) => MODULES + offset);
const [MCR, IR, CR, SR, CNTR, PREL1, PREL2, COM] = [
  0x600, 0x604, 0x606, 0x608, 0x60a, 0x60c, 0x60e, 0x610,
].map((offset) => MODULES + offset);
const SECOND_TIMER = 0x40;

/**
 * Each handler mixes its frame into D6 or D7, so an interrupt that came a clock late would show. The timer's handlers
 * clear its flags in different ways, and the last leaves them set every other time.
 */
const source = (start: string) => `
        .globl  _start, tick
        .long   ${STACK}, _start
        .org    ${4 * TICK_VECTOR}
        .long   tick, plain, based, merged, early, missed, second
        .org    0x400
_start: moveq #7,d0; movec d0,dfc; move.l #${MODULES + 0x101},d0; moves.l d0,0x3ff00
        lea ${MCR},a6; ${start}; move.w #0x2000,sr
main:   addq.l #1,d0; add.l d6,d1; rol.l #3,d1; move.l d1,d2; mulu #77,d2; btst #9,d0; beq.s main
        move.w ${CNTR},d3; add.w d3,d1; move.w ${SR},d3; add.w d3,d1; btst #10,d0; beq.s main
        move.w sr,d4; move.w #0x2500,sr; mulu d1,d2; mulu d1,d2; move.w d4,sr; bra.s main
tick:   addq.l #1,d5; add.l (sp),d6; add.l 4(sp),d6; add.l d0,d6; rte
plain:  addq.l #1,d5; add.l 2(sp),d7; move.w #0x4000,${SR}; sne d7; add.l d0,d7; rte
based:  move.l d0,-(sp); andi.w #0x1000,d0; ori.w #0x4000,d0; move.w d0,8(a6); move.l (sp)+,d0; add.l (sp),d7; rte
merged: add.l 2(sp),d7; ori.w #0x4000,${SR}; rte
early:  move.w #0x7123,${PREL2 + SECOND_TIMER}; move.w #0x7000,${SR}; add.w ${SR},d7; add.l 2(sp),d7; rte
missed: add.l 2(sp),d7; bchg #31,d5; beq.s 1f; move.w #0x2000,${SR}; move.w #0x5000,${SR}; 1: rte
second: add.l 2(sp),d7; move.w #0x4000,${SR + SECOND_TIMER}; rte`;

const periodicTimer = (prescaler = 0) => `move.w #0x0440,${PICR}; move.w #${prescaler | 1},${SIM_PITR}`;
const TIMER = `move.w #3,${MCR}; move.w #0x0441,${IR}; move.w #${PERIOD / 2 - 1},${PREL1}; move.w #0xc204,${CR}`;
const image = (start: string) => readImageFile(assembleElf(source(start), 0));

function quickTicks() {
  const taken = vi.spyOn(ChipCpuBus.prototype, 'ticksTaken');
  return () => taken.mock.calls.reduce((sum, [count]) => sum + count, 0);
}

/** A chip that runs the plain way, and one that takes every shortcut. */
function bothWays({ segments }: ReturnType<typeof image>, clock = {}): Chip[] {
  const board = describeBoard({ clock, memory: [RAM] });
  return [{ translate: false, shortcuts: false }, { hotAfter: 8 }].map((options) => {
    const chip = buildChip(board, options);
    for (const { address, data } of segments) chip.poke(address, data);
    chip.reset('power');
    return chip;
  });
}

function runAlike(chips: Chip[], clocks: number, message?: string): void {
  const until = chips[0].cpu.clock + clocks;
  for (const chip of chips) chip.run(until);
  const [plain, fast] = chips.map((chip) => [chip.save(), chip.peek(STACK - 32, 32)]);
  expect(fast, message).toEqual(plain);
}

/** Something that changes when or whether ticks come, or what comes between them. */
function disturbance(random: Random, prescaler: number): (chip: Chip) => void {
  const level = random.below(8) << 8;
  const timer = (offset: number, vector: number) => ({
    [MCR + offset]: offset ? 4 : 3,
    [IR + offset]: level | vector,
    [PREL1 + offset]: 200 + random.below(2000),
    [PREL2 + offset]: 200 + random.below(2000),
    [COM + offset]: random.chance(15) ? 100 : 0,
    // Square wave or capture, with the prescaler or not, on TO or TC or both; or variable duty cycle.
    [CR + offset]: random.pick([0xc204, 0xc204, 0xc200, 0xc625, 0xd204, 0x9204, 0xc208]),
  });
  const writes = random.pick<Record<number, number>>([
    { [SIM_PITR]: prescaler | random.pick([0, 0, 1, 1, 2, 9]) },
    { [PICR]: level | TICK_VECTOR },
    { [SYNCR]: random.pick([0x3f00, 0xd700, 0x0000, 0x4a00, 0x9100]) },
    timer(0, TICK_VECTOR + 1),
    timer(0, TICK_VECTOR + 1 + random.below(5)),
    timer(0, TICK_VECTOR + 1 + random.below(5)),
    random.chance(30) ? timer(SECOND_TIMER, TICK_VECTOR + 6) : {},
    { [CR]: 0, [SR]: 0x7000 },
    { [CR + SECOND_TIMER]: 0, [SR + SECOND_TIMER]: 0x7000 },
  ]);
  const clean = random.chance(30);
  return (chip) => {
    for (const [address, value] of Object.entries(writes))
      chip.transfer({ address: Number(address), size: 2, fc: 5, value });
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
    const firmware = image(periodicTimer(prescaler));
    for (let seed = FUZZ_SEED; seed < FUZZ_SEED + fuzzRuns(8); seed++) {
      const random = new Random(seed);
      const chips = bothWays(firmware, clock);
      for (let round = 0; round < 60; round++) {
        runAlike(chips, 500 + random.below(40_000), `seed ${seed}, round ${round}`);
        chips.forEach(disturbance(random, prescaler));
      }
    }
    expect(count()).toBeGreaterThan(500);
  });

  test('wait for a period from PREL2 that an earlier mode has left to come', () => {
    const count = quickTicks();
    const chips = bothWays(image(`${TIMER}; move.w #${2 * PERIOD},${PREL2}; move.w #0x2000,sr; 1: bra.s 1b`));
    // From square wave to variable duty cycle, and back at a later point of that each time.
    for (let late = 0; late < 6; late++) {
      for (const [value, periods] of [
        [0xc204, 40],
        [0xc208, late + 0.5],
      ]) {
        for (const chip of chips) chip.transfer({ address: CR, size: 2, fc: 5, value });
        runAlike(chips, periods * PERIOD, `${late} periods late`);
      }
    }
    expect(count()).toBeGreaterThan(50);
  });

  test.each([0, 2, 4, 6])('see their vector overwritten by their own frame, %d bytes into it', (offset) => {
    const count = quickTicks();
    const depth = 40;
    // The handler never returns, so the stack sinks into the vectors.
    const chips = bothWays(
      image(`move.l #1f,${4 * TICK_VECTOR}; lea ${4 * TICK_VECTOR - offset + 8 * depth},sp; ${periodicTimer()}
             1: addq.l #1,d5; move.w #0x2000,sr; 2: addq.l #1,d0; bra.s 2b`),
    );
    runAlike(chips, (depth + 5) * PERIOD);
    expect(count()).toBeGreaterThan(depth / 2);
  });

  describe.each([
    ['the periodic timer', periodicTimer(), TICK_VECTOR],
    ['timer 1', TIMER, TICK_VECTOR + 1],
  ])('from %s, under a debugger', (_, start, vector) => {
    function running() {
      const firmware = image(start);
      const target = new Debugger(describeBoard({ memory: [RAM] }), { speed: 'max' });
      target.load([firmware]);
      const count = quickTicks();
      const run = (periods = 500) =>
        target.run({ kind: 'continue', untilClock: target.clock + periods * PERIOD });
      run();
      expect(count()).toBeGreaterThan(100);
      return { target, run, at: (name: string) => firmware.symbols.find(name)!.address };
    }

    test('come once in each period', () => {
      // The timer starts a little way into the first of the 500 periods.
      expect(running().target.readRegister('d5')).toBe(499);
    });

    if (start === TIMER)
      test('still stop at a watchpoint on the register that clears them', () => {
        const { target, run } = running();
        target.writeRegister('d0', 0);
        run(2.5);
        const before = target.readRegister('d5');
        target.addWatchpoint({ address: SR, length: 2, kind: 'write' });
        expect(run().kind).toBe('watchpoint');
        expect(target.readRegister('d5')).toBe(before + 1);
      });

    type Running = ReturnType<typeof running>;
    test.each<[string, string, (running: Running) => unknown]>([
      ['a catch', 'exception', ({ target }) => target.addCatch({ vectors: [vector] })],
      [
        'a breakpoint',
        'breakpoint',
        ({ target }) =>
          target.addBreakpoint({ address: Buffer.from(target.readMemory(4 * vector, 4)).readUInt32BE() }),
      ],
      [
        'a watchpoint on the frame',
        'watchpoint',
        ({ target }) => target.addWatchpoint({ address: STACK - 2, length: 2, kind: 'write' }),
      ],
      [
        'a watchpoint on the vector',
        'watchpoint',
        ({ target }) => target.addWatchpoint({ address: 4 * vector, length: 4, kind: 'read' }),
      ],
      ['a cleared vector', 'exception', ({ target }) => target.writeMemory(4 * vector, new Uint8Array(4))],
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
