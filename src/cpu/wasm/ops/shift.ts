/** Shifts and rotates. A count in a register can reach 63, so those shifts are done in 64 bits. */
import { spare } from '../../access.ts';
import { CCR } from '../../core.ts';
import { Kind } from '../../decoder/instruction.ts';
import { type Code, W } from '../code.ts';
import { L } from '../locals.ts';
import type { Operands, Place, Subject, Writer } from '../writer.ts';
import type { Translation, Translations } from './types.ts';

/** Loads the count into SRC and the value into DST, and charges what a count in a register takes. */
function begin(e: Writer, { src }: Subject, operands: Operands): Place {
  const { w } = e;
  operands.source();
  const place = operands.destination();
  if (src.kind !== Kind.Register) return place;
  w.get(L.SRC).by(W.and, 63).tee(L.SRC).by(W.shrU, 2).get(L.SRC).by(W.and, 3).op(W.add).by(W.or, 1).plus(-3);
  w.tee(L.TEMP).i32(0).get(L.TEMP).by(W.gtS, 0).op(W.select);
  e.spend();
  return place;
}

/** Pushes DST shifted by an amount that follows from the count. */
function shiftBy(e: Writer, i: Subject, how: W, sign: 1 | -1, plus: number): Code {
  e.w.get(L.DST);
  return e.pushCount(i, sign, plus).op(how);
}

/** Sets the flags of a shift whose result is in RESULT. */
function finish(e: Writer, i: Subject, pushCarry: () => void, pushOverflow?: () => void): void {
  const { w, flags } = e;
  const copied = flags.live & CCR.X && i.src.kind !== Kind.Register;
  if (flags.live & CCR.X) {
    pushCarry();
    if (!copied) w.get(L.X).get(L.SRC).op(W.select);
    w.set(L.X);
  }
  flags.fromResult(L.RESULT, i.size, () => {
    if (copied) w.get(L.X);
    else pushCarry();
    if (!pushOverflow) return;
    pushOverflow();
    w.by(W.shl, 1).op(W.or);
  });
}

const left: Translation = (e, i, operands) => {
  const { w } = e;
  const { src, size } = i;
  const place = begin(e, i, operands);
  if (src.kind === Kind.Register)
    w.get(L.DST).op(W.widenU).get(L.SRC).op(W.widenU).op(W.shl64).tee(L.WIDE).op(W.wrap);
  else w.get(L.DST).get(L.SRC).op(W.shl);
  w.set(L.RESULT);
  operands.store(place, size, L.RESULT);
  const pushCarry = (): void => {
    if (src.kind !== Kind.Register) shiftBy(e, i, W.shrU, -1, 8 * size);
    else
      w.get(L.WIDE)
        .by64(W.shrU64, 8 * size)
        .op(W.wrap)
        .get(L.SRC)
        .by(W.ne, 0)
        .op(W.and);
    w.by(W.and, 1);
  };
  const pushOverflow = (): void => {
    w.get(L.DST)
      .op(W.widenU)
      .by64(W.shl64, 32 + spare(size))
      .tee(L.WIDE_2);
    w.get(L.SRC).op(W.widenU).op(W.shl64).get(L.SRC).op(W.widenU).op(W.shrS64).get(L.WIDE_2).op(W.ne64);
  };
  finish(e, i, pushCarry, i.op === 'asl' ? pushOverflow : undefined);
};

function right(signed: boolean): Translation {
  return (e, i, operands) => {
    const { w } = e;
    const { src, size } = i;
    const place = begin(e, i, operands);
    w.get(L.DST);
    e.extend(size, signed).tee(L.DST);
    if (src.kind === Kind.Register) {
      w.op(W.widenU)
        .by64(W.shl64, 32)
        .get(L.SRC)
        .op(W.widenU)
        .op(signed ? W.shrS64 : W.shrU64);
      w.tee(L.WIDE).by64(W.shrU64, 32).op(W.wrap);
    } else {
      w.get(L.SRC).op(signed ? W.shrS : W.shrU);
    }
    w.set(L.RESULT);
    operands.store(place, size, L.RESULT);
    finish(e, i, () => {
      if (src.kind === Kind.Register) w.get(L.WIDE).op(W.wrap).by(W.shrU, 31);
      else shiftBy(e, i, W.shrU, 1, -1).by(W.and, 1);
    });
  };
}

function rotate(leftwards: boolean): Translation {
  return (e, i, operands) => {
    const { w } = e;
    const place = begin(e, i, operands);
    w.get(L.DST);
    // Copies that fill the long rotate as the byte or word would alone.
    if (i.size < 4) e.extend(i.size, false).by(W.mul, i.size === 1 ? 0x01010101 : 0x00010001);
    w.tee(L.DST)
      .get(L.SRC)
      .op(leftwards ? W.shl : W.shrU);
    shiftBy(e, i, leftwards ? W.shrU : W.shl, -1, 32)
      .op(W.or)
      .set(L.RESULT);
    operands.store(place, i.size, L.RESULT);
    e.flags.fromResult(L.RESULT, i.size, () => {
      w.get(L.RESULT)
        .by(W.shrU, leftwards ? 0 : 31)
        .get(L.SRC)
        .by(W.ne, 0)
        .op(W.and);
    });
  };
}

const rotateWithExtend: Translation = (e, i, operands) => {
  const { w } = e;
  const width = 8 * i.size;
  const shift = (how: W, byCount: boolean): Code =>
    (byCount ? w.get(L.SRC) : e.pushCount(i, -1, width + 1)).op(W.widenU).op(how);
  const place = begin(e, i, operands);
  w.get(L.DST);
  e.extend(i.size, false).op(W.widenU).get(L.X).op(W.widenU).by64(W.shl64, width).op(W.or64).tee(L.WIDE);
  shift(W.shl64, i.op === 'roxl').get(L.WIDE);
  shift(W.shrU64, i.op === 'roxr')
    .op(W.or64)
    .tee(L.WIDE)
    .op(W.wrap)
    .set(L.RESULT);
  operands.store(place, i.size, L.RESULT);
  finish(e, i, () => w.get(L.WIDE).by64(W.shrU64, width).op(W.wrap).by(W.and, 1));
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
