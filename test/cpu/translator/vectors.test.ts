import { describe, expect, test } from 'vitest';
import { readCases, runCase, runHot, VECTOR_FILES, vectorRig } from '../vectors.ts';

/** The translator leaves all of these to the interpreter, and ROXd when its count is in a register. */
const NEVER_TRANSLATED = /^(ABCD|SBCD|NBCD|MOVEP|TAS|RTR|RESET|.*toSR|MOVE.*USP)/;

describe('the instruction vectors, translated', () => {
  if (VECTOR_FILES.length === 0) test.skip('are not on this machine');

  const rig = vectorRig({ windows: true, hotAfter: 2 });

  test.each(VECTOR_FILES)('%s', (file) => {
    const cases = readCases(file);
    let translated = 0;
    const wrong = cases.flatMap((each) => runCase(rig, each, () => runHot(rig, each) && translated++));
    expect(wrong.slice(0, 10)).toEqual([]);
    // A divide that overflows leaves for the interpreter, and with random operands many do.
    if (!NEVER_TRANSLATED.test(file))
      expect(translated / cases.length).toBeGreaterThan(/^(DIV|ROX)/.test(file) ? 0.2 : 0.9);
  });
});
