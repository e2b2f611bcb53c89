import { Area } from '../wasm/layout.ts';

/**
 * An instruction as the shortcut loop wants it: a record of 32 bytes in the WebAssembly memory. Each even address has
 * its own, in chunks that are handed out as code is met, so a link to a record holds whatever is written there later.
 */
export const RECORD_SHIFT = 5;
/** A chunk stands for 128 bytes of code. */
export const CHUNK_SHIFT = RECORD_SHIFT + 6;

export function numberOf(record: number): number {
  return (record - Area.RECORDS) >> RECORD_SHIFT;
}

/** Offsets in a record. One of zeros belongs to an instruction that has not been met, and rings its alarm. */
export const enum Field {
  /** A word: see `handlerFor`. */
  HANDLER = 0,
  /**
   * A signed word: the runs left before the alarm, at which the loop stops for the translator or a breakpoint. Below
   * zero it is minus the budget that entering a region here needs, or QUALIFIED plus the slot of a qualifier.
   */
  COUNTDOWN = 2,
  /** The record that follows. */
  AFTER = 4,
  COST = 8,
  SOURCE = 12,
  DESTINATION = 22,

  /** Instructions that lack an operand use its room. */
  TAKEN_COST = SOURCE,
  EXPIRED_COST = SOURCE + 4,
  TRUTH_TABLE = SOURCE + 8,
  TARGET = DESTINATION,
  RETURN_ADDRESS = DESTINATION,
}

export const QUALIFIED = -0x8000;

/** Offsets in an operand. Registers are given as their host addresses. */
export const enum Part {
  /** A long to add to the base register. The rest are bytes, but for the view. */
  OFFSET = 0,
  BASE = 4,
  INDEX = 5,
  /** The index's distance from 32 bits, and above that its scale. */
  SHIFTS = 6,
  STEP = 7,
  VIEW = 8,

  /** Beside Dl or Dq: Dh or Dr. */
  SECOND = INDEX,
  /** In the operand that MOVEM lacks: its registers, and how far its last transfer lies from its first. */
  LIST = OFFSET,
  SPAN = INDEX,
}

export const SCALE_SHIFT = 5;

/** Bytes of a `Cost`, with the wait states. */
export const enum Charge {
  HEAD,
  CLOCKS,
  REFILL,
  TAIL,
}

/** Longs that describe a `View`. */
export const enum Seen {
  START = 0,
  TOP = 4,
  /** `Memory.gates`. */
  GATES = 8,
  /** How many bytes it holds, and at how many even addresses a word and a long fit. */
  BYTES = 12,
  WORDS = 16,
  LONGS = 20,
  SIZE = 32,
}

/** A chunk's first address and its context. */
export const enum Chunk {
  ADDRESS = 0,
  CONTEXT = 4,
  SHIFT = 3,
}

/**
 * `Area.JUMPS_SEEN` has a byte for each computed jump and target that `execute` has seen, at the top bits of
 * (record + target) times this. A collision only keeps a target from the translator.
 */
export const JUMP_HASH = 0x9e3779b1 | 0;
export const JUMP_HASH_SHIFT = 16;
