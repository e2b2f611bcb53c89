/** Images from the host's files. */
import { closeSync, existsSync, fstatSync, openSync, readSync } from 'node:fs';
import { UserError } from '../errors.ts';
import { type Image, readImage } from './image.ts';
import { MAX_IMAGE_BYTES, tooLarge } from './segments.ts';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
};

const FIRST_PIPE_READ = 0x10000;

/** Pipes and devices state no size, so the limit is also checked as they are read. */
function readToEnd(fd: number, checkSize: (size: number) => void): Uint8Array {
  const { size } = fstatSync(fd);
  checkSize(size);
  let buffer = new Uint8Array(size === 0 ? FIRST_PIPE_READ : size + 1);
  for (let length = 0; ;) {
    const count = readSync(fd, buffer, length, buffer.length - length, null);
    if (count === 0) return buffer.subarray(0, length);
    length += count;
    checkSize(length);
    if (length === buffer.length) {
      const larger = new Uint8Array(Math.min(2 * length, MAX_IMAGE_BYTES + 1));
      larger.set(buffer);
      buffer = larger;
    }
  }
}

/** Reads a whole file. `checkSize` throws once it is too large, which is at the limit for an image or sooner. */
export function readBytes(path: string, checkSize: (size: number) => void): Uint8Array {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    return readToEnd(fd, checkSize);
  } catch (error) {
    if (error instanceof UserError) throw error;
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new UserError(`Cannot read ${path}: ${CAUSES[code] ?? message}`, { cause: error });
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Reads an image file. `rawAddress` is where it goes if it turns out to be a raw binary. */
export function readImageFile(path: string, rawAddress?: number): Image {
  const checkSize = (size: number): void => {
    if (size > MAX_IMAGE_BYTES) throw tooLarge(path);
  };
  return readImage(readBytes(path, checkSize), path, rawAddress);
}

function parseAddress(text: string, argument: string): number {
  // A leading zero suggests hexadecimal without its prefix, which must not pass as decimal.
  const address = /^(0x[\da-f]+|\$[\da-f]+|0+|[1-9]\d*)$/i.test(text) ? Number(text.replace('$', '0x')) : NaN;
  if (address <= 0xffffffff) return address;
  throw new UserError(`${argument}: "${text}" is not a 32-bit address. Write it like 0x60000`);
}

/** Reads an image named as on the command line: `FILE`, or `FILE@ADDRESS` for a raw binary. */
export function readImageArgument(argument: string): Image {
  const placed = existsSync(argument) ? null : /^(.+)@([^@/\\.]*)$/.exec(argument);
  if (!placed) return readImageFile(argument);
  const [, path, address] = placed;
  const image = readImageFile(path, parseAddress(address, argument));
  if (image.format === 'raw') return image;
  throw new UserError(
    `${path} is an ${image.format} file, which has its own addresses. Leave out @${address}`,
  );
}
