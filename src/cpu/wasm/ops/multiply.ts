/** Multiply and divide. A divide that would trap or overflow is left to `execute`. */
import type { Size } from '../../bus.ts';
import { CCR } from '../../core.ts';
import { Second } from '../../decoder/instruction.ts';
import { type Value, W } from '../code.ts';
import { Form } from '../flags.ts';
import { L } from '../locals.ts';
import type { Writer } from '../writer.ts';
import type { Translations } from './types.ts';

const MOST_NEGATIVE = -0x80000000;

/** Extends the divisor into SRC, and leaves where WebAssembly would trap. `top` is the dividend's upper long. */
function checkDivisor(e: Writer, divisor: Value, size: Size, signed: boolean, top: number): void {
  e.w.push(divisor);
  e.extend(size, signed).tee(L.SRC).op(W.eqz);
  if (signed) e.w.get(L.SRC).by(W.eq, -1).get(top).by(W.eq, MOST_NEGATIVE).op(W.and).op(W.or);
  e.exitIf();
}

/** The quotient goes to RESULT and the remainder to DST. */
function divide({ w }: Writer, dividend: number, signed: boolean): void {
  w.get(dividend)
    .get(L.SRC)
    .op(signed ? W.divS : W.divU)
    .set(L.RESULT);
  w.get(dividend).get(L.RESULT).get(L.SRC).op(W.mul).op(W.sub).set(L.DST);
}

export const MULTIPLIES: Translations = {
  mulWord(e, { dst, extra }, operands) {
    const signed = (extra & Second.SIGNED) !== 0;
    operands.pushSource();
    e.extend(2, signed).push(e.valueIn(dst.base));
    e.extend(2, signed).op(W.mul);
    e.flags.fromResult(e.setRegister(dst.base, 4), 4);
  },

  mulLong(e, { dst, extra }, operands) {
    const { w, flags } = e;
    const widen = extra & Second.SIGNED ? W.widenS : W.widenU;
    const src = operands.source();
    const old = operands.read(operands.destination());
    const pushProduct = (): unknown => w.push(src).op(widen).push(old).op(widen).op(W.mul64);
    w.push(src).push(old).op(W.mul);
    if (extra & Second.QUAD) {
      w.set(L.RESULT);
      pushProduct();
      w.get(L.RESULT).set(e.writing(dst.base));
      w.by64(W.shrU64, 32)
        .op(W.wrap)
        .tee(e.writing(extra & Second.REGISTER));
      w.get(L.RESULT).by(W.ne, 0).op(W.or).set(L.RESULT);
      return flags.fromResult(L.RESULT, 4);
    }
    if (flags.live & CCR.NZVC) {
      w.tee(L.RESULT);
      pushProduct();
      w.get(L.RESULT).op(widen).op(W.ne64).by(W.shl, 1).set(L.K);
    }
    flags.fromResult(e.setRegister(dst.base, 4), 4, Form.Result);
  },

  divWord(e, { dst, extra }, operands) {
    const signed = (extra & Second.SIGNED) !== 0;
    const divisor = operands.source();
    const register = e.writing(dst.base);
    checkDivisor(e, divisor, 2, signed, register);
    divide(e, register, signed);
    e.w.get(L.RESULT);
    e.extend(2, signed).get(L.RESULT).op(W.ne);
    e.exitIf();
    operands.commit();
    e.w.get(L.DST).by(W.shl, 16).get(L.RESULT).by(W.and, 0xffff).op(W.or).set(register);
    e.flags.fromResult(L.RESULT, 2);
  },

  divLong(e, { dst, extra }, operands) {
    const { w } = e;
    const signed = (extra & Second.SIGNED) !== 0;
    const widen = signed ? W.widenS : W.widenU;
    const divisor = operands.source();
    const [low, high] = [e.writing(dst.base), e.writing(extra & Second.REGISTER)];
    checkDivisor(e, divisor, 4, signed, extra & Second.QUAD ? high : low);
    if (extra & Second.QUAD) {
      w.get(high).op(W.widenU).by64(W.shl64, 32).get(low).op(W.widenU).op(W.or64).get(L.SRC).op(widen);
      w.op(signed ? W.divS64 : W.divU64)
        .tee(L.WIDE)
        .op(W.wrap)
        .tee(L.RESULT)
        .op(widen)
        .get(L.WIDE)
        .op(W.ne64);
      e.exitIf();
      w.get(low).get(L.RESULT).get(L.SRC).op(W.mul).op(W.sub).set(L.DST);
    } else {
      divide(e, low, signed);
    }
    operands.commit();
    w.get(L.DST).set(high).get(L.RESULT).set(low);
    e.flags.fromResult(L.RESULT, 4);
  },
};
