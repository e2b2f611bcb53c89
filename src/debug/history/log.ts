/** A list that is written in the present and read back in replay. Positions stay valid when its start is dropped. */
export class Log<Entry> {
  /** Where the machine is: the next entry to replay, or the end. */
  position = 0;
  /** What the entries take on the heap, near enough. */
  bytes = 0;

  private entries: Entry[] = [];
  private dropped = 0;

  constructor(private readonly weigh: (entry: Entry) => number) {}

  /** The entry at `position`, or undefined at the end. */
  get next(): Entry | undefined {
    return this.at(this.position);
  }

  at(position: number): Entry | undefined {
    const index = position - this.dropped;
    return index >= 0 && index < this.entries.length ? this.entries[index] : undefined;
  }

  append(entry: Entry): void {
    this.entries.push(entry);
    this.position++;
    this.bytes += this.weigh(entry);
  }

  /** Forgets everything from `position` on. */
  dropFuture(): void {
    this.forget(this.entries.splice(this.position - this.dropped));
  }

  dropBefore(position: number): void {
    this.forget(this.entries.splice(0, position - this.dropped));
    this.dropped = position;
  }

  clear(): void {
    this.entries = [];
    this.position = this.dropped = this.bytes = 0;
  }

  private forget(entries: Entry[]): void {
    for (const entry of entries) this.bytes -= this.weigh(entry);
  }
}
