/** Logic, single bits, and flags as data. */
import { addressOf, load, readByCycles, store, storeBack, writeByCycles } from '../access.ts';
import { LOCKED } from '../bus.ts';
import { CCR, type Core } from '../core.ts';
import { inMemory } from '../decoder/instruction.ts';
import type { Handler, Prepared } from '../prepared.ts';
import { holds, setLogicFlags } from './flags.ts';

function finish(core: Core, { dst, size }: Prepared, result: number): void {
  storeBack(core, dst, size, result);
  setLogicFlags(core, result, size);
}

function bitMask(core: Core, { src, size }: Prepared): number {
  return 1 << (load(core, src, 1) & (8 * size - 1));
}

/** Sets Z from one bit of the destination, and gives the destination. */
function testBit(core: Core, { dst, size }: Prepared, mask: number): number {
  const value = load(core, dst, size);
  core.ccr = value & mask ? core.ccr & ~CCR.Z : core.ccr | CCR.Z;
  return value;
}

const TAS_BIT = 0x80;

export const LOGIC = {
  and(core, i) {
    finish(core, i, load(core, i.src, i.size) & load(core, i.dst, i.size));
  },

  or(core, i) {
    finish(core, i, load(core, i.src, i.size) | load(core, i.dst, i.size));
  },

  eor(core, i) {
    finish(core, i, load(core, i.src, i.size) ^ load(core, i.dst, i.size));
  },

  not(core, i) {
    finish(core, i, ~load(core, i.dst, i.size));
  },

  btst(core, i) {
    testBit(core, i, bitMask(core, i));
  },

  bchg(core, i) {
    const mask = bitMask(core, i);
    storeBack(core, i.dst, i.size, testBit(core, i, mask) ^ mask);
  },

  bclr(core, i) {
    const mask = bitMask(core, i);
    storeBack(core, i.dst, i.size, testBit(core, i, mask) & ~mask);
  },

  bset(core, i) {
    const mask = bitMask(core, i);
    storeBack(core, i.dst, i.size, testBit(core, i, mask) | mask);
  },

  tas(core, { dst }) {
    let value = core.r[dst.base];
    if (inMemory(dst)) {
      const address = addressOf(core, dst);
      value = readByCycles(core, dst, address, 1, LOCKED);
      writeByCycles(core, dst, address, 1, value | TAS_BIT, LOCKED);
    } else {
      core.r[dst.base] |= TAS_BIT;
    }
    setLogicFlags(core, value, 1);
  },

  scc(core, { dst, extra }) {
    store(core, dst, 1, holds(core, extra) ? -1 : 0);
  },

  moveFromCcr(core, { dst }) {
    store(core, dst, 2, core.ccr);
  },

  moveToCcr(core, { src }) {
    core.ccr = load(core, src, 2) & CCR.ALL;
  },

  andiCcr(core, { src }) {
    core.ccr &= src.value;
  },

  oriCcr(core, { src }) {
    core.ccr |= src.value & CCR.ALL;
  },

  eoriCcr(core, { src }) {
    core.ccr ^= src.value & CCR.ALL;
  },
} satisfies Record<string, Handler>;
