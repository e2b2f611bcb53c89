import type { Chip } from '../chip/chip.ts';
import type { Speed } from './motion.ts';

/** How long the machine runs before Node's event loop gets a turn. */
const TURN_MS = 4;
/** What one slice should take. Its length in clocks follows from how fast the last ones went. */
const SLICE_MS = 1;
const MIN_SLICE = 1 << 12;
/** Low enough that a slice still ends soon when the firmware moves from translated code to the interpreter. */
const MAX_SLICE = 1 << 21;
/** The longest slice, in emulated time, while time is being paced. */
const PACED_SECONDS = 0.01;
/** Waking up is most of what a sleeping target costs the host, so one that is left alone takes longer slices. */
const UNDISTURBED_SECONDS = 0.05;
const UNDISTURBED_AFTER_MS = 500;
/** How far behind real time the machine may fall and still catch up. */
const MAX_LAG_MS = 100;

/** Cuts a run into slices, and says when to give way and for how long. */
export class Pacer {
  speed: Speed = 'max';
  /** Each instruction or bus cycle is being reported, so a slice of the usual length would make megabytes. */
  logging = false;

  private pacing = false;
  private sliceClocks = MIN_SLICE;
  private sliceEnd = 0;
  private sliceBeganMs = 0;
  private sliceBeganSeconds = 0;
  private nowMs = 0;
  private turnEndsMs = 0;
  private disturbedMs = 0;
  /** The host time at which real time will have caught up with the machine. */
  private dueMs = 0;
  /** Which emulated time in this slice must take real time. */
  private paced: 'all' | 'sleep' | 'none' = 'none';
  private asleepSince: number | undefined;
  private slept = 0;
  /** The slice is short, because the CPU has been sleeping. */
  private drowsy = false;

  constructor(private readonly chip: Chip) {}

  /** Whether to give way before the next slice. */
  get due(): boolean {
    return this.nowMs >= this.turnEndsMs || this.dueMs - this.nowMs > TURN_MS;
  }

  /** How long real time needs to catch up. */
  get waitMs(): number {
    return Math.max(0, this.dueMs - performance.now());
  }

  /** A synchronous run cannot wait, so it is not paced. */
  beginRun(pacing: boolean): void {
    this.pacing = pacing;
    this.beginTurn();
    this.dueMs = this.disturbedMs = this.nowMs;
  }

  /** Something has come from outside, and more may follow. */
  disturb(): void {
    this.disturbedMs = this.nowMs;
  }

  beginTurn(): void {
    this.nowMs = performance.now();
    this.turnEndsMs = this.nowMs + TURN_MS;
  }

  endTurn(): void {
    this.turnEndsMs = 0;
  }

  /** Gives the clock count at which the slice should end. The past is never paced. */
  beginSlice(until: number, live: boolean): number {
    const { chip, speed } = this;
    if (this.logging) this.sliceClocks = MIN_SLICE;
    let clocks = this.sliceClocks;
    this.paced = 'none';
    if (this.pacing && live) {
      // With nothing to wake the CPU and no limit to reach, racing ahead would only heat the host.
      const pointless = until === Infinity && chip.nextEvent === Infinity && chip.idle;
      if (speed === 'realtime' || pointless) this.paced = 'all';
      else if (speed === 'auto') this.paced = 'sleep';
    }
    if (this.paced !== 'none') {
      this.sliceBeganSeconds = chip.seconds;
      this.asleepSince = chip.cpu.idle || chip.idle ? this.sliceBeganSeconds : undefined;
      this.drowsy = this.slept > 0 || this.asleepSince !== undefined;
      this.slept = 0;
      const undisturbed = speed !== 'realtime' && this.nowMs - this.disturbedMs > UNDISTURBED_AFTER_MS;
      const longest = Math.ceil(chip.clockHz * (undisturbed ? UNDISTURBED_SECONDS : PACED_SECONDS));
      if (this.drowsy || this.paced === 'all') clocks = Math.min(clocks, longest);
    }
    this.sliceBeganMs = this.nowMs;
    this.sliceEnd = chip.cpu.clock + this.sliceClocks;
    return Math.min(until, chip.cpu.clock + clocks);
  }

  endSlice(): void {
    const { chip } = this;
    this.nowMs = performance.now();
    const tookMs = this.nowMs - this.sliceBeganMs;
    if (tookMs > 2 * SLICE_MS) this.sliceClocks = Math.max(MIN_SLICE, this.sliceClocks >> 1);
    else if (tookMs < SLICE_MS && chip.cpu.clock >= this.sliceEnd) {
      this.sliceClocks = Math.min(MAX_SLICE, this.sliceClocks * 2);
    }
    if (this.paced === 'none') return;
    this.woke();
    const seconds = this.paced === 'all' ? chip.seconds - this.sliceBeganSeconds : this.slept;
    // At `auto`, time spent computing earns no credit against the next sleep.
    const lagMs = this.paced === 'all' || this.drowsy ? MAX_LAG_MS : 0;
    this.dueMs = Math.max(this.dueMs, this.nowMs - lagMs) + seconds * 1000;
  }

  /** The CPU has gone to sleep. True if the slice is too long to sleep through, and should be cut. */
  fellAsleep(): boolean {
    if (this.paced !== 'sleep') return false;
    this.asleepSince = this.chip.seconds;
    return !this.drowsy;
  }

  woke(): void {
    if (this.asleepSince === undefined) return;
    this.slept += this.chip.seconds - this.asleepSince;
    this.asleepSince = undefined;
  }
}
