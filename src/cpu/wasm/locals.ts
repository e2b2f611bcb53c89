import type { Code } from './code.ts';
import { Shared } from './layout.ts';

/** The locals of every function. The parameter comes first, then D0-D7 and A0-A7. */
export const enum L {
  /** The entry to start at, and later the block that an edge into the middle of a loop is bound for. */
  ROUTE = 0,
  /** In the shortcut loop: the instruction in hand. */
  RECORD = ROUTE,
  REGISTERS = 1,
  BUDGET = REGISTERS + 16,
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
  /** Two for each operand: where it lies, and its wait states or its view. */
  PLACES,
  WRITE_WAITS = PLACES + 4,
  /** In the shortcut loop: the record that ran last, or 0. */
  PREVIOUS = WRITE_WAITS,
  /** Within one block: see `Anchors`. */
  STACK_ANCHOR,
  ANCHOR,
  /** The only 64-bit ones. */
  WIDE,
  WIDE_2,
}

export const I32_LOCALS = L.WIDE - 1;
export const I64_LOCALS = 2;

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
