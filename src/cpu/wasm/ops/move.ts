/** Data movement, and the stack work of calls and returns. */
import { Reg } from '../../decoder/instruction.ts';
import { Use } from '../../plan.ts';
import { W } from '../code.ts';
import { L } from '../locals.ts';
import type { Operands, Subject, Writer } from '../writer.ts';
import { adjust } from './arithmetic.ts';
import type { Translations } from './types.ts';

/** Pushes the value in SRC. */
function push(e: Writer, operands: Operands): void {
  const slot = operands.stackSlot(Reg.SP, -4, Use.Write);
  operands.commit();
  operands.store(slot, 4, L.SRC);
  e.step(Reg.SP, -4);
}

/** Stores the value on the stack in the destination. */
export function assign(e: Writer, i: Subject, operands: Operands): void {
  e.w.set(L.SRC);
  operands.store(operands.destination(), i.size, L.SRC);
}

export const MOVES: Translations = {
  move(e, i, operands) {
    operands.source();
    operands.store(operands.destination(), i.size, L.SRC);
    e.flags.fromResult(L.SRC, i.size);
  },

  movea(e, i, operands) {
    operands.source();
    operands.commit();
    e.w.get(L.SRC);
    e.extend(i.size, true).set(e.writing(i.dst.base));
  },

  clr(e, i, operands) {
    e.w.i32(0);
    assign(e, i, operands);
    e.flags.fromResult(L.SRC, 4);
  },

  scc(e, i, operands) {
    e.w.i32(0);
    e.flags.pushCondition(i.extra).op(W.sub);
    assign(e, i, operands);
  },

  lea(e, { src, dst }, operands) {
    if (src.base === dst.base && src.index === Reg.NONE) e.step(dst.base, src.offset);
    else operands.pushAddress(src).set(e.writing(dst.base));
  },

  pea(e, i, operands) {
    operands.pushAddress(i.src).set(L.SRC);
    push(e, operands);
  },

  exg(e, { src, dst }) {
    const [first, second] = [e.writing(src.base), e.writing(dst.base)];
    e.w.get(first).get(second).set(first).set(second);
  },

  swap(e, { dst }) {
    const register = e.writing(dst.base);
    e.w.get(register).rotateRight(16, L.TEMP).set(register);
    e.flags.fromResult(register, 4);
  },

  ext(e, { dst, size }) {
    e.w.get(e.reading(dst.base));
    e.extend(size === 4 ? 2 : 1, true).set(L.RESULT);
    e.setRegister(dst.base, size, L.RESULT);
    e.flags.fromResult(L.RESULT, 4);
  },

  extb(e, { dst }) {
    const register = e.writing(dst.base);
    e.w.get(register).op(W.extend8).set(register);
    e.flags.fromResult(register, 4);
  },

  link(e, i, operands) {
    const { dst } = i;
    e.w
      .get(e.reading(dst.base))
      .plus(dst.base === Reg.SP ? -4 : 0)
      .set(L.SRC);
    push(e, operands);
    e.w.get(e.reading(Reg.SP)).set(e.writing(dst.base));
    adjust(e, i, operands, Reg.SP, W.add);
  },

  unlk(e, { dst }, operands) {
    const slot = operands.stackSlot(dst.base, 0, Use.Read);
    operands.commit();
    const frame = e.writing(dst.base);
    operands.push(slot, 4).get(frame).plus(4).set(e.writing(Reg.SP)).set(frame);
  },

  // These leave the address that they go to in DST.

  jmp(_, i, operands) {
    operands.pushAddress(i.src).set(L.DST);
  },

  jsr(e, i, operands) {
    operands.pushAddress(i.src).set(L.DST);
    operands.pushReturnAddress().set(L.SRC);
    push(e, operands);
  },

  bsr(e, _, operands) {
    operands.pushReturnAddress().set(L.SRC);
    push(e, operands);
  },

  rts(e, i, operands) {
    const slot = operands.stackSlot(Reg.SP, 0, Use.Read);
    operands.commit();
    operands.push(slot, 4).set(L.DST);
    e.step(Reg.SP, 4);
    adjust(e, i, operands, Reg.SP, W.add);
  },
};
