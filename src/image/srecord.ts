import { RecordDecoder, recordLines } from './records.ts';
import type { SegmentBuilder } from './segments.ts';

type Role = 'header' | 'data' | 'count' | 'start';

/** By the digit after the S. S4 is reserved; some linkers keep symbols in it. */
const TYPES: Readonly<Record<string, { role: Role; addressBytes: number }>> = {
  0: { role: 'header', addressBytes: 0 },
  1: { role: 'data', addressBytes: 2 },
  2: { role: 'data', addressBytes: 3 },
  3: { role: 'data', addressBytes: 4 },
  5: { role: 'count', addressBytes: 2 },
  6: { role: 'count', addressBytes: 3 },
  7: { role: 'start', addressBytes: 4 },
  8: { role: 'start', addressBytes: 3 },
  9: { role: 'start', addressBytes: 2 },
};

/** `objcopy -O symbolsrec` lists symbols as `name $address`, between two lines that start with `$$`. */
const SYMBOL_BLOCK_LINE = /^\$\$|\s\$[\da-f]+$/i;

/** Adds the data of Motorola S-records to `builder`, and gives the start address if there is one. */
export function readSRecords(text: string, builder: SegmentBuilder): number | undefined {
  const record = new RecordDecoder({ prefix: 2, uncounted: 1, sum: 0xff }, builder);
  let start: number | undefined;
  let dataRecords = 0;
  let inSymbols = false;
  let miscounted = false;
  for (const line of recordLines(text, builder)) {
    if (line.startsWith('$$')) inSymbols = true;
    inSymbols &&= SYMBOL_BLOCK_LINE.test(line);
    if (inSymbols) continue;
    if (line[0] !== 'S' && line[0] !== 's') throw builder.error('this is not an S-record');
    if (line[1] === '4') continue;
    const type = TYPES[line[1]];
    if (!type) throw builder.error('this is not an S-record');

    const end = record.decode(line);
    const dataStart = 1 + type.addressBytes;
    // Some tools end a file with a bare S9 that has no address.
    if (end < dataStart && type.role !== 'start')
      throw builder.error('the record is too short for its address');
    if (type.role === 'data') {
      builder.add(record.field(1, type.addressBytes), record.bytes.subarray(dataStart, end));
      dataRecords++;
    } else if (type.role === 'count') {
      const count = record.field(1, end - 1);
      if (count === dataRecords % 256 ** (end - 1) || miscounted) continue;
      builder.warn(`the file counts ${count} data records but has ${dataRecords}; lines may be missing`);
      miscounted = true;
    } else {
      if (type.role === 'start') start = record.field(1, Math.min(end - 1, 4)) || start;
      // Files may be joined end to end, each with a count of its own.
      dataRecords = 0;
    }
  }
  return start;
}
