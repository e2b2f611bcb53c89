/** The shortcut loop's part in what `Ticker` offers it. */
import { Context, SR } from '../core.ts';
import { Reg } from '../decoder/instruction.ts';
import { FRAME_BYTES } from '../exception.ts';
import { Gate } from '../memory.ts';
import { REFILL } from '../timing.ts';
import { W } from '../wasm/code.ts';
import { Left } from '../wasm/dispatcher.ts';
import { Shared, Tick } from '../wasm/layout.ts';
import { L } from '../wasm/locals.ts';
import type { Operands, Subject, Writer } from '../wasm/writer.ts';

const FRAME = FRAME_BYTES[0x0];

/** A MOVE.W to something other than memory. It leaves unless it withdraws the request of a tick that has been taken. */
export function writeClear(e: Writer, { dst }: Subject, operands: Operands): void {
  const { w } = e;
  w.word(Shared.LOWEST_MASK).word(Tick.OPEN_MASK).op(W.eq);
  e.exitIf();
  operands.pushAddress(dst).word(Tick.CLEAR_ADDRESS).op(W.ne);
  e.exitIf();
  const value = operands.source();
  w.push(value).by(W.xor, -1).word(Tick.CLEAR_BITS).op(W.and);
  e.exitIf();
  w.i32(0).push(value).setWord(Tick.CLEAR_VALUE);
  w.i32(0).word(Tick.ROOM).get(L.BUDGET).op(W.add).setWord(Tick.CLEARED_AT);
  w.i32(0).word(Tick.OPEN_MASK).setWord(Shared.LOWEST_MASK);
  e.flags.fromResult(value, 2);
}

/**
 * For the end of the shortcut loop, with pc in its shared word and a `Left` in RESULT. If the budget is spent and a tick
 * is what it was for, this does as `takeInterrupt` would. It leaves anything out of the ordinary to that.
 */
export function writeTick({ w, flags }: Writer): void {
  const [frame, step] = [L.DST, L.TEMP];
  const none = w.block();
  w.get(L.BUDGET).by(W.gtS, 0).brIf(none);
  // The last instruction must have ended before the next thing that is due.
  w.word(Tick.PERIOD).word(Tick.ROOM).word(Tick.PERIOD).word(Tick.ROOM).op(W.ltS).op(W.select).tee(step);
  w.get(L.BUDGET).op(W.add).by(W.leS, 0).brIf(none);
  // It must be in supervisor mode, with a lower mask.
  w.word(Shared.SYSTEM).by(W.xor, SR.S).word(Tick.MASK).op(W.geU).brIf(none);
  w.word(Tick.VECTOR).load(4, 0).word(Tick.HANDLER).op(W.ne).brIf(none);
  w.word(Tick.TOP_SP).word(Reg.SP).op(W.sub).tee(frame).oddToTop(frame).word(Tick.DEPTH).op(W.gtU).brIf(none);
  w.get(frame).word(Tick.TOP_FRAME).op(W.add).set(frame);
  // A frame that lay over the vector would change the handler.
  w.word(Tick.VECTOR)
    .get(frame)
    .op(W.sub)
    .plus(3)
    .by(W.ltU, FRAME + 3)
    .brIf(none);
  for (const offset of [0, 4]) {
    w.get(frame).plus(offset).by(W.shrU, Gate.SHIFT).word(Tick.GATES).op(W.add).load(1, 0);
    w.by(W.ne, Gate.DIRTY).brIf(none);
  }

  const add = (word: number, push: () => unknown): void => {
    w.i32(0).word(word);
    push();
    w.op(W.add).setWord(word);
  };
  add(Tick.ROOM, () => w.i32(0).get(step).op(W.sub));
  add(Tick.TAKEN, () => w.i32(1));
  add(Shared.INTERPRETED, () => w.word(Tick.CLOCKS));
  add(Reg.SP, () => w.i32(-FRAME));
  w.get(L.BUDGET).get(step).op(W.add).word(Tick.CLOCKS).op(W.sub).set(L.BUDGET);
  w.i32(REFILL).set(L.TAIL);
  // Reversed, the frame is its format word, pc and SR.
  w.get(frame).word(Tick.FORMAT).store(2, 0).get(frame).word(Shared.PC).store(4, 2).get(frame);
  flags.pushCcr().word(Shared.SYSTEM).op(W.or).store(2, 6);
  w.i32(0).word(Tick.MASK).by(W.or, SR.S).setWord(Shared.SYSTEM);
  // While the request stays, lowering the mask would let it in again.
  w.i32(0)
    .word(Tick.MASK)
    .word(Tick.OPEN_MASK)
    .word(Tick.CLEAR_BITS)
    .op(W.select)
    .setWord(Shared.LOWEST_MASK);
  w.i32(0).word(Tick.HANDLER).setWord(Shared.PC);
  w.i32(0).i32(Context.SUPERVISOR).setWord(Shared.CONTEXT);
  w.i32(Left.BY_EDGE).i32(Left.PAUSED).get(L.BUDGET).by(W.gtS, 0).op(W.select).set(L.RESULT);
  w.end();
}
