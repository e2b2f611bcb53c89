/**
 * Takes the bus's `Ticks` without leaving WebAssembly. Fast code meets hundreds of thousands in a host second, and going
 * out to the chip for each would cost half as much again as the code between them.
 */
import { Context, type Core, SR } from '../core.ts';
import { Reg } from '../decoder/instruction.ts';
import { FRAME_BYTES } from '../exception.ts';
import { Gate } from '../memory.ts';
import { acknowledgeWaits } from '../processing.ts';
import { Clocks } from '../timing-tables.ts';
import { REFILL } from '../timing.ts';
import { W } from '../wasm/code.ts';
import { Left } from '../wasm/dispatcher.ts';
import { Shared, Tick } from '../wasm/layout.ts';
import { L } from '../wasm/locals.ts';
import type { Writer } from '../wasm/writer.ts';

const FRAME = FRAME_BYTES[0x0];
const MOST_ROOM = 2 ** 29;

export class Ticker {
  private room = 0;

  constructor(
    private readonly core: Core,
    private readonly words: Int32Array,
  ) {}

  /** Describes the ticks that begin at the deadline, if any do and they can be taken. None may come at `end` or later. */
  offer(deadline: number, end: number): void {
    const { core, words } = this;
    words[Tick.ROOM] = words[Tick.TAKEN] = this.room = 0;
    const ticks = deadline < end && !core.holdInterrupts ? core.bus.ticksAt?.(deadline) : undefined;
    if (!ticks) return;
    const { level, vector } = ticks;
    const [stack, vectors] = [core.frameSite.view, core.vectorSite.view];
    const address = (core.vbr + 4 * vector) | 0;
    if (stack.writable < FRAME || vectors.readable === 0 || address & 1 || !vectors.holds(address, 4)) return;
    const handler = core.memory.read(vectors.offsetOf(address), 4);
    const { probe } = core;
    if (probe.exceptionTaken && !probe.ignoresInterrupt?.(level, vector, handler)) return;

    words[Tick.ROOM] = this.room = Math.ceil(Math.min(ticks.end - deadline, end - deadline, MOST_ROOM));
    words[Tick.PERIOD] = Math.min(ticks.period, MOST_ROOM);
    words[Tick.MASK] = level << SR.I_SHIFT;
    words[Tick.FORMAT] = 4 * vector;
    words[Tick.CLOCKS] =
      Clocks.interrupt + acknowledgeWaits(ticks.clocks) + 2 * stack.waitsFor(4) + vectors.waitsFor(4);
    words[Tick.VECTOR] = core.memory.top - vectors.offsetOf(address) - 4;
    words[Tick.HANDLER] = handler;
    words[Tick.TOP_SP] = stack.start + stack.size;
    words[Tick.DEPTH] = stack.size - FRAME;
    words[Tick.TOP_FRAME] = stack.top - stack.size;
    words[Tick.GATES] = core.memory.gates;
  }

  /** How many have been taken since `offer`. */
  get taken(): number {
    return this.words[Tick.TAKEN];
  }

  /** How far those have moved the deadline. */
  get extension(): number {
    return this.room - this.words[Tick.ROOM];
  }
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
  w.i32(0).word(Tick.VECTOR).load(4, 0).setWord(Shared.PC);
  w.i32(0).i32(Context.SUPERVISOR).setWord(Shared.CONTEXT);
  w.i32(Left.BY_EDGE).i32(Left.PAUSED).get(L.BUDGET).by(W.gtS, 0).op(W.select).set(L.RESULT);
  w.end();
}
