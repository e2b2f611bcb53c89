/** Privileged instructions, other than RTE. */
import { addressOf, load, read, setRegister, signExtend, write } from '../access.ts';
import { CPU_SPACE, FAST_CYCLE } from '../bus.ts';
import { SR } from '../core.ts';
import { CONTROL_REGISTERS, Reg } from '../decoder/instruction.ts';
import { SSW, Vector } from '../exception.ts';
import { handler, operation, type Plan, Use } from '../plan.ts';
import { refuse } from '../processing.ts';

const LPSTOP_BROADCAST = 0x3fffe;

export const SYSTEM = {
  moveFromSr: operation((core) => core.sr, Use.Write),

  moveToSr: handler((core, { src }) => {
    core.sr = load(core, src, 2);
  }),

  andiSr: handler((core, { src }) => {
    core.sr &= src.value;
  }),

  oriSr: handler((core, { src }) => {
    core.sr |= src.value;
  }),

  eoriSr: handler((core, { src }) => {
    core.sr ^= src.value;
  }),

  moveFromUsp: handler((core, { dst }) => {
    core.r[dst.base] = core.usp;
  }),

  moveToUsp: handler((core, { src }) => {
    core.usp = core.r[src.base];
  }),

  movecFrom: handler((core, { dst, extra }) => {
    core.r[dst.base] = core[CONTROL_REGISTERS.get(extra)!];
  }),

  movecTo: handler((core, { src, extra }) => {
    const name = CONTROL_REGISTERS.get(extra)!;
    core[name] = core.r[src.base] & (name === 'sfc' || name === 'dfc' ? SSW.FUNC : -1);
  }),

  movesLoad: handler((core, { src, dst, size }) => {
    src.moveTo(core.sfc);
    const value = read(core, src, addressOf(core, src), size);
    if (dst.base >= Reg.A0) core.r[dst.base] = signExtend(value, size);
    else setRegister(core, dst.base, size, value);
  }),

  movesStore: handler((core, { src, dst, size }) => {
    dst.moveTo(core.dfc);
    // The address comes first, so an An that is also the base is stored already stepped.
    write(core, dst, addressOf(core, dst), size, core.r[src.base]);
  }),

  reset: handler((core) => {
    core.bus.resetPeripherals();
  }),

  stop: handler((core, { src }) => {
    core.sr = src.value;
    core.setMode('stopped');
  }),

  lpstop: handler((core, i) => {
    if (!(i.src.value & SR.S)) return refuse(core, i, Vector.privilegeViolation);
    core.sr = i.src.value;
    core.bus.write(LPSTOP_BROADCAST, 2, CPU_SPACE, 0, core.mask);
    core.waits += core.bus.clocks - FAST_CYCLE;
    core.setMode('lowPower');
    return i.usual;
  }),
} satisfies Record<string, Plan>;
