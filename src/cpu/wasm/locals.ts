/** The locals that hold the CPU while WebAssembly runs it. */
import type { Code } from './code.ts';
import { Shared } from './layout.ts';

/** The locals of every function. V8's first compiler has shorter instructions for the first two dozen. */
export const enum L {
  /** The parameter: the entry to start at, and later the block that an edge into the middle of a loop is bound for. */
  ROUTE = 0,
  /** In the shortcut loop: the instruction in hand. */
  RECORD = ROUTE,
  BUDGET = 1,
  TAIL,
  /** The condition codes: see `Flags`. */
  A,
  B,
  K,
  X,
  TESTED,
  /** Within one instruction: its source, destination and result, and one more. */
  SRC,
  DST,
  RESULT,
  TEMP,
  /** See `Anchors`. */
  ANCHORS,
  /** In the shortcut loop: an index's shifts, and the context that a jump leads to. */
  SHIFTS = ANCHORS,
  CONTEXT,
  /** Where each of two operands lies. */
  PLACES = ANCHORS + 3,
  REGISTERS = PLACES + 2,
  /** For each of those operands: its wait states, or its view. */
  DETAILS = REGISTERS + 16,
  WRITE_WAITS = DETAILS + 2,
  /** In the shortcut loop: the record that ran last, or 0. */
  PREVIOUS = WRITE_WAITS,
  /** The only 64-bit ones. */
  WIDE,
  WIDE_2,
}

export const ANCHOR_LOCALS = L.PLACES - L.ANCHORS;
export const I32_LOCALS = L.WIDE - 1;
export const I64_LOCALS = 2;

/** SP comes first, since it is used the most. */
export function localOf(register: number): number {
  return L.REGISTERS + ((register + 1) & 15);
}

/** The local that goes with one of the places. */
export function detailOf(place: number): number {
  return place - L.PLACES + L.DETAILS;
}

const HANDED_OVER = [
  [L.BUDGET, Shared.BUDGET],
  [L.TAIL, Shared.TAIL],
  [L.A, Shared.FLAGS_A],
  [L.B, Shared.FLAGS_B],
  [L.K, Shared.FLAGS_K],
  [L.X, Shared.FLAG_X],
] as const;

/** Loads the clock and the flags from the shared words. */
export function takeOver(w: Code): void {
  for (const [local, word] of HANDED_OVER) w.word(word).set(local);
}

export function handBack(w: Code): void {
  for (const [local, word] of HANDED_OVER) w.i32(0).get(local).setWord(word);
}
