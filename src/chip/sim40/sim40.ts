import { FAST_CYCLE, type Ticks } from '../../cpu/bus.ts';
import { type InterruptLine, NMI } from '../interrupts.ts';
import { type Binding, type Context, type Module, type RegisterFile, stored } from '../module.ts';
import { type Fact, IR, MCR, resetRegisters } from '../registers.ts';
import type { ResetSource } from '../reset.ts';
import { ChipSelects, type ChipSelectsState } from './chip-selects.ts';
import { Countdown, type CountdownState } from './countdown.ts';
import { Ports, type PortsState } from './ports.ts';
import { PITR, SIM40_TABLE, type Sim40Register, SIM_MCR, SYPCR } from './registers.ts';
import { Synthesizer, type SynthesizerState } from './synthesizer.ts';

const FLAGS = {
  sypcrWritten: false,
  /** SWSR has had the first byte of the service sequence. */
  serviceBegun: false,
  watchdogPending: false,
  tickPending: false,
};

const INITIAL = { MCR: 0, AVR: 0, RSR: 0, SWIV: 0, SYPCR: 0, PICR: 0, PITR: 0, ...FLAGS };

export interface Sim40State {
  readonly own: typeof INITIAL;
  readonly synthesizer: SynthesizerState;
  readonly chipSelects: ChipSelectsState;
  readonly ports: PortsState;
  readonly watchdog: CountdownState;
  readonly periodic: CountdownState;
}

interface Hooks {
  remap(): void;
  clocksChanged(): void;
  reset(source: ResetSource): void;
}

const RSR_BITS = {
  external: 0x80,
  power: 0x40,
  watchdog: 0x20,
  doubleFault: 0x10,
  lossOfClock: 0x04,
  instruction: 0x02,
};
const PRESCALER = 512;
/** In periods of EXTAL. Each step of SWT makes it four times as long. */
const SHORTEST_WATCHDOG = 512;
/** In system clocks. Each step of BMT halves it. */
const LONGEST_BUS_TIME_OUT = 64;
const SERVICE = [0x55, 0xaa];

/** The system integration module: configuration and protection here, and its other jobs in their own classes. */
export class Sim40 implements Module<Sim40State>, RegisterFile<Sim40Register> {
  readonly table = SIM40_TABLE;
  readonly bindings: Record<Sim40Register, Binding>;
  readonly synthesizer: Synthesizer;
  readonly chipSelects: ChipSelects;
  readonly ports: Ports;
  state = { ...INITIAL };

  private readonly watchdog: Countdown;
  private readonly periodic: Countdown;
  private readonly watchdogLine: InterruptLine;
  private readonly periodicLine: InterruptLine;

  constructor(
    private readonly context: Context,
    private readonly hooks: Hooks,
  ) {
    const frozen = (): boolean => context.frozen(this.state.MCR);
    this.watchdog = new Countdown(
      context,
      () => frozen() || context.lowPower,
      () => this.watchdogExpired(),
    );
    this.periodic = new Countdown(context, frozen, () => this.tick());
    // Neither source has a flag for software to clear: the acknowledge cycle withdraws the request.
    this.watchdogLine = this.line(
      'watchdog',
      () => this.state.SWIV,
      () => this.requestWatchdog(false),
    );
    this.periodicLine = this.line(
      'periodic timer',
      () => this.state.PICR & IR.VECTOR,
      () => this.requestTick(false),
    );
    this.ports = new Ports(context, this);
    this.chipSelects = new ChipSelects(this, hooks.remap);
    this.synthesizer = new Synthesizer(context, {
      clocksChanged: hooks.clocksChanged,
      crystalLost: () => hooks.reset('lossOfClock'),
    });
    this.bindings = {
      MCR: stored(this, 'MCR', () => this.configured()),
      SYNCR: this.synthesizer.binding,
      AVR: stored(this, 'AVR'),
      RSR: stored(this, 'RSR'),
      SWIV: stored(this, 'SWIV'),
      SYPCR: { get: () => this.state.SYPCR, set: (value) => this.protect(value) },
      PICR: stored(this, 'PICR', () => this.requestInterrupts()),
      PITR: stored(this, 'PITR', () => this.periodChanged()),
      SWSR: { get: () => 0, set: (value) => this.service(value) },
      ...this.ports.bindings(),
      ...this.chipSelects.bindings(),
    };
  }

  get mcr(): number {
    return this.state.MCR;
  }

  get iarb(): number {
    return this.state.MCR & MCR.IARB;
  }

  get fullIrq(): boolean {
    return (this.state.MCR & SIM_MCR.FIRQ) !== 0;
  }

  get grantsBus(): boolean {
    return (this.state.MCR & SIM_MCR.SHEN) !== SIM_MCR.SHEN_NO_GRANT;
  }

  get monitorsExternalBus(): boolean {
    return (this.state.SYPCR & SYPCR.BME) !== 0;
  }

  /** In system clocks. */
  get busTimeOut(): number {
    return LONGEST_BUS_TIME_OUT >> (this.state.SYPCR & SYPCR.BMT);
  }

  /** Whether an IRQ pin's acknowledge cycle gets the autovector. AVEC shares its pin with CS0. */
  autovectors(level: number, deviceAssertsAvec: boolean): boolean {
    if (this.state.AVR & (1 << level)) return true;
    return this.fullIrq && (deviceAssertsAvec || this.context.pins.get('AVEC').level === 0);
  }

  /** See `CpuBus.ticksAt`. */
  ticksAt(clock: number): Ticks | undefined {
    const beat = this.periodic.beatAt(clock, this.tickPeriod);
    if (!beat || this.iarb === 0) return undefined;
    const { PICR } = this.state;
    const { period, end } = beat;
    const level = PICR >>> IR.LEVEL_SHIFT;
    return {
      level,
      vector: PICR & IR.VECTOR,
      period,
      clocks: FAST_CYCLE,
      end,
      clearAddress: 0,
      clearBits: 0,
    };
  }

  ticksTaken(count: number): void {
    this.periodic.skip(count * this.tickPeriod);
  }

  doubleFault(): void {
    if (this.state.SYPCR & SYPCR.DBFE) this.hooks.reset('doubleFault');
  }

  recordReset(source: ResetSource | 'instruction'): void {
    this.state.RSR = RSR_BITS[source];
  }

  facts(): Fact[] {
    const { hz } = this.context.config.clock;
    const timed = (name: string, counter: Countdown, ticks: number): Fact[] =>
      counter.running
        ? [
            { name: `${name} period`, value: ticks / hz, unit: 's' },
            { name: `${name} expires in`, value: counter.secondsLeft, unit: 's' },
          ]
        : [{ name, value: 'off' }];
    return [
      { name: 'system clock', value: this.context.time.state.hz, unit: 'Hz' },
      ...timed('periodic timer', this.periodic, this.tickPeriod),
      ...timed('watchdog', this.watchdog, this.watchdogPeriod),
      this.monitorsExternalBus
        ? { name: 'bus monitor', value: this.busTimeOut, unit: 'clocks' }
        : { name: 'bus monitor', value: 'off for external cycles' },
      ...this.chipSelects.facts(),
    ];
  }

  reset(whole: boolean): void {
    if (!whole) return;
    resetRegisters(SIM40_TABLE, Object.assign(this.state, FLAGS));
    // MODCK is low for an external clock, and that turns both prescalers on.
    if (this.context.config.clock.mode === 'external') this.state.PITR = PITR.SWP | PITR.PTP;
    this.watchdog.stop();
    this.periodic.stop();
    this.requestInterrupts();
    this.chipSelects.reset();
    this.ports.reset();
    this.synthesizer.reset();
    this.configured();
  }

  clocksChanged(): void {
    this.watchdog.review();
    this.periodic.review();
  }

  save(): Sim40State {
    return {
      own: { ...this.state },
      synthesizer: this.synthesizer.save(),
      chipSelects: this.chipSelects.save(),
      ports: this.ports.save(),
      watchdog: this.watchdog.save(),
      periodic: this.periodic.save(),
    };
  }

  restore(state: Sim40State): void {
    const remaps = state.own.MCR !== this.state.MCR || state.own.SYPCR !== this.state.SYPCR;
    this.state = { ...state.own };
    this.synthesizer.restore(state.synthesizer);
    this.chipSelects.restore(state.chipSelects);
    this.ports.restore(state.ports);
    this.watchdog.restore(state.watchdog);
    this.periodic.restore(state.periodic);
    this.requestInterrupts();
    if (remaps) this.hooks.remap();
  }

  /** In periods of EXTAL. 0 is off. */
  private get tickPeriod(): number {
    return (this.state.PITR & PITR.COUNT) * 4 * (this.state.PITR & PITR.PTP ? PRESCALER : 1);
  }

  private get watchdogPeriod(): number {
    const unscaled = SHORTEST_WATCHDOG * 4 ** ((this.state.SYPCR & SYPCR.SWT) >>> 4);
    return unscaled * (this.state.PITR & PITR.SWP ? PRESCALER : 1);
  }

  private line(name: string, vector: () => number, acknowledged: () => void): InterruptLine {
    return this.context.interrupts.line({
      name,
      module: 'sim40',
      iarb: () => this.iarb,
      vector,
      acknowledged,
    });
  }

  private requestWatchdog(pending: boolean): void {
    this.state.watchdogPending = pending;
    this.watchdogLine.request(pending ? NMI : 0);
  }

  private requestTick(pending: boolean): void {
    this.state.tickPending = pending;
    this.periodicLine.request(pending ? this.state.PICR >>> IR.LEVEL_SHIFT : 0);
  }

  private requestInterrupts(): void {
    this.requestWatchdog(this.state.watchdogPending);
    this.requestTick(this.state.tickPending);
  }

  private configured(): void {
    const { cpu, pins } = this.context;
    this.ports.refresh();
    this.hooks.remap();
    // SHEN may have let a waiting master in.
    pins.get('BG').refresh();
    cpu.limit(0);
  }

  private protect(value: number): void {
    if (this.state.sypcrWritten) {
      const message =
        'SYPCR takes only one write after a reset, so a second one with another value was ignored.';
      if (value !== this.state.SYPCR) this.context.warn('sypcr-rewritten', 'sim40', message);
      return;
    }
    this.state.sypcrWritten = true;
    this.state.SYPCR = value;
    if (value & SYPCR.SWE) this.watchdog.start(this.watchdogPeriod);
    // The bus monitor may now cut slow memory short.
    this.hooks.remap();
  }

  private service(value: number): void {
    const { state } = this;
    if (value === SERVICE[0]) state.serviceBegun = true;
    else if (value === SERVICE[1] && state.serviceBegun) {
      state.serviceBegun = false;
      if (this.watchdog.running) this.watchdog.start(this.watchdogPeriod);
    }
  }

  private watchdogExpired(): number {
    if (this.state.SYPCR & SYPCR.SWRI) {
      this.hooks.reset('watchdog');
      return 0;
    }
    this.requestWatchdog(true);
    return this.watchdogPeriod;
  }

  /** A running timer takes a new count at its next reload. */
  private periodChanged(): void {
    if (this.tickPeriod === 0) this.periodic.stop();
    else if (!this.periodic.running) this.periodic.start(this.tickPeriod);
  }

  private tick(): number {
    if (this.state.PICR >>> IR.LEVEL_SHIFT) this.requestTick(true);
    return this.tickPeriod;
  }
}
