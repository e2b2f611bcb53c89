/** Binary and decimal addition, subtraction and comparison. */
import { signExtend } from '../access.ts';
import type { Size } from '../bus.ts';
import { CCR, type Core } from '../core.ts';
import { operation, type Plan, Use } from '../plan.ts';
import { differenceFlags, extendBit, setExtendedFlags, sumFlags } from './flags.ts';

function compare(core: Core, dst: number, src: number): number {
  return (core.ccr = (core.ccr & CCR.X) | (differenceFlags(dst, src) & CCR.NZVC));
}

/** For `a + b + X = sum`. A subtraction has the carry and overflow of the addition that undoes it. */
function extendedResult(core: Core, result: number, size: Size, a: number, b: number, sum: number): number {
  const sign = 1 << (8 * size - 1);
  return setExtendedFlags(
    core,
    result,
    size,
    (a ^ sum) & (b ^ sum) & sign,
    ((a & b) | ((a | b) & ~sum)) & sign,
  );
}

function subtractWithExtend(core: Core, from: number, amount: number, size: Size): number {
  const result = (from - amount - extendBit(core)) | 0;
  return extendedResult(core, result, size, result, amount, from);
}

function decimalResult(core: Core, result: number, carry: boolean): number {
  return setExtendedFlags(core, result, 1, 0, Number(carry));
}

function subtractDecimal(core: Core, from: number, amount: number): number {
  const x = extendBit(core);
  const binary = (from & 0xff) - (amount & 0xff) - x;
  const result = binary - ((from & 15) - (amount & 15) - x < 0 ? 0x06 : 0);
  return decimalResult(core, binary < 0 ? result - 0x60 : result, result < 0);
}

export const ARITHMETIC = {
  add: operation((core, dst, src, { spare }) => {
    core.ccr = sumFlags(dst << spare, src << spare);
    return (dst + src) | 0;
  }),

  sub: operation((core, dst, src, { spare }) => {
    core.ccr = differenceFlags(dst << spare, src << spare);
    return (dst - src) | 0;
  }),

  adda: operation((_, dst, src, { size }) => (dst + signExtend(src, size)) | 0),
  suba: operation((_, dst, src, { size }) => (dst - signExtend(src, size)) | 0),
  cmp: operation((core, dst, src, { spare }) => compare(core, dst << spare, src << spare), Use.Read),
  cmpa: operation((core, dst, src, { size }) => compare(core, dst, signExtend(src, size)), Use.Read),

  neg: operation((core, dst, _, { spare }) => {
    core.ccr = differenceFlags(0, dst << spare);
    return (0 - dst) | 0;
  }),

  addx: operation((core, dst, src, { size }) => {
    const result = (dst + src + extendBit(core)) | 0;
    return extendedResult(core, result, size, dst, src, result);
  }),

  subx: operation((core, dst, src, { size }) => subtractWithExtend(core, dst, src, size)),
  negx: operation((core, dst, _, { size }) => subtractWithExtend(core, 0, dst, size)),

  abcd: operation((core, dst, src) => {
    const x = extendBit(core);
    const binary = (dst & 0xff) + (src & 0xff) + x;
    const carry = binary > 0x99;
    return decimalResult(
      core,
      binary + ((dst & 15) + (src & 15) + x > 9 ? 0x06 : 0) + (carry ? 0x60 : 0),
      carry,
    );
  }),

  sbcd: operation(subtractDecimal),
  nbcd: operation((core, dst) => subtractDecimal(core, 0, dst)),
} satisfies Record<string, Plan>;
