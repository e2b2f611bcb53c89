/** Data movement, and the stack work of calls and returns. */
import { hasFixedTarget, inMemory, Reg } from '../../decoder/instruction.ts';
import { Use } from '../../plan.ts';
import { type Value, W } from '../code.ts';
import { L } from '../locals.ts';
import { type Operands, type Subject, type Writer, ZERO } from '../writer.ts';
import { adjust } from './arithmetic.ts';
import type { Translations } from './types.ts';

function push(e: Writer, operands: Operands, value: Value): void {
  const slot = operands.stackSlot(Reg.SP, -4, Use.Write);
  operands.commit();
  operands.store(slot, 4, value);
  e.step(Reg.SP, -4);
}

/** Stores the value on the stack in the destination. */
export function assign(e: Writer, operands: Operands): void {
  e.w.set(L.SRC);
  const place = operands.destination();
  e.w.get(L.SRC);
  operands.put(place);
}

function move(e: Writer, { size }: Subject, operands: Operands, value: Value): void {
  const place = operands.destination();
  e.flags.fromResult(value, size);
  if (place.kind === 'memory') return operands.store(place, size, value);
  if (place.kind !== 'register') return;
  operands.pushLow(value);
  e.setRegister(place.register, size);
  if (size === 4 && typeof value !== 'number') e.noteConstant(place.register, value.value);
}

export const MOVES: Translations = {
  move(e, i, operands) {
    if (i.size < 4 || !inMemory(i.src) || inMemory(i.dst)) return move(e, i, operands, operands.source());
    operands.pushSource();
    e.flags.fromResult(e.setRegister(i.dst.base, 4), 4);
  },

  movea(e, i, operands) {
    operands.pushSource();
    e.extend(i.size, true).set(e.writing(i.dst.base));
  },

  clr: (e, i, operands) => move(e, i, operands, ZERO),

  scc(e, i, operands) {
    e.w.i32(0);
    e.flags.pushCondition(i.extra).op(W.sub);
    assign(e, operands);
  },

  lea(e, { src, dst }, operands) {
    if (src.base === dst.base && src.index === Reg.NONE) e.step(dst.base, src.offset);
    else operands.pushAddress(src).set(e.writing(dst.base));
  },

  pea(e, i, operands) {
    operands.pushAddress(i.src).set(L.SRC);
    push(e, operands, L.SRC);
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
    e.extend(size === 4 ? 2 : 1, true);
    e.extend(size, false);
    e.flags.fromResult(e.setRegister(dst.base, size), size);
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
    push(e, operands, L.SRC);
    e.w.get(e.reading(Reg.SP)).set(e.writing(dst.base));
    adjust(e, i, operands, Reg.SP, W.add);
  },

  unlk(e, { dst }, operands) {
    const slot = operands.stackSlot(dst.base, 0, Use.Read);
    operands.commit();
    const frame = e.writing(dst.base);
    operands.push(slot, 4).get(frame).plus(4).set(e.writing(Reg.SP)).set(frame);
  },

  // Unless it is fixed, these leave the address that they go to in DST.

  jmp(_, i, operands) {
    if (!hasFixedTarget(i)) operands.pushAddress(i.src).set(L.DST);
  },

  jsr(e, i, operands) {
    if (!hasFixedTarget(i)) operands.pushAddress(i.src).set(L.DST);
    push(e, operands, operands.returnAddress());
  },

  bsr(e, _, operands) {
    push(e, operands, operands.returnAddress());
  },

  rts(e, i, operands) {
    const slot = operands.stackSlot(Reg.SP, 0, Use.Read);
    operands.commit();
    operands.push(slot, 4).set(L.DST);
    e.step(Reg.SP, 4);
    adjust(e, i, operands, Reg.SP, W.add);
  },
};
