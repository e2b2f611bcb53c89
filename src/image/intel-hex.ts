import { hexDigits } from '../hex.ts';
import { RecordDecoder, recordLines } from './records.ts';
import type { SegmentBuilder } from './segments.ts';

const Type = { data: 0, end: 1, segmentBase: 2, segmentStart: 3, linearBase: 4, linearStart: 5 } as const;

/** After the count, the offset and the type. */
const DATA = 4;
const SEGMENT_SIZE = 0x10000;
const PARAGRAPH = 16;

/** Adds the data of Intel HEX records to `builder`, and gives the start address if there is one. */
export function readIntelHex(text: string, builder: SegmentBuilder): number | undefined {
  const record = new RecordDecoder({ prefix: 1, uncounted: DATA + 1, sum: 0 }, builder);
  let start: number | undefined;
  let base = 0;
  let segmented = false;
  for (const line of recordLines(text, builder)) {
    if (line[0] !== ':') throw builder.error('this is not an Intel HEX record');
    const end = record.decode(line);
    const type = record.bytes[DATA - 1];
    const value = (length: number): number => {
      if (end - DATA === length) return record.field(DATA, length);
      throw builder.error(`a record of type ${hexDigits(type, 2)} must hold ${length} bytes`);
    };
    switch (type) {
      case Type.data: {
        const offset = record.field(1, 2);
        // Only 8086 segments wrap round.
        const wrap = segmented ? Math.min(end, DATA + SEGMENT_SIZE - offset) : end;
        builder.add(base + offset, record.bytes.subarray(DATA, wrap));
        if (wrap < end) builder.add(base, record.bytes.subarray(wrap, end));
        break;
      }
      case Type.end:
        // Another file may have been joined on.
        base = 0;
        segmented = false;
        break;
      case Type.segmentBase:
      case Type.linearBase:
        segmented = type === Type.segmentBase;
        base = value(2) * (segmented ? PARAGRAPH : SEGMENT_SIZE);
        break;
      case Type.segmentStart:
        start = (value(4) >>> 16) * PARAGRAPH + (value(4) & 0xffff) || start;
        break;
      case Type.linearStart:
        start = value(4) || start;
        break;
      default:
        throw builder.error(`Intel HEX has no record type ${hexDigits(type, 2)}`);
    }
  }
  return start;
}
