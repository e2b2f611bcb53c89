/** A timer's prescaler, counter and output, moved on by any number of clocks at once. */
import { CR, Mode, Output, SR } from './registers.ts';

interface Settings {
  readonly CR: number;
  readonly PREL1: number;
  readonly PREL2: number;
  readonly COM: number;
}

export interface Count {
  prescaler: number;
  counter: number;
  /** TO, TG, TC and COM, as SR shows them. */
  flags: number;
  /** The level that TOUT has when it is enabled. */
  out: 0 | 1;
  /** PREL2 is the next to load. */
  second: boolean;
  /** A single shot or a measurement is over. */
  finished: boolean;
}

export function modeOf(settings: Settings): number {
  return (settings.CR & CR.MODE) >>> 2;
}

/** Selected clocks for each clock of the counter. */
export function divisor(settings: Settings): number {
  return settings.CR & CR.PCLK ? 1 << ((settings.CR & CR.POT) >>> 5 || 8) : 1;
}

export function copyCount(to: Count, from: Count): Count {
  to.prescaler = from.prescaler;
  to.counter = from.counter;
  to.flags = from.flags;
  to.out = from.out;
  to.second = from.second;
  to.finished = from.finished;
  return to;
}

function preload(settings: Settings, second: boolean): number {
  if (modeOf(settings) >= Mode.PULSE_WIDTH) return 0xffff;
  return second ? settings.PREL2 : settings.PREL1;
}

function alternates(settings: Settings): boolean {
  return modeOf(settings) === Mode.DUTY_CYCLE || modeOf(settings) === Mode.SINGLE_SHOT;
}

/** The counter's clock is the falling edge of a prescaler bit, so the first comes half a period after reset. */
function clocksToEdge(count: Count, period: number): number {
  return period === 1 ? 1 : ((count.prescaler + (period >>> 1)) & (period - 1)) + 1;
}

/** Counter clocks until the counter next arrives at COM or at zero. From zero, the first of them reloads it. */
function edgesToEvent(count: Count, settings: Settings): number {
  const reloads = count.counter === 0;
  const from = reloads ? preload(settings, count.second) + 1 : count.counter;
  return settings.COM < from ? from - settings.COM : from;
}

/** Selected clocks until the next compare or time-out. */
export function clocksToEvent(count: Count, settings: Settings): number {
  const period = divisor(settings);
  return clocksToEdge(count, period) + (edgesToEvent(count, settings) - 1) * period;
}

function step(count: Count, settings: Settings, edges: number): void {
  if (count.counter === 0) {
    count.counter = preload(settings, count.second) + 1;
    count.second = alternates(settings) && !count.second;
  }
  count.counter -= edges;
}

function arrive(count: Count, settings: Settings): void {
  const mode = modeOf(settings);
  const output = settings.CR & CR.OC;
  const toggled = count.out ? 0 : 1;
  if (count.counter === settings.COM) {
    count.flags |= SR.TC | SR.COM;
    if (mode === Mode.CAPTURE && output !== Output.OFF) {
      count.out = output === Output.TOGGLE ? toggled : output === Output.ZERO ? 1 : 0;
    }
  }
  if (count.counter !== 0) return;
  count.flags = (count.flags | SR.TO) & ~SR.COM;
  if (output >= Output.ZERO) count.out = output === Output.ONE ? 1 : 0;
  else if (output === Output.TOGGLE && mode !== Mode.CAPTURE) count.out = toggled;
  if (mode === Mode.SINGLE_SHOT && !count.second) count.finished = true;
}

/** Counter clocks after which a free-running timer is back in the same state, with TOUT toggled twice. */
function cycleLength(settings: Settings): number {
  return 2 * (preload(settings, false) + preload(settings, alternates(settings)) + 2);
}

export function advance(count: Count, settings: Settings, clocks: number): void {
  const period = divisor(settings);
  const first = clocksToEdge(count, period);
  const total = clocks < first ? 0 : Math.floor((clocks - first) / period) + 1;
  let edges = total;
  for (let timeOuts = 0; edges > 0 && !count.finished;) {
    const needed = edgesToEvent(count, settings);
    step(count, settings, Math.min(edges, needed));
    edges -= needed;
    if (edges < 0) break;
    arrive(count, settings);
    // By the third time-out both preloads have had a full turn, so whole cycles from here change nothing.
    if (count.counter === 0 && ++timeOuts === 3) edges %= cycleLength(settings);
  }
  const used = count.finished ? first + (total - edges - 1) * period : clocks;
  count.prescaler = (count.prescaler - (used % 0x100)) & 0xff;
}
