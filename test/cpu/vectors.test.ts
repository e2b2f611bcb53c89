import { describe, expect, test } from 'vitest';
import { readCases, runCase, runHot, VECTOR_FILES, vectorRig } from './vectors.ts';

describe('the instruction vectors, stepped through bus cycles, and run at speed through windows', () => {
  if (VECTOR_FILES.length === 0) test.skip('are not on this machine');

  const [slow, fast] = [false, true].map((windows) => vectorRig({ windows, translate: false }));

  test.each(VECTOR_FILES)('%s', (file) => {
    const cases = readCases(file);
    expect(cases).not.toHaveLength(0);
    const wrong = cases.flatMap((each) => [
      ...runCase(slow, each),
      ...runCase(fast, each, () => runHot(fast, each)),
    ]);
    expect(wrong.slice(0, 10)).toEqual([]);
  });
});
