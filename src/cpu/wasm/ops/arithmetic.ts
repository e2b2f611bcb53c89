/** Addition, subtraction, comparison, logic and single bits. */
import { signExtend, truncate } from '../../access.ts';
import { CCR } from '../../core.ts';
import { Condition, Kind } from '../../decoder/instruction.ts';
import { type Value, W } from '../code.ts';
import { L } from '../locals.ts';
import { type Operands, type Place, type Subject, type Writer, ZERO } from '../writer.ts';
import type { Translation, Translations } from './types.ts';

const ONES: Value = { value: -1 };

type Sum = (e: Writer, i: Subject, operands: Operands, place: Place, dst: Value, src: Value, how: W) => void;

function ofBoth(sum: Sum, how: W): Translation {
  return (e, i, operands) => {
    const src = operands.source();
    const place = operands.destination();
    sum(e, i, operands, place, operands.read(place), src, how);
  };
}

function fromZero(sum: Sum): Translation {
  return (e, i, operands) => {
    const place = operands.destination();
    sum(e, i, operands, place, ZERO, operands.read(place), W.sub);
  };
}

const plain: Sum = ({ w, flags }, { size }, operands, place, dst, src, how) => {
  // A long's carry needs neither A nor B: it shows in comparing the source with the sum, or with the minuend.
  const compares = size === 4 && src !== dst && (flags.live & CCR.X) !== 0;
  flags.fromArithmetic(dst, src, size, how === W.add, !compares);
  if (compares && how === W.sub) w.push(dst).push(src).op(W.ltU).set(L.X);
  w.push(dst).push(src).op(how);
  const result = operands.put(place);
  if (compares && how === W.add) w.get(result).push(src).op(W.ltU).set(L.X);
};

const withExtend: Sum = ({ w, flags }, { size }, operands, place, dst, src, how) => {
  w.push(dst).push(src).op(how).get(L.X).op(how);
  if (!(flags.live & CCR.ALL)) return void operands.put(place);
  // NEGX has its source in DST.
  flags.align(src, size, L.SRC);
  flags.align(dst, size, L.DST);
  flags.align(operands.put(place), size, L.RESULT);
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
};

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
  operands.pushSource();
  e.extend(size, true);
  if (how === W.sub) e.w.set(L.SRC).get(e.reading(register)).get(L.SRC);
  else e.w.get(e.reading(register));
  e.w.op(how).set(e.writing(register));
}

/** A register is combined whole, with a source whose upper bits leave its own alone. */
function logic(how: W): Translation {
  return (e, { op, size }, operands) => {
    const { w } = e;
    const src = op === 'not' ? ONES : operands.source();
    const place = operands.destination();
    const above = ~truncate(-1, size);
    operands.push(place, size);
    if (place.kind !== 'register') w.push(src);
    else if (how !== W.and) operands.pushLow(src);
    else if (typeof src === 'number') w.get(src).by(W.or, above);
    else w.i32(src.value | above);
    w.op(how);
    e.flags.fromResult(
      place.kind === 'register' ? e.setRegister(place.register, 4) : operands.put(place),
      size,
    );
  };
}

function bit(how?: W): Translation {
  return (e, { op, size }, operands) => {
    const { w } = e;
    const number = operands.source();
    const place = operands.destination();
    const dst = operands.read(place);
    const last = 8 * size - 1;
    if (typeof number === 'number') w.i32(1).masked(number, last).op(W.shl).set(L.SRC);
    const mask = typeof number === 'number' ? L.SRC : { value: 1 << (number.value & last) };
    w.push(dst).push(mask).op(W.and);
    e.flags.fromBit();
    if (how === undefined) return;
    w.push(dst)
      .push(mask)
      .by(W.xor, op === 'bclr' ? -1 : 0)
      .op(how);
    operands.put(place);
  };
}

export const ARITHMETIC: Translations = {
  add: ofBoth(plain, W.add),
  sub: ofBoth(plain, W.sub),
  neg: fromZero(plain),
  addx: ofBoth(withExtend, W.add),
  subx: ofBoth(withExtend, W.sub),
  negx: fromZero(withExtend),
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
    const src = operands.source();
    e.flags.fromArithmetic(operands.read(operands.destination()), src, i.size, false, false);
  },

  cmpa(e, i, operands) {
    operands.pushSource();
    e.extend(i.size, true).set(L.SRC);
    e.flags.fromArithmetic(e.valueIn(i.dst.base), L.SRC, 4, false, false);
  },

  tst(e, i, operands) {
    const src = operands.source();
    operands.commit();
    e.flags.fromResult(src, i.size);
  },

  // `execute` raises every exception.

  trapcc(e, i) {
    e.flags.pushCondition(i.extra);
    e.exitIf();
  },

  chk(e, { dst, size }, operands) {
    const bound = operands.source();
    e.w.get(e.reading(dst.base));
    e.extend(size, true).tee(L.DST).by(W.ltS, 0).get(L.DST).push(bound);
    e.extend(size, true).op(W.gtS).op(W.or);
    e.exitIf();
    operands.commit();
  },
};
