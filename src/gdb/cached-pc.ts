import type { Debugger } from '../debug/index.ts';
import type { Segment } from '../image/image.ts';

/**
 * The pc that GDB believes the target has. `load` does not send the entry point if that is the pc in GDB's cache,
 * which is stale once a monitor command or another client has run the target. Eclipse's start-up does just that:
 * connect at the entry point, `monitor reset run`, `monitor halt`, `load`.
 */
export class CachedPc {
  private pc: number | undefined;
  private downloading = false;

  constructor(private readonly target: Debugger) {}

  /** GDB is being told the pc, or has set it. */
  refresh(): void {
    this.pc = this.target.readRegister('pc');
  }

  /** A program has been written. If it lies under the cached pc, the target goes there, unless it was just reset. */
  loaded({ address, data }: Segment): void {
    const { pc, target } = this;
    this.downloading = true;
    if (pc === undefined || pc < address || pc >= address + data.length) return;
    if (target.lastStop.kind !== 'start' && target.readRegister('pc') !== pc) target.writeRegister('pc', pc);
  }

  /** No packet ends a `load`, but it is over once GDB resumes. */
  resuming(): void {
    if (this.downloading) this.target.finishDownload();
    this.downloading = false;
  }
}
