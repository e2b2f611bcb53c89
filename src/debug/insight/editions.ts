/** Keeps the images' symbols true when a client loads a new build over them, as GDB's `load` does. */
import { existsSync, statSync } from 'node:fs';
import { UserError } from '../../errors.ts';
import { readImageFile } from '../../image/file.ts';
import { type Image, overlaps } from '../../image/image.ts';

/** A shorter write is a patch, and leaves the symbols good. */
const MIN_LOAD = 32;
const ERASED = 0xff;

function changesCode(image: Image, address: number, data: Uint8Array): boolean {
  return overlaps(image, address, data).some(
    ({ start, end, same }) =>
      !same &&
      (image.lines.at(start) !== undefined ||
        image.symbols.all.some(
          (symbol) => symbol.kind === 'function' && symbol.address >= start && symbol.address < end,
        )),
  );
}

/** The image's file as it is now, if that is what is being written. */
function rebuilt({ name }: Image, address: number, data: Uint8Array): Image | undefined {
  // A pipe cannot be read twice, and an image from the library may have no file.
  if (!existsSync(name) || !statSync(name).isFile()) return undefined;
  try {
    const image = readImageFile(name);
    const parts = overlaps(image, address, data);
    return parts.length > 0 && parts.every(({ same }) => same) ? image : undefined;
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

export class Editions {
  /** For each image that memory no longer holds: its file read again, or undefined if that differs too. */
  private readonly replaced = new Map<Image, Image | undefined>();

  current(images: readonly Image[]): Image[] {
    return images.flatMap((image) => (this.replaced.has(image) ? this.replaced.get(image) : image) ?? []);
  }

  written(images: readonly Image[], address: number, data: Uint8Array): void {
    // Flash is erased before it is loaded, even with the same build.
    if (data.length < MIN_LOAD || data.every((byte) => byte === ERASED)) return;
    for (const image of images) {
      const [edition] = this.current([image]);
      if (edition?.elf && changesCode(edition, address, data))
        this.replaced.set(image, rebuilt(image, address, data));
    }
  }

  /** The images themselves are back in memory. */
  clear(): void {
    this.replaced.clear();
  }
}
