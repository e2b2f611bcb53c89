/** What the two text formats share: lines of hexadecimal bytes that end in a checksum. */
import { hex } from '../hex.ts';
import type { SegmentBuilder } from './segments.ts';

const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const BYTE_ORDER_MARK = 0xfeff;
const NO_BREAK_SPACE = 0xa0;

const COMMENT = /^(;|#|\*|\/\/)/;

/** An Intel record of 255 data bytes. */
const LONGEST_RECORD = 260;

/** Control characters cover ^Z and NUL padding. Joining files leaves byte-order marks inside. */
function isBlank(code: number): boolean {
  return code <= SPACE || code === BYTE_ORDER_MARK || code === NO_BREAK_SPACE;
}

/** The trimmed lines that are neither blank nor comments. Keeps `builder.line` at the one in hand. */
export function* recordLines(text: string, builder: SegmentBuilder): Generator<string> {
  let line = 1;
  for (let at = 0; at < text.length;) {
    let code = text.charCodeAt(at);
    if (isBlank(code)) {
      at++;
      if (code === LF) line++;
      else if (code === CR) {
        // CR CR LF, left by a second conversion to DOS line ends, is one line end too.
        const next = text.charCodeAt(at);
        if (next !== LF && !(next === CR && text.charCodeAt(at + 1) === LF)) line++;
      }
      continue;
    }
    const start = at;
    while (at < text.length && (code = text.charCodeAt(at)) !== LF && code !== CR) at++;
    let end = at;
    while (isBlank(text.charCodeAt(end - 1))) end--;
    const content = text.slice(start, end);
    builder.line = line;
    if (!COMMENT.test(content)) yield content;
  }
}

function digitValue(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const letter = code | 0x20;
  return letter >= 0x61 && letter <= 0x66 ? letter - 0x57 : -1;
}

interface RecordSyntax {
  /** Characters before the count byte. */
  readonly prefix: number;
  /** Bytes that the count byte leaves out, itself included. */
  readonly uncounted: number;
  /** What all bytes of a record add up to, modulo 256. */
  readonly sum: number;
}

/** Checks and decodes one record at a time into `bytes`, which starts with the count. */
export class RecordDecoder {
  readonly bytes = new Uint8Array(LONGEST_RECORD);

  private readonly syntax: RecordSyntax;
  private readonly builder: SegmentBuilder;

  constructor(syntax: RecordSyntax, builder: SegmentBuilder) {
    this.syntax = syntax;
    this.builder = builder;
  }

  /** Gives the index of the checksum, which is where the data ends. */
  decode(line: string): number {
    const { bytes, syntax, builder } = this;
    const length = this.byteAt(line, syntax.prefix) + syntax.uncounted;
    let sum = 0;
    for (let index = 0; index < length; index++) {
      sum += bytes[index] = this.byteAt(line, syntax.prefix + 2 * index);
    }
    if (line.length > syntax.prefix + 2 * length)
      throw builder.error('the record is longer than its count says');
    if ((sum & 0xff) !== syntax.sum) {
      const stated = bytes[length - 1];
      const right = (syntax.sum - sum + stated) & 0xff;
      throw builder.error(
        `bad checksum: the record has ${hex(stated, 2)} but its bytes need ${hex(right, 2)}`,
      );
    }
    return length - 1;
  }

  /** A big-endian field of the decoded record. */
  field(at: number, length: number): number {
    let value = 0;
    for (let index = at; index < at + length; index++) value = value * 256 + this.bytes[index];
    return value;
  }

  private byteAt(line: string, at: number): number {
    if (at + 2 > line.length) throw this.builder.error('the record is cut short');
    const high = digitValue(line.charCodeAt(at));
    const low = digitValue(line.charCodeAt(at + 1));
    if ((high | low) >= 0) return (high << 4) | low;
    throw this.builder.error(`${JSON.stringify(line[high < 0 ? at : at + 1])} is not a hexadecimal digit`);
  }
}
