/** Condition codes: how results set them, and how conditions read them. */
import { spare } from '../access.ts';
import type { Size } from '../bus.ts';
import { CCR, type Core } from '../core.ts';

/** N and Z of a result. */
export function signAndZero(value: number, size: Size): number {
  const top = value << spare(size);
  return top === 0 ? CCR.Z : (top >>> 28) & CCR.N;
}

/** N and Z from the result, V and C clear, X kept. */
export function setLogicFlags(core: Core, value: number, size: Size): void {
  core.ccr = (core.ccr & CCR.X) | signAndZero(value, size);
}

function arithmeticFlags(result: number, overflows: number, carries: number, size: Size): number {
  const sign = (size << 3) - 1;
  return signAndZero(result, size) | (((overflows >> sign) & 1) << 1) | ((carries >> sign) & 1);
}

/** NZVC for `result = dst + src`, with or without X. */
export function addFlags(dst: number, src: number, result: number, size: Size): number {
  return arithmeticFlags(
    result,
    (dst ^ result) & (src ^ result),
    (dst & src) | ((dst | src) & ~result),
    size,
  );
}

/** NZVC for `result = dst - src`, with or without X. */
export function subtractFlags(dst: number, src: number, result: number, size: Size): number {
  return arithmeticFlags(
    result,
    (dst ^ src) & (dst ^ result),
    (src & result) | ((src | result) & ~dst),
    size,
  );
}

/** Copies C to X. */
export function withExtend(flags: number): number {
  return flags | ((flags & CCR.C) << 4);
}

export function extendBit(core: Core): number {
  return (core.ccr >> 4) & 1;
}

/** For multiple-precision steps, in which Z can only be cleared. */
export function setExtendedFlags(core: Core, flags: number): void {
  core.ccr = withExtend(flags & (core.ccr | ~CCR.Z));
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
