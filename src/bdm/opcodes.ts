/** The words of the background debug protocol. */
import type { Size } from '../cpu/bus.ts';

/** Select codes for RSREG and WSREG. */
export const SystemRegister = {
  RPC: 0x0,
  PCC: 0x1,
  ATEMP: 0x8,
  FAR: 0x9,
  VBR: 0xa,
  SR: 0xb,
  USP: 0xc,
  SSP: 0xd,
  SFC: 0xe,
  DFC: 0xf,
} as const;
export type SystemRegister = (typeof SystemRegister)[keyof typeof SystemRegister];

/** Register commands add the register in bits 3-0, and memory commands their size in bits 7-6. */
export const Opcode = {
  NOP: 0x0000,
  RST: 0x0400,
  CALL: 0x0800,
  GO: 0x0c00,
  WRITE: 0x1800,
  READ: 0x1900,
  FILL: 0x1c00,
  DUMP: 0x1d00,
  WDREG: 0x2080,
  WAREG: 0x2088,
  RDREG: 0x2180,
  RAREG: 0x2188,
  WSREG: 0x2480,
  RSREG: 0x2580,
} as const;

export const SIZE_FIELD: Readonly<Record<Size, number>> = { 1: 0x00, 2: 0x40, 4: 0x80 };

/** The 17-bit responses that are not data. */
export const Response = { OK: 0x0ffff, NOT_READY: 0x10000, ERROR: 0x10001, ILLEGAL: 0x1ffff } as const;

/** The low word of ATEMP on entry. */
export const EntrySource = { BREAKPOINT: 0x0000, BGND: 0x0001, DOUBLE_FAULT: 0xffff } as const;
