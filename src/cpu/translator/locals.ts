/** A region's locals. The parameter comes first, then D0-D7 and A0-A7. */
export const enum L {
  /** The entry to start at, and later the block that an edge into the middle of a loop is bound for. */
  ROUTE = 0,
  REGISTERS = 1,
  BUDGET = REGISTERS + 16,
  TAIL,
  /** The condition codes: see `Flags`. */
  A,
  B,
  K,
  X,
  /** Within one instruction: its source, destination and result, and one more. */
  SRC,
  DST,
  RESULT,
  TEMP,
  /** For each of two operands in memory: where it lies, and its wait states if they vary. */
  PLACES,
  WRITE_WAITS = PLACES + 4,
  /** Within one block: see `Anchors`. */
  STACK_ANCHOR,
  ANCHOR,
  /** The only 64-bit ones. */
  WIDE,
  WIDE_2,
}

export const I32_LOCALS = L.WIDE - 1;
export const I64_LOCALS = 2;
