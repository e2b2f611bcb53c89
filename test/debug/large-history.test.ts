/** History of firmware that keeps rewriting many pages. */
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Checkpoints } from '../../src/debug/history/checkpoints.ts';
import { Memory, PAGE_SIZE } from '../../src/cpu/memory.ts';
import { missing } from '../support/toolchain.ts';
import { debug, scribbler, smallBoard, STACK, stateOf } from './support.ts';

const PAGES = 200;

test('large checkpoints hand their memory on, and those that are left still restore exactly', () => {
  const memory = new Memory(PAGES * PAGE_SIZE);
  const checkpoints = new Checkpoints<Uint8Array>(memory);
  const ROUNDS = 50;
  for (let clock = 0; clock < ROUNDS; clock++) {
    // Every fifth round leaves out another third of the pages.
    for (let page = 0; page < PAGES; page++)
      if ((page + Math.floor(clock / 5)) % 3) memory.write(page * PAGE_SIZE + 64, 1, clock);
    checkpoints.take(clock, memory.readBlock(0, memory.size), true);
  }
  expect(checkpoints.count).toBeLessThan(ROUNDS / 4);
  expect(checkpoints.bytes).toBeLessThan(1.1 * checkpoints.count * memory.size);
  expect(checkpoints.atOrBefore(ROUNDS - 2).clock).toBe(ROUNDS - 2);
  for (let n = 0; n < ROUNDS; n++) {
    const checkpoint = checkpoints.atOrBefore((n * 17) % ROUNDS);
    checkpoints.restoreMemory(checkpoint);
    expect(Buffer.compare(memory.readBlock(0, memory.size), checkpoint.state)).toBe(0);
  }
});

describe.skipIf(missing('gcc'))('while the target sits stopped', () => {
  // The host's clock stands still, so a run takes no checkpoints of its own.
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());

  function stopped() {
    const session = debug(scribbler(PAGES), {}, smallBoard(STACK + PAGES * PAGE_SIZE));
    session.run(1_000_000);
    const phases: string[] = [];
    session.target.addBreakpoint({
      address: session.at('round'),
      condition: (phase) => phases.push(phase) > 0,
    });
    session.run();
    return { ...session, phases, checkpoints: () => session.target.history.summary().checkpoints };
  }

  test('the first step backwards is made short, and nothing else shows', () => {
    const { target, run, back, phases } = stopped();
    const seen = () => [
      stateOf(target),
      target.revision,
      target.lastStop,
      target.history.inPast,
      target.chip.cpu.frozen !== null,
    ];
    const before = seen();
    const listener = vi.fn();
    target.on('stop', listener).on('resume', listener);
    vi.runAllTimers();
    expect(seen()).toEqual(before);
    expect(listener).not.toHaveBeenCalled();
    const { clock } = target;
    expect(run().clock).toBeGreaterThan(clock);
    expect(phases).toEqual(['live', 'live']);

    vi.runAllTimers();
    const restore = vi.spyOn(target.chip, 'restore');
    const earliest = target.clock - 5000;
    back();
    expect(Math.min(...restore.mock.calls.map(([state]) => state.clock))).toBeGreaterThan(earliest);
    const unprepared = stopped();
    unprepared.run();
    unprepared.back();
    expect(stateOf(target)).toEqual(stateOf(unprepared.target));
  });

  test('that waits until a client has stopped asking', () => {
    const { target, checkpoints } = stopped();
    const before = checkpoints();
    for (let n = 0; n < 20; n++) {
      target.readMemory(0, 4);
      vi.advanceTimersByTime(50);
    }
    expect(checkpoints()).toBe(before);
    vi.runAllTimers();
    expect(checkpoints()).toBeGreaterThan(before);
  });
});
