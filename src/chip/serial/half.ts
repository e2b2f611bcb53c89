import type { Context } from '../module.ts';
import type { Alarm } from '../scheduler.ts';
import type { Channel } from './channel.ts';
import type { SerialTime } from './serial-time.ts';

/** Either half of a channel: a machine that goes through phases, each of which may end at a time of its own. */
export abstract class Half<State extends { phase: string; dueAt: number | null }> {
  abstract state: State;
  private readonly alarm: Alarm;

  constructor(
    context: Context,
    protected readonly time: SerialTime,
    protected readonly channel: Channel,
  ) {
    this.alarm = context.scheduler.alarm(() => {
      this.phaseEnded(this.state.dueAt ?? time.now);
      channel.changed();
    });
  }

  restore(state: State): void {
    this.state = { ...state };
    this.schedule();
  }

  /** `at` is the exact time, which the system clock has rounded up. */
  protected abstract phaseEnded(at: number): void;

  protected enter(phase: State['phase'], dueAt: number | null): void {
    this.state.phase = phase;
    this.state.dueAt = dueAt;
    this.schedule();
  }

  protected schedule(): void {
    this.alarm.set(this.time.clockAt(this.state.dueAt));
  }
}
