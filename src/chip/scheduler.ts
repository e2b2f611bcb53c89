import type { Cpu } from '../cpu/cpu.ts';

export const NEVER = Infinity;

/** One kind of event of one owner. It is pending at most once. */
export class Alarm {
  due = NEVER;

  constructor(
    private readonly scheduler: Scheduler,
    readonly ring: () => void,
  ) {}

  /** Replaces the due clock. NEVER cancels. */
  set(clock: number): void {
    const old = this.due;
    if (clock === old) return;
    this.due = Math.max(clock, this.scheduler.now);
    this.scheduler.moved(old, this.due);
  }
}

/**
 * Runs events in order of their clocks. It has no state to save: each owner keeps its due times as plain data
 * and sets its alarms from them after a restore.
 */
export class Scheduler {
  /** The clock of the earliest event. */
  next = NEVER;
  private readonly alarms: Alarm[] = [];
  private ringingAt = -1;

  constructor(private readonly owner: { readonly cpu: Cpu }) {}

  /** Alarms that are due at the same clock ring in the order that they were made. */
  alarm(ring: () => void): Alarm {
    const alarm = new Alarm(this, ring);
    this.alarms.push(alarm);
    return alarm;
  }

  /** The time that modules see. An event runs after the instruction that it fell in, but sees its own clock. */
  get now(): number {
    return this.ringingAt < 0 ? this.owner.cpu.clock : this.ringingAt;
  }

  moved(from: number, to: number): void {
    if (to < this.next) {
      this.next = to;
      this.owner.cpu.limit(to);
    } else if (from === this.next) {
      this.findNext();
    }
  }

  runDue(): void {
    const { alarms } = this;
    const { clock } = this.owner.cpu;
    while (this.next <= clock) {
      let index = 0;
      while (alarms[index].due !== this.next) index++;
      this.ringingAt = this.next;
      alarms[index].due = NEVER;
      this.findNext();
      try {
        alarms[index].ring();
      } finally {
        this.ringingAt = -1;
      }
    }
  }

  private findNext(): void {
    let next = NEVER;
    for (const alarm of this.alarms) if (alarm.due < next) next = alarm.due;
    this.next = next;
  }
}
