/** Branches, calls and returns. pc already holds the next instruction's address. */
import { addressOf, push, read, setRegister } from '../access.ts';
import { CCR } from '../core.ts';
import { Reg } from '../decoder/instruction.ts';
import type { Handler } from '../prepared.ts';
import { holds } from './flags.ts';

export const FLOW = {
  bcc(core, i) {
    if (!holds(core, i.extra)) return i.usual;
    core.pc = i.src.value;
    return i.taken;
  },

  dbcc(core, i) {
    if (holds(core, i.extra)) return i.usual;
    const count = core.r[i.dst.base] & 0xffff;
    setRegister(core, i.dst.base, 2, count - 1);
    if (count === 0) return i.expired;
    core.pc = i.src.value;
    return i.taken;
  },

  bsr(core, i) {
    push(core, i.stack, i.next);
    core.pc = i.src.value;
  },

  jmp(core, i) {
    i.noteTarget((core.pc = addressOf(core, i.src)));
  },

  jsr(core, i) {
    const target = addressOf(core, i.src);
    push(core, i.stack, i.next);
    i.noteTarget((core.pc = target));
  },

  rts(core, { src, stack }) {
    core.pc = read(core, stack, core.r[Reg.SP], 4);
    core.r[Reg.SP] += 4 + src.value;
  },

  rtr(core, { stack }) {
    const sp = core.r[Reg.SP];
    const ccr = read(core, stack, sp, 2);
    core.pc = read(core, stack, (sp + 2) | 0, 4);
    core.ccr = ccr & CCR.ALL;
    core.r[Reg.SP] = sp + 6;
  },

  nop() {},
} satisfies Record<string, Handler>;
