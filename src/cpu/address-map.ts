/** What the CPU has learnt of the memory map: the windows that it uses, and the watch ranges that lie in them. */
import { type CpuBus, FAST_CYCLE, type Size, type Window } from './bus.ts';
import type { BusFault } from './exception.ts';
import { Gate, type Memory } from './memory.ts';
import type { WatchRange } from './probe.ts';

/** Thrown by an access that fails. Not an Error, since firmware may fault often and nobody needs the stack. */
export class AccessFault {
  constructor(
    readonly vector: number,
    readonly fault: BusFault,
    /** The operand that failed, or null if address registers are to stay as they are. */
    readonly site: object | null,
  ) {}
}

/** A window, in the form that the fast paths want. */
export class View {
  readonly start: number;
  readonly size: number;
  /** The host address just past the byte at `start`. */
  readonly top: number;
  /** A list of just this one, for the many operands that reach no other. */
  readonly alone: readonly View[] = [this];
  private readonly byteWaits: number;
  private readonly wordWaits: number;
  /** How many bytes may be read, or written, without further ado: `size` or 0. */
  readable: number;
  writable: number;

  constructor(
    readonly window: Window,
    memoryTop: number,
    /** Unique among those in use. */
    readonly number: number,
  ) {
    this.start = window.start | 0;
    this.size = this.readable = window.size;
    this.writable = window.writable ? window.size : 0;
    this.top = memoryTop - window.offset;
    this.byteWaits = window.byteClocks - FAST_CYCLE;
    this.wordWaits = window.wordClocks - FAST_CYCLE;
  }

  /** The wait states of one operand. */
  waitsFor(size: Size): number {
    return size === 1 ? this.byteWaits : this.wordWaits << (size >> 2);
  }

  holds(address: number, length: number): boolean {
    return ((address - this.start) >>> 0) + length <= this.size;
  }

  offsetOf(address: number): number {
    return this.window.offset + ((address - this.start) >>> 0);
  }
}

export const NO_VIEW = new View(
  { start: 0, size: 0, offset: 0, writable: false, byteClocks: 2, wordClocks: 2 },
  0,
  0,
);

const SPACES = 8;
/** A memory that repeats through a large chip select has a window for each repeat. */
const MAX_VIEWS = 256;
const MISS_SLOTS = 64;

function sameWindow(a: Window, b: Window | undefined): boolean {
  return (
    b !== undefined &&
    a.start === b.start &&
    a.size === b.size &&
    a.offset === b.offset &&
    a.writable === b.writable &&
    a.byteClocks === b.byteClocks &&
    a.wordClocks === b.wordClocks
  );
}

export class AddressMap {
  watches: readonly WatchRange[] = [];
  watchingReads = false;
  /** Called when views that were handed out no longer hold. */
  onFlush: () => void = () => {};

  private spaces: View[][] = Array.from({ length: SPACES }, () => []);
  private readonly views = new Set<View>();
  /** Recent addresses with no window, each as `address * SPACES + fc`. */
  private readonly misses = new Float64Array(MISS_SLOTS).fill(-1);

  constructor(
    private readonly memory: Memory,
    private readonly bus: CpuBus,
  ) {}

  find(address: number, fc: number): View | undefined {
    const key = (address >>> 0) * SPACES + fc;
    const slot = address & (MISS_SLOTS - 1);
    if (this.misses[slot] === key) return undefined;
    for (const view of this.spaces[fc]) if (view.holds(address, 1)) return view;
    const window = this.bus.window(address >>> 0, fc);
    if (window) return this.add(window, fc);
    this.misses[slot] = key;
    return undefined;
  }

  /** Those of the views in use that this space has too. From now on, `review` sees to it that it still does. */
  viewsIn(fc: number): readonly View[] {
    return (this.spaces[fc] = [...this.views].filter(
      (view) => this.spaces[fc].includes(view) || this.stillHolds(view, fc),
    ));
  }

  /** Whether the bus would still give `view` for this space. */
  stillHolds(view: View, fc: number): boolean {
    return sameWindow(view.window, this.bus.window(view.window.start, fc));
  }

  /** Looks at the map again, and flushes only if a window in use has changed. */
  review(): void {
    this.misses.fill(-1);
    if (!this.spaces.every((views, fc) => views.every((view) => this.stillHolds(view, fc)))) this.flush();
  }

  setWatches(watches: readonly WatchRange[]): void {
    for (const view of this.views) this.markWatches(view, false);
    this.watches = watches;
    this.watchingReads = watches.some((watch) => watch.read);
    for (const view of this.views) this.markWatches(view, true);
  }

  watchesAccess(address: number, size: number, way: 'read' | 'write'): boolean {
    const from = address >>> 0;
    for (const watch of this.watches) {
      if (watch[way] && from < watch.address + watch.length && watch.address < from + size) return true;
    }
    return false;
  }

  private add(window: Window, fc: number): View {
    if (this.views.size >= MAX_VIEWS) this.flush();
    // Spaces share a view where they agree, so that an operand that meets it in two counts it once.
    const known = [...this.views].find((old) => sameWindow(old.window, window));
    const view = known ?? new View(window, this.memory.top, this.views.size + 1);
    this.views.add(view);
    this.spaces[fc].push(view);
    this.markWatches(view, true);
    return view;
  }

  private flush(): void {
    for (const view of this.views) {
      this.markWatches(view, false);
      view.readable = view.writable = 0;
    }
    this.views.clear();
    this.spaces = this.spaces.map(() => []);
    this.onFlush();
  }

  private markWatches(view: View, on: boolean): void {
    const { start, size, offset } = view.window;
    view.readable = size;
    for (const { address, length, read, write } of this.watches) {
      const from = Math.max(address, start);
      const to = Math.min(address + length, start + size);
      if (from >= to) continue;
      const bits = (read ? Gate.WATCH_READ : 0) | (write ? Gate.WATCH_WRITE : 0);
      this.memory.mark(offset + from - start, to - from, bits, on);
      if (read && on) view.readable = 0;
    }
  }
}
