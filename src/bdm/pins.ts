/** The BDM connector, for testing a driver that works it bit by bit. Levels are electrical: true is high. */
import type { Bdm } from './commands.ts';
import type { BdmPort } from './port.ts';

const FRAME_BITS = 17;

interface Frame {
  /** Which stay in background mode it belongs to. */
  readonly entry: number;
  readonly response: number;
  /** False if it began while the CPU was busy, which loses the host's word. */
  readonly heard: boolean;
  word: number;
  bits: number;
}

export class BdmPins {
  /** Sampled on each rising edge of DSCLK. */
  dsi = false;
  /** How many system clocks the host takes over each edge of DSCLK. The chip allows 1 at the least. */
  clocksPerEdge = 16;

  private readonly bdm: Bdm;
  private readonly port: BdmPort;
  private bkptLevel = true;
  private resetLevel = true;
  private frame: Frame | undefined;

  constructor(bdm: Bdm, port: BdmPort) {
    this.bdm = bdm;
    this.port = port;
  }

  /** High in background mode. */
  get freeze(): boolean {
    return this.resetLevel && this.port.frozen;
  }

  /** The CPU's current bit. Between frames it shows bit 16, so it falls when a result is ready. */
  get dso(): boolean {
    if (!this.freeze) return true;
    const frame = this.currentFrame();
    const bit = FRAME_BITS - 1 - (frame?.bits ?? 0);
    return (((frame?.response ?? this.port.nextResponse) >>> bit) & 1) === 1;
  }

  /** Active low. While FREEZE is high the same pin is DSCLK. */
  get bkpt(): boolean {
    return this.bkptLevel;
  }

  set bkpt(level: boolean) {
    if (level === this.bkptLevel) return;
    this.bkptLevel = level;
    if (this.freeze) this.clockEdge(level);
    else if (!level && this.resetLevel) this.port.halt();
  }

  get dsclk(): boolean {
    return this.bkpt;
  }

  set dsclk(level: boolean) {
    this.bkpt = level;
  }

  /** Active low. As it rises, BKPT low enables BDM and halts the CPU, and BKPT high disables BDM. */
  get reset(): boolean {
    return this.resetLevel;
  }

  set reset(level: boolean) {
    if (level === this.resetLevel) return;
    this.resetLevel = level;
    if (level) this.bdm.harness.reset(!this.bkptLevel);
    else this.bdm.harness.hold();
  }

  /** The driver's delay. A running CPU runs for this many clocks, or until it enters background mode. */
  wait(clocks: number): void {
    if (this.freeze) this.port.elapse(clocks);
    else if (this.resetLevel) this.bdm.harness.run(clocks);
  }

  private currentFrame(): Frame | undefined {
    return this.frame?.entry === this.bdm.entries ? this.frame : undefined;
  }

  private clockEdge(rising: boolean): void {
    const { port } = this;
    const frame = (this.frame = this.currentFrame() ?? this.beginFrame());
    if (rising) {
      frame.word = (frame.word << 1) | Number(this.dsi);
      if (++frame.bits === FRAME_BITS) {
        this.frame = undefined;
        if (frame.heard) port.exchange(frame.word, 0);
      }
    }
    port.elapse(this.clocksPerEdge);
  }

  /** What goes out is fixed here, so a result that arrives in mid-frame waits for the next. */
  private beginFrame(): Frame {
    const { port } = this;
    const response = port.nextResponse;
    return { entry: this.bdm.entries, response, heard: !port.busy, word: 0, bits: 0 };
  }
}
