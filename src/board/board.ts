import { repeatSize } from '../chip/bus/span.ts';
import { Chip } from '../chip/chip.ts';
import type { BoardMemory, ChipConfig } from '../chip/config.ts';
import type { CpuOptions } from '../cpu/cpu.ts';
import { UserError } from '../errors.ts';
import { hex } from '../hex.ts';
import type { Image } from '../image/image.ts';
import { PRESETS } from './presets.ts';

/** A checked description of a board. Any number of chips can be built from one. */
export interface Board {
  /** The preset's name, or the file's path. */
  readonly name: string;
  /** JSON-safe, and the same for the same hardware however the file was written. */
  readonly config: ChipConfig;
  /** What memories hold at power-on. The images also bring their symbols. */
  readonly images: readonly { readonly memory: string; readonly image: Image }[];
}

export const PRESET_NAMES = Object.keys(PRESETS);

export function presetBoard(name = 'default'): Board {
  if (!PRESET_NAMES.includes(name)) {
    throw new UserError(`There is no preset board "${name}". The presets are ${PRESET_NAMES.join(' and ')}`);
  }
  return { name, config: PRESETS[name], images: [] };
}

/** A preset by its name, or else a board file. */
export async function loadBoard(nameOrPath = 'default'): Promise<Board> {
  if (PRESET_NAMES.includes(nameOrPath)) return presetBoard(nameOrPath);
  // Checking a file needs zod, which is too slow to load at every start.
  const { readBoardFile } = await import('./file.ts');
  return readBoardFile(nameOrPath);
}

/** Where each of an image's segments goes in its memory: it may be linked at the `base`, or from 0. */
export function placeImage(
  image: Image,
  { name, base, size }: Pick<BoardMemory, 'name' | 'base' | 'size'>,
): number[] {
  return image.segments.map(({ address, data }) => {
    // Without a base, only the address lines that reach the memory count.
    const origins = base === undefined ? [address - (address % repeatSize(size))] : [base, 0];
    const origin = origins.find((start) => address >= start && address + data.length <= start + size);
    if (origin !== undefined) return address - origin;
    throw new UserError(
      image.format === 'raw'
        ? `${image.name} has ${data.length} bytes, but "${name}" holds only ${size}`
        : `${image.name} has data at ${hex(address)}-${hex(address + data.length - 1)}, which is outside "${name}" ` +
            `(${size} bytes${base === undefined ? '' : ` at ${hex(base)}`})`,
    );
  });
}

/** Puts the board's own images into their memories. */
export function loadBoardImages(chip: Chip, board: Board): void {
  for (const memory of chip.memories) {
    for (const { image } of board.images.filter((entry) => entry.memory === memory.name)) {
      placeImage(image, memory).forEach((offset, index) => {
        chip.memory.writeBlock(memory.offset + offset, image.segments[index].data);
      });
    }
  }
}

/** A chip on this board, with the board's images loaded. It has not yet had its power-on reset. */
export function buildChip(board: Board, options?: CpuOptions): Chip {
  const chip = new Chip(board.config, options);
  loadBoardImages(chip, board);
  return chip;
}
