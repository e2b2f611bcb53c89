/**
 * Firmware that rewrites megabytes gets few checkpoints, so its first step backwards has far to run. While such a
 * target sits stopped and nobody is asking it anything, this does that running beforehand.
 */
import type { Engine } from '../engine.ts';
import { NEAR, Travel } from './travel.ts';

/** Longer than the pauses within the questions that a client asks after a stop. */
const QUIET_MS = 100;
/** With fewer dirty pages, a checkpoint is near anyway. With more, one turn would keep a client waiting. */
const MIN_PAGES = 128;
const MAX_PAGES = 2048;

export class Groundwork {
  private readonly travel: Travel;
  private timer: NodeJS.Timeout | undefined;
  private askedMs = 0;

  constructor(private readonly engine: Engine) {
    this.travel = new Travel(engine);
  }

  /** The target has stopped. */
  begin(): void {
    const { chip, timeline } = this.engine;
    const { size } = chip.memory.dirtyPages;
    this.cancel();
    if (timeline.history.recording && size >= MIN_PAGES && size <= MAX_PAGES) this.schedule(QUIET_MS);
  }

  /** A client is busy with the target. */
  postpone(): void {
    if (this.timer) this.askedMs = performance.now();
  }

  cancel(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private schedule(delayMs: number): void {
    const { timeline } = this.engine;
    const { revision } = timeline;
    const next = (): void => {
      this.timer = undefined;
      if (timeline.revision !== revision) return;
      if (performance.now() - this.askedMs < QUIET_MS) this.schedule(QUIET_MS);
      else if (this.turn()) this.schedule(0);
    };
    this.timer = setTimeout(next, delayMs).unref();
  }

  /** Brings the checkpoint before the stop a few milliseconds nearer, and comes back. False when that is done. */
  private turn(): boolean {
    const { engine, travel } = this;
    const { chip, timeline, triggers, pacer, clock: origin } = engine;
    const { history } = timeline;
    const goal = origin - NEAR;
    const from = history.checkpointBefore(goal);
    if (from >= goal) return false;
    const restorePassed = triggers.savePassed();
    timeline.unnoticed(() => {
      if (history.checkpointBefore(origin) < origin) timeline.routineCheckpoint();
      travel.seekNow(from);
      pacer.beginRun(false);
      travel.seek(goal).next();
      if (engine.clock < origin) timeline.routineCheckpoint();
      travel.seekNow(origin);
      chip.cpu.halt();
    });
    restorePassed();
    // A small cap on memory may have thinned the new checkpoint away again.
    return history.checkpointBefore(goal) > from;
  }
}
