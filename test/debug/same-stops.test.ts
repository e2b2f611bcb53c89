/** Whatever stops a live run stops a replay and a search backwards, at the same clock count. */
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Stop } from '../../src/debug/index.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { missing } from '../support/toolchain.ts';
import { counter, debug, HOST_CALL, MAP_MODULES, program, pulseReset, stateOf, ticking } from './support.ts';

type Session = ReturnType<typeof debug>;

const brief = ({ kind, pc, clock }: Stop) => ({ kind, pc, clock });

/** The stops on the way from the present to the start of history, and on the way back, both oldest first. */
function revisit({ target, run, runBack }: Session) {
  const present = stateOf(target);
  const [backward, forward] = [[] as unknown[], [] as unknown[]];
  while (runBack().kind !== 'historyStart') backward.unshift(brief(target.lastStop));
  while (run(present.clock - target.clock).kind !== 'limit') forward.push(brief(target.lastStop));
  expect(stateOf(target)).toEqual(present);
  return { backward, forward };
}

const bothWays = (...stops: Stop[]) => ({ backward: stops.map(brief), forward: stops.map(brief) });

describe.skipIf(missing('gcc'))('a caught reset', () => {
  const pulses: Record<string, (session: Session) => Promise<Stop> | Stop> = {
    'between turns': ({ target }) => {
      const stopped = target.start({ kind: 'continue' });
      pulseReset(target);
      return stopped;
    },
    'from a listener': ({ target, run }) => {
      target.once('instruction', () => pulseReset(target));
      return run();
    },
    "from a breakpoint's condition": ({ target, at, run }) => {
      const point = target.addBreakpoint({
        address: at('store'),
        condition: () => (pulseReset(target), false),
      });
      const stop = run();
      point.remove();
      return stop;
    },
  };

  test.each(Object.keys(pulses))('by the RESET pin, %s', async (name) => {
    const session = debug(counter());
    session.target.addCatch({ reset: true });
    session.run(1000);
    const live = await pulses[name](session);
    expect(live).toMatchObject({ kind: 'reset', source: 'external', pc: session.at('start') });
    session.run(1000);
    expect(revisit(session)).toEqual(bothWays(live));
  });

  test("is found though the target was halted then, but the debugger's own reset is not", () => {
    const session = debug(counter());
    const { target, run } = session;
    run(1000);
    pulseReset(target);
    const byPin = { ...brief(target.lastStop), kind: 'reset' };
    run(1000);
    target.reset();
    run(1000);
    target.addCatch({ reset: true });
    expect(revisit(session)).toEqual({ backward: [byPin], forward: [byPin] });
  });
});

describe.skipIf(missing('gcc'))('a stop that nobody asked for', () => {
  test.each([
    ['bgnd', 'nop; bgnd'],
    ['fault', 'nop; illegal'],
    ['exception', `${MAP_MODULES}; move.w #0x0440,0x22(a6); move.w #1,0x24(a6); stop #0x2000`],
    ['doubleFault', 'move.l #start,4*32; move.l #start,4*2; move.l #start,4*3; move.w #1,sp; trap #0'],
  ])('%s, and then a reset', (kind, source) => {
    const session = debug(program(source));
    const live = session.run();
    expect(live.kind).toBe(kind);
    session.target.reset();
    session.step();
    expect(revisit(session)).toEqual(bothWays(live));
  });

  test('the exit call stops only a replay, since GDB takes it for the end of the process', () => {
    const session = debug(program(`moveq #0,d0; moveq #3,d1; ${HOST_CALL}`));
    const live = session.run();
    session.target.reset();
    session.step();
    expect(revisit(session)).toEqual({ backward: [], forward: [{ ...brief(live), kind: 'exit' }] });
  });
});

test.skipIf(missing('gcc'))('a watchpoint sees what a semihosting call stores', () => {
  const { target, at, run, runBack, long } = debug(
    program(`moveq #11,d0; move.l #block,d1; ${HOST_CALL}
      after: bra.s after
      .data
      block: .long time, 0, 0, 0
      time: .space 12`),
  );
  const call = at('after') - 6;
  target.addWatchpoint({ address: at('time'), length: 4, kind: 'write', changesOnly: true });
  const live = run();
  const time = long('time');
  expect(live).toMatchObject({ kind: 'watchpoint', pc: at('after'), instruction: call });
  expect(Math.abs(time - Date.now() / 1000)).toBeLessThan(600);
  run(1000);
  expect([runBack(), long('time')]).toMatchObject([{ kind: 'watchpoint', pc: call }, 0]);
  expect([run(), long('time')]).toEqual([live, time]);
});

describe.skipIf(missing('gcc'))('what the debugger does next', () => {
  test('does not hide a breakpoint or a catch, nor make two of one', () => {
    const action = fc.constantFrom<(session: Session) => unknown>(
      () => {},
      ({ target }) => target.reset(),
      ({ target }) => target.delay(300),
      ({ target }) => target.bdm.rst(),
      ({ target }) => target.bdm.read(2, 0x1000),
      ({ target }) => target.writeRegister('d5', target.clock),
    );
    const sessions = fc.property(
      fc.array(fc.array(action, { maxLength: 3 }), { maxLength: 12 }),
      (rounds) => {
        const session = debug(ticking('loop: moveq #40,d1; 1: dbra d1,1b; here: bra.s loop'));
        const { target, at, run } = session;
        target.addBreakpoint({ address: at('here') });
        target.addCatch({ levels: [4] });
        const live = rounds.map((actions) => {
          const stop = run();
          for (const act of actions) act(session);
          return stop;
        });
        // The present is left at no stop, which a search would not count.
        for (let stop = run(1); stop.kind !== 'limit'; stop = run(1)) live.push(stop);
        expect(revisit(session)).toEqual(bothWays(...live));
      },
    );
    fc.assert(sessions, fuzzOptions(40));
  });

  test('does not hide a breakpoint by holding the chip in reset', () => {
    const session = debug(counter());
    const { target, at, run } = session;
    target.addBreakpoint({ address: at('store') });
    const live = run();
    target.wires.drivePin('RESET', false);
    run(1000);
    target.wires.drivePin('RESET', null);
    expect(revisit(session)).toEqual(bothWays(live));
  });

  test('does not move a watchpoint', () => {
    const { target, at, run, runBack, goTo } = debug(counter());
    const first = target.clock;
    target.addWatchpoint({ address: at('count'), length: 4, kind: 'write' });
    const live = run();
    target.reset();
    expect(runBack()).toMatchObject({ kind: 'watchpoint', pc: at('store') });
    goTo(first);
    expect(run()).toEqual(live);
  });

  test('a reset is one step, in both directions', () => {
    const { target, step, back } = debug(counter());
    step();
    const before = step();
    target.reset();
    const after = { ...target.lastStop, kind: 'step' };
    const next = step();
    expect([back(), back(), step(), step()]).toEqual([after, before, after, next]);
  });
});
