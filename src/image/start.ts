/** Where an image begins to run. */
import { indexAtOrBelow } from './search.ts';
import type { Segment } from './segments.ts';

interface Start {
  readonly entry: number | undefined;
  readonly stack: number | undefined;
}

/** The initial stack pointer and the initial program counter. */
const RESET_VECTOR_BYTES = 8;

function longAt(segments: readonly Segment[], address: number, length = 4): number | undefined {
  const segment = segments[indexAtOrBelow(segments, address)];
  if (!segment || address + length > segment.address + segment.data.length) return undefined;
  const offset = address - segment.address;
  return segment.data.subarray(offset, offset + length).reduce((value, byte) => value * 256 + byte, 0);
}

function isCodeAddress(segments: readonly Segment[], address: number | undefined): address is number {
  return address !== undefined && address % 2 === 0 && longAt(segments, address, 2) !== undefined;
}

/** Reads the bytes at `table` as a reset vector, unless they could as well be a program's first instructions. */
function resetVector(segments: readonly Segment[], table: number): Start | undefined {
  const [stack, entry, busError, addressError] = [0, 4, 8, 12].map((at) => longAt(segments, table + at));
  if (stack === undefined || stack % 2 !== 0 || !isCodeAddress(segments, entry)) return undefined;
  if (entry >= table && entry < table + RESET_VECTOR_BYTES) return undefined;
  // As an opcode, a top byte of $00 is ORI and one of $F0-$FF is line F. No program begins with those.
  const top = stack >>> 24;
  const convincing =
    top === 0 ||
    top >= 0xf0 ||
    top === entry >>> 24 ||
    (isCodeAddress(segments, busError) && isCodeAddress(segments, addressError));
  return convincing ? { entry, stack } : undefined;
}

/**
 * Tools that know no entry point state 0 or the image's first address, where a ROM has its vector table. In both
 * cases the table tells where to start.
 */
export function findStart(segments: readonly Segment[], stated: number | undefined): Start {
  const entry = stated || undefined;
  return resetVector(segments, entry ?? segments[0].address) ?? { entry, stack: undefined };
}
