export const DEFAULT_TRACE_BYTES = 8 << 20;
export const MAX_TRACE_BYTES = 64 << 20;

/** The frames of one trace run, oldest first, end to end as a trace file has them. */
export class TraceBuffer {
  /** When full, drop the oldest frames rather than refuse new ones. */
  circular = false;
  /** How many frames were ever added. */
  created = 0;

  /** Twice the capacity, so that a circular buffer moves its contents down only once a lap. */
  private store: Buffer | undefined;
  private end = 0;
  /** Where each frame starts in the store, and its pc. Those before `first` have been dropped. */
  private starts: number[] = [];
  private pcs: number[] = [];
  private first = 0;

  constructor(readonly capacity = DEFAULT_TRACE_BYTES) {}

  get count(): number {
    return this.starts.length - this.first;
  }

  get free(): number {
    return this.capacity - (this.end - this.startOf(0));
  }

  /** Valid until the next `add`. */
  get contents(): Buffer {
    return this.store?.subarray(this.startOf(0), this.end) ?? Buffer.alloc(0);
  }

  /** False if there is no room. */
  add(frame: Buffer, pc: number): boolean {
    if (frame.length > (this.circular ? this.capacity : this.free)) return false;
    while (frame.length > this.free) this.first++;
    this.store ??= Buffer.allocUnsafe(2 * this.capacity);
    if (this.end + frame.length > this.store.length) this.compact(this.store);
    this.starts.push(this.end);
    this.pcs.push(pc);
    this.end += frame.copy(this.store, this.end);
    this.created++;
    return true;
  }

  /** A copy, since frames may be dropped while GDB is looking at one. */
  frame(index: number): Buffer {
    const base = this.startOf(0);
    return Buffer.from(this.contents.subarray(this.startOf(index) - base, this.startOf(index + 1) - base));
  }

  pcOf(index: number): number {
    return this.pcs[this.first + index];
  }

  tracepointOf(index: number): number {
    return this.store!.readUInt16BE(this.startOf(index));
  }

  private startOf(index: number): number {
    return this.starts[this.first + index] ?? this.end;
  }

  private compact(store: Buffer): void {
    const base = this.startOf(0);
    store.copyWithin(0, base, this.end);
    this.end -= base;
    this.starts = this.starts.slice(this.first).map((start) => start - base);
    this.pcs = this.pcs.slice(this.first);
    this.first = 0;
  }
}
