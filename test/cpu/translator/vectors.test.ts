import { describe, expect, test } from 'vitest';
import { readCases, runCase, VECTOR_FILES, type VectorCase, vectorRig } from '../vectors.ts';

/** The translator leaves all of these to the interpreter, and ROXd when its count is in a register. */
const NEVER_TRANSLATED = /^(ABCD|SBCD|NBCD|MOVEP|TAS|RTR|RESET|.*toSR|MOVE.*USP)/;

describe('the instruction vectors, translated', () => {
  if (VECTOR_FILES.length === 0) test.skip('are not on this machine');

  const rig = vectorRig({ windows: true, hotAfter: 2 });
  const { cpu } = rig;

  /** The first run shows where the operands lie, the second makes the instruction hot, and the third counts. */
  function runThreeTimes({ initial, final }: VectorCase): boolean {
    const start = cpu.save();
    let before = 0;
    cpu.setBreakpoint(final.pc, true);
    for (let run = 0; run < 3; run++) {
      cpu.restore(start);
      for (const [address] of final.ram)
        if (!initial.ram.some(([at]) => at === address)) rig.poke(address, 1, 0);
      for (const [address, byte] of initial.ram) rig.poke(address, 1, byte);
      before = cpu.translatedClocks;
      cpu.resume({ pastBreakpoint: final.pc === initial.pc });
      cpu.run(cpu.clock + 10_000);
    }
    cpu.setBreakpoint(final.pc, false);
    return cpu.translatedClocks > before;
  }

  test.each(VECTOR_FILES)('%s', (file) => {
    const cases = readCases(file);
    let translated = 0;
    const wrong = cases.flatMap((each) => runCase(rig, each, () => runThreeTimes(each) && translated++));
    expect(wrong.slice(0, 10)).toEqual([]);
    // A divide that overflows leaves for the interpreter, and with random operands many do.
    if (!NEVER_TRANSLATED.test(file))
      expect(translated / cases.length).toBeGreaterThan(/^(DIV|ROX)/.test(file) ? 0.2 : 0.9);
  });
});
