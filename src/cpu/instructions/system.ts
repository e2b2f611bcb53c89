/** Privileged instructions, other than RTE. */
import { addressOf, load, read, setRegister, signExtend, store, write } from '../access.ts';
import { CPU_SPACE, FAST_CYCLE } from '../bus.ts';
import { SR } from '../core.ts';
import { CONTROL_REGISTERS, Reg } from '../decoder/instruction.ts';
import { SSW, Vector } from '../exception.ts';
import type { Handler } from '../prepared.ts';
import { refuse } from '../processing.ts';

const LPSTOP_BROADCAST = 0x3fffe;

export const SYSTEM = {
  moveFromSr(core, { dst }) {
    store(core, dst, 2, core.sr);
  },

  moveToSr(core, { src }) {
    core.sr = load(core, src, 2);
  },

  andiSr(core, { src }) {
    core.sr &= src.value;
  },

  oriSr(core, { src }) {
    core.sr |= src.value;
  },

  eoriSr(core, { src }) {
    core.sr ^= src.value;
  },

  moveFromUsp(core, { dst }) {
    core.r[dst.base] = core.usp;
  },

  moveToUsp(core, { src }) {
    core.usp = core.r[src.base];
  },

  movecFrom(core, { dst, extra }) {
    core.r[dst.base] = core[CONTROL_REGISTERS.get(extra)!];
  },

  movecTo(core, { src, extra }) {
    const name = CONTROL_REGISTERS.get(extra)!;
    core[name] = core.r[src.base] & (name === 'sfc' || name === 'dfc' ? SSW.FUNC : -1);
  },

  movesLoad(core, { src, dst, size }) {
    src.moveTo(core.sfc);
    const value = read(core, src, addressOf(core, src), size);
    if (dst.base >= Reg.A0) core.r[dst.base] = signExtend(value, size);
    else setRegister(core, dst.base, size, value);
  },

  movesStore(core, { src, dst, size }) {
    dst.moveTo(core.dfc);
    // The address comes first, so an An that is also the base is stored already stepped.
    write(core, dst, addressOf(core, dst), size, core.r[src.base]);
  },

  reset(core) {
    core.bus.resetPeripherals();
  },

  stop(core, { src }) {
    core.sr = src.value;
    core.setMode('stopped');
  },

  lpstop(core, i) {
    if (!(i.src.value & SR.S)) return refuse(core, i, Vector.privilegeViolation);
    core.sr = i.src.value;
    core.bus.write(LPSTOP_BROADCAST, 2, CPU_SPACE, 0, core.mask);
    core.waits += core.bus.clocks - FAST_CYCLE;
    core.setMode('lowPower');
    return i.usual;
  },
} satisfies Record<string, Handler>;
