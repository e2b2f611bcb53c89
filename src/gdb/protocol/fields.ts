import { unescapeBinary } from './framing.ts';

/** A packet that does not follow its grammar, or asks the impossible. The client gets an error reply. */
export class PacketError extends Error {
  override name = 'PacketError';
}

const MAX_DIGITS = 16;

function isHexDigit(byte: number): boolean {
  const lower = byte | 0x20;
  return (byte >= 0x30 && byte <= 0x39) || (lower >= 0x61 && lower <= 0x66);
}

/** Reads the fields of one packet from left to right. Whatever does not fit is a PacketError. */
export class Fields {
  constructor(
    private readonly payload: Buffer,
    private at = 0,
  ) {}

  get atEnd(): boolean {
    return this.at >= this.payload.length;
  }

  /** Steps over `text` if that comes next. */
  skip(text: string): boolean {
    for (let i = 0; i < text.length; i++) if (this.payload[this.at + i] !== text.charCodeAt(i)) return false;
    this.at += text.length;
    return true;
  }

  /** Steps over `text`, which must come next. */
  after(text: string): this {
    if (!this.skip(text)) throw new PacketError(`expected "${text}"`);
    return this;
  }

  /** One of `choices`. */
  oneOf<T extends string>(...choices: readonly T[]): T {
    const choice = choices.find((text) => this.skip(text));
    if (choice === undefined) throw new PacketError(`expected one of ${choices.join(' ')}`);
    return choice;
  }

  /** A count, length or offset. */
  number(): number {
    const value = parseInt(this.digits(MAX_DIGITS), 16);
    if (!Number.isSafeInteger(value)) throw new PacketError('number too large');
    return value;
  }

  /** A number that may have a minus sign. */
  signed(): number {
    return this.skip('-') ? -this.number() : this.number();
  }

  /** A 64-bit two's-complement value. */
  wide(): bigint {
    const sign = this.skip('-') ? -1n : 1n;
    return BigInt.asIntN(64, sign * BigInt(`0x${this.digits(MAX_DIGITS)}`));
  }

  /** GDB may pad an address to 64 bits, with zeros or with its sign. */
  address(): number {
    const digits = this.digits(MAX_DIGITS);
    if (!/^(0*|f{8})$/i.test(digits.slice(0, -8))) throw new PacketError('address beyond 32 bits');
    return parseInt(digits.slice(-8), 16);
  }

  /** A run of at least one and at most `most` hexadecimal digits. */
  digits(most = Infinity): string {
    const digits = this.hexRun(Infinity);
    if (digits === '' || digits.length > most) throw new PacketError('expected a hexadecimal number');
    return digits;
  }

  /** Pairs of hexadecimal digits: exactly `count` of them, or as many as there are. */
  hexBytes(count?: number): Buffer {
    const digits = this.hexRun(2 * (count ?? Infinity));
    const bytes = Buffer.from(digits, 'hex');
    if (digits.length !== 2 * (count ?? bytes.length)) throw new PacketError('data is cut short');
    return bytes;
  }

  hexText(): string {
    return this.hexBytes().toString();
  }

  /** An agent expression after its `X`: a length, a comma and that many bytes. */
  bytecode(): Buffer {
    const length = this.number();
    return this.after(',').hexBytes(length);
  }

  /** Plain text up to `separator` or the end. The separator stays unread. */
  until(separator: string): string {
    const found = this.payload.indexOf(separator, this.at, 'latin1');
    return this.take(found < 0 ? this.payload.length : found);
  }

  rest(): string {
    return this.take(this.payload.length);
  }

  /** The rest of the packet, as escaped binary data. */
  binary(): Buffer {
    const escaped = this.payload.subarray(this.at);
    this.at = this.payload.length;
    return unescapeBinary(escaped);
  }

  private hexRun(most: number): string {
    const limit = Math.min(this.payload.length, this.at + most);
    let end = this.at;
    while (end < limit && isHexDigit(this.payload[end])) end++;
    return this.take(end);
  }

  private take(end: number): string {
    const text = this.payload.toString('latin1', this.at, end);
    this.at = end;
    return text;
  }
}
