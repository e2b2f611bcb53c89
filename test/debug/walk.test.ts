import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Debugger, Stop } from '../../src/debug/index.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { missing } from '../support/toolchain.ts';
import { busyProgram, debug, stateOf } from './support.ts';

const LENGTH = 200_000;

const typing = fc.array(
  fc.record({
    clock: fc.integer({ min: 2000, max: LENGTH / 2 }),
    text: fc.string({ minLength: 1, maxLength: 6 }),
  }),
  { minLength: 1, maxLength: 4 },
);
type Typing = { clock: number; text: string }[];

/** Runs to `until`, typing on the way. `pending` loses what has been typed. */
function runTyping(target: Debugger, pending: Typing, until: number) {
  const runTo = (untilClock: number) => {
    while (target.clock < untilClock) target.run({ kind: 'continue', untilClock });
  };
  for (;;) {
    runTo(Math.min(until, pending[0]?.clock ?? until));
    if (pending.length === 0 || pending[0].clock > target.clock) return;
    target.wires.sendSerial('a', Buffer.from(pending.shift()!.text));
  }
}

const inOrder = (typed: Typing) => typed.toSorted((a, b) => a.clock - b.clock);

const point = fc.constantFrom(
  'store',
  'tick',
  'received',
  'copied',
  'watch sum',
  'watch copy',
  'read source',
  'catch',
);

function addPoint({ target, at }: ReturnType<typeof debug>, name: string) {
  const [first, second] = name.split(' ');
  if (first === 'catch') return target.addCatch({ vectors: [35], levels: [5] });
  if (!second)
    return target.addBreakpoint({ address: at(first), condition: () => target.readRegister('d0') % 3 > 0 });
  return target.addWatchpoint({
    address: at(second) + 1,
    length: 2,
    kind: first === 'read' ? 'read' : 'write',
  });
}

const move = fc.oneof(
  fc.record({
    kind: fc.constantFrom('step', 'back'),
    times: fc.integer({ min: 1, max: 12 }),
    into: fc.boolean(),
  }),
  fc.record({ kind: fc.constantFrom('run', 'runBack'), point }),
  fc.record({ kind: fc.constant('goTo'), clock: fc.integer({ min: 100, max: LENGTH }) }),
);

describe.skipIf(missing('gcc'))('history of firmware with interrupts, DMA, timers and serial input', () => {
  test('the firmware does use them all', () => {
    const { target, long, heard, at } = debug(busyProgram());
    runTyping(target, [{ clock: 5000, text: 'hello' }], LENGTH);
    expect(heard.serial).toBe('hello');
    expect(heard.console).toMatch(/^\.{2,}$/);
    expect(long('ticks')).toBeGreaterThan(50);
    expect(long(at('copy') + 252)).not.toBe(0);
    expect(heard.warnings).toEqual([]);
  });

  test('every point of a random walk has the state of a straight run', () => {
    const walks = fc.property(typing, fc.array(move, { minLength: 10, maxLength: 25 }), (typed, moves) => {
      const session = debug(busyProgram(), { hotAfter: 2 });
      const { target, heard } = session;
      runTyping(target, inOrder(typed), LENGTH);
      const [present, output] = [target.clock, { ...heard }];
      const visited = [stateOf(target)];

      for (const next of moves) {
        if ('times' in next) {
          target.stepIntoInterrupts = next.into;
          for (let n = 0; n < next.times; n++) {
            if (next.kind === 'back') session.back();
            else if (target.history.inPast) target.run({ kind: 'step', untilClock: present });
          }
        } else if ('point' in next) {
          const added = addPoint(session, next.point);
          if (next.kind === 'run') session.run(present - target.clock);
          else session.runBack();
          added.remove();
        } else session.goTo(next.clock);
        visited.push(stateOf(target));
      }
      expect(target.history.summary().lastClock).toBe(present);
      expect(heard).toEqual({ ...output, notices: [] });

      const straight = debug(busyProgram(), { historyBytes: 0, translate: false }).target;
      const pending = inOrder(typed);
      for (const state of visited.sort((a, b) => a.clock - b.clock)) {
        runTyping(straight, pending, state.clock);
        expect(state).toEqual(stateOf(straight));
      }
    });
    fc.assert(walks, fuzzOptions(8));
  });

  test('going backwards meets the stops of the forward run, in the opposite order', () => {
    const summary = (stop: Stop) =>
      stop.kind === 'watchpoint'
        ? [stop.master, stop.instruction, stop.access]
        : [stop.kind, stop.pc, stop.clock];
    const searches = fc.property(typing, point, (typed, name) => {
      const session = debug(busyProgram());
      const { target } = session;
      addPoint(session, name);
      const forward: unknown[] = [];
      const note = (stop: Stop) => stop.kind === 'limit' || forward.push(summary(stop));
      target.on('stop', note);
      runTyping(target, inOrder(typed), LENGTH / 2);
      if (target.lastStop.kind === 'exception') forward.pop();
      target.off('stop', note);

      const backward: unknown[] = [];
      while (backward.length < 80 && session.runBack().kind !== 'historyStart')
        backward.push(summary(target.lastStop));
      expect(backward).toEqual(forward.reverse().slice(0, 80));
    });
    fc.assert(searches, fuzzOptions(8));
  });

  test('steps backwards retrace steps forwards', () => {
    const retraces = fc.property(fc.integer({ min: 3000, max: 60_000 }), fc.boolean(), (start, into) => {
      const { target, run, step, back } = debug(busyProgram());
      target.stepIntoInterrupts = into;
      run(start);
      const trail = Array.from({ length: 100 }, step).slice(0, -1);
      // A handler that ran unseen lies between two clock counts with the same pc.
      const place = ({ pc, clock }: Stop) => (into ? [pc, clock] : pc);
      expect(trail.map(back).reverse().map(place)).toEqual(trail.map(place));
    });
    fc.assert(retraces, fuzzOptions(5));
  });

  test("GDB's way of stepping over breakpoints changes no result", () => {
    const plain = debug(busyProgram());
    plain.run(LENGTH / 2);

    const { target, at, run, step } = debug(busyProgram());
    // Neighbours, so that the step over one lands on the next.
    const addresses = [at('store'), at('store') + 6, at('store') + 8, at('tick')];
    let stops = 0;
    while (target.clock < plain.target.clock - 200) {
      const owner = {};
      const pc = target.readRegister('pc');
      const over = target.lastStop.kind === 'breakpoint';
      for (const address of addresses) if (!over || address !== pc) target.addBreakpoint({ address, owner });
      if (over) step();
      else run(plain.target.clock - 200 - target.clock);
      target.release(owner);
      stops++;
    }
    run(plain.target.clock - target.clock);
    expect(stops).toBeGreaterThan(1000);
    expect(stateOf(target)).toEqual(stateOf(plain.target));
  });
});
