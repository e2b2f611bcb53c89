import { UserError } from '../errors.ts';
import { hex } from '../hex.ts';
import { indexAtOrBelow } from './search.ts';

export interface Segment {
  readonly address: number;
  readonly data: Uint8Array;
}

const MIB = 1 << 20;
/** Bounds both a file and the data in it. */
export const MAX_IMAGE_BYTES = 256 * MIB;
/** Bounds the stretches of data that do not follow on from the one before them in the file. */
const MAX_RUNS = 2 * MIB;
const ADDRESS_SPACE = 2 ** 32;

export function tooLarge(name: string): UserError {
  return new UserError(`${name} is larger than the limit of ${MAX_IMAGE_BYTES / MIB} MiB for an image`);
}

/** Data that lies together both in memory and in the builder's store. */
interface Run {
  readonly address: number;
  readonly offset: number;
  length: number;
}

/** Collects an image's data in file order and gives it back as sorted segments, in which later data has won. */
export class SegmentBuilder {
  readonly warnings: string[] = [];
  /** The line being read, for messages. Binary formats leave it 0. */
  line = 0;

  private readonly name: string;
  private readonly runs: Run[] = [];
  private store = new Uint8Array(0);
  private stored = 0;

  constructor(name: string) {
    this.name = name;
  }

  error(message: string): UserError {
    return new UserError(this.locate(message));
  }

  warn(message: string): void {
    this.warnings.push(this.locate(message));
  }

  /** Copies `data`. */
  add(address: number, data: Uint8Array): void {
    const { length } = data;
    if (length === 0) return;
    if (address + length > ADDRESS_SPACE) {
      throw this.error(`${length} bytes at ${hex(address)} run past the end of the address space`);
    }
    const offset = this.stored;
    this.reserve(length);
    this.store.set(data, offset);
    const last = this.runs.at(-1);
    if (last && last.address + last.length === address) last.length += length;
    else if (this.runs.push({ address, offset, length }) > MAX_RUNS) {
      throw this.error(`the image is in more than ${MAX_RUNS} pieces, which is the limit`);
    }
  }

  finish(): Segment[] {
    this.line = 0;
    if (this.stored === 0) throw this.error('the image holds no data');
    const whole = new Uint8Array(this.stored);
    let used = 0;
    const segments = this.extents().map(({ address, end }) => ({
      address,
      data: whole.subarray(used, (used += end - address)),
    }));
    for (const { address, offset, length } of this.runs) {
      const segment = segments[indexAtOrBelow(segments, address)];
      segment.data.set(this.store.subarray(offset, offset + length), address - segment.address);
    }
    this.store = new Uint8Array(0);
    return segments;
  }

  private extents(): { address: number; end: number }[] {
    const extents: { address: number; end: number }[] = [];
    let firstOverlap: number | undefined;
    for (const { address, length } of this.runs.toSorted((a, b) => a.address - b.address)) {
      const last = extents.at(-1);
      if (!last || address > last.end) {
        extents.push({ address, end: address + length });
        continue;
      }
      if (address < last.end) firstOverlap ??= address;
      last.end = Math.max(last.end, address + length);
    }
    if (firstOverlap !== undefined) {
      this.warn(`data overlaps, first at ${hex(firstOverlap)}; what comes later in the file wins`);
    }
    return extents;
  }

  private reserve(length: number): void {
    this.stored += length;
    if (this.stored > MAX_IMAGE_BYTES) throw tooLarge(this.name);
    if (this.stored <= this.store.length) return;
    const larger = new Uint8Array(Math.max(this.stored, Math.min(2 * this.store.length, MAX_IMAGE_BYTES)));
    larger.set(this.store);
    this.store = larger;
  }

  private locate(message: string): string {
    return `${this.name}${this.line ? `, line ${this.line}` : ''}: ${message}`;
  }
}
