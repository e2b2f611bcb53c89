/** Shifts and rotates. A count in a register can reach 63, so those shifts are done in 64 bits. */
import { spare } from '../../access.ts';
import { CCR } from '../../core.ts';
import { Kind } from '../../decoder/instruction.ts';
import { shiftClocks } from '../../timing-tables.ts';
import { type Code, type Value, W } from '../code.ts';
import { Form } from '../flags.ts';
import { L } from '../locals.ts';
import type { Operands, Place, Subject, Writer } from '../writer.ts';
import type { Translation, Translations } from './types.ts';

/** One shift as it is being written. */
class Shift {
  readonly count: Value;
  /** The count may be 0, or more than the operand's width. */
  readonly any: boolean;
  readonly place: Place;
  readonly dst: Value;
  readonly width: number;

  /** Locates the operands, and charges what a count in a register takes. */
  constructor(
    private readonly e: Writer,
    private readonly i: Subject,
    private readonly operands: Operands,
  ) {
    const { w } = e;
    const count = operands.source();
    const inRegister = i.src.kind === Kind.Register;
    this.place = operands.destination();
    this.dst = operands.read(this.place);
    this.width = 8 * i.size;
    this.any = inRegister && (typeof count === 'number' || count.value < 1 || count.value >= this.width);
    this.count = this.any ? L.SRC : count;
    if (this.any) {
      w.masked(count, 63).tee(L.SRC).by(W.shrU, 2).get(L.SRC).by(W.and, 3).op(W.add).by(W.or, 1).plus(-3);
      w.tee(L.TEMP).i32(0).get(L.TEMP).by(W.gtS, 0).op(W.select);
      e.spend();
    } else if (inRegister && typeof count !== 'number') {
      w.i32(shiftClocks(count.value));
      e.spend();
    }
  }

  /** Pushes the count, negated or not, plus a constant. */
  pushCount(sign: 1 | -1, plus: number): Code {
    const { count } = this;
    const { w } = this.e;
    if (typeof count !== 'number') return w.i32(sign * count.value + plus);
    return sign > 0 ? w.get(count).plus(plus) : w.i32(plus).get(count).op(W.sub);
  }

  /** Pushes a value shifted by an amount that follows from the count. */
  shifted(value: Value, how: W, sign: 1 | -1, plus: number): Code {
    this.e.w.push(value);
    return this.pushCount(sign, plus).op(how);
  }

  /** Stores the result on the stack, and sets the flags. A rotate leaves X alone. */
  finish(extend: boolean, pushCarry: () => void, pushOverflow?: () => void): void {
    const { w, flags } = this.e;
    const setsExtend = extend && flags.live & CCR.X;
    if (setsExtend) {
      pushCarry();
      if (this.any) w.get(L.X).get(L.SRC).op(W.select);
      w.set(L.X);
    }
    if (flags.live & CCR.NZVC) {
      if (setsExtend && !this.any) w.get(L.X);
      else pushCarry();
      pushOverflow?.();
      if (pushOverflow) w.by(W.shl, 1).op(W.or);
      w.set(L.K);
    }
    flags.fromResult(this.operands.put(this.place), this.i.size, Form.Result);
  }
}

const left: Translation = (e, i, operands) => {
  const { w } = e;
  const shift = new Shift(e, i, operands);
  const { any, count, dst, width } = shift;
  if (any) w.push(dst).op(W.widenU).push(count).op(W.widenU).op(W.shl64).tee(L.WIDE).op(W.wrap);
  else shift.shifted(dst, W.shl, 1, 0);
  const pushCarry = (): void => {
    if (any) w.get(L.WIDE).by64(W.shrU64, width).op(W.wrap).push(count).by(W.ne, 0).op(W.and);
    else shift.shifted(dst, W.shrU, -1, width).by(W.and, 1);
  };
  const pushOverflow = (): void => {
    w.push(dst)
      .op(W.widenU)
      .by64(W.shl64, 32 + spare(i.size))
      .tee(L.WIDE_2);
    w.push(count).op(W.widenU).op(W.shl64).push(count).op(W.widenU).op(W.shrS64).get(L.WIDE_2).op(W.ne64);
  };
  shift.finish(true, pushCarry, i.op === 'asl' ? pushOverflow : undefined);
};

function right(signed: boolean): Translation {
  return (e, i, operands) => {
    const { w } = e;
    const shift = new Shift(e, i, operands);
    const { any, count, dst } = shift;
    w.push(dst);
    e.extend(i.size, signed);
    if (any) {
      w.op(W.widenU)
        .by64(W.shl64, 32)
        .push(count)
        .op(W.widenU)
        .op(signed ? W.shrS64 : W.shrU64);
      w.tee(L.WIDE).by64(W.shrU64, 32).op(W.wrap);
    } else {
      w.push(count).op(signed ? W.shrS : W.shrU);
    }
    shift.finish(true, () => {
      if (any) w.get(L.WIDE).op(W.wrap).by(W.shrU, 31);
      else shift.shifted(dst, W.shrU, 1, -1).by(W.and, 1);
    });
  };
}

function rotate(leftwards: boolean): Translation {
  return (e, i, operands) => {
    const { w } = e;
    const shift = new Shift(e, i, operands);
    w.push(shift.dst);
    // Copies that fill the long rotate as the byte or word would alone.
    if (i.size < 4) e.extend(i.size, false).by(W.mul, i.size === 1 ? 0x01010101 : 0x00010001);
    w.tee(L.DST)
      .push(shift.count)
      .op(leftwards ? W.shl : W.shrU);
    shift
      .shifted(L.DST, leftwards ? W.shrU : W.shl, -1, 32)
      .op(W.or)
      .tee(L.DST);
    shift.finish(false, () => {
      w.get(L.DST)
        .by(W.shrU, leftwards ? 0 : 31)
        .push(shift.count)
        .by(W.ne, 0)
        .op(W.and);
    });
  };
}

const rotateWithExtend: Translation = (e, i, operands) => {
  const { w } = e;
  const shift = new Shift(e, i, operands);
  const { width } = shift;
  const by = (how: W, count: boolean): Code =>
    (count ? shift.pushCount(1, 0) : shift.pushCount(-1, width + 1)).op(W.widenU).op(how);
  w.push(shift.dst);
  e.extend(i.size, false).op(W.widenU).get(L.X).op(W.widenU).by64(W.shl64, width).op(W.or64).tee(L.WIDE);
  by(W.shl64, i.op === 'roxl').get(L.WIDE);
  by(W.shrU64, i.op === 'roxr')
    .op(W.or64)
    .tee(L.WIDE)
    .op(W.wrap);
  shift.finish(true, () => w.get(L.WIDE).by64(W.shrU64, width).op(W.wrap).by(W.and, 1));
};

export const SHIFTS: Translations = {
  lsl: left,
  asl: left,
  lsr: right(false),
  asr: right(true),
  rol: rotate(true),
  ror: rotate(false),
  roxl: rotateWithExtend,
  roxr: rotateWithExtend,
};
