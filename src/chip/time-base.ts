export interface TimeBaseState {
  readonly hz: number;
  /** The clock count and the time of the latest change of rate. */
  readonly clock: number;
  readonly seconds: number;
}

/** Far more than rounding error and far less than a tick, so that edges which coincide are seen to. */
const SLACK = 1 / 256;

/** Converts between system clocks and emulated seconds, across changes of the system clock's rate. */
export class TimeBase {
  state: TimeBaseState;

  constructor(hz: number) {
    this.state = { hz, clock: 0, seconds: 0 };
  }

  setRate(hz: number, clock: number): void {
    if (hz !== this.state.hz) this.state = { hz, clock, seconds: this.secondsAt(clock) };
  }

  secondsAt(clock: number): number {
    const { state } = this;
    return state.seconds + (clock - state.clock) / state.hz;
  }

  /** The first clock at or after a time, if the rate stays as it is. */
  clockAt(seconds: number): number {
    const { state } = this;
    return state.clock + Math.ceil((seconds - state.seconds) * state.hz - SLACK);
  }

  /** Whether `clockAt` is far enough from rounding the other way to give even steps from this time on. */
  isClear(seconds: number): boolean {
    const margin = SLACK / 2 / this.state.hz;
    return this.clockAt(seconds - margin) === this.clockAt(seconds + margin);
  }

  /** How often another oscillator has ticked by `clock`. Tick n counts from `clockAt(n / hz)` on. */
  ticksAt(clock: number, hz: number): number {
    const ticks = Math.floor(this.secondsAt(clock + SLACK) * hz);
    // Rounding must not let the two conversions disagree, or an event could come due and find nothing to do.
    if (this.clockAt((ticks + 1) / hz) <= clock) return ticks + 1;
    return this.clockAt(ticks / hz) > clock ? ticks - 1 : ticks;
  }
}
