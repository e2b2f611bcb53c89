/** An instruction as the inner loop in `shortcut-loop.ts` wants it: all in one object, its memories baked in. */
import { Kind, type Op, Second } from './decoder/instruction.ts';
import { TRUTH_TABLES } from './instructions/flags.ts';
import { Stage } from './plan.ts';
import type { Prepared } from './prepared.ts';

export const enum Action {
  Move,
  MoveAddress,
  And,
  Or,
  Eor,
  Not,
  Add,
  AddAddress,
  Subtract,
  SubtractAddress,
  Compare,
  CompareAddress,
  ShiftLeft,
  ShiftRight,
  MultiplySigned,
  Branch,
  Jump,
  Return,
  /** These two are refused. */
  Unbaked,
  None,
}

// prettier-ignore
const ACTIONS: Partial<Record<Op, Action>> = {
  move: Action.Move, clr: Action.Move, tst: Action.Move,
  movea: Action.MoveAddress, lea: Action.MoveAddress, pea: Action.MoveAddress,
  and: Action.And, or: Action.Or, eor: Action.Eor, not: Action.Not,
  add: Action.Add, adda: Action.AddAddress, sub: Action.Subtract, suba: Action.SubtractAddress,
  cmp: Action.Compare, cmpa: Action.CompareAddress,
  lsl: Action.ShiftLeft, lsr: Action.ShiftRight, mulWord: Action.MultiplySigned,
  bcc: Action.Branch, bsr: Action.Jump, jsr: Action.Jump, jmp: Action.Jump, rts: Action.Return,
};

function actionFor({ op, src, dst, extra, usual }: Prepared): Action {
  // The loop steps registers last, so the destination must not depend on that.
  if (src.step !== 0 && (src.base === dst.base || src.base === dst.index)) return Action.None;
  if ((op === 'lsl' || op === 'lsr') && src.kind !== Kind.Quick) return Action.None;
  if ((op === 'mulWord' && !(extra & Second.SIGNED)) || usual.loop) return Action.None;
  return ACTIONS[op] ?? Action.None;
}

const SIGN = 1 << 31;

export class Shortcut {
  action: Action = Action.Unbaked;
  /** An operand's register, what to add to it, and how far it steps. */
  srcBase = 0;
  srcOffset = 0;
  srcStep = 0;
  dstBase = 0;
  dstOffset = 0;
  dstStep = 0;
  /** The last address at which it fits in its memory, how far that is from the first, and its host address. */
  srcLast = 0;
  srcRoom = -1;
  srcHost = 0;
  dstLast = 0;
  dstRoom = -1;
  dstHost = 0;
  /** Bits that no distance from the last address may have: its sign, and bit 0 unless the operand is a byte. */
  badBits = SIGN;
  /** Its usual cost, with the wait states. */
  head = 0;
  clocks = 0;
  refill = 0;
  tail = 0;
  /** A branch's truth table, indexed by the whole CCR. */
  truth = 0;
}

/** Call after `execute` has run the instruction, and so has found where its operands lie now. */
export function bake(i: Prepared): void {
  const { from, to, size, stages, usual } = i;
  if (i.action === Action.Unbaked) i.action = actionFor(i);
  if (i.action === Action.None) return;
  i.srcBase = from.base;
  i.srcOffset = from.offset;
  i.srcStep = from.step;
  i.srcRoom = from.view.size - size;
  i.srcLast = (from.view.start + i.srcRoom) | 0;
  i.srcHost = from.view.top - from.view.size;
  i.dstBase = to.base;
  i.dstOffset = to.offset;
  i.dstStep = to.step;
  i.dstRoom = (stages & Stage.WRITE_MEMORY ? to.view.writable : to.view.size) - size;
  i.dstLast = (to.view.start + i.dstRoom) | 0;
  i.dstHost = to.view.top - to.view.size;
  i.badBits = size === 1 ? SIGN : SIGN | 1;

  const srcWaits = stages & Stage.READ_SOURCE ? from.view.waitsFor(size) : 0;
  const readWaits = stages & Stage.READ_DESTINATION ? to.view.waitsFor(size) : 0;
  const writeWaits = stages & Stage.WRITE_MEMORY ? to.view.waitsFor(size) : 0;
  i.head = usual.head;
  i.clocks = usual.clocks + srcWaits + readWaits + writeWaits;
  i.refill = usual.refill;
  i.tail = usual.tail < 0 ? usual.tail : usual.tail + writeWaits;
  if (i.action === Action.Branch) i.truth = Math.imul(TRUTH_TABLES[i.extra], 0x10001);
}
