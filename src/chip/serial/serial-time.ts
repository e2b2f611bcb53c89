import type { Context } from '../module.ts';
import { NEVER } from '../scheduler.ts';

export interface SerialTimeState {
  /** Seconds for which the module has been stopped, up to its last restart. */
  readonly lost: number;
  readonly stoppedAt: number | null;
}

/** The serial module's own time, in seconds. It ignores the system clock's rate, and stands still with STP. */
export class SerialTime {
  state: SerialTimeState = { lost: 0, stoppedAt: null };

  constructor(private readonly context: Context) {}

  get now(): number {
    return this.state.stoppedAt ?? this.context.seconds - this.state.lost;
  }

  set stopped(stopped: boolean) {
    const { lost, stoppedAt } = this.state;
    if (stopped) this.state = { lost, stoppedAt: this.now };
    else if (stoppedAt !== null) this.state = { lost: this.context.seconds - stoppedAt, stoppedAt: null };
  }

  clockAt(time: number | null): number {
    const { lost, stoppedAt } = this.state;
    return time === null || stoppedAt !== null ? NEVER : this.context.time.clockAt(time + lost);
  }

  /** True from the very clock at which an alarm for `time` rings. */
  reached(time: number): boolean {
    const { stoppedAt } = this.state;
    return stoppedAt === null ? this.clockAt(time) <= this.context.scheduler.now : time <= stoppedAt;
  }
}
