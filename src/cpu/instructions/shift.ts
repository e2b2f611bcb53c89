/** Shifts and rotates. */
import { load, signExtend, spare, storeBack } from '../access.ts';
import { CCR, type Core } from '../core.ts';
import { Kind } from '../decoder/instruction.ts';
import type { Handler, Prepared } from '../prepared.ts';
import { rotateExtendClocks, shiftClocks } from '../timing-tables.ts';
import { extendBit, signAndZero } from './flags.ts';

/** A count in a register is taken modulo 64, and decides how long the shift takes. */
function countOf(core: Core, { src }: Prepared, clocks = shiftClocks): number {
  if (src.kind !== Kind.Register) return src.value;
  const count = core.r[src.base] & 63;
  core.waits += clocks(count);
  return count;
}

/** `carry` is the last bit out. It goes to X too, unless nothing was shifted. */
function finish(core: Core, { dst, size }: Prepared, result: number, carry: number, toExtend: boolean): void {
  storeBack(core, dst, size, result);
  core.ccr = (toExtend ? carry << 4 : core.ccr & CCR.X) | signAndZero(result, size) | carry;
}

function shiftLeft(core: Core, i: Prepared, value: number, count: number): void {
  const width = 8 * i.size;
  const carry = count > 0 && count <= width ? (value >>> (width - count)) & 1 : 0;
  finish(core, i, count < width ? value << count : 0, carry, count > 0);
}

/** Rotates left by `by`, which is less than the width. */
function rotated(value: number, by: number, width: number): number {
  return by === 0 ? value : (value << by) | (value >>> (width - by));
}

function rotateWithExtend(core: Core, i: Prepared, left: boolean): void {
  const width = 8 * i.size;
  const count = countOf(core, i, rotateExtendClocks) % (width + 1);
  let value = load(core, i.dst, i.size);
  let x = extendBit(core);
  for (let turn = 0; turn < count; turn++) {
    const out = (left ? value >>> (width - 1) : value) & 1;
    value = left ? (value << 1) | x : (value >>> 1) | (x << (width - 1));
    x = out;
  }
  finish(core, i, value, x, true);
}

export const SHIFTS = {
  lsl(core, i) {
    const count = countOf(core, i);
    shiftLeft(core, i, load(core, i.dst, i.size), count);
  },

  asl(core, i) {
    const count = countOf(core, i);
    const value = load(core, i.dst, i.size);
    shiftLeft(core, i, value, count);
    // V says that the sign changed at some point, so shifting back does not restore the value.
    const top = value << spare(i.size);
    if (count < 32 ? (top << count) >> count !== top : top !== 0) core.ccr |= CCR.V;
  },

  lsr(core, i) {
    const count = countOf(core, i);
    const value = load(core, i.dst, i.size);
    const carry = count > 0 && count <= 32 ? (value >>> (count - 1)) & 1 : 0;
    finish(core, i, count < 32 ? (value >>> count) | 0 : 0, carry, count > 0);
  },

  asr(core, i) {
    const count = countOf(core, i);
    const value = signExtend(load(core, i.dst, i.size), i.size);
    const carry = count > 0 ? (value >> Math.min(count - 1, 31)) & 1 : 0;
    finish(core, i, value >> Math.min(count, 31), carry, count > 0);
  },

  rol(core, i) {
    const count = countOf(core, i);
    const width = 8 * i.size;
    const result = rotated(load(core, i.dst, i.size), count & (width - 1), width);
    finish(core, i, result, count > 0 ? result & 1 : 0, false);
  },

  ror(core, i) {
    const count = countOf(core, i);
    const width = 8 * i.size;
    const result = rotated(load(core, i.dst, i.size), -count & (width - 1), width);
    finish(core, i, result, count > 0 ? (result >>> (width - 1)) & 1 : 0, false);
  },

  roxl(core, i) {
    rotateWithExtend(core, i, true);
  },

  roxr(core, i) {
    rotateWithExtend(core, i, false);
  },
} satisfies Record<string, Handler>;
