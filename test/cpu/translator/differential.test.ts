import { isDeepStrictEqual } from 'node:util';
import { describe, expect, it } from 'vitest';
import { Reg } from '../../../src/cpu/decoder/instruction.ts';
import { FUZZ_SEED, fuzzRuns } from '../../support/fuzz.ts';
import { HOLE, Machine } from './machine.ts';
import { pointer, type Program, randomProgram, SSP, USP } from './program.ts';
import { Random } from '../../support/random.ts';

type Action = (machine: Machine) => void;

function restart(random: Random, { labels, image }: Program): Action {
  const values = Array.from({ length: Reg.SP }, (_, n) => (n < Reg.A0 ? random.value() : pointer(random)));
  const [pc, sr] = [random.pick(labels), random.pick([0x2000, 0x2000, 0x2400, 0]) | random.below(32)];
  return ({ cpu, memory }) => {
    memory.writeBlock(0, image.subarray(0, 0x4000));
    values.forEach((value, register) => cpu.setRegister(register, value));
    for (const [name, value] of Object.entries({ pc, sr, ssp: SSP, usp: USP }))
      cpu.setRegister(name as 'pc', value);
  };
}

function remap(random: Random): Action {
  const [main, slow, swapped] = [random.pick([2, 2, 3, 4, 7]), random.pick([2, 3, 6]), random.chance(50)];
  return (machine) => machine.map(main, slow, swapped);
}

/** Something that a debugger or the rest of the chip might do between two runs. */
function disturbance(random: Random, program: Program): Action {
  const roll = random.below(100);
  if (roll < 45) return restart(random, program);
  if (roll < 46) return remap(random);
  if (roll < 50) {
    const [address, on] = [random.pick(program.labels), random.chance(30)];
    return ({ cpu }) => (on ? [address] : program.labels).forEach((label) => cpu.setBreakpoint(label, on));
  }
  if (roll < 53) {
    const watch = {
      address: pointer(random),
      length: 1 + random.below(9),
      read: random.chance(30),
      write: true,
    };
    return (machine) => machine.watch([watch]);
  }
  if (roll < 60) return (machine) => machine.clean();
  if (roll < 63) return (machine) => (machine.ignoresMask = !machine.ignoresMask);
  const level = 1 + random.below(7);
  return ({ cpu }) => cpu.setInterruptLevel(level);
}

function runFor({ cpu, events }: Machine, clocks: number): void {
  const deadline = cpu.clock + clocks;
  for (cpu.run(deadline); cpu.frozen; cpu.run(deadline)) {
    events.push([cpu.frozen, cpu.save()]);
    cpu.resume({ pastBreakpoint: cpu.frozen === 'breakpoint' });
  }
}

function observe({ cpu, events }: Machine) {
  return { events: events.splice(0), state: cpu.save() };
}

/** Gives the share of the clocks that ran translated. */
function compare(seed: number): number {
  const random = new Random(seed);
  const program = randomProgram(random);
  const machines = [
    { translate: false, shortcuts: false },
    { translate: false },
    { hotAfter: 1 + random.below(8) },
  ].map((options) => new Machine(options));
  const [, interpreted, translated] = machines;
  const all = (action: Action) => machines.forEach(action);
  all(({ memory }) => memory.writeBlock(0, program.image));
  all(remap(random));
  all(({ cpu }) => cpu.reset());
  all(restart(random, program));
  for (let round = 0; round < 80; round++) {
    const clocks = 1 + random.below(random.chance(50) ? 600 : 6000);
    all((machine) => runFor(machine, clocks));
    const [expected, ...others] = machines.map(observe);
    others.forEach((actual, n) => {
      if (!isDeepStrictEqual(actual, expected))
        expect(actual, `seed ${seed}, round ${round}, ${n ? 'translated' : 'shortcuts'}`).toEqual(expected);
    });
    all(disturbance(random, program));
  }
  const [expected, ...others] = machines.map(({ memory }) => memory.readBlock(0, HOLE));
  for (const actual of others) expect(Buffer.compare(actual, expected), `memory, seed ${seed}`).toBe(0);
  all((machine) => machine.clean());
  expect(interpreted.cpu.translatedClocks).toBe(0);
  return translated.cpu.translatedClocks / translated.cpu.clock;
}

describe('random programs', () => {
  it('give the same registers, memory, bus cycles and clock counts on the fast paths as on the plain one', () => {
    const shares = Array.from({ length: fuzzRuns(120) }, (_, n) => compare(FUZZ_SEED + n));
    // Agreement means little unless the translator did much of the work.
    expect(shares.reduce((sum, share) => sum + share) / shares.length).toBeGreaterThan(0.5);
  }, 0);
});
