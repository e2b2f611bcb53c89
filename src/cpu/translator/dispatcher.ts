/** Goes from region to region without leaving WebAssembly. */
import type { Memory } from '../memory.ts';
import { Code, instantiate, W, type WasmFunction } from './wasm.ts';

/** The words through which the interpreter and the regions hand over the CPU. The registers come before them. */
export const enum Shared {
  PC = 32,
  PCC,
  CONTEXT,
  /** The upper byte of SR. */
  SYSTEM,
  TAIL,
  /** Clocks left before the deadline. */
  BUDGET,
  FLAGS_A,
  FLAGS_B,
  FLAGS_K,
  FLAG_X,
  /** Changes at each entry from the interpreter. Polled values are remembered only until then. */
  EPOCH,
}

/** Remembered polls, by the low bits of their address. Each has the address, a tag and the value. */
export const enum Memo {
  TABLE = 0x100,
  ADDRESS_BITS = 0xf,
  BYTES = 16,
  TAG = 4,
  VALUE = 8,
}

/** Added to the epoch, this makes a tag. */
export function accessTag(size: number, fc: number): number {
  return (size << 3) | fc;
}

const EPOCH_STEP = accessTag(4, 0);

export const MAX_REGIONS = 4096;

/** What a region gives when it leaves by an edge, with the shared words complete. Otherwise it names a side exit. */
export const LEFT_BY_EDGE = -1;

/** Entries and side exits are named by their region's number and their own. */
export function codeOf(region: number, index: number): number {
  return (region << 16) | index;
}

/** For each region, a count of the times that it was left by an edge. */
const DEPARTURES = 0x1000;
/** A direct-mapped table of entries: pairs of a key and a code. */
const ENTRIES = 0x80000;
const SLOT_BITS = 0x1fffe;
/** The slot implies these bits of the address, so the key holds the context there, and a bit that is never 0. */
const KEY_BITS = 0xe;
const KEY_VALID = 0x8;

const enum Local {
  CODE,
  RESULT,
  AT,
  PC,
  CONTEXT,
}

function slotOf(address: number, context: number): number {
  return (ENTRIES + (((address ^ (context << 12)) & SLOT_BITS) << 2)) >> 2;
}

function keyOf(address: number, context: number): number {
  return (address & ~KEY_BITS) | (context << 1) | KEY_VALID;
}

function dispatchLoop(): Code {
  const w = new Code();
  const next = w.loop();
  w.get(Local.CODE).by(W.and, 0xffff).get(Local.CODE).by(W.shrU, 16).tee(Local.AT).callIndirect();
  w.tee(Local.RESULT).by(W.ne, LEFT_BY_EDGE).if();
  w.get(Local.RESULT).op(W.return).end();

  w.get(Local.AT).by(W.shl, 2).tee(Local.AT).get(Local.AT).load(4, DEPARTURES).plus(1).store(4, DEPARTURES);

  w.i32(0)
    .load(4, 4 * Shared.PC)
    .tee(Local.PC);
  w.i32(0)
    .load(4, 4 * Shared.CONTEXT)
    .tee(Local.CONTEXT);
  w.by(W.shl, 12)
    .op(W.xor)
    .by(W.and, SLOT_BITS)
    .by(W.shl, 2)
    .tee(Local.AT)
    .load(4, ENTRIES + 4)
    .set(Local.CODE);
  w.get(Local.PC).by(W.and, ~KEY_BITS).get(Local.CONTEXT).by(W.shl, 1).op(W.or).by(W.or, KEY_VALID);
  w.get(Local.AT).load(4, ENTRIES).op(W.eq).brIf(next);
  return w.end().i32(LEFT_BY_EDGE);
}

export class Dispatcher {
  /** Runs from an entry until a side exit, or an edge that leads to no entry. */
  readonly run: WasmFunction;
  readonly words: Int32Array;
  // Only this module imports the table. V8 would give every region that did a copy of it.
  private readonly table = new WebAssembly.Table({ element: 'anyfunc', initial: MAX_REGIONS });

  constructor(memory: Memory) {
    this.words = new Int32Array(memory.wasm.buffer, 0, slotOf(SLOT_BITS, 0) + 2);
    [this.run] = instantiate([dispatchLoop()], Local.CONTEXT, 0, { memory: memory.wasm, table: this.table });
  }

  setRegion(region: number, code: WasmFunction | null): void {
    this.table.set(region, code);
    this.words[DEPARTURES / 4 + region] = 0;
  }

  departures(region: number): number {
    return this.words[DEPARTURES / 4 + region] >>> 0;
  }

  /** Forgets all polls. */
  newEpoch(): void {
    const epoch = (this.words[Shared.EPOCH] = (this.words[Shared.EPOCH] + EPOCH_STEP) | 0);
    if (epoch === 0) this.words.fill(0, Memo.TABLE / 4, DEPARTURES / 4);
  }

  remember(address: number, size: number, fc: number, value: number): void {
    const at = Memo.TABLE + (address & Memo.ADDRESS_BITS) * Memo.BYTES;
    this.words[at / 4] = address;
    this.words[(at + Memo.TAG) / 4] = this.words[Shared.EPOCH] + accessTag(size, fc);
    this.words[(at + Memo.VALUE) / 4] = value;
  }

  link(address: number, context: number, code: number): void {
    const slot = slotOf(address, context);
    this.words[slot] = keyOf(address, context);
    this.words[slot + 1] = code;
  }

  unlink(address: number, context: number): void {
    const slot = slotOf(address, context);
    if (this.words[slot] === keyOf(address, context)) this.words[slot] = 0;
  }
}
