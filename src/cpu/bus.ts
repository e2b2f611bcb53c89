/** All that the CPU32 knows of the chip around it. Addresses here are unsigned. */

/** Operand size in bytes. */
export type Size = 1 | 2 | 4;

/** Function codes, FC2-FC0. */
export const USER_DATA = 1;
export const USER_PROGRAM = 2;
export const SUPERVISOR_DATA = 5;
export const SUPERVISOR_PROGRAM = 6;
export const CPU_SPACE = 7;

/** What a read gives when its cycle ends in BERR. */
export const BUS_ERROR = -1;

/** What `poll` gives for a read that needs a true cycle. */
export const NEEDS_CYCLE = -1;

/** The shortest bus cycle, and the one that the timing tables assume. */
export const FAST_CYCLE = 2;

/** Cycle flag: the upper word of a long, so SIZ1-SIZ0 show four bytes still to move. */
export const FIRST_OF_LONG = 1;
/** Cycle flag: RMC is asserted. */
export const LOCKED = 2;
/** Cycle flag: an instruction fetch. */
export const FETCH = 4;

/**
 * A stretch of the address space that is plain memory, which the CPU may then use without calling the bus.
 * `start`, `size` and `offset` are multiples of 8.
 */
export interface Window {
  readonly start: number;
  readonly size: number;
  /** Where `start` lies in `Memory`. */
  readonly offset: number;
  /** False sends writes to the bus, which ignores or refuses them. */
  readonly writable: boolean;
  /** Clocks to move one byte, and one word. They must equal what `read` and `write` would take. */
  readonly byteClocks: number;
  readonly wordClocks: number;
}

/**
 * Interrupts that come at even intervals. Nothing else asks for their level or a higher one, and only the CPU can tell
 * that one has come and gone.
 */
export interface Ticks {
  readonly level: number;
  readonly vector: number;
  /** The clocks from one to the next, and of the acknowledge cycle. */
  readonly period: number;
  readonly clocks: number;
  /** When anything else is next due. */
  readonly end: number;
  /**
   * A request stays until a supervisor writes a word with all these bits to this address, in a fast cycle. The last such
   * write undoes all trace of the earlier ones. With no bits, the acknowledge cycle withdraws it.
   */
  readonly clearAddress: number;
  readonly clearBits: number;
}

export interface CpuBus {
  /**
   * The largest window that holds `address` in space `fc`, or undefined where every access needs a true cycle.
   * Answers hold until the bus calls `Cpu.mapChanged`.
   */
  window(address: number, fc: number): Window | undefined;

  /** Moves a byte or an aligned word, in two cycles on an 8-bit port. Gives the value or BUS_ERROR. */
  read(address: number, size: 1 | 2, fc: number, flags: number): number;
  /** As `read`. False means BERR. */
  write(address: number, size: 1 | 2, fc: number, flags: number, value: number): boolean;
  /** How long the last `read`, `write` or `acknowledge` took. The CPU adds it to the clock itself. */
  readonly clocks: number;

  /**
   * Reads a byte or word of an on-chip register if that takes one fast cycle, cannot fault and changes nothing.
   * Otherwise gives NEEDS_CYCLE. Status-polling loops spend their time here.
   */
  poll(address: number, size: 1 | 2, fc: number): number;
  /** What `poll` last gave cannot change before the CPU's deadline or its next true cycle. */
  readonly steady: boolean;

  /** Runs an interrupt acknowledge cycle. Gives the vector number, autovectors included, or BUS_ERROR. */
  acknowledge(level: number): number;

  /** The ticks whose first is due at this clock, if nothing else is. The answer holds until the next true cycle. */
  ticksAt?(clock: number): Ticks | undefined;
  /**
   * The CPU has taken this many of those by itself, and has now made the last of any writes that withdrew them. Its clock
   * is still short of the next one's. `held` says that the latest request has not been withdrawn.
   */
  ticksTaken?(count: number, held: boolean): void;

  /** The interrupt mask in SR has changed. DMA channels follow it. */
  maskChanged(mask: number): void;
  /** Nothing follows the mask until the next true cycle or event, so the CPU need not call `maskChanged`. */
  readonly ignoresMask?: boolean;
  /** The RESET instruction drives the RESET pin. The CPU counts the 512 clocks. */
  resetPeripherals(): void;
  /** LPSTOP has made its broadcast write and stops the clocks (true), or an interrupt restarts them (false). */
  lowPower(stopped: boolean): void;
  /** The CPU has met a double bus fault. */
  doubleFault(): void;
}
