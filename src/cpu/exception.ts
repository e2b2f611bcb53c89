/** Exceptions as plain data: vector numbers, frame formats and the special status word. */

export const Vector = {
  busError: 2,
  addressError: 3,
  illegalInstruction: 4,
  zeroDivide: 5,
  chk: 6,
  trapcc: 7,
  privilegeViolation: 8,
  trace: 9,
  lineA: 10,
  lineF: 11,
  hardwareBreakpoint: 12,
  formatError: 14,
  uninitializedInterrupt: 15,
  /** The autovector of level n is this plus n. */
  spuriousInterrupt: 24,
  /** TRAP #n is this plus n. */
  trap0: 32,
} as const;

export type FrameFormat = 0x0 | 0x2 | 0xc;

/** The format lies above the vector offset in a frame's format/vector word. */
export const FORMAT_SHIFT = 12;

export const FRAME_BYTES: Readonly<Record<FrameFormat, number>> = { 0x0: 8, 0x2: 12, 0xc: 24 };

/** Special status word. */
export const SSW = {
  TP: 0x8000,
  MV: 0x4000,
  TR: 0x1000,
  B1: 0x0800,
  B0: 0x0400,
  RR: 0x0200,
  RM: 0x0100,
  IN: 0x0080,
  RW: 0x0040,
  LG: 0x0020,
  SIZ: 0x0018,
  SIZ_BYTE: 0x0008,
  SIZ_WORD: 0x0010,
  FUNC: 0x0007,
} as const;

/** The fields that a $C frame adds. */
export interface BusFault {
  readonly address: number;
  readonly ssw: number;
  /** DBUF. In a type IV frame: the faulted exception's SR and format/vector word. */
  readonly data: number;
  /** The MOVEM transfer count. */
  readonly count: number;
}

export interface Exception {
  readonly vector: number;
  readonly format: FrameFormat;
  /** The instruction that caused it; for an interrupt, the one that it came before. */
  readonly instruction: number;
  /** The PC that is stacked. */
  readonly returnPc: number;
  /** The level of an interrupt, else 0. */
  readonly level: number;
  /** What exception processing takes on a two-clock bus. */
  readonly clocks: number;
  readonly fault: BusFault | null;
}

/** The two faults that made a double bus fault. `first` is null out of reset and while RTE reloads a frame. */
export interface DoubleFault {
  readonly first: Exception | null;
  readonly vector: number;
  readonly second: BusFault;
}
