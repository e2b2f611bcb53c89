import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NEVER, Scheduler } from '../../src/chip/scheduler.ts';
import type { Cpu } from '../../src/cpu/cpu.ts';
import { fuzzOptions } from '../support/fuzz.ts';

const ALARMS = 5;

/** An alarm, and how far from now to set it. */
type Setting = readonly [alarm: number, delay: number];

interface Events {
  readonly now: number;
  readonly next: number;
  set(alarm: number, clock: number): void;
  runDue(): void;
}

type Maker = (cpu: { clock: number; limit(clock: number): void }, ring: (alarm: number) => void) => Events;

const real: Maker = (cpu, ring) => {
  const scheduler = new Scheduler({ cpu: cpu as Cpu });
  const alarms = Array.from({ length: ALARMS }, (_, number) => scheduler.alarm(() => ring(number)));
  return Object.assign(scheduler, { set: (number: number, clock: number) => alarms[number].set(clock) });
};

/** Searches all the due times whenever it needs the earliest. */
const naive: Maker = (cpu, ring) => {
  const due = new Array<number>(ALARMS).fill(NEVER);
  let ringingAt: number | undefined;
  return {
    get now() {
      return ringingAt ?? cpu.clock;
    },
    get next() {
      return Math.min(...due);
    },
    set(alarm, clock) {
      if (clock !== due[alarm]) due[alarm] = Math.max(clock, this.now);
      cpu.limit(this.next);
    },
    runDue() {
      while (this.next <= cpu.clock) {
        const alarm = due.indexOf((ringingAt = this.next));
        due[alarm] = NEVER;
        ring(alarm);
      }
      ringingAt = undefined;
    },
  };
};

/** Each step is an instruction that sets some alarms. Each alarm that rings makes the next of the `reactions`. */
function play(make: Maker, steps: [Setting[], number][], reactions: Setting[][]) {
  const seen: unknown[] = [];
  const left = [...reactions];
  let deadline = NEVER;
  const cpu = { clock: 0, limit: (clock: number) => (deadline = Math.min(deadline, clock)) };
  const apply = (settings: Setting[]) =>
    settings.forEach(([alarm, delay]) => events.set(alarm, events.now + delay));
  const events = make(cpu, (alarm) => {
    seen.push({ alarm, now: events.now, next: events.next });
    apply(left.pop() ?? []);
  });
  for (const [settings, clocks] of steps) {
    deadline = events.next;
    apply(settings);
    seen.push({ deadline, next: events.next });
    cpu.clock += clocks;
    events.runDue();
  }
  return seen;
}

test('alarms ring by clock and then by age, see their own time, and cut a run short', () => {
  const delay = fc.oneof({ arbitrary: fc.integer({ min: -2, max: 8 }), weight: 5 }, fc.constant(NEVER));
  const settings = fc.array(fc.tuple(fc.nat(ALARMS - 1), delay), { maxLength: 4 });
  fc.assert(
    fc.property(
      fc.array(fc.tuple(settings, fc.nat(6)), { size: 'medium' }),
      fc.array(settings),
      (steps, reactions) => {
        expect(play(real, steps, reactions)).toEqual(play(naive, steps, reactions));
      },
    ),
    fuzzOptions(),
  );
});
