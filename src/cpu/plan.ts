/**
 * How `execute` runs an instruction. Most go through the same stages: get the source, get the destination,
 * operate, and write back. The rest have a handler that does it all.
 */
import type { Core } from './core.ts';
import type { Prepared } from './prepared.ts';
import type { Cost } from './timing.ts';

/** Sets the flags and gives the result. Bits of the operands above the instruction's size are undefined. */
export type Operation = (core: Core, dst: number, src: number, instruction: Prepared) => number;

/**
 * Gives the outcome's cost if that is not the usual one. It reads all that it needs before it changes anything, so
 * that a faulted instruction can restart.
 */
export type Handler = (core: Core, instruction: Prepared) => Cost | void;

/** What an instruction does with an operand. A source in memory that is not read gives its address. */
export const enum Use {
  None = 0,
  Read = 1,
  Write = 2,
  Modify = Read | Write,
}

/** The stages that an instruction needs. */
export const enum Stage {
  READ_SOURCE = 1,
  READ_DESTINATION = 2,
  WRITE_REGISTER = 4,
  WRITE_MEMORY = 8,
}

export interface Plan {
  readonly operate: Operation | undefined;
  readonly handle: Handler | undefined;
  readonly dst: Use;
  readonly src: Use;
  /** The result is pushed, or the source is popped. */
  readonly stack: Use;
}

export function operation(operate: Operation, dst = Use.Modify, src = Use.Read, stack = Use.None): Plan {
  return { operate, handle: undefined, dst, src, stack };
}

export function handler(handle: Handler, dst = Use.Modify, src = Use.Read, stack = Use.None): Plan {
  return { operate: undefined, handle, dst, src, stack };
}
