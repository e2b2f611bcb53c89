/** Data movement. */
import { addressOf, load, push, read, setRegister, signExtend, store, write, writeNow } from '../access.ts';
import { Reg } from '../decoder/instruction.ts';
import type { Handler } from '../prepared.ts';
import { setLogicFlags } from './flags.ts';

export const MOVES = {
  move(core, { src, dst, size }) {
    const value = load(core, src, size);
    store(core, dst, size, value);
    setLogicFlags(core, value, size);
  },

  movea(core, { src, dst, size }) {
    core.r[dst.base] = signExtend(load(core, src, size), size);
  },

  lea(core, { src, dst }) {
    core.r[dst.base] = addressOf(core, src);
  },

  pea(core, { src, stack }) {
    push(core, stack, addressOf(core, src));
  },

  exg({ r }, { src, dst }) {
    const held = r[src.base];
    r[src.base] = r[dst.base];
    r[dst.base] = held;
  },

  swap(core, { dst }) {
    const value = core.r[dst.base];
    setLogicFlags(core, (core.r[dst.base] = (value << 16) | (value >>> 16)), 4);
  },

  ext(core, { dst, size }) {
    const value = signExtend(core.r[dst.base], size === 4 ? 2 : 1);
    setRegister(core, dst.base, size, value);
    setLogicFlags(core, value, size);
  },

  extb(core, { dst }) {
    setLogicFlags(core, (core.r[dst.base] = signExtend(core.r[dst.base], 1)), 4);
  },

  link(core, { src, dst, size, stack }) {
    const { r } = core;
    const frame = (r[Reg.SP] - 4) | 0;
    push(core, stack, dst.base === Reg.SP ? frame : r[dst.base]);
    r[dst.base] = frame;
    r[Reg.SP] = frame + signExtend(src.value, size);
  },

  unlk(core, { dst, stack }) {
    const { r } = core;
    const saved = read(core, stack, r[dst.base], 4);
    r[Reg.SP] = r[dst.base] + 4;
    r[dst.base] = saved;
  },

  movepLoad(core, { src, dst, size }) {
    const address = addressOf(core, src);
    let value = 0;
    for (let byte = 0; byte < size; byte++)
      value = (value << 8) | read(core, src, (address + 2 * byte) | 0, 1);
    setRegister(core, dst.base, size, value);
  },

  movepStore(core, { src, dst, size }) {
    const address = addressOf(core, dst);
    for (let byte = 0, left = size - 1; left >= 0; byte++, left--) {
      (left > 0 ? writeNow : write)(core, dst, (address + 2 * byte) | 0, 1, core.r[src.base] >> (8 * left));
    }
  },
} satisfies Record<string, Handler>;
