/** What a probe's script would do after reset, to start a program that the reset vector does not lead to. */
import type { Chip } from '../chip/chip.ts';
import { SUPERVISOR_PROGRAM } from '../cpu/bus.ts';
import { hex } from '../hex.ts';
import type { Image } from '../image/image.ts';
import { adviceOnBases, regionAt, topOfRam } from './regions.ts';
import type { Timeline } from './timeline.ts';
import { ERASED, isUsableHandler, peekLong, RESET_PC, RESET_SP } from './vectors.ts';

/** Where to start images that leave the reset vector empty. */
interface EntryPoint {
  readonly pc: number;
  readonly sp: number | undefined;
  /** What the reset vector held. Once something else is loaded there, that takes over. */
  readonly vector: number | null;
}

const isBlank = (value: number): boolean => value === 0 || value === ERASED;

export class Starter {
  private entryPoint: EntryPoint | undefined;
  /** How the latest reset left the stack pointer, and what its vector held then. */
  private atReset = { clock: 0, ssp: 0, vector: 0 };

  constructor(
    private readonly chip: Chip,
    private readonly timeline: Timeline,
    private readonly notice: (text: string) => void,
  ) {}

  /** As `afterReset`, when these images have taken the place of the earlier ones. */
  afterLoad(images: readonly Image[]): void {
    const found = (this.entryPoint = this.findEntryPoint(images));
    this.afterReset();
    if (!found) return;
    const { image, pc, sp } = found;
    const stack = sp === undefined ? '' : `, with the stack at ${hex(sp)}`;
    this.notice(
      `${image} has nothing at the reset vector, so execution starts at its entry point, ${hex(pc)}${stack}.`,
    );
    this.noteRomCopy(pc);
  }

  afterReset(): void {
    const { chip, entryPoint } = this;
    if (entryPoint?.vector === this.resetPc) {
      this.setPc(entryPoint.pc);
      if (entryPoint.sp !== undefined) this.setStack(entryPoint.sp);
    }
    this.atReset = { clock: chip.cpu.clock, ssp: chip.cpu.getRegister('ssp'), vector: this.resetSp };
  }

  /**
   * A client has downloaded a program that starts at `pc`. Unless the reset vector is in charge, resets lead there
   * from now on. Gives whether that is a change.
   */
  adoptEntry(pc: number): boolean {
    const { chip, resetPc: vector } = this;
    const old = this.entryPoint?.vector === vector ? this.entryPoint : undefined;
    if (old ? old.pc === pc : isUsableHandler(chip, vector)) return false;
    this.entryPoint = { pc, sp: old?.sp ?? topOfRam(chip, pc), vector };
    return true;
  }

  /**
   * A client's download sets only the pc, and to whatever the file gives. If the CPU is still as reset left it,
   * the program starts as it would have from the command line.
   */
  afterDownload(): void {
    const { chip, atReset, resetPc, resetSp } = this;
    const { cpu } = chip;
    if (cpu.clock !== atReset.clock) return;
    if (resetPc !== null && isUsableHandler(chip, resetPc) && this.isResetVector(cpu.getRegister('pc'))) {
      this.setPc(resetPc);
      this.notice(`The start address is the vector table's, so execution starts at ${hex(resetPc)}.`);
    }
    const pc = cpu.getRegister('pc');
    this.noteRomCopy(pc);
    if (cpu.getRegister('ssp') !== atReset.ssp) return;
    const sp = resetSp === atReset.vector || isBlank(resetSp) ? atReset.ssp : resetSp;
    if (!isBlank(sp)) this.setStack(sp);
    // Code in ROM may be about to select the RAM that its stack is in.
    const stranded = regionAt(chip, pc).kind === 'ram' && regionAt(chip, (sp - 1) >>> 0).kind !== 'ram';
    const top = pc !== resetPc && (isBlank(sp) || stranded) ? topOfRam(chip, pc) : undefined;
    if (top === undefined) return;
    this.setStack(top);
    this.notice(`The reset vector gave no usable stack, so it starts at the top of RAM, ${hex(top)}.`);
  }

  /** A program that is loaded straight after reset may lie in a memory that no chip select reaches yet. */
  makeReachable(address: number): void {
    if (!this.chip.awaitsChipSelect(address)) return;
    this.timeline.apply({ kind: 'selectMemories' });
    this.notice(
      `The chip selects have been set from the board's description, so that the CPU can reach ${hex(address)}.`,
    );
  }

  private get resetSp(): number {
    return peekLong(this.chip, RESET_SP, SUPERVISOR_PROGRAM) ?? 0;
  }

  private get resetPc(): number | null {
    return peekLong(this.chip, RESET_PC, SUPERVISOR_PROGRAM);
  }

  /** Many tools give 0, or the first address of the ROM, for a start address. */
  private isResetVector(address: number): boolean {
    const longAt = (offset: number): number | null =>
      peekLong(this.chip, address + offset, SUPERVISOR_PROGRAM);
    return longAt(RESET_SP) === this.resetSp && longAt(RESET_PC) === this.resetPc;
  }

  private setPc(pc: number): void {
    this.makeReachable(pc);
    this.timeline.apply({ kind: 'register', register: 'pc', value: pc });
  }

  private setStack(sp: number): void {
    // Firmware that boots through its reset vector programs the chip selects itself.
    if (this.chip.cpu.getRegister('pc') !== this.resetPc) this.makeReachable((sp - 1) >>> 0);
    this.timeline.apply({ kind: 'register', register: 'ssp', value: sp });
  }

  /** A program that was linked for RAM at 0 lands in the boot ROM, unless the board says where that RAM will be. */
  private noteRomCopy(pc: number): void {
    const { chip } = this;
    const advice = adviceOnBases(chip);
    if (!advice || pc === this.resetPc) return;
    const { name } = regionAt(chip, pc);
    const boot = chip.memories.find((memory) => memory.name === name && memory.chipSelect === 0);
    if (boot?.base && pc < Math.min(boot.base, boot.size))
      this.notice(`The program at ${hex(pc)} went into "${name}", which global CS0 puts there. ${advice}.`);
  }

  private findEntryPoint(images: readonly Image[]): (EntryPoint & { image: string }) | undefined {
    const { chip, resetPc: vector } = this;
    const loaded = (at: number): boolean =>
      images.some(({ segments }) =>
        segments.some(({ address, data }) => at >= address && at - address < data.length),
      );
    // A boot ROM that is linked elsewhere gives its vector through global CS0, so it does not cover that address.
    if (vector !== null && vector !== 0 && (loaded(RESET_PC) || loaded(vector))) return undefined;
    const image =
      images.find(({ entry }) => entry !== undefined) ??
      (isUsableHandler(chip, vector) ? undefined : images.at(0));
    if (!image) return undefined;
    const pc = image.entry ?? image.segments[0].address;
    return { image: image.name, pc, sp: image.stack ?? topOfRam(chip, pc), vector };
  }
}
