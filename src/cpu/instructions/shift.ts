/** Shifts and rotates. */
import { CCR, type Core } from '../core.ts';
import { Kind } from '../decoder/instruction.ts';
import { operation, type Plan } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import { rotateExtendClocks, shiftClocks } from '../timing-tables.ts';
import { extendBit, signAndZero } from './flags.ts';

/** A count in a register is taken modulo 64, and decides how long the shift takes. */
function countOf(core: Core, src: number, i: Prepared): number {
  if (i.src.kind === Kind.Register) core.waits += shiftClocks(src & 63);
  return src & 63;
}

/** `carry` is the last bit out. It goes to X too, unless nothing was shifted. */
function finish(core: Core, { size }: Prepared, result: number, carry: number, toExtend: boolean): number {
  core.ccr = (toExtend ? carry << 4 : core.ccr & CCR.X) | signAndZero(result, size) | carry;
  return result;
}

function shiftLeft(core: Core, dst: number, src: number, i: Prepared): number {
  const count = countOf(core, src, i);
  const carry = count > 0 && count <= 32 ? ((dst << i.spare) << (count - 1)) >>> 31 : 0;
  return finish(core, i, count < 32 ? dst << count : 0, carry, count > 0);
}

function rotateLeft(dst: number, by: number, { size, writeMask }: Prepared): number {
  const turns = by & (8 * size - 1);
  return turns === 0 ? dst : (dst << turns) | ((dst & writeMask) >>> (8 * size - turns));
}

function rotateWithExtend(left: boolean): Plan {
  return operation((core, dst, src, i) => {
    const width = 8 * i.size;
    if (i.src.kind === Kind.Register) core.waits += rotateExtendClocks(src & 63);
    let value = dst & i.writeMask;
    let x = extendBit(core);
    for (let turns = (src & 63) % (width + 1); turns > 0; turns--) {
      const out = (left ? value >>> (width - 1) : value) & 1;
      value = left ? (value << 1) | x : (value >>> 1) | (x << (width - 1));
      x = out;
    }
    return finish(core, i, value, x, true);
  });
}

export const SHIFTS = {
  lsl: operation(shiftLeft),

  asl: operation((core, dst, src, i) => {
    const result = shiftLeft(core, dst, src, i);
    // V says that the sign changed at some point, so shifting back does not restore the value.
    const top = dst << i.spare;
    if ((src & 63) < 32 ? (top << src) >> src !== top : top !== 0) core.ccr |= CCR.V;
    return result;
  }),

  lsr: operation((core, dst, src, i) => {
    const count = countOf(core, src, i);
    const value = dst & i.writeMask;
    const carry = count > 0 && count <= 32 ? (value >>> (count - 1)) & 1 : 0;
    return finish(core, i, count < 32 ? (value >>> count) | 0 : 0, carry, count > 0);
  }),

  asr: operation((core, dst, src, i) => {
    const count = countOf(core, src, i);
    const value = (dst << i.spare) >> i.spare;
    const carry = count > 0 ? (value >> Math.min(count - 1, 31)) & 1 : 0;
    return finish(core, i, value >> Math.min(count, 31), carry, count > 0);
  }),

  rol: operation((core, dst, src, i) => {
    const count = countOf(core, src, i);
    const result = rotateLeft(dst, count, i);
    return finish(core, i, result, count > 0 ? result & 1 : 0, false);
  }),

  ror: operation((core, dst, src, i) => {
    const count = countOf(core, src, i);
    const result = rotateLeft(dst, 64 - count, i);
    return finish(core, i, result, count > 0 ? (result << i.spare) >>> 31 : 0, false);
  }),

  roxl: rotateWithExtend(true),
  roxr: rotateWithExtend(false),
} satisfies Record<string, Plan>;
