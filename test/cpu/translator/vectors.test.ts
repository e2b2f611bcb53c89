import { describe, expect, test } from 'vitest';
import { readCases, runCase, runHot, VECTOR_FILES, vectorRig } from '../vectors.ts';

/** The translator leaves all of these to the interpreter. */
const NEVER_TRANSLATED = /^(ABCD|SBCD|NBCD|MOVEP|TAS|RTR|RESET|MOVE.*USP)/;
/** It also leaves a divide that overflows, ROXd by a register, and a write to SR that changes the mode. */
const PARTLY_TRANSLATED = /^(DIV|ROX|.*toSR)/;

describe('the instruction vectors, translated', () => {
  if (VECTOR_FILES.length === 0) test.skip('are not on this machine');

  const rig = vectorRig({ windows: true, hotAfter: 2, ignoresMask: true });

  test.each(VECTOR_FILES)('%s', (file) => {
    const cases = readCases(file);
    let translated = 0;
    const wrong = cases.flatMap((each) => runCase(rig, each, () => runHot(rig, each) && translated++));
    expect(wrong.slice(0, 10)).toEqual([]);
    if (NEVER_TRANSLATED.test(file)) expect(translated).toBe(0);
    else expect(translated / cases.length).toBeGreaterThan(PARTLY_TRANSLATED.test(file) ? 0.1 : 0.9);
  });
});
