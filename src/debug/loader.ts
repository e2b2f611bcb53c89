/** Putting images into memory, and deciding where they start. */
import { type Board, loadBoardImages } from '../board/board.ts';
import { Chip, type ChipState } from '../chip/chip.ts';
import { SUPERVISOR_PROGRAM } from '../cpu/bus.ts';
import { UserError } from '../errors.ts';
import { hex } from '../hex.ts';
import type { Image } from '../image/image.ts';
import type { Input } from './inputs.ts';
import type { Timeline } from './timeline.ts';
import { isUsableHandler, peekLong } from './vectors.ts';

const RESET_PC = 4;

export interface Region {
  readonly name: string;
  readonly type: 'ram' | 'rom' | 'flash';
  readonly base: number;
  readonly size: number;
}

/** The board's memories, where the board file says that they lie or will lie. */
export function regionsOf(chip: Chip): Region[] {
  return chip.memories.flatMap(({ name, type, base, size }) =>
    base === undefined ? [] : [{ name, type, base, size }],
  );
}

/** The end of the RAM that holds `address`, or else of the largest. */
export function topOfRam(chip: Chip, address: number): number | undefined {
  const rams = regionsOf(chip)
    .filter(({ type }) => type === 'ram')
    .sort((a, b) => b.size - a.size);
  const ram = rams.find(({ base, size }) => address >= base && address - base < size) ?? rams.at(0);
  return ram && (ram.base + ram.size) >>> 0;
}

/** Where to start images that leave the reset vector empty. */
interface EntryPoint {
  readonly image: string;
  readonly pc: number;
  readonly sp: number | undefined;
  /** What the reset vector held. Once something else is loaded there, that takes over. */
  readonly vector: number | null;
}

export class Loader {
  images: readonly Image[] = [];
  private entryPoint: EntryPoint | undefined;
  private readonly beforePowerOn: ChipState;
  private loadedAt: { readonly clock: number; readonly revision: number } | undefined;

  constructor(
    private readonly board: Board,
    private readonly chip: Chip,
    private readonly timeline: Timeline,
    private readonly notice: (text: string) => void,
  ) {
    chip.cpu.halt();
    this.beforePowerOn = chip.save();
  }

  /** Whether nothing but loading has ever happened to the machine. */
  get untouched(): boolean {
    const { loadedAt, chip, timeline } = this;
    return !loadedAt || (loadedAt.clock === chip.cpu.clock && loadedAt.revision === timeline.revision);
  }

  /** Throws unless every byte has somewhere to go once the chip has been reset. */
  check(images: readonly Image[]): void {
    if (images.length === 0 || images === this.images) return;
    // The firmware may have changed this chip's map, and a failed load must leave it as it is.
    const chip = this.untouched ? this.chip : new Chip(this.chip.config, { translate: false });
    for (const { name, segments } of images) {
      for (const { address, data } of segments) {
        const room = chip.pokeable(address, data.length);
        if (room < data.length) throw this.outsideMemory(name, address + room);
      }
    }
  }

  /** History must be started afresh around this. An `untouched` machine is powered on for the first time again. */
  load(images: readonly Image[], untouched: boolean): void {
    const { chip, timeline } = this;
    const isNew = images !== this.images;
    const powerOn: Input = { kind: 'reset', source: 'power', bkptLow: true };
    // Images are laid out for the memory map that a reset gives. A second reset then reads their vector.
    if (untouched) chip.restore(this.beforePowerOn);
    else timeline.apply(powerOn);
    if (this.loadedAt) loadBoardImages(chip, this.board);
    for (const { segments } of images)
      for (const segment of segments) chip.poke(segment.address, segment.data);
    timeline.apply(powerOn);
    this.images = images;
    if (isNew) this.entryPoint = this.findEntryPoint();
    this.enter();
    if (untouched) this.loadedAt = { clock: chip.cpu.clock, revision: timeline.revision };
    if (!isNew || !this.entryPoint) return;
    const { image, pc, sp } = this.entryPoint;
    const stack = sp === undefined ? '' : `, with the stack at ${hex(sp)}`;
    this.notice(
      `${image} has nothing at the reset vector, so execution starts at its entry point, ${hex(pc)}${stack}.`,
    );
  }

  reset(): void {
    this.timeline.apply({ kind: 'reset', source: 'external', bkptLow: true });
    this.enter();
  }

  /** A program that is loaded straight after reset may lie in a memory that no chip select reaches yet. */
  makeReachable(address: number): void {
    if (!this.chip.awaitsChipSelect(address)) return;
    this.timeline.apply({ kind: 'selectMemories' });
    this.notice(
      `The chip selects have been set from the board's description, so that the CPU can reach ${hex(address)}.`,
    );
  }

  private get resetVector(): number | null {
    return peekLong(this.chip, RESET_PC, SUPERVISOR_PROGRAM);
  }

  private findEntryPoint(): EntryPoint | undefined {
    const { chip, images, resetVector: vector } = this;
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

  /** What a probe's script would do after reset, to start at the entry point. */
  private enter(): void {
    const { timeline, entryPoint } = this;
    if (entryPoint?.vector !== this.resetVector) return;
    const { pc, sp } = entryPoint;
    this.makeReachable(pc);
    if (sp !== undefined) this.makeReachable((sp - 1) >>> 0);
    timeline.apply({ kind: 'register', register: 'pc', value: pc });
    if (sp !== undefined) timeline.apply({ kind: 'register', register: 'ssp', value: sp });
  }

  private outsideMemory(image: string, address: number): UserError {
    const memories = regionsOf(this.chip).map(
      ({ name, base, size }) => `${name} at ${hex(base)}-${hex(base + size - 1)}`,
    );
    const board =
      memories.length > 0 ? `The board has ${memories.join(', ')}` : 'No memory on the board has a base';
    return new UserError(`${image} has data at ${hex(address)}, which is outside memory. ${board}`);
  }
}
