export const ADDRESS_SPACE = 2 ** 32;

/** The addresses around one address for which every test made so far would have gone the same way. */
export class Span {
  start = 0;
  end = ADDRESS_SPACE;

  constructor(readonly address: number) {}

  /** Whether the address lies in a range. */
  within(start: number, size: number): boolean {
    const end = start + size;
    if (this.address < start) this.end = Math.min(this.end, start);
    else if (this.address >= end) this.start = Math.max(this.start, end);
    else {
      this.start = Math.max(this.start, start);
      this.end = Math.min(this.end, end);
      return true;
    }
    return false;
  }

  /** Narrows to the aligned block of `size` bytes that holds the address, and gives its start. */
  block(size: number): number {
    const start = this.address - (this.address % size);
    this.within(start, size);
    return start;
  }
}

/** How far apart the copies of a memory lie behind a chip select: its address lines know only powers of two. */
export function repeatSize(size: number): number {
  return 2 ** (32 - Math.clz32(size - 1));
}
