import type { Size } from './bus.ts';
import { Area, WASM_PAGE } from './wasm/layout.ts';

export const PAGE_SIZE = 4096;
const PAGE_SHIFT = 12;

/** The most guest memory that one machine may have. */
export const MAX_MEMORY = 1 << 30;

/**
 * One gate byte governs the accesses whose lowest host address lies in its granule of 8 bytes. A write may skip
 * `Memory.write` only if its gate is exactly DIRTY.
 */
export const enum Gate {
  DIRTY = 1,
  CODE = 2,
  WATCH_WRITE = 4,
  WATCH_READ = 8,
  /** From a host address to its granule. */
  SHIFT = 3,
}

export const GRANULE = 1 << Gate.SHIFT;
/** How far past its granule an access can reach. */
const OVERHANG = 3;

export const EACH_BYTE = 0x01010101;

/** The copy of every page that has never been written. */
const BLANK_PAGE = new Uint8Array(PAGE_SIZE);
/** Blocks are reversed here, piece by piece, since finding new host memory costs more than filling it. */
const SCRATCH = new Uint8Array(16 * PAGE_SIZE);

function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

/**
 * Every RAM and ROM byte of one machine, addressed by offset, in the one WebAssembly memory that also holds the
 * CPU's registers. WebAssembly has no byte swap, so the bytes lie in reverse order: a little-endian load at
 * `top - offset - size` reads a big-endian value.
 */
export class Memory {
  readonly wasm: WebAssembly.Memory;
  readonly view: DataView;
  readonly bytes: Uint8Array;
  readonly size: number;
  /** The host address just past offset 0. */
  readonly top: number;
  /** The gate of host address `h` is `bytes[gates + (h >>> Gate.SHIFT)]`. */
  readonly gates: number;

  /** Called just before a clean page first changes, while `copyPage` still gives its old contents. */
  onDirty: (page: number) => void = () => {};
  /** Called before a write on or beside bytes marked CODE. The CPU owns this hook. */
  onCodeWrite: (offset: number, length: number) => void = () => {};

  private readonly dirty = new Set<number>();
  /** 1 for each page that has ever been dirty. */
  private readonly used: Uint8Array;

  constructor(size: number) {
    this.size = roundUp(size, PAGE_SIZE);
    const bottom = Area.END + roundUp((this.size >>> Gate.SHIFT) + GRANULE, PAGE_SIZE);
    this.top = bottom + this.size;
    this.gates = Area.END - (bottom >>> Gate.SHIFT);
    const pages = Math.ceil(this.top / WASM_PAGE);
    this.wasm = new WebAssembly.Memory({ initial: pages, maximum: pages });
    this.view = new DataView(this.wasm.buffer);
    this.bytes = new Uint8Array(this.wasm.buffer);
    this.used = new Uint8Array(this.pageCount);
  }

  /** An unsigned big-endian value. */
  read(offset: number, size: Size): number {
    const host = this.top - offset - size;
    if (size === 1) return this.bytes[host];
    return size === 2 ? this.view.getUint16(host, true) : this.view.getUint32(host, true);
  }

  write(offset: number, size: Size, value: number): void {
    const host = this.top - offset - size;
    const gate = this.bytes[this.gates + (host >>> Gate.SHIFT)];
    if (!(gate & Gate.DIRTY)) {
      // The gate opens only once all that its granule can reach is dirty.
      const granuleEnd = this.top - (host & -GRANULE);
      this.touch(Math.max(0, granuleEnd - GRANULE - OVERHANG), granuleEnd);
    }
    if (gate & Gate.CODE && this.read(offset, size) !== (value & (-1 >>> (32 - 8 * size))) >>> 0) {
      this.onCodeWrite(offset, size);
    }
    if (size === 1) this.bytes[host] = value;
    else if (size === 2) this.view.setUint16(host, value, true);
    else this.view.setInt32(host, value, true);
  }

  readBlock(offset: number, length: number): Uint8Array {
    return this.bytes.slice(this.top - offset - length, this.top - offset).reverse();
  }

  writeBlock(offset: number, data: Uint8Array): void {
    for (let done = 0; done < data.length; done += SCRATCH.length) {
      const piece = data.subarray(done, done + SCRATCH.length);
      SCRATCH.set(piece);
      this.replace(offset + done, SCRATCH.subarray(0, piece.length).reverse());
    }
  }

  get pageCount(): number {
    return this.size >>> PAGE_SHIFT;
  }

  /** The pages that may have changed since `clean`. */
  get dirtyPages(): ReadonlySet<number> {
    return this.dirty;
  }

  /** Starts a new period of dirty-page tracking. */
  clean(): void {
    for (const page of this.dirty) this.setGates(page * PAGE_SIZE, (page + 1) * PAGE_SIZE, Gate.DIRTY, false);
    this.dirty.clear();
  }

  /**
   * A page in the host's order, which only `restorePage` understands. Files take `readBlock` instead. Copies may be
   * shared, so change none, except by giving it back as a `spare`.
   */
  copyPage(page: number, spare?: Uint8Array): Uint8Array {
    if (!this.used[page]) return BLANK_PAGE;
    const end = this.top - page * PAGE_SIZE;
    if (!spare || spare === BLANK_PAGE) return this.bytes.slice(end - PAGE_SIZE, end);
    spare.set(this.bytes.subarray(end - PAGE_SIZE, end));
    return spare;
  }

  /** Counts as a write. Translated code survives unless its own bytes change. */
  restorePage(page: number, copy: Uint8Array): void {
    this.replace(page * PAGE_SIZE, copy);
  }

  /** Sets or clears gate bits for every access that could touch these bytes. */
  mark(offset: number, length: number, bits: number, on: boolean): void {
    this.setGates(offset, Math.min(this.size, offset + length + OVERHANG), bits, on);
  }

  private replace(offset: number, reversed: Uint8Array): void {
    if (reversed.length === 0) return;
    const { bytes, gates, top } = this;
    const host = top - offset - reversed.length;
    const end = top - offset;
    this.touch(offset, offset + reversed.length);
    for (let granule = host >>> Gate.SHIFT; granule << Gate.SHIFT < end; granule++) {
      if (!(bytes[gates + granule] & Gate.CODE)) continue;
      const last = Math.min(end, (granule + 1) << Gate.SHIFT);
      for (let at = Math.max(host, granule << Gate.SHIFT); at < last; at++) {
        if (bytes[at] !== reversed[at - host]) this.onCodeWrite(top - 1 - at, 1);
      }
    }
    bytes.set(reversed, host);
  }

  private touch(from: number, to: number): void {
    const { dirty } = this;
    for (let page = from >>> PAGE_SHIFT; page <= (to - 1) >>> PAGE_SHIFT; page++) {
      if (dirty.has(page)) continue;
      this.onDirty(page);
      dirty.add(page);
      this.used[page] = 1;
      // A page's first granule overhangs the page before it, so it needs both to be dirty.
      const start = page * PAGE_SIZE + (page === 0 || dirty.has(page - 1) ? 0 : GRANULE);
      const end = (page + 1) * PAGE_SIZE + (dirty.has(page + 1) ? GRANULE : 0);
      this.setGates(start, end, Gate.DIRTY, true);
    }
  }

  private setGates(from: number, to: number, bits: number, on: boolean): void {
    const { bytes, view } = this;
    const last = this.gates + ((this.top - from - 1) >>> Gate.SHIFT);
    const keep = ~Math.imul(bits, EACH_BYTE);
    const set = on ? ~keep : 0;
    let at = this.gates + ((this.top - to) >>> Gate.SHIFT);
    for (; at + 3 <= last; at += 4) view.setInt32(at, (view.getInt32(at, true) & keep) | set, true);
    for (; at <= last; at++) bytes[at] = (bytes[at] & keep) | set;
  }
}
