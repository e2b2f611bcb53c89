import type { Op } from '../decoder/instruction.ts';
import { handler, type Plan, Use } from '../plan.ts';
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

export const PLANS: Readonly<Record<Op, Plan>> = {
  ...MOVES,
  ...MULTIPLE_MOVES,
  ...ARITHMETIC,
  ...MULTIPLIES,
  ...LOGIC,
  ...SHIFTS,
  ...FLOW,
  ...TRAPS,
  ...SYSTEM,
  rte: handler(rte, Use.None, Use.None, Use.Read),
};
