import { describe, expect, it } from 'vitest';
import { Reg } from '../../../src/cpu/decoder/instruction.ts';
import type { Qualifier } from '../../../src/cpu/qualifier.ts';
import { FUZZ_SEED, fuzzRuns } from '../../support/fuzz.ts';
import { type Action, Lockstep, MIRROR, TICK_VECTOR } from './machine.ts';
import { pointer, type Program, randomProgram, SSP, USP } from './program.ts';
import { Random } from '../../support/random.ts';

const LOW_BITS = 3;
/** The breakpoints stop unless D0 has one of those bits set. */
const STOPS: Qualifier = {
  kind: 'binary',
  operator: 'eq',
  left: {
    kind: 'binary',
    operator: 'and',
    left: { kind: 'register', number: 0 },
    right: { kind: 'constant', value: BigInt(LOW_BITS) },
  },
  right: { kind: 'constant', value: 0n },
};

function restart(random: Random, { labels, image }: Program): Action {
  const values = Array.from({ length: Reg.SP }, (_, n) => (n < Reg.A0 ? random.value() : pointer(random)));
  const pc = random.pick(labels) + (random.chance(15) ? MIRROR : 0);
  const sr = random.pick([0x2000, 0x2000, 0x2400, 0]) | random.below(32);
  return ({ cpu, memory }) => {
    memory.writeBlock(0, image.subarray(0, 0x4000));
    values.forEach((value, register) => cpu.setRegister(register, value));
    for (const [name, value] of Object.entries({ pc, sr, ssp: SSP, usp: USP }))
      cpu.setRegister(name as 'pc', value);
  };
}

function remap(random: Random): Action {
  // The slowest memories take more clocks than the bytes of a shortcut record can hold.
  const clocks = (usual: number[]) => (random.chance(8) ? 20 + random.below(130) : random.pick(usual));
  const [main, slow, swapped] = [clocks([2, 2, 3, 4, 7]), clocks([2, 3, 6]), random.chance(50)];
  return (machine) => machine.map(main, slow, swapped);
}

/** Something that a debugger or the rest of the chip might do between two runs. */
function disturbance(random: Random, program: Program): Action {
  const roll = random.below(100);
  if (roll < 45) return restart(random, program);
  if (roll < 46) return remap(random);
  if (roll < 50) {
    const [address, on] = [random.pick(program.labels), random.chance(30)];
    const qualifier = on && random.chance(50) ? STOPS : undefined;
    return ({ cpu }) =>
      (on ? [address] : program.labels).forEach((label) => cpu.setBreakpoint(label, on, qualifier));
  }
  if (roll < 53) {
    const watch = {
      address: random.chance(20) ? 4 * TICK_VECTOR : pointer(random),
      length: 1 + random.below(9),
      read: random.chance(30),
      write: true,
    };
    return (machine) => machine.watch([watch]);
  }
  if (roll < 60) return (machine) => machine.clean();
  if (roll < 63) return (machine) => (machine.ignoresMask = !machine.ignoresMask);
  const level = 1 + random.below(7);
  if (roll < 70) {
    const period = random.chance(50) ? Infinity : 20 + random.below(random.chance(20) ? 200 : 2500);
    return (machine) => (machine.tick = { level, period, due: machine.cpu.clock + period });
  }
  return ({ cpu }) => cpu.setInterruptLevel(level);
}

/** Gives the share of the clocks that ran translated, and the ticks that were taken in WebAssembly. */
function compare(seed: number) {
  const random = new Random(seed);
  const program = randomProgram(random);
  const lockstep = new Lockstep({ translate: false }, { hotAfter: 1 + random.below(8) });
  const [, interpreted, translated] = lockstep.machines;
  lockstep.all(({ memory }) => memory.writeBlock(0, program.image));
  lockstep.all(({ cpu }) => (cpu.probe.breakpoint = () => (cpu.getRegister(0) & LOW_BITS) === 0));
  lockstep.all(remap(random));
  lockstep.all(({ cpu }) => cpu.reset());
  lockstep.all(restart(random, program));
  for (let round = 0; round < 80; round++) {
    lockstep.run(1 + random.below(random.chance(50) ? 600 : 6000), `seed ${seed}, round ${round}`);
    lockstep.all(disturbance(random, program));
  }
  lockstep.compareMemory(`seed ${seed}`);
  lockstep.all((machine) => machine.clean());
  expect(interpreted.cpu.translatedClocks).toBe(0);
  return { share: translated.cpu.translatedClocks / translated.cpu.clock, ticks: translated.quickTicks };
}

describe('random programs', () => {
  it('give the same registers, memory, bus cycles and clock counts on the fast paths as on the plain one', () => {
    const runs = Array.from({ length: fuzzRuns(120) }, (_, n) => compare(FUZZ_SEED + n));
    // Agreement means little unless the translator did much of the work.
    expect(runs.reduce((sum, { share }) => sum + share, 0) / runs.length).toBeGreaterThan(0.5);
    expect(runs.reduce((sum, { ticks }) => sum + ticks, 0) / runs.length).toBeGreaterThan(10);
  }, 0);
});
