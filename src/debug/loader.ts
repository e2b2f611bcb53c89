/** Putting images into memory. */
import { type Board, loadBoardImages } from '../board/board.ts';
import { Chip, type ChipState } from '../chip/chip.ts';
import { UserError } from '../errors.ts';
import { hex } from '../hex.ts';
import type { Image } from '../image/image.ts';
import type { Input } from './inputs.ts';
import { adviceOnBases, regionsOf } from './regions.ts';
import type { Starter } from './starter.ts';
import type { Timeline } from './timeline.ts';

export class Loader {
  images: readonly Image[] = [];
  private readonly beforePowerOn: ChipState;
  private loadedAt: { readonly clock: number; readonly revision: number } | undefined;

  constructor(
    private readonly board: Board,
    private readonly chip: Chip,
    private readonly timeline: Timeline,
    private readonly starter: Starter,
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
    if (isNew) this.starter.afterLoad(images);
    else this.starter.afterReset();
    if (untouched) this.loadedAt = { clock: chip.cpu.clock, revision: timeline.revision };
  }

  private outsideMemory(image: string, address: number): UserError {
    const memories = regionsOf(this.chip).map(
      ({ name, base, size }) => `${name} at ${hex(base)}-${hex(base + size - 1)}`,
    );
    const board =
      memories.length > 0 ? `The board has ${memories.join(', ')}` : 'No memory on the board has a base';
    const sentences = [`${image} has data at ${hex(address)}, which is outside memory`, board];
    return new UserError(sentences.concat(adviceOnBases(this.chip) ?? []).join('. '));
  }
}
