/** Data movement, and the stack work of calls and returns. */
import { signExtend } from '../../access.ts';
import { Reg, registerList } from '../../decoder/instruction.ts';
import { hiddenWaits } from '../../instructions/movem.ts';
import { Use } from '../../plan.ts';
import type { Prepared } from '../../prepared.ts';
import { Shared } from '../dispatcher.ts';
import type { Emitter } from '../emitter.ts';
import { L } from '../locals.ts';
import type { Operands, Span } from '../operands.ts';
import { W } from '../wasm.ts';
import type { Translations } from './types.ts';

/** Pushes the value in SRC. */
function push(e: Emitter, operands: Operands): void {
  const slot = operands.stackSlot(Reg.SP, -4, Use.Write);
  operands.commit();
  operands.store(slot, 4, L.SRC);
  e.step(Reg.SP, -4);
}

/** Stores the value on the stack in the destination. */
function assign(e: Emitter, i: Prepared, operands: Operands): void {
  e.w.set(L.SRC);
  operands.store(operands.destination(), i.size, L.SRC);
}

function transfers({ size }: Prepared, count: number, use: Use): Span {
  return { size, count, use, waits: (view) => view.waitsFor(size) - hiddenWaits(view.waitsFor(size), size) };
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

  moveFromCcr(e, i, operands) {
    e.flags.pushCcr();
    assign(e, i, operands);
  },

  moveFromSr(e, i, operands) {
    e.flags
      .pushCcr()
      .i32(0)
      .load(4, 4 * Shared.SYSTEM)
      .op(W.or);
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
    e.w.get(register).by(W.rotl, 16).set(register);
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

  link(e, { src, dst, size }, operands) {
    e.w
      .get(e.reading(dst.base))
      .plus(dst.base === Reg.SP ? -4 : 0)
      .set(L.SRC);
    push(e, operands);
    e.w.get(e.reading(Reg.SP)).set(e.writing(dst.base));
    e.step(Reg.SP, signExtend(src.value, size));
  },

  unlk(e, { dst }, operands) {
    const slot = operands.stackSlot(dst.base, 0, Use.Read);
    operands.commit();
    const frame = e.writing(dst.base);
    operands.push(slot, 4).get(frame).plus(4).set(e.writing(Reg.SP)).set(frame);
  },

  movemLoad(e, i, operands) {
    const { src, size } = i;
    const registers = registerList(i.extra);
    const place = operands.guard(src, transfers(i, registers.length + 1, Use.Read));
    operands.commit();
    registers.forEach((register, number) => {
      if (src.step !== 0 && register === src.base) return;
      operands.push(place, size, (registers.length - number) * size);
      e.extend(size, true).set(e.writing(register));
    });
    if (src.step !== 0) e.step(src.base, registers.length * size);
  },

  movemStore(e, i, operands) {
    const { dst, size } = i;
    const registers = registerList(i.extra);
    const rest = (registers.length - 1) * size;
    const down = dst.step !== 0;
    const place = operands.guard(
      dst,
      transfers(i, registers.length, Use.Write),
      dst.base,
      dst.offset - (down ? rest : 0),
    );
    operands.commit();
    if (down) e.step(dst.base, -size);
    registers.forEach((register, number) =>
      operands.store(place, size, e.reading(register), rest - number * size),
    );
    if (down) e.step(dst.base, -rest);
  },

  // These leave the address that they go to in DST.

  jmp(_, i, operands) {
    operands.pushAddress(i.src).set(L.DST);
  },

  jsr(e, i, operands) {
    operands.pushAddress(i.src).set(L.DST).i32(i.next).set(L.SRC);
    push(e, operands);
  },

  bsr(e, i, operands) {
    e.w.i32(i.next).set(L.SRC);
    push(e, operands);
  },

  rts(e, i, operands) {
    const slot = operands.stackSlot(Reg.SP, 0, Use.Read);
    operands.commit();
    operands.push(slot, 4).set(L.DST);
    e.step(Reg.SP, 4 + i.src.value);
  },
};
