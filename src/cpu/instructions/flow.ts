/** Branches, calls and returns. pc already holds the next instruction's address. */
import { read, setRegister } from '../access.ts';
import { CCR } from '../core.ts';
import { Reg } from '../decoder/instruction.ts';
import { Action, handler, type Plan, staged, Use } from '../plan.ts';
import { holds } from './flags.ts';

export const FLOW = {
  bcc: staged(Action.Branch),
  bsr: staged(Action.Jump, Use.None, Use.None, Use.Write),
  jsr: staged(Action.Jump, Use.None, Use.None, Use.Write),
  jmp: staged(Action.Jump, Use.None, Use.None),
  rts: staged(Action.Return, Use.None, Use.None, Use.Read),

  dbcc: handler((core, i) => {
    if (holds(core, i.extra)) return i.usual;
    const count = core.r[i.dst.base] & 0xffff;
    setRegister(core, i.dst.base, 2, count - 1);
    if (count === 0) return i.expired;
    core.pc = i.src.value;
    return i.taken;
  }),

  rtr: handler(
    (core, { stack }) => {
      const sp = core.r[Reg.SP];
      const ccr = read(core, stack, sp, 2);
      core.pc = read(core, stack, (sp + 2) | 0, 4);
      core.ccr = ccr & CCR.ALL;
      core.r[Reg.SP] = sp + 6;
    },
    Use.None,
    Use.None,
    Use.Read,
  ),

  nop: handler(() => {}),
} satisfies Record<string, Plan>;
