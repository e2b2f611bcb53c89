/** What is held of the past: checkpoints, and the logs that lead from each to the next, within a cap on memory. */
import type { DeviceReply } from '../../chip/bus/device.ts';
import type { Chip, ChipState } from '../../chip/chip.ts';
import { UserError } from '../../errors.ts';
import type { Input } from '../inputs.ts';
import { Checkpoints } from './checkpoints.ts';
import { Log } from './log.ts';

export const DEFAULT_HISTORY_BYTES = 256 << 20;

/** More than this are thinned out even when they would fit, so that a long run's memory stays flat. */
const MAX_CHECKPOINTS = 512;
/** With fewer than this, going back would be too slow, so the oldest history goes instead. */
const MIN_CHECKPOINTS = 8;

const SLOT_BYTES = 12;
const OBJECT_BYTES = 160;

export interface Stamped {
  readonly input: Input;
  /** When it began, and where the CPU was then. */
  readonly clock: number;
  readonly pc: number;
  /** The instruction there was the next thing to run. */
  readonly ready: boolean;
  /** Later than `clock` if it took time, as a reset, a delay or a BDM cycle does. */
  readonly end: number;
}

/** Most replies are a bare value, and firmware that polls a device gets millions. */
type PackedReply = number | null | DeviceReply;

interface Saved {
  readonly chip: ChipState;
  readonly inputs: number;
  readonly replies: number;
}

export interface HistorySummary {
  readonly firstClock: number;
  /** The present. */
  readonly lastClock: number;
  readonly checkpoints: number;
  /** How many inputs have been logged, up to where the machine is. */
  readonly inputs: number;
  readonly bytes: number;
  readonly limit: number;
}

/** What clients may see of history. */
export type HistoryView = Pick<History, 'enabled' | 'inPast' | 'summary' | 'mark'> & {
  readonly bookmarks: ReadonlyMap<string, number>;
};

const NO_ACTIONS: readonly never[] = [];

function pack(reply: DeviceReply): PackedReply {
  const { answer, actions } = reply;
  return actions.length === 0 && (answer === null || typeof answer === 'number') ? answer : reply;
}

function isBare(reply: PackedReply): reply is number | null {
  return reply === null || typeof reply === 'number';
}

export class History {
  readonly inputs = new Log<Stamped>(({ input }) => OBJECT_BYTES + ('data' in input ? input.data.length : 0));
  readonly bookmarks = new Map<string, number>();
  /** The latest clock count that the machine has reached. */
  present = 0;

  private readonly replies = new Log<PackedReply>((reply) =>
    isBare(reply) ? SLOT_BYTES : OBJECT_BYTES * (1 + reply.actions.length),
  );
  private readonly checkpoints: Checkpoints<Saved>;

  /** A `limit` of 0 turns history off. */
  constructor(
    private readonly chip: Chip,
    private readonly limit: number,
  ) {
    this.checkpoints = new Checkpoints(chip.memory);
    if (this.enabled) chip.deviceSeam = (call) => this.deviceReply(call);
  }

  get enabled(): boolean {
    return this.limit > 0;
  }

  /** False with history off, and between `clear` and the next checkpoint. */
  get recording(): boolean {
    return this.checkpoints.count > 0;
  }

  get inPast(): boolean {
    return this.chip.cpu.clock < this.present;
  }

  get firstClock(): number {
    return this.recording ? this.checkpoints.first.clock : this.present;
  }

  get full(): boolean {
    return this.logBytes + this.checkpoints.bytes > this.limit;
  }

  summary(): HistorySummary {
    const { checkpoints, firstClock, present, limit } = this;
    const bytes = this.logBytes + checkpoints.bytes;
    return {
      firstClock,
      lastClock: present,
      checkpoints: checkpoints.count,
      inputs: this.inputs.position,
      bytes,
      limit,
    };
  }

  /** Names the point where the machine is. A bookmark is forgotten when history no longer holds its point. */
  mark(name: string): void {
    this.require();
    this.bookmarks.set(name, this.chip.cpu.clock);
  }

  /** Throws unless history is on, and holds `clock` if that is given. */
  require(clock = this.present): void {
    if (!this.enabled) throw new UserError('History is turned off, so the machine cannot go back');
    if (!(clock >= this.firstClock && clock <= this.present)) {
      throw new UserError(`History holds clocks ${this.firstClock} to ${this.present}, and not ${clock}`);
    }
  }

  /** Forgets everything. Nothing is recorded until the next checkpoint, with which history starts again. */
  clear(): void {
    this.checkpoints.clear();
    this.inputs.clear();
    this.replies.clear();
    this.bookmarks.clear();
    this.present = 0;
  }

  record(entry: Stamped): void {
    if (this.recording) this.inputs.append(entry);
  }

  /** `keepStart` is for a search, which must not have the ground taken from under it. */
  checkpoint({ routine, keepStart }: { routine: boolean; keepStart: boolean }): void {
    const { chip, checkpoints } = this;
    const now = chip.cpu.clock;
    this.present = Math.max(this.present, now);
    if (!this.enabled) return;
    const saved = { chip: chip.save(), inputs: this.inputs.position, replies: this.replies.position };
    checkpoints.take(now, saved, routine);
    if (checkpoints.count > MAX_CHECKPOINTS) checkpoints.thin(now);
    while (this.full) {
      const worthThinning = checkpoints.count > MIN_CHECKPOINTS && this.logBytes < this.limit / 2;
      if (!worthThinning && !keepStart && this.dropOldest()) continue;
      if (!checkpoints.thin(now)) break;
    }
  }

  /** The clock count of the checkpoint that `restore` would use. */
  checkpointBefore(clock: number): number {
    return this.checkpoints.atOrBefore(clock).clock;
  }

  /** Puts the machine at the latest checkpoint at or before `clock`, or else at the first. */
  restore(clock: number): void {
    const checkpoint = this.checkpoints.atOrBefore(clock);
    this.checkpoints.restoreMemory(checkpoint);
    this.chip.restore(checkpoint.state.chip);
    this.inputs.position = checkpoint.state.inputs;
    this.replies.position = checkpoint.state.replies;
  }

  /** Makes the point where the machine is the present. */
  dropFuture(): void {
    this.present = this.chip.cpu.clock;
    this.checkpoints.dropAfter(this.present);
    this.inputs.dropFuture();
    this.replies.dropFuture();
    this.dropLostBookmarks();
  }

  private get logBytes(): number {
    return this.inputs.bytes + this.replies.bytes;
  }

  private dropOldest(): boolean {
    if (!this.checkpoints.dropFirst()) return false;
    const { inputs, replies } = this.checkpoints.first.state;
    this.inputs.dropBefore(inputs);
    this.replies.dropBefore(replies);
    this.dropLostBookmarks();
    return true;
  }

  private dropLostBookmarks(): void {
    for (const [name, clock] of this.bookmarks) {
      if (clock < this.firstClock || clock > this.present) this.bookmarks.delete(name);
    }
  }

  private deviceReply(call: () => DeviceReply): DeviceReply {
    const { replies } = this;
    const logged = replies.next;
    if (logged !== undefined) {
      replies.position++;
      return isBare(logged) ? { answer: logged, actions: NO_ACTIONS } : logged;
    }
    const reply = call();
    if (this.recording) replies.append(pack(reply));
    return reply;
  }
}
