import type { Debugger } from '../debug/index.ts';
import type { Segment } from '../image/image.ts';

/**
 * The pc that GDB believes the target has, and so where a program that it loads is meant to start.
 *
 * `load` does not send the entry point if that is the pc in GDB's cache, which is stale once a monitor command or
 * another client has run the target. Eclipse's start-up does just that: connect at the entry point,
 * `monitor reset run`, `monitor halt`, `load`.
 */
export class CachedPc {
  private pc: number | undefined;
  private downloading = false;
  /** The span of what has been loaded since the pc was last set. */
  private blocks: { start: number; end: number } | undefined;

  constructor(private readonly target: Debugger) {}

  /** GDB is being told the pc. */
  refresh(): void {
    this.pc = this.target.readRegister('pc');
  }

  /** A program has been written. If it lies under the cached pc, the target goes there, unless it was just reset. */
  loaded({ address, data }: Segment): void {
    const { pc, target } = this;
    const { start = address, end = address } = this.blocks ?? {};
    this.blocks = { start: Math.min(start, address), end: Math.max(end, address + data.length) };
    this.downloading = true;
    if (pc === undefined || pc < address || pc >= address + data.length) return;
    if (target.lastStop.kind !== 'start' && target.readRegister('pc') !== pc) target.writeRegister('pc', pc);
  }

  /** GDB has set the pc, which is how a `load` ends. Gives whether resets now lead to a different program. */
  written(): boolean {
    const { blocks, target } = this;
    const pc = target.readRegister('pc');
    this.refresh();
    this.blocks = undefined;
    return blocks !== undefined && pc >= blocks.start && pc < blocks.end && target.starter.adoptEntry(pc);
  }

  /** GDB may have left out the pc, but a `load` is over once it resumes. */
  resuming(): void {
    if (this.downloading) this.target.starter.afterDownload();
    this.downloading = false;
    this.blocks = undefined;
  }
}
