import type { Cpu } from '../cpu/cpu.ts';

export const NEVER = Infinity;

/** One kind of event of one owner. It is pending at most once. */
export class Alarm {
  due = NEVER;
  /** The pending alarm that rings after this one. */
  later: Alarm | null = null;

  constructor(
    private readonly scheduler: Scheduler,
    readonly order: number,
    readonly ring: () => void,
  ) {}

  /** The clock at which the next other alarm rings, or its own if another comes first. */
  get aloneUntil(): number {
    return this.scheduler.isFirst(this) ? (this.later?.due ?? NEVER) : this.due;
  }

  /** Replaces the due clock. NEVER cancels. */
  set(clock: number): void {
    if (clock !== this.due) this.scheduler.move(this, clock);
  }
}

/**
 * Runs events in order of their clocks. It has no state to save: each owner keeps its due times as plain data
 * and sets its alarms from them after a restore.
 */
export class Scheduler {
  /** The clock of the earliest event. */
  next = NEVER;
  /** Few alarms are pending at once, so they are a list in the order that they will ring. */
  private first: Alarm | null = null;
  private alarms = 0;
  private ringingAt = NEVER;

  constructor(private readonly owner: { readonly cpu: Cpu }) {}

  /** Alarms that are due at the same clock ring in the order that they were made. */
  alarm(ring: () => void): Alarm {
    return new Alarm(this, this.alarms++, ring);
  }

  /** The time that modules see. An event runs after the instruction that it fell in, but sees its own clock. */
  get now(): number {
    return this.ringingAt === NEVER ? this.owner.cpu.clock : this.ringingAt;
  }

  isFirst(alarm: Alarm): boolean {
    return this.first === alarm;
  }

  /** For `Alarm.set`. A clock in the past counts as now. */
  move(alarm: Alarm, clock: number): void {
    if (alarm.due !== NEVER) this.remove(alarm);
    alarm.due = Math.max(clock, this.now);
    if (clock !== NEVER) this.insert(alarm);
    const next = this.first === null ? NEVER : this.first.due;
    if (next < this.next) this.owner.cpu.limit(next);
    this.next = next;
  }

  runDue(clock = this.owner.cpu.clock): void {
    try {
      for (let alarm = this.first; alarm !== null && alarm.due <= clock; alarm = this.first) {
        this.ringingAt = alarm.due;
        alarm.due = NEVER;
        this.first = alarm.later;
        this.next = alarm.later === null ? NEVER : alarm.later.due;
        alarm.ring();
      }
    } finally {
      this.ringingAt = NEVER;
    }
  }

  private remove(alarm: Alarm): void {
    if (this.first === alarm) return void (this.first = alarm.later);
    let before = this.first!;
    while (before.later !== alarm) before = before.later!;
    before.later = alarm.later;
  }

  private insert(alarm: Alarm): void {
    const { due, order } = alarm;
    let before: Alarm | null = null;
    let after = this.first;
    while (after !== null && (after.due < due || (after.due === due && after.order < order))) {
      before = after;
      after = after.later;
    }
    alarm.later = after;
    if (before === null) this.first = alarm;
    else before.later = alarm;
  }
}
