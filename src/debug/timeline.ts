import type { Outcome } from '../bdm/actions.ts';
import type { Chip } from '../chip/chip.ts';
import type { History } from './history/history.ts';
import { changesNothing, type Input, perform } from './inputs.ts';

/** Host time spent running between checkpoints. It bounds what one step backwards has to run again. */
const CHECKPOINT_MS = 3;
/** Where firmware dirties many pages, checkpoints come less often, so as to take only this share of the time. */
const CHECKPOINT_SHARE = 0.05;

/**
 * The one door for inputs, and the one place where the machine's time moves. In the present it logs each input
 * with its clock count; in the past it makes each happen again. The state at a clock count is always the one after
 * all inputs stamped with it.
 */
export class Timeline {
  /** The machine is in the middle of something, and is calling listeners or devices. */
  busy = false;
  /** What it is in the middle of is an input. */
  applying = false;
  /** What it is doing has happened before, so nothing outside may hear of it. */
  repeating = false;
  /** A search or a jump through history is under way. */
  travelling = false;
  /** Changes whenever the machine is altered by anything but running. */
  revision = 0;
  /** Called when inputs that came while the machine was busy are waiting for a boundary. */
  onDeferred = (): void => {};
  onFutureDropped = (): void => {};

  private deferred: Input[] = [];
  private waiting: Input[] = [];
  /** Up to this clock count, the machine has been here before. */
  private revisited = -1;
  private workMs = 0;
  private checkpointAfterMs = CHECKPOINT_MS;

  constructor(
    private readonly chip: Chip,
    readonly history: History,
  ) {}

  get firstVisit(): boolean {
    return this.chip.cpu.clock > this.revisited;
  }

  /** Inputs from `applyInPresent` that have not entered yet. */
  get waitingInputs(): readonly Input[] {
    return this.waiting;
  }

  /** Changes the machine now, dropping any future. From a listener, it does so at the next boundary. */
  apply(input: Input): Outcome {
    if (this.busy) {
      this.deferred.push(input);
      this.onDeferred();
      return 0;
    }
    const { chip, history } = this;
    if (history.inPast && changesNothing(chip, input)) return 0;
    this.dropFuture();
    const began = performance.now();
    history.record(input);
    const outcome = this.enter(input, false);
    this.finish(began);
    return outcome;
  }

  /** For input that merely arrives, such as typing: while the machine is in the past, it waits. */
  applyInPresent(input: Input): void {
    if (this.history.inPast || this.travelling || this.waiting.length > 0) this.waiting.push(input);
    else this.apply(input);
  }

  dropFuture(): void {
    if (!this.history.inPast) return;
    this.history.dropFuture();
    this.revisited = -1;
    this.onFutureDropped();
  }

  /** Runs towards `until`. It may come back early: at a freeze, a logged input or the present. */
  run(until: number): void {
    const { chip, history } = this;
    const repeating = history.inPast;
    if (!repeating && this.waiting.length > 0) for (const input of this.waiting.splice(0)) this.apply(input);
    const began = performance.now();
    this.busy = true;
    this.repeating = repeating;
    try {
      chip.run(repeating ? Math.min(until, history.inputs.next?.clock ?? history.present) : until);
    } finally {
      this.busy = this.repeating = false;
    }
    if (repeating) this.replayDue();
    this.finish(began);
  }

  /** Puts the machine at the latest checkpoint at or before `clock`, halted. */
  rewind(clock: number): void {
    this.revisited = this.history.present;
    this.chip.cpu.halt();
    this.history.restore(clock);
    this.revision++;
    this.workMs = 0;
    this.replayDue();
  }

  checkpoint(): void {
    const began = performance.now();
    this.history.checkpoint(this.travelling);
    // One slow checkpoint is more likely the garbage collector than the firmware.
    const wanted = Math.min((performance.now() - began) / CHECKPOINT_SHARE, 2 * this.checkpointAfterMs);
    this.checkpointAfterMs = Math.max(CHECKPOINT_MS, wanted);
    this.workMs = 0;
  }

  /** Makes a change that cannot be logged. History starts afresh after it. */
  restart(change: () => void): void {
    this.history.clear();
    this.revisited = -1;
    this.revision++;
    try {
      change();
    } finally {
      this.checkpoint();
    }
  }

  private enter(input: Input, repeating: boolean): Outcome {
    this.busy = this.applying = true;
    this.repeating = repeating;
    this.revision++;
    try {
      return perform(this.chip, input);
    } finally {
      this.busy = this.applying = this.repeating = false;
    }
  }

  private replayDue(): void {
    const { inputs } = this.history;
    for (let due = inputs.next; due && due.clock <= this.chip.cpu.clock; due = inputs.next) {
      inputs.position++;
      this.enter(due.input, true);
    }
  }

  private finish(began: number): void {
    const { history } = this;
    history.present = Math.max(history.present, this.chip.cpu.clock);
    this.workMs += performance.now() - began;
    if (history.recording && (this.workMs >= this.checkpointAfterMs || (history.full && !history.inPast))) {
      this.checkpoint();
    }
    if (this.deferred.length > 0) for (const input of this.deferred.splice(0)) this.apply(input);
  }
}
