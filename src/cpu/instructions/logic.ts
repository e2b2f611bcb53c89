/** Logic, single bits, and flags as data. */
import { addressOf, readByCycles, writeByCycles } from '../access.ts';
import { LOCKED } from '../bus.ts';
import { CCR, type Core } from '../core.ts';
import { inMemory } from '../decoder/instruction.ts';
import { handler, operation, type Plan, Use } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import { holds, setLogicFlags } from './flags.ts';

/** Sets Z from one bit of the destination, and gives that bit's mask. */
function testBit(core: Core, dst: number, bit: number, { size }: Prepared): number {
  const mask = 1 << (bit & (8 * size - 1));
  core.ccr = dst & mask ? core.ccr & ~CCR.Z : core.ccr | CCR.Z;
  return mask;
}

const TAS_BIT = 0x80;

export const LOGIC = {
  and: operation((core, dst, src, { size }) => setLogicFlags(core, dst & src, size)),
  or: operation((core, dst, src, { size }) => setLogicFlags(core, dst | src, size)),
  eor: operation((core, dst, src, { size }) => setLogicFlags(core, dst ^ src, size)),
  not: operation((core, dst, _, { size }) => setLogicFlags(core, ~dst, size)),

  btst: operation(testBit, Use.Read),
  bchg: operation((core, dst, bit, i) => dst ^ testBit(core, dst, bit, i)),
  bclr: operation((core, dst, bit, i) => dst & ~testBit(core, dst, bit, i)),
  bset: operation((core, dst, bit, i) => dst | testBit(core, dst, bit, i)),

  tas: handler((core, { dst }) => {
    let value = core.r[dst.base];
    if (inMemory(dst)) {
      const address = addressOf(core, dst);
      value = readByCycles(core, dst, address, 1, LOCKED);
      writeByCycles(core, dst, address, 1, value | TAS_BIT, LOCKED);
    } else {
      core.r[dst.base] |= TAS_BIT;
    }
    setLogicFlags(core, value, 1);
  }),

  scc: operation((core, _dst, _src, { extra }) => (holds(core, extra) ? -1 : 0), Use.Write),
  moveFromCcr: operation((core) => core.ccr, Use.Write),
  moveToCcr: operation((core, _, src) => (core.ccr = src & CCR.ALL)),
  andiCcr: operation((core, _, src) => (core.ccr &= src)),
  oriCcr: operation((core, _, src) => (core.ccr |= src & CCR.ALL)),
  eoriCcr: operation((core, _, src) => (core.ccr ^= src & CCR.ALL)),
} satisfies Record<string, Plan>;
