/**
 * Condition codes are not worked out until something reads them. NZVC are the flags of A - B (or of A + B, if K
 * has ADDITION), exclusive-ored with the low bits of K. Bytes and words are shifted up to bit 31. X is 0 or 1.
 */
import { spare } from '../access.ts';
import type { Size } from '../bus.ts';
import { CCR } from '../core.ts';
import { Condition } from '../decoder/instruction.ts';
import { differenceFlags, sumFlags, TRUTH_TABLES } from '../instructions/flags.ts';
import { type Code, type Value, W } from './code.ts';
import { L } from './locals.ts';

const ADDITION = 0x10;
/** With B zero, this A gives no flags, so that K holds them all. */
export const NEUTRAL = 1;

export function resolveFlags(a: number, b: number, k: number): number {
  return ((k & ADDITION ? sumFlags(a, b) : differenceFlags(a, b)) ^ k) & CCR.NZVC;
}

/** What is known of A, B and K while translating. */
export const enum Form {
  Unknown,
  /** A is a result. V and C are clear. */
  Logic,
  /** A is a result, and K holds V and C. */
  Result,
  /** K holds all four. */
  Bits,
  Difference,
  Sum,
  /** Z is clear if the local TESTED is not zero. Nothing more is known. */
  Tested,
}

/** The constants among A, B and K that each form implies. They reach their locals only when `publish` is called. */
const IMPLIED: readonly (readonly (number | undefined)[])[] = [
  [undefined, undefined, undefined],
  [undefined, 0, 0],
  [undefined, 0, undefined],
  [NEUTRAL, 0, undefined],
  [undefined, undefined, 0],
  [undefined, undefined, ADDITION],
  [undefined, undefined, undefined],
];

/** As `resolveFlags`, for locals that were left unpublished in this form. */
export function resolveForm(form: Form, a: number, b: number, k: number): number {
  const implied = IMPLIED[form];
  return resolveFlags(implied[0] ?? a, implied[1] ?? b, implied[2] ?? k);
}

// prettier-ignore
const COMPARISONS: Partial<Record<Condition, W>> = {
  [Condition.HI]: W.gtU, [Condition.LS]: W.leU, [Condition.CC]: W.geU, [Condition.CS]: W.ltU,
  [Condition.NE]: W.ne, [Condition.EQ]: W.eq,
  [Condition.GE]: W.geS, [Condition.LT]: W.ltS, [Condition.GT]: W.gtS, [Condition.LE]: W.leS,
};

const SIGN_TESTS: Partial<Record<Condition, W>> = {
  [Condition.NE]: W.ne,
  [Condition.EQ]: W.eq,
  [Condition.PL]: W.geS,
  [Condition.MI]: W.ltS,
};

/** What each pair of conditions from CC to MI tests. */
const SINGLE_FLAGS = [CCR.C, CCR.Z, CCR.V, CCR.N];

export class Flags {
  form = Form.Unknown;
  /** The flags that matter after the instruction in hand. The others need not be set. */
  live: number = CCR.ALL;

  constructor(private readonly w: Code) {}

  /** N and Z from a value. V and C are clear, unless the caller has put them in K. */
  fromResult(result: Value, size: Size, form: Form.Logic | Form.Result = Form.Logic): void {
    if (!(this.live & CCR.NZVC)) return;
    this.align(result, size, L.A);
    this.form = form;
  }

  /** From `dst + src` or `dst - src`. */
  fromArithmetic(dst: Value, src: Value, size: Size, adding: boolean, setsExtend: boolean): void {
    const extend = setsExtend && this.live & CCR.X;
    if (!extend && !(this.live & CCR.NZVC)) return;
    this.align(dst, size, L.A);
    this.align(src, size, L.B);
    this.form = adding ? Form.Sum : Form.Difference;
    if (extend) this.pushCarry(adding).set(L.X);
  }

  /** Sets Z if the value on the stack is zero, and keeps the rest. A branch can test it even if no flag is live. */
  fromBit(): void {
    this.w.set(L.TESTED);
    if (this.live & CCR.NZVC) this.mergeTested();
    this.form = Form.Tested;
  }

  private mergeTested(): void {
    const { w, form } = this;
    w.get(L.TESTED).op(W.eqz);
    if (form === Form.Unknown || form === Form.Tested) {
      this.pushResult(true);
      this.pushResult(false).get(L.K).by(W.and, ADDITION).op(W.select);
    } else {
      this.pushResult(form === Form.Sum);
    }
    w.op(W.eqz).op(W.xor).by(W.shl, 2);
    this.publish();
    const k = IMPLIED[form][2];
    if (k === undefined) w.get(L.K).by(W.and, ~CCR.Z).op(W.or);
    else w.plus(k);
    w.set(L.K);
  }

  /** Takes NZVC from the stack. */
  fromBits(): void {
    this.w.set(L.K);
    this.form = Form.Bits;
  }

  /** Takes XNZVC, and perhaps more, from the stack. */
  fromCcr(): void {
    this.w.tee(L.TEMP).by(W.shrU, 4).by(W.and, 1).set(L.X);
    this.w.get(L.TEMP).by(W.and, CCR.NZVC);
    this.fromBits();
  }

  /** Makes the locals right for code that does not know the form. */
  publish(): void {
    const implied = IMPLIED[this.form];
    for (let n = 0; n < implied.length; n++)
      if (implied[n] !== undefined) this.w.i32(implied[n]!).set(L.A + n);
  }

  pushCcr(): Code {
    return this.pushBits().get(L.X).by(W.shl, 4).op(W.or);
  }

  pushBits(): Code {
    const { w } = this;
    switch (this.form) {
      case Form.Bits:
        return w.get(L.K);
      case Form.Logic:
        return this.pushSignAndZero(L.A);
      case Form.Result:
        return this.pushSignAndZero(L.A).get(L.K).op(W.or);
      case Form.Difference:
      case Form.Sum:
        return this.pushArithmeticBits(this.form === Form.Sum);
      case Form.Tested:
      case Form.Unknown:
        this.pushArithmeticBits(true);
        this.pushArithmeticBits(false).get(L.K).by(W.and, ADDITION).op(W.select);
        return w.get(L.K).by(W.and, CCR.NZVC).op(W.xor);
    }
  }

  /** Pushes 1 if the condition holds, else 0. */
  pushCondition(condition: Condition): Code {
    const { w, form } = this;
    const comparison = COMPARISONS[condition];
    const signTest = SIGN_TESTS[condition];
    if (condition <= Condition.FALSE) return w.i32(condition === Condition.TRUE ? 1 : 0);
    if (comparison && form === Form.Difference) return w.get(L.A).get(L.B).op(comparison);
    if (comparison && form === Form.Logic) return w.get(L.A).by(comparison, 0);
    if (form === Form.Bits && condition >= Condition.CC && condition <= Condition.MI) {
      return w
        .get(L.K)
        .by(W.and, SINGLE_FLAGS[(condition - Condition.CC) >> 1])
        .by(condition & 1 ? W.ne : W.eq, 0);
    }
    if (form === Form.Tested && (condition === Condition.EQ || condition === Condition.NE))
      return w.get(L.TESTED).by(signTest!, 0);
    if (signTest && form !== Form.Unknown && form !== Form.Bits && form !== Form.Tested)
      return this.pushResult(form === Form.Sum).by(signTest, 0);
    if (form === Form.Sum && condition === Condition.CS) return this.pushCarry(true);
    if (form === Form.Sum && condition === Condition.CC) return this.pushCarry(true).op(W.eqz);
    w.i32(TRUTH_TABLES[condition]);
    return this.pushBits().op(W.shrU).by(W.and, 1);
  }

  /** N and Z of a local whose sign is in bit 31. */
  pushSignAndZero(local: number): Code {
    return this.w.get(local).by(W.shrU, 28).by(W.and, CCR.N).get(local).op(W.eqz).by(W.shl, 2).op(W.or);
  }

  align(from: Value, size: Size, to: number): void {
    const { w } = this;
    (typeof from === 'number' ? w.get(from).by(W.shl, spare(size)) : w.i32(from.value << spare(size))).set(
      to,
    );
  }

  private pushResult(adding: boolean): Code {
    const { w, form } = this;
    if (form === Form.Bits) return w.i32(NEUTRAL);
    if (form === Form.Logic || form === Form.Result) return w.get(L.A);
    return w
      .get(L.A)
      .get(L.B)
      .op(adding ? W.add : W.sub);
  }

  private pushCarry(adding: boolean): Code {
    return (adding ? this.pushResult(true) : this.w.get(L.A)).get(L.B).op(W.ltU);
  }

  private pushArithmeticBits(adding: boolean): Code {
    const { w } = this;
    this.pushResult(adding).set(L.TEMP);
    this.pushSignAndZero(L.TEMP);
    w.get(L.A).get(L.TEMP).op(W.xor);
    w.get(L.B)
      .get(adding ? L.TEMP : L.A)
      .op(W.xor);
    w.op(W.and).by(W.shrU, 30).by(W.and, CCR.V).op(W.or);
    return this.pushCarry(adding).op(W.or);
  }
}
