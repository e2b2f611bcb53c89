import type { Context } from './module.ts';
import type { Pin } from './pins.ts';
import { type Alarm, NEVER } from './scheduler.ts';

export type ResetSource = 'power' | 'external' | 'watchdog' | 'doubleFault' | 'lossOfClock';

export interface ResetEvent {
  readonly source: ResetSource;
  /** Where the CPU was, and when. */
  readonly pc: number;
  readonly clock: number;
}

export interface ResetState {
  /** When the chip stops driving the RESET pin. */
  readonly releaseAt: number | null;
  readonly heldByPin: boolean;
  readonly heldForTest: boolean;
  readonly last: ResetEvent | null;
}

interface Hooks {
  resetModules(source: ResetSource | 'instruction'): void;
  finished(event: ResetEvent): void;
}

/** How long the chip drives RESET. */
export const RESET_CLOCKS = 512;
/** Before that pulse, a reset from inside the chip waits this many periods of EXTAL. */
const START_UP_TICKS = 328;

/** The RESET pin, and the order of things in a reset. */
export class ResetLogic {
  private state: ResetState = { releaseAt: null, heldByPin: false, heldForTest: false, last: null };
  /** Never outlasts the boundary after it was made, so it is not saved. */
  private requested: ResetSource | null = null;
  private readonly pin: Pin;
  private readonly release: Alarm;

  constructor(
    private readonly context: Context,
    private readonly hooks: Hooks,
  ) {
    this.pin = context.pins.get('RESET');
    this.pin.source = () => (this.state.releaseAt === null ? null : 0);
    this.pin.onDrive = () => this.pinChanged();
    this.release = context.scheduler.alarm(() => this.drivePinUntil(null));
  }

  /** Something outside keeps the chip in reset. */
  get held(): boolean {
    return this.state.heldByPin || this.state.heldForTest;
  }

  get last(): ResetEvent | null {
    return this.state.last;
  }

  /** Resets at the next boundary. */
  request(source: ResetSource): void {
    this.requested = source;
    this.context.cpu.limit(0);
  }

  /** Carries out a requested reset, if there is one. */
  takeRequest(): boolean {
    const source = this.requested;
    if (source === null) return false;
    const { cpu, pins } = this.context;
    this.requested = null;
    if (this.held) this.hooks.resetModules(source);
    else this.reset(source, cpu.bdmEnabled || pins.get('BKPT').level === 0);
    return true;
  }

  reset(source: ResetSource, bkpt: boolean): void {
    const { cpu, scheduler, pins } = this.context;
    const event = { source, pc: cpu.getRegister('pc'), clock: cpu.clock };
    this.hooks.resetModules(source);
    // The clock count starts where the first reset ends.
    if (source !== 'power') {
      const end = this.pulseStart(source) + RESET_CLOCKS;
      this.drivePinUntil(end);
      cpu.clock = end;
      scheduler.runDue();
    }
    this.state = { ...this.state, last: event };
    cpu.bdmEnabled = bkpt;
    cpu.reset();
    pins.get('HALT').refresh();
    if (bkpt && pins.get('BKPT').level === 0) cpu.halt();
    this.hooks.finished(event);
  }

  resetPeripherals(): void {
    this.hooks.resetModules('instruction');
    this.drivePinUntil(this.context.scheduler.now + RESET_CLOCKS);
  }

  /** EXTEST keeps the system logic in reset. */
  holdForTest(heldForTest: boolean): void {
    if (heldForTest === this.state.heldForTest) return;
    this.state = { ...this.state, heldForTest };
    this.request('external');
  }

  save(): ResetState {
    return this.state;
  }

  restore(state: ResetState): void {
    this.state = state;
    this.release.set(state.releaseAt ?? NEVER);
  }

  private pulseStart(source: ResetSource): number {
    const { cpu, time, seconds, config } = this.context;
    return source === 'external' ? cpu.clock : time.clockAt(seconds + START_UP_TICKS / config.clock.hz);
  }

  private drivePinUntil(releaseAt: number | null): void {
    this.restore({ ...this.state, releaseAt });
    this.pin.refresh();
  }

  /** Both edges of an outside pulse are requests: the first resets the modules, the second starts the CPU. */
  private pinChanged(): void {
    const heldByPin = this.pin.outside === 0;
    if (heldByPin === this.state.heldByPin) return;
    this.state = { ...this.state, heldByPin };
    this.request('external');
  }
}
