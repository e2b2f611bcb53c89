/** Bus cycles as plain data, for logs and for explanations. */
import type { Size } from '../../cpu/bus.ts';
import type { Master } from '../../cpu/probe.ts';

/** One cycle on the bus. A word on an 8-bit port is two. */
export interface BusCycle {
  /** When the instruction or transfer that it belongs to began. */
  readonly clock: number;
  readonly master: Master;
  readonly address: number;
  readonly fc: number;
  readonly write: boolean;
  /** The bytes that it moved. */
  readonly size: 1 | 2;
  /** What SIZ1-SIZ0 show: the bytes of the operand still to move. */
  readonly remaining: number;
  readonly value: number;
  readonly fetch: boolean;
  /** RMC is asserted. */
  readonly locked: boolean;
  readonly chipSelect: number | null;
  /** The memory, device or on-chip register that answered, or an empty string. */
  readonly target: string;
  readonly clocks: number;
  readonly end: 'ok' | 'busError' | 'retry';
}

export interface BusErrorReport {
  readonly clock: number;
  readonly master: Master;
  readonly address: number;
  readonly fc: number;
  readonly write: boolean;
  /** Such as "write to CS0, which is write-protected". */
  readonly reason: string;
}

/** An operand to move. It is a write if it has a value. */
export interface Transfer {
  readonly address: number;
  readonly size: Size;
  readonly fc: number;
  readonly value?: number;
}

export interface TransferResult {
  /** False after a bus error. */
  readonly ok: boolean;
  readonly value: number;
  readonly clocks: number;
}

/** Interrupt acknowledge cycles lie from here up in CPU space, and never reach a block that MBAR puts there. */
export const IACK_SPACE = 0xfffffff0;

/** A cycle that DSACK ends with no wait states. */
export const NORMAL_CYCLE = 3;
