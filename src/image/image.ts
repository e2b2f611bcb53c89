/** Firmware images, recognised by content. Reading one either gives all of it or throws a UserError. */
import { UserError } from '../errors.ts';
import { decodeText } from '../text.ts';
import { readLineTable } from './dwarf.ts';
import { ElfFile, isElf } from './elf.ts';
import { readIntelHex } from './intel-hex.ts';
import { LineTable } from './lines.ts';
import { type Segment, SegmentBuilder } from './segments.ts';
import { readSRecords } from './srecord.ts';
import { findStart } from './start.ts';
import { SymbolTable } from './symbols.ts';

export type { SourceLine } from './lines.ts';
export type { ImageSymbol } from './symbols.ts';
export type { LineTable, Segment, SymbolTable };

type ImageFormat = 'ELF' | 'S-record' | 'Intel HEX' | 'raw';

export interface Image {
  /** What messages call it: usually the path as the user gave it. */
  readonly name: string;
  readonly format: ImageFormat;
  /** At their load addresses, in rising order. There is at least one, and no two touch. */
  readonly segments: readonly Segment[];
  /** The first instruction, if the image tells. Never the address of a vector table. */
  readonly entry: number | undefined;
  /** The initial stack pointer, if `entry` comes from a vector table. */
  readonly stack: number | undefined;
  /** Whole sentences for the user, each naming the image. */
  readonly warnings: readonly string[];
  /** The whole file, if it is an ELF file. */
  readonly elf: Uint8Array | undefined;
  /** Read on first use. Empty if the image has none. */
  readonly symbols: SymbolTable;
  /** Read on first use. Empty if the image has none. */
  readonly lines: LineTable;
}

/** How much of a file decides whether it holds records. */
const SNIFF_BYTES = 4096;

function recognise(bytes: Uint8Array): ImageFormat {
  if (isElf(bytes)) return 'ELF';
  const head = decodeText(bytes.subarray(0, SNIFF_BYTES));
  // A ROM dump may well hold the text of a record, but not before its first control character.
  // eslint-disable-next-line no-control-regex
  const [text] = head.replace(/^\0+/, '').split(/[\0-\x08\x0e-\x19\x1b-\x1f]/, 1);
  const first = /^[ \t]*(?:(S\d|:)[\da-f]{8}|\$\$ )/im.exec(text);
  if (!first) return 'raw';
  return first[1] === ':' ? 'Intel HEX' : 'S-record';
}

/**
 * Reads an image from its bytes. `rawAddress` is where they go if they are in no known format; without it
 * such bytes are refused.
 */
export function readImage(bytes: Uint8Array, name: string, rawAddress?: number): Image {
  if (bytes.length === 0) throw new UserError(`${name} is empty`);
  const format = recognise(bytes);
  const builder = new SegmentBuilder(name);
  const elf = format === 'ELF' ? new ElfFile(bytes, name) : undefined;
  let stated: number | undefined;
  if (elf) stated = elf.load(builder);
  else if (format === 'S-record') stated = readSRecords(decodeText(bytes), builder);
  else if (format === 'Intel HEX') stated = readIntelHex(decodeText(bytes), builder);
  else if (rawAddress !== undefined) builder.add(rawAddress, bytes);
  else {
    throw new UserError(
      `${name} is not an ELF, S-record or Intel HEX file. If it is a raw binary, give its address: ${name}@0x0`,
    );
  }

  const segments = builder.finish();
  let symbols: SymbolTable | undefined;
  let lines: LineTable | undefined;
  return {
    name,
    format,
    segments,
    ...findStart(segments, stated),
    warnings: builder.warnings,
    elf: elf && bytes,
    get symbols() {
      return (symbols ??= new SymbolTable(elf?.symbols() ?? []));
    },
    get lines() {
      return (lines ??= new LineTable(elf ? readLineTable(elf) : [], this.symbols));
    },
  };
}

/** The part of a write that falls in each of the image's segments, beside what the image has there. */
export function overlaps(
  { segments }: Image,
  address: number,
  data: Uint8Array,
): { start: number; end: number; same: boolean }[] {
  return segments.flatMap((segment) => {
    const start = Math.max(address, segment.address);
    const end = Math.min(address + data.length, segment.address + segment.data.length);
    if (start >= end) return [];
    const own = segment.data.subarray(start - segment.address, end - segment.address);
    return { start, end, same: Buffer.compare(own, data.subarray(start - address, end - address)) === 0 };
  });
}
