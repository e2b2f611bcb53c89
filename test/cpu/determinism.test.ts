import fc from 'fast-check';
import { expect, test } from 'vitest';
import { disassemble } from '../../src/cpu/disassemble.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { CODE, DATA, handlerOf, type RegisterName, Rig, SUPERVISOR } from './harness.ts';

const PROGRAM_WORDS = 300;
const CLOCKS = 4000;

/** Most random words that trap are illegal ones, so the program keeps to instructions with small, even extensions. */
function programFrom(noise: Uint16Array): number[] {
  const words: number[] = [];
  for (let at = 0; at + 1 < noise.length; at += 2) {
    const candidate = [noise[at], ...Array<number>(6).fill(noise[at + 1] & 0xf83e)];
    const { text, length } = disassemble((address) => candidate[address / 2], 0);
    if (!text.startsWith('dc')) words.push(...candidate.slice(0, length / 2));
  }
  return words;
}

const machines = fc.record({
  noise: fc.noBias(fc.uint16Array({ minLength: PROGRAM_WORDS, maxLength: PROGRAM_WORDS })),
  sr: fc.constantFrom(0, SUPERVISOR, 0x2000, 0x4000, 0x8000),
  codeClocks: fc.constantFrom(2, 3, 6),
  dataClocks: fc.constantFrom(2, 3, 6),
  interruptAt: fc.nat(CLOCKS),
  slice: fc.integer({ min: 1, max: 90 }),
});

test('random code ends the same through windows or cycles, in slices, and across save and restore', () => {
  fc.assert(
    fc.property(machines, ({ noise, sr, codeClocks, dataClocks, interruptAt, slice }) => {
      function outcome(windows: boolean, stride: number) {
        const rig = new Rig({ windows, codeClocks, dataClocks, translate: false })
          .load(programFrom(noise))
          .set({ sr });
        for (let n = 0; n < 7; n++)
          rig.set({ [`a${n}` as RegisterName]: DATA + 0x100 * n, [`d${n}`]: 2 * n });
        // Handlers of faults skip a word, or the program would never get past its first: ADDQ.L #2,(2,SP); RTE.
        rig.poke(CODE - 6, 4, 0x54af0002).poke(CODE - 2, 2, rig.peek(handlerOf(2), 2));
        for (const vector of [3, 4, 8, 10, 11, 14]) rig.poke(4 * vector, 4, CODE - 6);
        rig.vectorFor = (level) => (rig.cpu.setInterruptLevel(0), 24 + level);

        const { cpu, memory } = rig;
        const start = cpu.save();
        for (const end of [interruptAt, CLOCKS]) {
          while (cpu.clock < end) {
            cpu.run(Math.min(end, cpu.clock + stride));
            if (stride === CLOCKS) continue;
            const saved = JSON.stringify(cpu.save());
            cpu.restore(start);
            cpu.restore(JSON.parse(saved));
          }
          cpu.setInterruptLevel(5);
        }
        return { state: cpu.save(), bytes: memory.readBlock(0, memory.size) };
      }

      const expected = outcome(true, CLOCKS);
      for (const { state, bytes } of [outcome(false, CLOCKS), outcome(true, slice)]) {
        expect(state).toEqual(expected.state);
        expect(Buffer.compare(bytes, expected.bytes)).toBe(0);
      }
    }),
    fuzzOptions(50),
  );
});
