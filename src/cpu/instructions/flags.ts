/** Condition codes: how results set them, and how conditions read them. */
import { spare } from '../access.ts';
import type { Size } from '../bus.ts';
import { CCR, type Core } from '../core.ts';

/** N and Z of a long. */
function topFlags(value: number): number {
  return value === 0 ? CCR.Z : (value >>> 28) & CCR.N;
}

export function signAndZero(value: number, size: Size): number {
  return topFlags(value << spare(size));
}

/** N and Z from the result, V and C clear, X kept. Gives the result back. */
export function setLogicFlags(core: Core, result: number, size: Size): number {
  core.ccr = (core.ccr & CCR.X) | signAndZero(result, size);
  return result;
}

/** XNZVC of the sum of two longs. */
export function sumFlags(a: number, b: number): number {
  const sum = (a + b) | 0;
  return (
    topFlags(sum) | ((((a ^ sum) & (b ^ sum)) >>> 30) & CCR.V) | (sum >>> 0 < a >>> 0 ? CCR.X | CCR.C : 0)
  );
}

/** XNZVC of `a - b`. */
export function differenceFlags(a: number, b: number): number {
  const rest = (a - b) | 0;
  return topFlags(rest) | ((((a ^ b) & (a ^ rest)) >>> 30) & CCR.V) | (a >>> 0 < b >>> 0 ? CCR.X | CCR.C : 0);
}

export function extendBit(core: Core): number {
  return (core.ccr >> 4) & 1;
}

/** Sets the flags of a multiple-precision step, in which Z can only be cleared. Gives the result back. */
export function setExtendedFlags(
  core: Core,
  result: number,
  size: Size,
  overflow: number,
  carry: number,
): number {
  core.ccr =
    (signAndZero(result, size) & (core.ccr | CCR.N)) | (overflow ? CCR.V : 0) | (carry ? CCR.X | CCR.C : 0);
  return result;
}

/** The even conditions: T, HI, CC, NE, VC, PL, GE, GT. Each odd one is the opposite of the one before. */
function evenCondition(pair: number, flags: number): boolean {
  const [n, z, v, c] = [CCR.N, CCR.Z, CCR.V, CCR.C].map((flag) => (flags & flag) !== 0);
  return [true, !c && !z, !c, !z, !v, !n, n === v, n === v && !z][pair];
}

/** For each condition, a bit for each value of NZVC under which it holds. */
export const TRUTH_TABLES = Int32Array.from({ length: 16 }, (_, condition) => {
  let table = 0;
  for (let flags = 0; flags <= CCR.NZVC; flags++) {
    if (evenCondition(condition >> 1, flags) === !(condition & 1)) table |= 1 << flags;
  }
  return table;
});

export function holds(core: Core, condition: number): boolean {
  return ((TRUTH_TABLES[condition] >> (core.ccr & CCR.NZVC)) & 1) !== 0;
}
