import type { Op } from '../decoder/instruction.ts';
import type { Handler } from '../prepared.ts';
import { ARITHMETIC } from './arithmetic.ts';
import { FLOW } from './flow.ts';
import { LOGIC } from './logic.ts';
import { MOVES } from './move.ts';
import { MULTIPLE_MOVES } from './movem.ts';
import { MULTIPLIES } from './multiply.ts';
import { rte } from './rte.ts';
import { SHIFTS } from './shift.ts';
import { SYSTEM } from './system.ts';
import { TRAPS } from './traps.ts';

/** A handler reads all that it needs before it changes anything, so that a faulted instruction can restart. */
export const HANDLERS: Readonly<Record<Op, Handler>> = {
  ...MOVES,
  ...MULTIPLE_MOVES,
  ...ARITHMETIC,
  ...MULTIPLIES,
  ...LOGIC,
  ...SHIFTS,
  ...FLOW,
  ...TRAPS,
  ...SYSTEM,
  rte,
};
