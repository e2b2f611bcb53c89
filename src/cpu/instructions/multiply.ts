/** Multiply, divide, and table lookup with interpolation. */
import { addressOf, load, read, setRegister, signExtend, truncate } from '../access.ts';
import type { Size } from '../bus.ts';
import { CCR, type Core } from '../core.ts';
import { inMemory, Second } from '../decoder/instruction.ts';
import { Vector } from '../exception.ts';
import { handler, operation, type Plan, Use } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import { trap } from '../processing.ts';
import type { Cost } from '../timing.ts';
import { setLogicFlags } from './flags.ts';

/** The number that these bits stand for. */
function valueOf(bits: number, size: Size, second: number): number {
  return second & Second.SIGNED ? signExtend(bits, size) : truncate(bits, size) >>> 0;
}

function low32(value: bigint): number {
  return Number(BigInt.asIntN(32, value));
}

function divideByZero(core: Core, i: Prepared): Cost {
  core.ccr &= ~CCR.C;
  return trap(core, i, Vector.zeroDivide, 0x2);
}

/** Writes the results of a long divide, unless the quotient is too large. */
function finishDivide(core: Core, { dst, extra }: Prepared, quotient: number, remainder: number): void {
  if (valueOf(quotient, 4, extra) !== quotient) return overflow(core);
  core.r[extra & Second.REGISTER] = remainder;
  setLogicFlags(core, (core.r[dst.base] = quotient | 0), 4);
}

function overflow(core: Core): void {
  core.ccr = (core.ccr & ~CCR.C) | CCR.V;
}

export const MULTIPLIES = {
  mulWord: operation((core, dst, src, i) => {
    const product = Math.imul(valueOf(src, 2, i.extra), valueOf(dst, 2, i.extra));
    return (core.r[i.dst.base] = setLogicFlags(core, product, 4));
  }, Use.Read),

  mulLong: operation((core, dst, src, i) => {
    const { extra } = i;
    const product = valueOf(src, 4, extra) * valueOf(dst, 4, extra);
    const low = (core.r[i.dst.base] = setLogicFlags(core, Math.imul(src, dst), 4));
    if (extra & Second.QUAD) {
      // The product's rounding error is far below 2^31, so taking the exact low half away recovers the high one.
      const high = (core.r[extra & Second.REGISTER] = Math.round((product - (low >>> 0)) / 2 ** 32) | 0);
      setLogicFlags(core, high | (low === 0 ? 0 : 1), 4);
    } else if (product !== valueOf(low, 4, extra)) {
      core.ccr |= CCR.V;
    }
    return low;
  }, Use.Read),

  divWord: handler((core, i) => {
    const { src, dst, extra } = i;
    const divisor = valueOf(load(core, src, 2), 2, extra);
    if (divisor === 0) return divideByZero(core, i);
    const dividend = valueOf(core.r[dst.base], 4, extra);
    const quotient = Math.trunc(dividend / divisor);
    if (valueOf(quotient, 2, extra) !== quotient) return overflow(core);
    core.r[dst.base] = ((dividend - quotient * divisor) << 16) | (quotient & 0xffff);
    setLogicFlags(core, quotient | 0, 2);
    return i.usual;
  }),

  divLong: handler((core, i) => {
    const { src, dst, extra } = i;
    const divisor = valueOf(load(core, src, 4), 4, extra);
    if (divisor === 0) return divideByZero(core, i);
    if (extra & Second.QUAD) {
      const high = valueOf(core.r[extra & Second.REGISTER], 4, extra);
      const dividend = (BigInt(high) << 32n) + BigInt(core.r[dst.base] >>> 0);
      return finishDivide(core, i, Number(dividend / BigInt(divisor)), low32(dividend % BigInt(divisor)));
    }
    const dividend = valueOf(core.r[dst.base], 4, extra);
    const quotient = Math.trunc(dividend / divisor);
    return finishDivide(core, i, quotient, dividend - quotient * divisor);
  }),

  tbl: handler((core, { src, dst, size, extra }) => {
    const { r } = core;
    const x = r[dst.base];
    let first = r[src.base];
    let second = r[extra & Second.REGISTER];
    if (inMemory(src)) {
      const entry = (addressOf(core, src) + ((x >> 8) & 0xff) * size) | 0;
      first = read(core, src, entry, size);
      second = read(core, src, (entry + size) | 0, size);
    }
    const y0 = valueOf(first, size, extra);
    // At most 41 bits, so exact in a double.
    const step = (valueOf(second, size, extra) - y0) * (x & 0xff);
    if (extra & Second.UNROUNDED) {
      const result = y0 * 256 + step;
      setLogicFlags(core, (r[dst.base] = result | 0), 4);
      if (valueOf(result, 4, extra) !== result) core.ccr |= CCR.V;
    } else {
      // A signed tie moves away from the first entry, and an unsigned tie goes up.
      const away = extra & Second.SIGNED && step < 0;
      const result = (y0 + (away ? Math.ceil((step - 128) / 256) : Math.floor((step + 128) / 256))) | 0;
      setRegister(core, dst.base, size, result);
      setLogicFlags(core, result, size);
    }
  }),
} satisfies Record<string, Plan>;
