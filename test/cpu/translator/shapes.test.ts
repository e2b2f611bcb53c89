import { expect, test, vi } from 'vitest';
import { NO_VIEW } from '../../../src/cpu/address-map.ts';
import { CCR, Context, SR } from '../../../src/cpu/core.ts';
import { decode } from '../../../src/cpu/decoder/decode.ts';
import { Reg } from '../../../src/cpu/decoder/instruction.ts';
import { disassemble } from '../../../src/cpu/disassemble.ts';
import { FastPaths } from '../../../src/cpu/fast-paths.ts';
import { PLANS } from '../../../src/cpu/instructions/index.ts';
import { Prepared } from '../../../src/cpu/prepared.ts';
import { handlerFor, SHAPES } from '../../../src/cpu/shortcut/shapes.ts';
import { REFILL } from '../../../src/cpu/timing.ts';
import { FUZZ_SEED, fuzzRuns } from '../../support/fuzz.ts';
import { Random } from '../../support/random.ts';
import { BANK, Lockstep, MAIN, MIRROR, NARROW, SLOW } from './machine.ts';

const CODE = 0x1000;
const NOP = 0x4e71;
/** MULx.L and DIVx.L, which their second word tells apart. */
const LONG_MULTIPLIES = 0x4c00;
const VALUES = 6;

interface Sample {
  readonly words: number[];
  readonly instruction: Prepared;
}

/** Every first word, by the number of its shape. */
function samplesByShape(random: Random): Sample[][] {
  const samples = SHAPES.map((): Sample[] => []);
  const add = (...first: number[]) => {
    const words = [
      ...first,
      ...Array.from({ length: 6 }, () => random.pick([0, 2, SR.S, random.long() & 0xfefe])),
    ];
    const decoded = decode((address) => words[(address - CODE) / 2], CODE);
    const instruction = new Prepared(decoded, Context.SUPERVISOR, NO_VIEW, 2, PLANS);
    samples[handlerFor(instruction) - 1]?.push({ words, instruction });
  };
  for (let opcode = 0; opcode <= 0xffff; opcode++) add(opcode);
  for (let n = 0; n < 2000; n++) add(LONG_MULTIPLIES | random.below(0x80), random.long() & 0x7c07);
  // A shape with only one first word needs more than one try at the rest.
  for (const [{ words }] of samples.filter(({ length }) => length === 1)) {
    for (let n = 0; n < 100; n++) add(words[0]);
  }
  return samples;
}

test('the shortcut loop runs each of its shapes itself, and as `execute` would', () => {
  const random = new Random(FUZZ_SEED);
  const lockstep = new Lockstep({ translate: false });
  // The loop writes SR only if the mode stays as it is.
  const data = () => (random.chance(25) ? (random.long() & ~SR.TRACE) | SR.S : random.value());
  const noise = Uint32Array.from({ length: (3 * BANK) / 4 }, data);
  lockstep.all(({ memory }) => noise.forEach((long, n) => memory.write(4 * n, 4, long)));
  lockstep.all((machine) => machine.map(3, 4, false));
  const start = lockstep.machines[0].cpu.save();
  const executed = vi.spyOn(FastPaths.prototype, 'executed');

  /** Gives how many of its runs stayed in the loop. */
  function tryOut({ words, instruction: { src, dst } }: Sample): number {
    const { text } = disassemble((address) => words[(address - CODE) / 2], CODE);
    const pointers = Array.from(
      { length: Reg.NONE },
      () => random.pick([MAIN, SLOW, NARROW, MIRROR + SLOW]) + BANK / 2 + 2 * random.below(0x1000),
    );
    const index = 2 * random.below(16);
    let stayed = 0;
    for (let run = 0; run < VALUES; run++) {
      const registers = pointers.map((pointer, n) =>
        n === src.index || n === dst.index ? index : n < Reg.A0 ? data() : pointer,
      );
      const state = {
        ...start,
        registers,
        ccr: random.below(CCR.ALL + 1),
        tail: random.pick([REFILL, 0, 1, 5]),
      };
      // The deadline falls after a NOP, as an interrupt might, and a frame on the stack leads back there.
      const frame = [SR.S | (random.long() & (SR.I | CCR.ALL)), 0, CODE, 0];
      lockstep.all(({ cpu, memory }) => {
        [NOP, ...words].forEach((word, n) => memory.write(CODE - 2 + 2 * n, 2, word));
        frame.forEach((word, n) => memory.write((pointers[Reg.SP] % MIRROR) + 2 * n, 2, word));
        cpu.restore({ ...state, pc: CODE - 2 });
        cpu.run(1);
        cpu.restore({ ...state, pc: CODE });
      });
      executed.mockClear();
      lockstep.run(1, text);
      // One call is the reference's.
      if (executed.mock.calls.length === 1) stayed++;
    }
    return stayed;
  }

  const neverRun = samplesByShape(random).flatMap((samples, number) => {
    const name = JSON.stringify(SHAPES[number]);
    let stayed = 0;
    for (let n = 0; n < fuzzRuns(16) && samples.length > 0; n++) stayed += tryOut(random.pick(samples));
    lockstep.compareMemory(name);
    return stayed >= VALUES ? [] : [name];
  });
  executed.mockRestore();
  expect(neverRun).toEqual([]);
}, 0);
