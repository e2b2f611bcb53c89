/** What lies below the guest's bytes in the WebAssembly memory. Pages that are never touched cost nothing. */
export const enum Area {
  /** D0-D7, A0-A7 and a zero come first, and then the shared words. */
  MEMO = 0x100,
  DEPARTURES = 0x1000,
  VIEWS = 0x8000,
  JUMPS_SEEN = 0x10000,
  CHUNKS = 0x20000,
  LINKS = 0x200000,
  RECORDS = 0x400000,
  END = 0x1400000,
}

export const WASM_PAGE = 0x10000;

/** The words through which TypeScript and WebAssembly hand over the CPU. */
export const enum Shared {
  PC = 32,
  PCC,
  CONTEXT,
  /** The upper byte of SR. */
  SYSTEM,
  /** The lowest interrupt mask, shifted as in SR, that can be set with no need to tell anyone. */
  LOWEST_MASK,
  TAIL,
  /** Clocks left before the deadline. */
  BUDGET,
  /** How many of those spent so far went by in the shortcut loop. */
  INTERPRETED,
  /** The last region that ran out of time, or 0. */
  LATE_REGION,
  /** The record at which the budget last ran out, which is where an interrupt's RTE is likely to go. Or 0. */
  PAUSED_AT,
  FLAGS_A,
  FLAGS_B,
  FLAGS_K,
  FLAG_X,
  /** Changes at each handover. Polled values are remembered only until then. */
  EPOCH,
}

/** The words after those describe the `Ticks` on offer. */
export const enum Tick {
  /** How far the budget may yet be extended, a period at a time. It is 0 when there are none. */
  ROOM = Shared.EPOCH + 1,
  PERIOD,
  TAKEN,
  /** The level, shifted as in SR. */
  MASK,
  /** The frame's format word, and all the clocks from the acknowledge cycle to the handler. */
  FORMAT,
  CLOCKS,
  /** The vector's host address, and the handler that the debugger was asked about. */
  VECTOR,
  HANDLER,
  /** The stack's memory: the highest SP, how far below that it may be, and that highest frame's host address. */
  TOP_SP,
  DEPTH,
  TOP_FRAME,
  GATES,
  /** LOWEST_MASK as it is while no tick's request is waiting to be withdrawn. */
  OPEN_MASK,
  CLEAR_ADDRESS,
  CLEAR_BITS,
  /** The last write that withdrew one: its value, and the sum of ROOM and the budget as it began, or 0. */
  CLEAR_VALUE,
  CLEARED_AT,
}
