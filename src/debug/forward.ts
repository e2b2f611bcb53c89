/** Continuing and stepping, in the present and through the recorded past alike. */
import { type Engine, HANDLER_CLOCKS, type Task } from './engine.ts';
import type { Motion } from './motion.ts';
import type { Semihosting } from './semihosting/semihosting.ts';
import type { StopReason } from './stop.ts';
import { interruptIsNext } from './upcoming.ts';

const STEP: StopReason = { kind: 'step' };
const LIMIT: StopReason = { kind: 'limit' };

/** A range step that goes on for longer may be waiting for an interrupt, so handlers then run, unseen. */
const MAX_HELD_STEPS = 10_000;

export class Forward {
  constructor(
    private readonly engine: Engine,
    private readonly semihosting: Semihosting,
  ) {}

  *continue({
    untilClock = Infinity,
    seconds,
    pastBreakpoint,
  }: Motion & { kind: 'continue' }): Task<StopReason> {
    const { chip, triggers } = this.engine;
    triggers.listen('forward');
    if (pastBreakpoint) triggers.pass();
    // Breakpoints that were put in since the CPU stopped here have not had their turn.
    const stop = triggers.passed ? triggers.arrive() : null;
    if (stop) return stop;
    if (seconds === undefined) return yield* this.advance(() => untilClock, false);
    const end = chip.seconds + seconds;
    return yield* this.advance(() => Math.min(untilClock, chip.clockAt(end)), false);
  }

  /**
   * In the present, a pending interrupt is held off. The past cannot be changed, so there its handler runs unseen.
   * With no interrupt pending, as at every breakpoint, a step has no effect on what the firmware does.
   */
  *step(
    { range, untilClock = Infinity }: Motion & { kind: 'step' },
    intoInterrupts: boolean,
  ): Task<StopReason> {
    const { engine } = this;
    const { triggers, timeline } = engine;
    const { cpu } = engine.chip;
    triggers.listen('forward');
    for (let count = 0; ; count++) {
      this.hold(!intoInterrupts && count < MAX_HELD_STEPS && cpu.interruptPending);
      // A breakpoint on the first instruction gets its turn, but a step must make progress.
      if (count === 0 && !interruptIsNext(engine.chip)) triggers.arrive();
      const [pc, ssp, awake] = [engine.pc, cpu.getRegister('ssp'), cpu.mode === 'running'];
      const stop = yield* this.advance(() => untilClock, true);
      if (stop !== STEP) return stop;
      if (engine.interruptFrame !== null && awake && !intoInterrupts) {
        const elsewhere = yield* this.returnTo(pc, ssp);
        if (elsewhere) return elsewhere;
      } else if (!range || engine.pc < range.start || engine.pc >= range.end) break;
    }
    // A continuing CPU would reach a breakpoint here only after the handler. GDB's step over one breakpoint
    // and onto the next must do the same, or the breakpoints would delay the interrupt.
    if (
      !intoInterrupts &&
      interruptIsNext(engine.chip) &&
      (timeline.history.inPast || triggers.hasBreakpoint(engine.pc))
    ) {
      return (yield* this.returnTo(engine.pc, cpu.getRegister('ssp'))) ?? STEP;
    }
    return triggers.arrive() ?? STEP;
  }

  /** Lets interrupt handlers run until the CPU is back. Gives null then, or the reason for stopping elsewhere. */
  private *returnTo(address: number, ssp: number): Task<StopReason | null> {
    const { chip, triggers, timeline, clock } = this.engine;
    const { history } = timeline;
    const limit = Math.min(clock + HANDLER_CLOCKS, history.inPast ? history.present : Infinity);
    const back = triggers.addBreakpoint({ address, condition: () => chip.cpu.getRegister('ssp') >= ssp });
    try {
      const stop = yield* this.advance(() => limit, false);
      if (stop === LIMIT) return STEP;
      return stop.kind === 'breakpoint' && stop.breakpoint === back ? null : stop;
    } finally {
      back.remove();
    }
  }

  private *advance(limit: () => number, step: boolean): Task<StopReason> {
    const { engine } = this;
    const { triggers, timeline, pacer } = engine;
    for (;;) {
      if (pacer.due) yield;
      const until = limit();
      if (engine.clock >= until) return LIMIT;
      if (!step) this.hold(false);
      const live = !timeline.history.inPast;
      const followed = live && triggers.followed;
      const cause = engine.slice(until, step || followed);
      const served = cause === 'hostCall' ? yield* this.semihosting.serve(live) : null;
      const stop = served ?? engine.explain(cause);
      const stepped = cause === 'step' || cause === 'hostCall';
      if (followed && stepped) triggers.notifyFollowers();
      if (stop) return stop;
      if (step && stepped) return STEP;
    }
  }

  private hold(hold: boolean): void {
    const { chip, timeline } = this.engine;
    if (chip.cpu.holdInterrupts !== hold && !timeline.history.inPast)
      timeline.apply({ kind: 'holdInterrupts', hold });
  }
}
