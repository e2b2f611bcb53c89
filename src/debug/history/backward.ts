/** Reverse step, reverse continue, and going to a clock count. */
import { SUPERVISOR_DATA } from '../../cpu/bus.ts';
import { Vector } from '../../cpu/exception.ts';
import { type Engine, HANDLER_CLOCKS, type Task } from '../engine.ts';
import type { Stop, StopReason } from '../stop.ts';
import { peekLong, peekWord } from '../vectors.ts';
import { type Found, type Quarry, Travel } from './travel.ts';

const RTE = 0x4e73;
const TRAPS = 16;
const REMEMBERED_STOPS = 1024;

/** The stops that can come with no breakpoint, watchpoint or catch set. */
const UNASKED: ReadonlySet<Stop['kind']> = new Set(['bgnd', 'fault', 'exception', 'doubleFault']);

/** The end of an instruction with its exceptions, or of taking an interrupt. */
const STEP_END: Quarry<true> = {
  mode: 'quiet',
  step: true,
  span: 128,
  match: (cause) => (cause === null || cause === 'breakpoint' ? null : true),
};

export class Backward {
  private readonly travel: Travel;
  /** The clock counts of the latest stops, in a ring. */
  private readonly stops: number[] = [];
  private stopCount = 0;
  /** No unasked stop lies before this clock count, so from here a search with no points set would find nothing. */
  private firstUnasked = Infinity;

  constructor(private readonly engine: Engine) {
    this.travel = new Travel(engine);
  }

  noteStop({ kind, clock }: Stop): void {
    if (UNASKED.has(kind)) this.firstUnasked = Math.min(this.firstUnasked, clock);
    this.stops[this.stopCount++ % REMEMBERED_STOPS] = clock;
  }

  /** Goes to the last thing that would stop a run forwards, or else to the start of history. */
  continue(): Task<StopReason> {
    return this.journey(this.toLastHit(this.engine.clock, 0, { kind: 'historyStart' }));
  }

  /**
   * Undoes one instruction. Unless `intoInterrupts`, a handler that ran in between is undone with it, but not one
   * in which the target has stopped: whoever has just stepped out of a handler expects to step back into it.
   */
  step(intoInterrupts: boolean): Task<StopReason> {
    return this.journey(this.stepBack(intoInterrupts));
  }

  goTo(clock: number): Task<StopReason> {
    return this.journey(this.land(clock, { kind: 'limit' }));
  }

  /** If the task is abandoned, the machine ends up where the search had got to. */
  private *journey(task: Task<StopReason>): Task<StopReason> {
    const { engine, travel } = this;
    const { timeline, triggers } = engine;
    let arrived = false;
    timeline.travelling = true;
    travel.searchedTo = engine.clock;
    try {
      const stop = yield* task;
      arrived = true;
      return stop;
    } finally {
      engine.wantedFrame = null;
      if (!arrived) travel.seekNow(travel.searchedTo);
      timeline.travelling = false;
      triggers.pass();
    }
  }

  private *land(clock: number, reason: StopReason): Task<StopReason> {
    yield* this.travel.seek(clock);
    return reason;
  }

  private *stepBack(intoInterrupts: boolean): Task<StopReason> {
    const { engine, travel } = this;
    const origin = engine.clock;
    for (let end = origin; ;) {
      const finished = yield* travel.findLast(STEP_END, end);
      if (!finished) return yield* this.toLastHit(origin, 0, { kind: 'historyStart' });
      const target = yield* this.stepEndBefore(finished.clock);
      yield* travel.seek(target);
      const entry = intoInterrupts ? null : yield* this.findInterruptEntry(origin - HANDLER_CLOCKS);
      const unseen = entry && !this.stops.some((clock) => clock >= entry.clock && clock <= target);
      if (!unseen) return yield* this.toLastHit(origin, target, { kind: 'step' });
      end = yield* this.stepEndBefore(entry.clock);
    }
  }

  private *stepEndBefore(clock: number): Task<number> {
    const found = yield* this.findLastBefore(STEP_END, clock);
    return found?.clock ?? this.engine.timeline.history.firstClock;
  }

  private findLastBefore(quarry: Quarry<true>, clock: number): Task<Found<true> | null> {
    const match: Quarry<true>['match'] = (cause, end) =>
      this.engine.clock < clock ? quarry.match(cause, end) : null;
    return this.travel.findLast({ ...quarry, match }, clock);
  }

  /** If the CPU is about to return from an interrupt, finds where that interrupt was taken. */
  private *findInterruptEntry(floor: number): Task<Found<true> | null> {
    const { engine } = this;
    const { chip } = engine;
    const frame = chip.cpu.getRegister('ssp');
    const vector = ((peekLong(chip, frame + 4, SUPERVISOR_DATA) ?? 0) & 0xfff) >>> 2;
    const trap = vector >= Vector.trap0 && vector < Vector.trap0 + TRAPS;
    if (peekWord(chip, engine.pc) !== RTE || vector < Vector.uninitializedInterrupt || trap) return null;
    engine.wantedFrame = frame;
    const match = (): true | null => (engine.interruptFrame === frame ? true : null);
    const found = yield* this.travel.findLast(
      { mode: 'quiet', step: false, span: 1024, match },
      engine.clock,
      floor,
    );
    engine.wantedFrame = null;
    return found;
  }

  /** Goes to the last hit between `floor` and `origin`, or else to `floor`. */
  private *toLastHit(origin: number, floor: number, otherwise: StopReason): Task<StopReason> {
    const { engine } = this;
    const { triggers } = engine;
    const match: Quarry<StopReason>['match'] = (cause, end) => {
      // A breakpoint at the end of a window belongs to the window after it.
      const hit = engine.explain(cause === 'breakpoint' && engine.clock >= end ? null : cause);
      // A watched access lies before its clock count. Any other stop is at it, and so is made already at `origin`.
      const at = hit?.kind === 'watchpoint' ? engine.clock - 1 : engine.clock;
      return at >= floor && at < origin ? hit : null;
    };
    if (!triggers.any && this.firstUnasked >= origin) return yield* this.land(floor, otherwise);
    // A catch or a fault at `floor` is seen only on the way there.
    const from = floor > engine.timeline.history.firstClock ? yield* this.boundaryBefore(floor) : floor;
    const found = yield* this.travel.findLast(
      { mode: 'search', step: false, span: 4096, match },
      origin,
      from,
    );
    if (!found) return yield* this.land(floor, otherwise);
    const { clock, match: reason } = found;
    return yield* this.land(reason.kind === 'watchpoint' ? yield* this.boundaryBefore(clock) : clock, reason);
  }

  /** Where the instruction or DMA transfer that ends at `clock` began. */
  private *boundaryBefore(clock: number): Task<number> {
    const { engine, travel } = this;
    const { firstClock } = engine.timeline.history;
    for (let span = STEP_END.span; ; span *= 2) {
      yield* travel.seek(Math.max(firstClock, clock - span));
      if (engine.clock < clock) break;
    }
    let last = engine.clock;
    for (; engine.clock < clock; yield* travel.seek(last + 1)) last = engine.clock;
    return last;
  }
}
