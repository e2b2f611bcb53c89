import { describe, expect, test } from 'vitest';
import { missing } from '../support/toolchain.ts';
import { counter, debug, pulseReset } from './support.ts';

describe.skipIf(missing('gcc'))('a pulse on the RESET pin', () => {
  test('stops a running target only if resets are caught', async () => {
    const { target, at } = debug(counter());
    const stopped = target.start({ kind: 'continue' });
    pulseReset(target);
    expect(target.running).toBe(true);
    target.addCatch({ reset: true });
    pulseReset(target);
    expect(await stopped).toMatchObject({ kind: 'reset', source: 'external', pc: at('start') });
  });

  test('leaves a halted target halted out of reset', () => {
    const { target, at, run } = debug(counter());
    run(1000);
    pulseReset(target);
    expect(target.lastStop).toMatchObject({ kind: 'start', pc: at('start') });
  });
});
