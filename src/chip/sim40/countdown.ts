import type { Context } from '../module.ts';
import { type Alarm, NEVER } from '../scheduler.ts';

/** Counted in periods of EXTAL. At most one of the two is set, and neither while it is stopped. */
export interface CountdownState {
  readonly endsAt: number | null;
  readonly pausedWith: number | null;
}

const STOPPED: CountdownState = { endsAt: null, pausedWith: null };

/** A counter on EXTAL, such as the watchdog and the periodic timer, whose pace ignores the system clock's. */
export class Countdown {
  private endsAt: number | null = null;
  private pausedWith: number | null = null;
  private readonly alarm: Alarm;

  /** `expired` gives the next period, or 0 to stop. */
  constructor(
    private readonly context: Context,
    private readonly paused: () => boolean,
    expired: () => number,
  ) {
    this.alarm = context.scheduler.alarm(() => {
      const period = expired();
      this.endsAt = period === 0 || this.endsAt === null ? null : this.endsAt + period;
      this.schedule();
    });
  }

  get running(): boolean {
    return this.endsAt !== null || this.pausedWith !== null;
  }

  /** Seconds until it expires, not counting pauses. */
  get secondsLeft(): number {
    const ticks = this.endsAt === null ? (this.pausedWith ?? 0) : this.endsAt - this.ticks;
    return ticks / this.context.config.clock.hz;
  }

  /**
   * If it expires at `clock`, and repeating with this period keeps step with the system clock: the period in
   * clocks, and when anything else is next due.
   */
  beatAt(clock: number, ticks: number): { period: number; end: number } | undefined {
    const { alarm, endsAt } = this;
    if (alarm.due !== clock || endsAt === null || ticks === 0) return undefined;
    const { time, config } = this.context;
    const period = (ticks * time.state.hz) / config.clock.hz;
    const even = Number.isInteger(period) && time.isClear(endsAt / config.clock.hz);
    return even ? { period, end: alarm.aloneUntil } : undefined;
  }

  /** Puts its end off, as expiring would. */
  skip(ticks: number): void {
    if (this.endsAt !== null) this.endsAt += ticks;
    this.schedule();
  }

  start(ticks: number): void {
    this.endsAt = null;
    this.pausedWith = ticks;
    this.review();
  }

  stop(): void {
    this.restore(STOPPED);
  }

  /** Call when `paused` or the system clock's rate may have changed. */
  review(): void {
    if (this.paused() && this.endsAt !== null) {
      this.pausedWith = this.endsAt - this.ticks;
      this.endsAt = null;
    } else if (!this.paused() && this.pausedWith !== null) {
      this.endsAt = this.ticks + this.pausedWith;
      this.pausedWith = null;
    }
    this.schedule();
  }

  save(): CountdownState {
    return { endsAt: this.endsAt, pausedWith: this.pausedWith };
  }

  restore(state: CountdownState): void {
    this.endsAt = state.endsAt;
    this.pausedWith = state.pausedWith;
    this.schedule();
  }

  private get ticks(): number {
    const { time, scheduler, config } = this.context;
    return time.ticksAt(scheduler.now, config.clock.hz);
  }

  private schedule(): void {
    const { time, config } = this.context;
    this.alarm.set(this.endsAt === null ? NEVER : time.clockAt(this.endsAt / config.clock.hz));
  }
}
