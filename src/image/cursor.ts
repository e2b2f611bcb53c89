/** Longer names are cut, so that a string table without terminators cannot cost more than its size allows. */
const LONGEST_STRING = 1024;

const utf8 = new TextDecoder();

/** The NUL-terminated string at `offset` in a string table. */
export function stringAt(table: Uint8Array, offset: number): string {
  const bytes = table.subarray(offset, offset + LONGEST_STRING);
  const end = bytes.indexOf(0);
  return utf8.decode(end < 0 ? bytes : bytes.subarray(0, end));
}

/** Reads big-endian binary data in order. Reading past the end throws a RangeError. */
export class Cursor {
  private readonly bytes: Uint8Array;
  private at = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  get left(): number {
    return this.bytes.length - this.at;
  }

  u8(): number {
    return this.bytes[this.advance(1)];
  }

  u16(): number {
    return this.unsigned(2);
  }

  u32(): number {
    return this.unsigned(4);
  }

  unsigned(length: number): number {
    let value = 0;
    for (let at = this.advance(length); at < this.at; at++) value = value * 256 + this.bytes[at];
    return value;
  }

  uleb(): number {
    return this.leb(false);
  }

  sleb(): number {
    return this.leb(true);
  }

  string(): string {
    const end = this.bytes.indexOf(0, this.at);
    return stringAt(this.bytes, this.advance(end < 0 ? Infinity : end + 1 - this.at));
  }

  skip(length: number): void {
    this.advance(length);
  }

  /** Takes the next `length` bytes as a cursor of their own. */
  take(length: number): Cursor {
    return new Cursor(this.bytes.subarray(this.advance(length), this.at));
  }

  private advance(length: number): number {
    if (!(length <= this.left)) throw new RangeError('read past the end');
    this.at += length;
    return this.at - length;
  }

  private leb(signed: boolean): number {
    let value = 0;
    for (let weight = 1; weight < 2 ** 70; weight *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return signed && byte & 0x40 ? value - weight * 128 : value;
    }
    throw new RangeError('number too long');
  }
}
