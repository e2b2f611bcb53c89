/** Branches, calls and returns. pc already holds the next instruction's address. */
import { read, setRegister } from '../access.ts';
import { CCR } from '../core.ts';
import { Reg } from '../decoder/instruction.ts';
import { handler, type Operation, operation, type Plan, Use } from '../plan.ts';
import { holds } from './flags.ts';

/** Gives the return address, for a call to push. */
const jump: Operation = (core, _, target, i) => {
  i.noteTarget((core.pc = target));
  return i.next;
};

export const FLOW = {
  bsr: operation(jump, Use.None, Use.None, Use.Write),
  jsr: operation(jump, Use.None, Use.None, Use.Write),
  jmp: operation(jump, Use.None, Use.None),
  rts: operation((core, _, popped) => (core.pc = popped), Use.None, Use.None, Use.Read),

  bcc: handler((core, i) => {
    if (!holds(core, i.extra)) return i.usual;
    core.pc = i.src.value;
    return i.taken;
  }),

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
