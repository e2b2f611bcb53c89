/**
 * How the interpreter runs an instruction. Most go through the same stages: get the source, get the destination,
 * act, and write back. The rest have a handler that does it all.
 */
import type { Core } from './core.ts';
import type { Prepared } from './prepared.ts';
import type { Cost } from './timing.ts';

/** Gives the outcome's cost if that is not the usual one. */
export type Handler = (core: Core, instruction: Prepared) => Cost | void;

/** Sets the flags and gives the result. Bits of the operands above the instruction's size are undefined. */
export type Operation = (core: Core, dst: number, src: number, instruction: Prepared) => number;

/** The commonest instructions are done in the loop itself, since a call costs more than they do. */
export const enum Action {
  Move,
  MoveAddress,
  Add,
  AddAddress,
  Subtract,
  SubtractAddress,
  Compare,
  CompareAddress,
  And,
  Or,
  Eor,
  Branch,
  Jump,
  Return,
  Operate,
  Handle,
}

/** What an instruction does with an operand. A source in memory that is not read gives its address. */
export const enum Use {
  None = 0,
  Read = 1,
  Write = 2,
  Modify = Read | Write,
}

export interface Plan {
  readonly action: Action;
  readonly src: Use;
  readonly dst: Use;
  /** The result is pushed, or the source is popped. */
  readonly stack: Use;
  readonly operate?: Operation;
  readonly handle?: Handler;
}

export function staged(action: Action, dst = Use.Modify, src = Use.Read, stack = Use.None): Plan {
  return { action, src, dst, stack };
}

export function operation(operate: Operation, dst = Use.Modify): Plan {
  return { ...staged(Action.Operate, dst), operate };
}

/** A handler reads all that it needs before it changes anything, so that a faulted instruction can restart. */
export function handler(handle: Handler, dst = Use.Modify, src = Use.Read, stack = Use.None): Plan {
  return { ...staged(Action.Handle, dst, src, stack), handle };
}
