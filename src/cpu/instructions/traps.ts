/** Instructions that check and trap, and those that call on a debugger. */
import { addressOf, load, read, signExtend, truncate } from '../access.ts';
import { BUS_ERROR, CPU_SPACE, FAST_CYCLE } from '../bus.ts';
import { CCR, type Core } from '../core.ts';
import { Reg } from '../decoder/instruction.ts';
import { Vector } from '../exception.ts';
import { handler, type Plan } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import { refuse, trap } from '../processing.ts';
import { CUT_SHORT } from '../timing.ts';
import { holds } from './flags.ts';

/** Illegal here, but semihosting libraries built for ColdFire use it. */
const COLDFIRE_HALT = 0x4ac8;

/** Sets Z and C, and gives true if the register is out of bounds. One rule covers signed and unsigned bounds. */
function compareBounds(core: Core, { src, dst, size }: Prepared): boolean {
  const address = addressOf(core, src);
  const lower = signExtend(read(core, src, address, size), size);
  const upper = signExtend(read(core, src, (address + size) | 0, size), size);
  const width = dst.base >= Reg.A0 ? 4 : size;
  const position = truncate(core.r[dst.base] - lower, width) >>> 0;
  const range = truncate(upper - lower, width) >>> 0;
  const atBound = position === 0 || position === range;
  core.ccr = (core.ccr & ~(CCR.Z | CCR.C)) | (atBound ? CCR.Z : 0) | (position > range ? CCR.C : 0);
  return position > range;
}

function callsHost(core: Core, { address }: Prepared): boolean {
  if (!core.probe.hostCall?.(address >>> 0)) return false;
  core.pc = address;
  core.traced = 0;
  core.freeze('hostCall');
  return true;
}

export const TRAPS = {
  trap: handler((core, i) => {
    return trap(core, i, Vector.trap0 + i.src.value, 0x0);
  }),

  trapcc: handler((core, i) => {
    return holds(core, i.extra) ? trap(core, i, Vector.trapcc, 0x2) : i.usual;
  }),

  chk: handler((core, i) => {
    const bound = signExtend(load(core, i.src, i.size), i.size);
    const value = signExtend(core.r[i.dst.base], i.size);
    if (value >= 0 && value <= bound) return i.usual;
    core.ccr = value < 0 ? core.ccr | CCR.N : core.ccr & ~CCR.N;
    return trap(core, i, Vector.chk, 0x2);
  }),

  cmp2: handler((core, i) => {
    compareBounds(core, i);
  }),

  chk2: handler((core, i) => {
    return compareBounds(core, i) ? trap(core, i, Vector.chk, 0x2) : i.usual;
  }),

  illegal: handler((core, i) => {
    return i.opcode === COLDFIRE_HALT && callsHost(core, i) ? CUT_SHORT : refuse(core, i, i.extra);
  }),

  privileged: handler((core, i) => {
    return refuse(core, i, Vector.privilegeViolation);
  }),

  bkpt: handler((core, i) => {
    if (i.src.value === 0 && callsHost(core, i)) return CUT_SHORT;
    const word = core.bus.read(i.src.value << 2, 2, CPU_SPACE, 0);
    core.waits += core.bus.clocks - FAST_CYCLE;
    if (word === BUS_ERROR) return refuse(core, i, Vector.illegalInstruction);
    core.pc = i.address;
    core.traced = 0;
    core.setContinuation({ kind: 'opcode', word });
    return i.usual;
  }),

  bgnd: handler((core, i) => {
    if (!core.bdmEnabled) return refuse(core, i, Vector.illegalInstruction);
    core.traced = 0;
    core.freeze('bgnd');
    return i.usual;
  }),
} satisfies Record<string, Plan>;
