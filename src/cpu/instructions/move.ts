/** Data movement. */
import { addressOf, read, setRegister, signExtend, write, writeNow } from '../access.ts';
import { Reg } from '../decoder/instruction.ts';
import { handler, type Operation, operation, type Plan, Use } from '../plan.ts';
import { setLogicFlags } from './flags.ts';

const moveData: Operation = (core, _, src, { size }) => setLogicFlags(core, src, size);
const moveAddress: Operation = (_core, _dst, src, { size }) => signExtend(src, size);

export const MOVES = {
  move: operation(moveData, Use.Write),
  // CLR moves its absent source, which is 0. TST moves its source nowhere.
  clr: operation(moveData, Use.Write),
  tst: operation(moveData, Use.None),
  movea: operation(moveAddress, Use.Write),
  lea: operation(moveAddress, Use.Write, Use.None),
  pea: operation(moveAddress, Use.None, Use.None, Use.Write),

  exg: handler(({ r }, { src, dst }) => {
    const held = r[src.base];
    r[src.base] = r[dst.base];
    r[dst.base] = held;
  }),

  swap: operation((core, dst) => setLogicFlags(core, (dst << 16) | (dst >>> 16), 4)),
  ext: operation((core, dst, _, { size }) => setLogicFlags(core, signExtend(dst, size === 4 ? 2 : 1), size)),
  extb: operation((core, dst) => setLogicFlags(core, signExtend(dst, 1), 4)),

  link: handler(
    (core, { src, dst, size, stack }) => {
      const { r } = core;
      const frame = (r[Reg.SP] - 4) | 0;
      write(core, stack, frame, 4, dst.base === Reg.SP ? frame : r[dst.base]);
      r[dst.base] = frame;
      r[Reg.SP] = frame + signExtend(src.value, size);
    },
    Use.Modify,
    Use.None,
    Use.Write,
  ),

  unlk: handler(
    (core, { dst, stack }) => {
      const { r } = core;
      const saved = read(core, stack, r[dst.base], 4);
      r[Reg.SP] = r[dst.base] + 4;
      r[dst.base] = saved;
    },
    Use.Modify,
    Use.None,
    Use.Read,
  ),

  movepLoad: handler((core, { src, dst, size }) => {
    const address = addressOf(core, src);
    let value = 0;
    for (let byte = 0; byte < size; byte++)
      value = (value << 8) | read(core, src, (address + 2 * byte) | 0, 1);
    setRegister(core, dst.base, size, value);
  }),

  movepStore: handler((core, { src, dst, size }) => {
    const address = addressOf(core, dst);
    for (let byte = 0, left = size - 1; left >= 0; byte++, left--) {
      (left > 0 ? writeNow : write)(core, dst, (address + 2 * byte) | 0, 1, core.r[src.base] >> (8 * left));
    }
  }),
} satisfies Record<string, Plan>;
