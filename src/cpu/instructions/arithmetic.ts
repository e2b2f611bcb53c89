/** Binary and decimal addition, subtraction and comparison. */
import { load, signExtend, store, storeBack } from '../access.ts';
import { CCR, type Core } from '../core.ts';
import type { Handler, Site } from '../prepared.ts';
import {
  addFlags,
  extendBit,
  setExtendedFlags,
  setLogicFlags,
  signAndZero,
  subtractFlags,
  withExtend,
} from './flags.ts';

function storeDecimal(core: Core, dst: Site, result: number, carry: boolean): void {
  storeBack(core, dst, 1, result);
  setExtendedFlags(core, signAndZero(result, 1) | (carry ? CCR.C : 0));
}

function subtractDecimal(core: Core, dst: Site, from: number, amount: number): void {
  const x = extendBit(core);
  const binary = from - amount - x;
  const result = binary - ((from & 15) - (amount & 15) - x < 0 ? 0x06 : 0);
  storeDecimal(core, dst, binary < 0 ? result - 0x60 : result, result < 0);
}

export const ARITHMETIC = {
  add(core, { src, dst, size }) {
    const s = load(core, src, size);
    const d = load(core, dst, size);
    const result = (d + s) | 0;
    storeBack(core, dst, size, result);
    core.ccr = withExtend(addFlags(d, s, result, size));
  },

  sub(core, { src, dst, size }) {
    const s = load(core, src, size);
    const d = load(core, dst, size);
    const result = (d - s) | 0;
    storeBack(core, dst, size, result);
    core.ccr = withExtend(subtractFlags(d, s, result, size));
  },

  cmp(core, { src, dst, size }) {
    const s = load(core, src, size);
    const d = load(core, dst, size);
    core.ccr = (core.ccr & CCR.X) | subtractFlags(d, s, (d - s) | 0, size);
  },

  adda(core, { src, dst, size }) {
    const s = signExtend(load(core, src, size), size);
    core.r[dst.base] += s;
  },

  suba(core, { src, dst, size }) {
    const s = signExtend(load(core, src, size), size);
    core.r[dst.base] -= s;
  },

  cmpa(core, { src, dst, size }) {
    const s = signExtend(load(core, src, size), size);
    const d = core.r[dst.base];
    core.ccr = (core.ccr & CCR.X) | subtractFlags(d, s, (d - s) | 0, 4);
  },

  addx(core, { src, dst, size }) {
    const s = load(core, src, size);
    const d = load(core, dst, size);
    const result = (d + s + extendBit(core)) | 0;
    storeBack(core, dst, size, result);
    setExtendedFlags(core, addFlags(d, s, result, size));
  },

  subx(core, { src, dst, size }) {
    const s = load(core, src, size);
    const d = load(core, dst, size);
    const result = (d - s - extendBit(core)) | 0;
    storeBack(core, dst, size, result);
    setExtendedFlags(core, subtractFlags(d, s, result, size));
  },

  neg(core, { dst, size }) {
    const d = load(core, dst, size);
    storeBack(core, dst, size, -d | 0);
    core.ccr = withExtend(subtractFlags(0, d, -d | 0, size));
  },

  negx(core, { dst, size }) {
    const d = load(core, dst, size);
    const result = (-d - extendBit(core)) | 0;
    storeBack(core, dst, size, result);
    setExtendedFlags(core, subtractFlags(0, d, result, size));
  },

  clr(core, { dst, size }) {
    store(core, dst, size, 0);
    setLogicFlags(core, 0, size);
  },

  tst(core, { src, size }) {
    setLogicFlags(core, load(core, src, size), size);
  },

  abcd(core, { src, dst }) {
    const s = load(core, src, 1);
    const d = load(core, dst, 1);
    const x = extendBit(core);
    const carry = d + s + x > 0x99;
    storeDecimal(core, dst, d + s + x + ((d & 15) + (s & 15) + x > 9 ? 0x06 : 0) + (carry ? 0x60 : 0), carry);
  },

  sbcd(core, { src, dst }) {
    const s = load(core, src, 1);
    subtractDecimal(core, dst, load(core, dst, 1), s);
  },

  nbcd(core, { dst }) {
    subtractDecimal(core, dst, 0, load(core, dst, 1));
  },
} satisfies Record<string, Handler>;
