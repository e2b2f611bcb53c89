/** The firmware's memory, as semihosting calls use it. */
import type { GuestString } from './calls.ts';

export interface GuestMemory {
  /** Shorter than `length` where memory ends. */
  read(address: number, length: number): Uint8Array;
  write(address: number, data: Uint8Array): boolean;
}

/** The most that one read or write moves. A larger one is cut short, as POSIX allows. */
export const MAX_TRANSFER = 16 << 20;

/** Big-endian longs. */
export function packLongs(...values: number[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(4 * values.length));
  values.forEach((value, index) => view.setUint32(4 * index, value));
  return new Uint8Array(view.buffer);
}

/** The high and low longs of a 64-bit number. */
export function splitLong(value: number): [number, number] {
  return [Math.floor(value / 2 ** 32), value >>> 0];
}

/** Undefined if memory ends first. */
export function readLongs(
  memory: Pick<GuestMemory, 'read'>,
  address: number,
  count: number,
): number[] | undefined {
  const bytes = memory.read(address, 4 * count);
  if (bytes.length < 4 * count) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  return Array.from({ length: count }, (_, index) => view.getUint32(4 * index));
}

/** Undefined if it does not lie in memory or lacks its terminating zero. */
export function readString(memory: GuestMemory, { address, length }: GuestString): string | undefined {
  const bytes = memory.read(address, length);
  const end = bytes.indexOf(0);
  return end < 0 ? undefined : new TextDecoder().decode(bytes.subarray(0, end));
}

interface FileStatus {
  readonly mode: number;
  readonly size: number;
  readonly atimeMs: number;
  readonly mtimeMs: number;
  readonly ctimeMs: number;
}

export const FileMode = {
  REGULAR: 0o100000,
  DIRECTORY: 0o40000,
  CHARACTER: 0o20000,
  PERMISSIONS: 0o777,
} as const;

const BLOCK_SIZE = 512;

/** File-I/O's 64-byte `struct stat`. The host's device, inode and owner stay private. */
export function packStatus({ mode, size, atimeMs, mtimeMs, ctimeMs }: FileStatus): Uint8Array {
  const device = mode & FileMode.CHARACTER ? 1 : 0;
  const [inode, links, uid, gid, rdev] = [0, 1, 0, 0, 0];
  const sizes = [size, BLOCK_SIZE, Math.ceil(size / BLOCK_SIZE)].flatMap(splitLong);
  const times = [atimeMs, mtimeMs, ctimeMs].map((ms) => Math.floor(ms / 1000));
  return packLongs(device, inode, mode, links, uid, gid, rdev, ...sizes, ...times);
}
