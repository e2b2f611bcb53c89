import type { Outcome } from '../bdm/actions.ts';
import type { Chip } from '../chip/chip.ts';
import type { History, Stamped } from './history/history.ts';
import { changesNothing, type Input, perform } from './inputs.ts';
import { instructionIsNext } from './upcoming.ts';

/** Host time spent running between checkpoints. It bounds what one step backwards has to run again. */
const CHECKPOINT_MS = 3;
/** Where firmware dirties many pages, checkpoints come less often, so as to take only this share of the time. */
const CHECKPOINT_SHARE = 0.05;

/**
 * The one door for inputs, and the one place where the machine's time moves. In the present it logs each input
 * with its clock count; in the past it makes each happen again. The state at a clock count is the one after all
 * instant inputs stamped with it. An input that takes time leads from one boundary to the next, as an instruction does.
 */
export class Timeline {
  /** The machine is in the middle of something, and is calling listeners or devices. */
  busy = false;
  /** The input that it is in the middle of, if any. */
  applying: Input | null = null;
  /** What it is doing has happened before, so nothing outside may hear of it. */
  repeating = false;
  /** A search or a jump through history is under way. */
  travelling = false;
  /** Changes whenever the machine is altered by anything but running. */
  revision = 0;
  /** Called when inputs that came while the machine was busy are waiting for a boundary. */
  onDeferred = (): void => {};
  /** Called as each input has entered, live or in replay. */
  onEntered: (input: Input) => void = () => {};
  onFutureDropped = (): void => {};

  private deferred: Input[] = [];
  private waiting: Input[] = [];
  /** Up to this clock count, the machine has been here before. */
  private revisited = -1;
  private workMs = 0;
  private checkpointAfterMs = CHECKPOINT_MS;
  private lastCostMs = 0;

  constructor(
    private readonly chip: Chip,
    readonly history: History,
  ) {}

  get firstVisit(): boolean {
    return this.chip.cpu.clock > this.revisited;
  }

  /** The logged input that takes the machine on from here, if it was not the CPU that did. */
  get dueInput(): Stamped | undefined {
    const { next } = this.history.inputs;
    return next && next.clock <= this.chip.cpu.clock ? next : undefined;
  }

  /** Whether, in the past, an input was made here just as the instruction at pc was about to run. */
  get cameToPc(): boolean {
    if (!this.history.inPast) return false;
    const { inputs } = this.history;
    const { cpu } = this.chip;
    for (let position = inputs.position - (this.dueInput ? 0 : 1); ; position--) {
      const entry = inputs.at(position);
      if (entry?.clock !== cpu.clock) return false;
      if (entry.ready && entry.pc === cpu.getRegister('pc')) return true;
    }
  }

  /** Whether the past has come here by an input that let time pass and left the CPU where it was. */
  get lingering(): boolean {
    if (this.firstVisit) return false;
    const { inputs } = this.history;
    const { cpu } = this.chip;
    for (let position = inputs.position - 1; ; position--) {
      const entry = inputs.at(position);
      if (entry?.end !== cpu.clock) return false;
      if (entry.clock < entry.end) return entry.pc === cpu.getRegister('pc');
    }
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
    const { cpu } = chip;
    const [clock, pc, ready] = [cpu.clock, cpu.getRegister('pc'), instructionIsNext(chip)];
    let outcome: Outcome;
    try {
      outcome = this.enter(input, false);
    } finally {
      history.record({ input, clock, pc, ready, end: cpu.clock });
    }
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

  /** Runs towards `until`. It may come back early: at a freeze, around a logged input or at the present. */
  run(until: number): void {
    const { history, dueInput } = this;
    const repeating = history.inPast;
    if (!repeating && this.waiting.length > 0) for (const input of this.waiting.splice(0)) this.apply(input);
    const began = performance.now();
    if (dueInput) this.replay(dueInput);
    else if (repeating) this.runChip(Math.min(until, history.inputs.next?.clock ?? history.present), true);
    else this.runChip(until, false);
    this.replayInstant();
    this.finish(began);
  }

  /** Puts the machine at the latest checkpoint at or before `clock`, halted. */
  rewind(clock: number): void {
    this.revisited = this.history.present;
    this.chip.cpu.halt();
    this.history.restore(clock);
    this.revision++;
    this.workMs = 0;
    this.replayInstant();
  }

  /** For a point that the machine is about to come back to. */
  checkpoint(): void {
    this.history.checkpoint({ routine: false, keepStart: this.travelling });
    this.workMs = 0;
  }

  /** Its cost decides when the next one is due. */
  routineCheckpoint(): void {
    const began = performance.now();
    this.history.checkpoint({ routine: true, keepStart: this.travelling });
    const costMs = performance.now() - began;
    // One slow checkpoint is more likely the host finding or collecting memory than the firmware.
    this.checkpointAfterMs = Math.max(CHECKPOINT_MS, Math.min(costMs, this.lastCostMs) / CHECKPOINT_SHARE);
    this.lastCostMs = costMs;
    this.workMs = 0;
  }

  /** For an errand into the past that ends where it began, and so does not count as a visit or a change. */
  unnoticed(errand: () => void): void {
    const { revision, revisited } = this;
    this.travelling = true;
    try {
      errand();
    } finally {
      this.travelling = false;
      this.revision = revision;
      this.revisited = revisited;
    }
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

  private runChip(until: number, repeating: boolean): void {
    this.busy = true;
    this.repeating = repeating;
    try {
      this.chip.run(until);
    } finally {
      this.busy = this.repeating = false;
    }
  }

  private enter(input: Input, repeating: boolean): Outcome {
    this.busy = true;
    this.applying = input;
    this.repeating = repeating;
    this.revision++;
    try {
      const outcome = perform(this.chip, input);
      this.onEntered(input);
      return outcome;
    } finally {
      this.busy = this.repeating = false;
      this.applying = null;
    }
  }

  private replay({ input }: Stamped): void {
    this.history.inputs.position++;
    this.enter(input, true);
  }

  private replayInstant(): void {
    for (let due = this.dueInput; due && due.end === due.clock; due = this.dueInput) this.replay(due);
  }

  private finish(began: number): void {
    const { history } = this;
    history.present = Math.max(history.present, this.chip.cpu.clock);
    this.workMs += performance.now() - began;
    if (history.recording && (this.workMs >= this.checkpointAfterMs || (history.full && !history.inPast))) {
      this.routineCheckpoint();
    }
    if (this.deferred.length > 0) for (const input of this.deferred.splice(0)) this.apply(input);
  }
}
