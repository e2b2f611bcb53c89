import { FAST_CYCLE, type Ticks } from '../../cpu/bus.ts';
import { type InterruptLine, NMI } from '../interrupts.ts';
import { type Binding, type Context, type Module, type RegisterFile, stored } from '../module.ts';
import type { Drive, Level, Pin } from '../pins.ts';
import { type Fact, IR, MCR, type RegisterTable, resetRegisters } from '../registers.ts';
import { type Alarm, NEVER } from '../scheduler.ts';
import { advance, clocksToEvent, copyCount, type Count, divisor, modeOf } from './counter.ts';
import {
  CR,
  Mode,
  MODE_NAMES,
  Output,
  SR,
  SR_OFFSET,
  TIMER_TABLES,
  type TimerRegister,
} from './registers.ts';

export interface TimerState extends Count {
  MCR: number;
  IR: number;
  CR: number;
  PREL1: number;
  PREL2: number;
  COM: number;
  /** The selected clock's tick up to which the count is worked out, or null while nothing makes it count. */
  countedTo: number | null;
  /** TGATE has begun a measurement. */
  measuring: boolean;
  /** What CNTR shows while TG is set in capture mode. */
  captured: number;
}

const IDLE: Count = { prescaler: 0xff, counter: 0, flags: 0, out: 0, second: false, finished: false };
const INITIAL: TimerState = {
  ...IDLE,
  MCR: 0,
  IR: 0,
  CR: 0,
  PREL1: 0,
  PREL2: 0,
  COM: 0,
  countedTo: null,
  measuring: false,
  captured: 0,
};

/**
 * One timer. `state` is brought up to date only when firmware or an input changes something, and all else works
 * on a copy, so it is the same whether or not anybody has looked.
 */
export class Timer implements Module<TimerState>, RegisterFile<TimerRegister> {
  readonly table: RegisterTable<TimerRegister>;
  readonly bindings: Record<TimerRegister, Binding>;
  state = { ...INITIAL };

  /** The count at tick `seenTo`. Polling moves it on in small steps. */
  private readonly seen = { ...IDLE };
  /** Fractional at first, so that V8 need not compile the class again when it outgrows 31 bits. */
  private seenTo = 0.5;
  private readonly gate: Pin;
  private readonly tout: Pin;
  private readonly tinHz: number;
  private readonly alarm: Alarm;
  private readonly line: InterruptLine;

  constructor(
    private readonly context: Context,
    number: 1 | 2,
  ) {
    const { pins, scheduler, interrupts, config } = context;
    this.seenTo = 0;
    this.table = TIMER_TABLES[number - 1];
    this.tinHz = config.timers[`tin${number}Hz`];
    this.alarm = scheduler.alarm(() => this.publish());
    this.line = interrupts.line({
      name: this.table.name,
      module: this.table.name,
      iarb: () => this.state.MCR & MCR.IARB,
      vector: () => this.state.IR & IR.VECTOR,
    });
    this.gate = pins.get(`TGATE${number}`);
    this.gate.watch((level) => this.change(() => this.gateChanged(level)));
    pins.get(`TIN${number}`).watch((level) => level === 0 && this.tinFell());
    this.tout = pins.get(`TOUT${number}`);
    this.tout.source = () => this.drive(this.count);
    this.tout.onWatch = () => this.schedule(this.count);

    const setting = (name: 'MCR' | 'PREL1' | 'PREL2'): Binding => ({
      get: () => this.state[name],
      set: (value) => this.change(() => (this.state[name] = value)),
    });
    const touchCom = (value: number): void =>
      this.change(() => {
        this.state.COM = value;
        this.state.flags &= ~SR.COM;
      });
    this.bindings = {
      MCR: setting('MCR'),
      IR: stored(this, 'IR', () => this.publish()),
      CR: { get: () => this.state.CR, set: (value) => this.change(() => this.control(value)) },
      SR: { get: () => this.status(), set: (ones) => this.clearFlags(ones) },
      CNTR: { get: () => this.counter() },
      PREL1: setting('PREL1'),
      PREL2: setting('PREL2'),
      COM: { get: () => this.state.COM, set: touchCom, afterRead: () => touchCom(this.state.COM) },
    };
  }

  get mcr(): number {
    return this.state.MCR;
  }

  facts(): Fact[] {
    const { state } = this;
    const mode = modeOf(state);
    const facts: Fact[] = [
      { name: 'mode', value: MODE_NAMES[mode] },
      { name: 'counter', value: this.on(this.count) && this.clocked ? 'running' : 'stopped' },
    ];
    const hz = (state.CR & CR.CLK ? this.tinHz : this.context.time.state.hz / 2) / divisor(state);
    if (hz === 0 || mode === Mode.BYPASS) return facts;
    facts.push({ name: 'counter clock', value: hz, unit: 'Hz' });
    if (mode < Mode.PULSE_WIDTH)
      facts.push({ name: 'PREL1 period', value: (state.PREL1 + 1) / hz, unit: 's' });
    if (mode === Mode.DUTY_CYCLE || mode === Mode.SINGLE_SHOT) {
      facts.push({ name: 'PREL2 period', value: (state.PREL2 + 1) / hz, unit: 's' });
    }
    return facts;
  }

  /** See `CpuBus.ticksAt`. They must be plain time-outs on the system clock. `base` is where MBAR puts the modules. */
  ticksAt(clock: number, base: number): Ticks | undefined {
    const { state, alarm } = this;
    if (alarm.due !== clock || this.tout.watched || state.CR & CR.CLK || modeOf(state) > Mode.SQUARE)
      return undefined;
    const level = state.IR >>> IR.LEVEL_SHIFT;
    // PREL2 may still be the next to load, from an earlier mode.
    if (state.second || state.COM !== 0 || state.flags & SR.TG) return undefined;
    if (level === NMI || !(state.MCR & MCR.IARB)) return undefined;
    return {
      level,
      vector: state.IR & IR.VECTOR,
      period: 2 * divisor(state) * (state.PREL1 + 1),
      clocks: FAST_CYCLE,
      end: alarm.aloneUntil,
      clearAddress: base + this.table.offset + SR_OFFSET,
      clearBits: state.CR & (SR.TO | SR.TC),
    };
  }

  reset(whole: boolean): void {
    this.state = { ...INITIAL, MCR: this.state.MCR };
    resetRegisters(this.table, this.state, whole ? [] : ['MCR']);
    this.rebase();
  }

  clocksChanged(): void {
    this.catchUp();
    this.rebase();
  }

  save(): TimerState {
    return { ...this.state };
  }

  restore(state: TimerState): void {
    this.state = { ...state };
    this.forget();
    this.schedule(this.count);
  }

  /** Ticks of the selected clock since power-on. */
  private get ticks(): number {
    const { scheduler, time } = this.context;
    return this.state.CR & CR.CLK ? time.ticksAt(scheduler.now, this.tinHz) : Math.floor(scheduler.now / 2);
  }

  private get clocked(): boolean {
    return !this.context.stopped(this.state.MCR) && !this.context.frozen(this.state.MCR);
  }

  /** The count at present. It is valid until the next call. */
  private get count(): Count {
    const { seen } = this;
    if (this.state.countedTo === null || seen.finished) return seen;
    const { ticks } = this;
    if (ticks < this.seenTo) this.forget();
    if (ticks > this.seenTo) {
      advance(seen, this.state, ticks - this.seenTo);
      this.seenTo = ticks;
    }
    return seen;
  }

  private forget(): void {
    copyCount(this.seen, this.state);
    this.seenTo = this.state.countedTo ?? 0;
  }

  private on({ finished }: Count): boolean {
    const { state } = this;
    const mode = modeOf(state);
    if (!(state.CR & CR.SWR) || !(state.CR & CR.CPE) || finished) return false;
    if (!(state.CR & CR.TGE) || mode === Mode.CAPTURE) return true;
    return mode === Mode.PERIOD ? state.measuring : this.gate.level === 0;
  }

  private get counts(): boolean {
    return this.on(this.state) && this.clocked && modeOf(this.state) !== Mode.BYPASS;
  }

  private get countsPinEdges(): boolean {
    return (this.state.CR & CR.CLK) !== 0 && this.tinHz === 0;
  }

  private drive({ out }: Count): Drive {
    return (this.state.CR & CR.OC) === Output.OFF ? null : out;
  }

  private status(): number {
    const { count } = this;
    return (
      count.flags |
      (count.flags & this.state.CR & CR.IE ? SR.IRQ : 0) |
      (this.gate.level ? SR.TGL : 0) |
      (this.on(count) ? SR.ON : 0) |
      (this.drive(count) ? SR.OUT : 0) |
      count.prescaler
    );
  }

  private counter(): number {
    const { state } = this;
    return modeOf(state) === Mode.CAPTURE && state.flags & SR.TG ? state.captured : this.count.counter;
  }

  private change(edit: () => void): void {
    this.catchUp();
    edit();
    this.rebase();
  }

  private clearFlags(ones: number): void {
    this.catchUp();
    this.state.flags &= ~ones;
    this.rebase();
  }

  private catchUp(): void {
    copyCount(this.state, this.count);
  }

  /** Counts on from `state` as it is now. */
  private rebase(): void {
    this.state.countedTo = this.counts && !this.countsPinEdges ? this.ticks : null;
    this.forget();
    this.publish();
  }

  private control(value: number): void {
    const { state } = this;
    const held = !(value & CR.SWR);
    const released = !held && !(state.CR & CR.SWR);
    state.CR = value;
    const bypass = modeOf(state) === Mode.BYPASS;
    if (held || bypass) {
      const flags = state.flags & (bypass ? SR.TG : ~SR.COM);
      copyCount(state, { ...IDLE, flags, out: state.out });
      state.measuring = false;
      state.captured = 0;
    }
    // One write often sets OC and ends the reset, and TOUT must start from that mode's level.
    if (held || released) state.out = (value & CR.OC) === Output.ONE ? 1 : 0;
  }

  private gateChanged(level: Level): void {
    const { state } = this;
    const mode = modeOf(state);
    const enabled = CR.SWR | CR.TGE;
    if ((state.CR & enabled) !== enabled || !this.clocked || state.finished) return;
    if (mode === Mode.PERIOD) {
      if (level === 1) return;
      state.finished = state.measuring;
      state.measuring = true;
      if (state.finished) state.flags |= SR.TG;
    } else if (level === 1) {
      if (!(state.flags & SR.TG)) state.captured = state.counter;
      state.flags |= SR.TG;
      state.finished = mode === Mode.PULSE_WIDTH;
    }
  }

  private tinFell(): void {
    if (this.countsPinEdges && this.counts) this.change(() => advance(this.state, this.state, 1));
  }

  private publish(): void {
    this.schedule(this.count);
    this.tout.refresh();
  }

  /** An event is needed only for an interrupt that is not yet requested, or for somebody who watches TOUT. */
  private schedule(count: Count): void {
    const { state } = this;
    const level = state.IR >>> IR.LEVEL_SHIFT;
    const requesting = (count.flags & state.CR & CR.IE) !== 0;
    this.line.request(requesting ? level : 0);
    const interrupts = level > 0 && !requesting && (state.CR & (SR.TO | SR.TC)) !== 0;
    const shows = this.tout.watched && this.drive(count) !== null;
    if (state.countedTo === null || count.finished || !(interrupts || shows)) return this.alarm.set(NEVER);
    const tick = this.seenTo + clocksToEvent(count, state);
    this.alarm.set(state.CR & CR.CLK ? this.context.time.clockAt(tick / this.tinHz) : 2 * tick);
  }
}
