/** The byte level of the remote serial protocol: `$payload#checksum`, acknowledgements and Ctrl-C. */
import { hexDigits } from '../../hex.ts';

/** The longest payload, in either direction. */
export const PACKET_SIZE = 0x40000;

const START = 0x24; // $
const END = 0x23; // #
const ESCAPE = 0x7d; // }
const REPEAT = 0x2a; // *
const NAK = 0x2d; // -
const CTRL_C = 0x03;
const ESCAPE_MASK = 0x20;

export type Frame =
  | { readonly kind: 'packet'; readonly payload: Buffer }
  | { readonly kind: 'corrupt' | 'tooLong' | 'nak' | 'interrupt' };

/** The first and third bytes of a long, each with room above it for a carry. */
const LANES = 0x00ff00ff;

/** Adds four bytes at a time, since summing them one by one was most of the cost of a large transfer. */
function checksum(bytes: Buffer): number {
  const { length } = bytes;
  const view = new DataView(bytes.buffer, bytes.byteOffset, length);
  let sum = 0;
  let at = 0;
  for (; at + 4 <= length; at += 4) {
    const long = view.getInt32(at, true);
    sum = (sum + (long & LANES) + ((long >> 8) & LANES)) & LANES;
  }
  sum += sum >> 16;
  for (; at < length; at++) sum += bytes[at];
  return sum & 0xff;
}

/** Finds the frames in a byte stream, however it is cut into chunks. It never holds more than one packet. */
export class FrameReader {
  private state: 'between' | 'payload' | 'checksum' = 'between';
  private buffer?: Buffer;
  /** Keeps counting past PACKET_SIZE, when the bytes are no longer kept. */
  private length = 0;
  private digits = '';

  read(chunk: Buffer): Frame[] {
    const frames: Frame[] = [];
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      if (byte === START) {
        this.state = 'payload';
        this.length = 0;
        this.digits = '';
      } else if (this.state === 'between') {
        const kind = byte === CTRL_C ? 'interrupt' : byte === NAK ? 'nak' : undefined;
        // A run of either means no more than one.
        if (kind && kind !== frames.at(-1)?.kind) frames.push({ kind });
      } else if (this.state === 'checksum') {
        this.digits += String.fromCharCode(byte);
        if (this.digits.length === 2) frames.push(this.finish());
      } else if (byte === END) {
        this.state = 'checksum';
      } else {
        at = this.keep(chunk, at) - 1;
      }
    }
    return frames;
  }

  /** Takes payload bytes in bulk, and gives the index of the first that is not one. */
  private keep(chunk: Buffer, from: number): number {
    const start = chunk.indexOf(START, from);
    const run = chunk.subarray(from, start < 0 ? undefined : start);
    const end = run.indexOf(END);
    const count = end < 0 ? run.length : end;
    this.buffer ??= Buffer.allocUnsafe(PACKET_SIZE);
    if (this.length + count <= PACKET_SIZE) run.copy(this.buffer, this.length, 0, count);
    this.length += count;
    return from + count;
  }

  private finish(): Frame {
    this.state = 'between';
    if (this.length > PACKET_SIZE) return { kind: 'tooLong' };
    const payload = Buffer.allocUnsafe(this.length);
    this.buffer?.copy(payload, 0, 0, this.length);
    const intact = this.digits.toLowerCase() === hexDigits(checksum(payload), 2);
    return intact ? { kind: 'packet', payload } : { kind: 'corrupt' };
  }
}

/** A packet as it goes on the wire. Each character of `payload` stands for one byte. */
export function frame(payload: string): Buffer {
  const end = payload.length + 1;
  const packet = Buffer.allocUnsafe(end + 3);
  packet[0] = START;
  packet.write(payload, 1, 'latin1');
  packet.write(`#${hexDigits(checksum(packet.subarray(1, end)), 2)}`, end, 'latin1');
  return packet;
}

/** Binary data as part of a payload. */
export function escapeBinary(data: Uint8Array): string {
  const escaped = Buffer.allocUnsafe(2 * data.length);
  let length = 0;
  for (const byte of data) {
    const special = byte === START || byte === END || byte === ESCAPE || byte === REPEAT;
    if (special) escaped[length++] = ESCAPE;
    escaped[length++] = special ? byte ^ ESCAPE_MASK : byte;
  }
  return escaped.toString('latin1', 0, length);
}

/** Works in place, so that a large write needs no new host memory. */
export function unescapeBinary(data: Buffer): Buffer {
  let length = 0;
  let from = 0;
  // Escapes are rare, so what lies between them moves in bulk.
  for (let at = data.indexOf(ESCAPE); at >= 0 && at + 1 < data.length; at = data.indexOf(ESCAPE, from)) {
    data.copyWithin(length, from, at);
    length += at - from;
    data[length++] = data[at + 1] ^ ESCAPE_MASK;
    from = at + 2;
  }
  data.copyWithin(length, from);
  return data.subarray(0, length + data.length - from);
}

/** Two hexadecimal digits a byte. Text goes as UTF-8. */
export function toHex(data: Uint8Array | string): string {
  const bytes =
    typeof data === 'string' ? Buffer.from(data) : Buffer.from(data.buffer, data.byteOffset, data.length);
  return bytes.toString('hex');
}
