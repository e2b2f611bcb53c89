import { describe, expect, test } from 'vitest';
import { readCases, runCase, VECTOR_FILES, vectorRig } from './vectors.ts';

describe('the instruction vectors, through bus cycles and through windows', () => {
  if (VECTOR_FILES.length === 0) test.skip('are not on this machine');

  const rigs = [false, true].map((windows) => vectorRig({ windows, translate: false }));

  test.each(VECTOR_FILES)('%s', (file) => {
    const cases = readCases(file);
    expect(cases).not.toHaveLength(0);
    expect(rigs.flatMap((rig) => cases.flatMap((each) => runCase(rig, each))).slice(0, 10)).toEqual([]);
  });
});
