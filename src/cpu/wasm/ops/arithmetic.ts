/** Addition, subtraction, comparison, logic and single bits. */
import { signExtend } from '../../access.ts';
import { CCR } from '../../core.ts';
import { Condition, Kind } from '../../decoder/instruction.ts';
import { W } from '../code.ts';
import { L } from '../locals.ts';
import type { Operands, Place, Subject, Writer } from '../writer.ts';
import type { Translation, Translations } from './types.ts';

/** Loads SRC and DST. */
function both(operands: Operands): Place {
  operands.source();
  return operands.destination();
}

/** Loads the operand into SRC and zero into DST. */
function negated(e: Writer, operands: Operands): Place {
  const place = operands.destination();
  e.w.get(L.DST).set(L.SRC).i32(0).set(L.DST);
  return place;
}

function addOrSubtract(e: Writer, { size }: Subject, operands: Operands, place: Place, how: W): void {
  e.w.get(L.DST).get(L.SRC).op(how).set(L.RESULT);
  operands.store(place, size, L.RESULT);
  e.flags.fromArithmetic(L.DST, L.SRC, size, how === W.add, true);
}

function withExtend(e: Writer, { size }: Subject, operands: Operands, place: Place, how: W): void {
  const { w, flags } = e;
  w.get(L.DST).get(L.SRC).op(how).get(L.X).op(how).set(L.RESULT);
  operands.store(place, size, L.RESULT);
  if (!(flags.live & CCR.ALL)) return;
  for (const local of [L.SRC, L.DST, L.RESULT]) flags.align(local, size, local);
  // Seen from the result, a subtraction is the addition that undoes it, with the same carry and overflow.
  const [first, sum] = how === W.add ? [L.DST, L.RESULT] : [L.RESULT, L.DST];
  w.get(first).get(L.SRC).op(W.and).get(first).get(L.SRC).op(W.or).get(sum).by(W.xor, -1).op(W.and).op(W.or);
  w.by(W.shrU, 31).tee(L.X);
  w.get(first)
    .get(sum)
    .op(W.xor)
    .get(L.SRC)
    .get(sum)
    .op(W.xor)
    .op(W.and)
    .by(W.shrU, 30)
    .by(W.and, CCR.V)
    .op(W.or);
  flags.pushSignAndZero(L.RESULT);
  flags.pushCondition(Condition.EQ).by(W.shl, 2).by(W.or, CCR.N).op(W.and).op(W.or);
  flags.fromBits();
}

/** Adds the source to a whole register, or subtracts it. A constant keeps the range checks made through it. */
export function adjust(
  e: Writer,
  { src, size }: Subject,
  operands: Operands,
  register: number,
  how: W,
): void {
  if (src.kind === Kind.Quick || src.kind === Kind.Immediate) {
    return e.step(register, signExtend(src.value, size) * (how === W.add ? 1 : -1));
  }
  operands.source();
  operands.commit();
  e.w.get(e.reading(register)).get(L.SRC);
  e.extend(size, true).op(how).set(e.writing(register));
}

function logic(how: W): Translation {
  return (e, { op, size }, operands) => {
    const place = both(operands);
    (op === 'not' ? e.w.i32(-1) : e.w.get(L.SRC)).get(L.DST).op(how).set(L.RESULT);
    operands.store(place, size, L.RESULT);
    e.flags.fromResult(L.RESULT, size);
  };
}

function bit(how?: W): Translation {
  return (e, i, operands) => {
    const { w, flags } = e;
    const { op, size } = i;
    const place = both(operands);
    if (i.src.kind === Kind.Immediate) w.i32(1 << (i.src.value & (8 * size - 1)));
    else
      w.i32(1)
        .get(L.SRC)
        .by(W.and, 8 * size - 1)
        .op(W.shl);
    w.set(L.SRC);
    if (flags.live & CCR.NZVC) {
      w.get(L.DST).get(L.SRC).op(W.and);
      flags.fromBit();
    }
    if (how === undefined) return;
    w.get(L.DST)
      .get(L.SRC)
      .by(W.xor, op === 'bclr' ? -1 : 0)
      .op(how)
      .set(L.RESULT);
    operands.store(place, size, L.RESULT);
  };
}

export const ARITHMETIC: Translations = {
  add: (e, i, operands) => addOrSubtract(e, i, operands, both(operands), W.add),
  sub: (e, i, operands) => addOrSubtract(e, i, operands, both(operands), W.sub),
  neg: (e, i, operands) => addOrSubtract(e, i, operands, negated(e, operands), W.sub),
  addx: (e, i, operands) => withExtend(e, i, operands, both(operands), W.add),
  subx: (e, i, operands) => withExtend(e, i, operands, both(operands), W.sub),
  negx: (e, i, operands) => withExtend(e, i, operands, negated(e, operands), W.sub),
  adda: (e, i, operands) => adjust(e, i, operands, i.dst.base, W.add),
  suba: (e, i, operands) => adjust(e, i, operands, i.dst.base, W.sub),
  and: logic(W.and),
  or: logic(W.or),
  eor: logic(W.xor),
  not: logic(W.xor),
  btst: bit(),
  bchg: bit(W.xor),
  bclr: bit(W.and),
  bset: bit(W.or),

  cmp(e, i, operands) {
    both(operands);
    e.flags.fromArithmetic(L.DST, L.SRC, i.size, false, false);
  },

  cmpa(e, i, operands) {
    both(operands);
    e.w.get(L.SRC);
    e.extend(i.size, true).set(L.SRC);
    e.flags.fromArithmetic(L.DST, L.SRC, 4, false, false);
  },

  tst(e, i, operands) {
    both(operands);
    e.flags.fromResult(L.SRC, i.size);
  },

  // `execute` raises every exception.

  trapcc(e, i) {
    e.flags.pushCondition(i.extra);
    e.exitIf();
  },

  chk(e, { dst, size }, operands) {
    operands.source();
    e.w.get(e.reading(dst.base));
    e.extend(size, true).tee(L.DST).by(W.ltS, 0).get(L.DST).get(L.SRC);
    e.extend(size, true).op(W.gtS).op(W.or);
    e.exitIf();
    operands.commit();
  },
};
