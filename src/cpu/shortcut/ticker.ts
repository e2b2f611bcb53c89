/**
 * Lets WebAssembly take the bus's `Ticks` by itself, and tells the bus of them afterwards. Fast code meets hundreds of
 * thousands in a host second, and going out to the chip for each would take as long as the code between them.
 */
import { SUPERVISOR_DATA, type Ticks } from '../bus.ts';
import { type Core, SR } from '../core.ts';
import { FRAME_BYTES } from '../exception.ts';
import { acknowledgeWaits } from '../processing.ts';
import { Clocks } from '../timing-tables.ts';
import { Shared, Tick } from '../wasm/layout.ts';

const FRAME = FRAME_BYTES[0x0];
const MOST_ROOM = 2 ** 29;
/** Code that leaves WebAssembly more often than this before one deadline would gain less than the offers cost. */
const MOST_TRIES = 3;

export class Ticker {
  private room = 0;
  /** Fractional at first, as `Core.clock` is. */
  private lastDeadline = 0.5;
  private tries = 0;

  constructor(
    private readonly core: Core,
    private readonly words: Int32Array,
  ) {}

  /** Describes the ticks that begin at the deadline, if any do and they can be taken. Set the shared words first. */
  offer(deadline: number): void {
    const { core, words } = this;
    words[Tick.ROOM] = words[Tick.TAKEN] = words[Tick.CLEARED_AT] = this.room = 0;
    words[Tick.OPEN_MASK] = words[Shared.LOWEST_MASK];
    this.tries = deadline === this.lastDeadline ? this.tries + 1 : 1;
    this.lastDeadline = deadline;
    if (this.tries > MOST_TRIES || deadline >= core.end || core.holdInterrupts) return;
    const ticks = core.bus.ticksAt?.(deadline);
    if (ticks && this.describe(ticks))
      words[Tick.ROOM] = this.room = Math.ceil(Math.min(Math.min(ticks.end, core.end) - deadline, MOST_ROOM));
  }

  get tookAny(): boolean {
    return this.words[Tick.TAKEN] > 0;
  }

  /** How far the ticks taken have moved the deadline. */
  get extension(): number {
    return this.room - this.words[Tick.ROOM];
  }

  /** The chip's registers may not be as firmware should find them until `report`. */
  get behind(): boolean {
    return this.tookAny && this.words[Tick.CLEAR_BITS] !== 0;
  }

  /** Call if it took any, with the deadline of the offer, once the core has its SR back but not yet its clock. */
  report(deadline: number): void {
    const { core, words } = this;
    if (words[Tick.CLEARED_AT] !== 0) {
      core.clock = deadline + this.room - words[Tick.CLEARED_AT];
      core.bus.write(words[Tick.CLEAR_ADDRESS] >>> 0, 2, SUPERVISOR_DATA, 0, words[Tick.CLEAR_VALUE]);
    }
    core.bus.ticksTaken!(words[Tick.TAKEN], words[Shared.LOWEST_MASK] !== words[Tick.OPEN_MASK]);
    core.deadline = deadline + this.extension;
  }

  /** False if their frames or their vector are not in plain memory, or if a debugger wants to see them. */
  private describe({ level, vector, period, clocks, clearAddress, clearBits }: Ticks): boolean {
    const { core, words } = this;
    const { probe, memory } = core;
    const stack = core.frameSite.view;
    const vectors = core.vectorSite.view;
    const address = (core.vbr + 4 * vector) | 0;
    if (stack.writable < FRAME || vectors.readable === 0 || address & 1 || !vectors.holds(address, 4))
      return false;
    if (clearBits !== 0 && core.map.watchesAccess(clearAddress, 2, 'write')) return false;
    const handler = memory.read(vectors.offsetOf(address), 4);
    if (probe.exceptionTaken && !probe.ignoresInterrupt?.(level, vector, handler)) return false;

    words[Tick.PERIOD] = Math.min(period, MOST_ROOM);
    words[Tick.MASK] = level << SR.I_SHIFT;
    words[Tick.FORMAT] = 4 * vector;
    words[Tick.CLOCKS] =
      Clocks.interrupt + acknowledgeWaits(clocks) + 2 * stack.waitsFor(4) + vectors.waitsFor(4);
    words[Tick.VECTOR] = memory.top - vectors.offsetOf(address) - 4;
    words[Tick.HANDLER] = handler;
    words[Tick.TOP_SP] = stack.start + stack.size;
    words[Tick.DEPTH] = stack.size - FRAME;
    words[Tick.TOP_FRAME] = stack.top - stack.size;
    words[Tick.GATES] = memory.gates;
    words[Tick.CLEAR_ADDRESS] = clearAddress;
    words[Tick.CLEAR_BITS] = clearBits;
    return true;
  }
}
