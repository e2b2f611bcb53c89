/** Goes between regions, and between them and the shortcut loop, without leaving WebAssembly. */
import type { Memory } from '../memory.ts';
import { Code, RETURN, W } from './code.ts';
import { Area, Shared } from './layout.ts';
import { SharedFunction, type WasmFunction } from './module.ts';

/** Remembered polls, by the low bits of their address. Each has the address, a tag and the value. */
export const enum Memo {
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

/** A code names a way in or a side exit: a region's number in its low bits, and an index above them. */
export const REGION_BITS = 12;
export const MAX_REGIONS = 1 << REGION_BITS;
/** These follow the regions in the table. */
export const MAX_QUALIFIERS = 256;
/** The shortcut loop counts as this region. Its ways in are its records. */
export const SHORTCUT_LOOP = 0;

export function codeOf(region: number, index: number): number {
  return (index << REGION_BITS) | region;
}

/** What the loop or a region gives in place of a side exit's code, when the shared words are complete. */
export const enum Left {
  /** Whatever is linked at pc should run next. */
  BY_EDGE = -1,
  /** The budget is spent, or the instruction at pc has an alarm. */
  PAUSED = -2,
  /** `execute` must run the instruction at pc. */
  REFUSED = -3,
}

/** With too little budget for what follows, a region gives the record to go on at, and the clocks that it owes. */
export const enum Late {
  RECORD_BITS = 19,
  MOST_OWED = 0x7ff,
  FLAG = 1 << 30,
}

export function lateCode(record: number, owed: number): number {
  return Late.FLAG | (owed << Late.RECORD_BITS) | record;
}

/** Added to a record's code, it makes a link that only the shortcut loop follows. */
export const LOOP_ONLY = 1 << 31;

/** Links are a direct-mapped table of pairs: a key and a code. */
const SLOT_BITS = 0x7fffe;
/** Puts the same address in different slots for different contexts. */
const CONTEXT_SHIFT = 12;
/** The slot implies these bits of the address, so the key holds the context there, and a bit that is never 0. */
const KEY_BITS = 0xe;
const KEY_VALID = 0x8;

function slotOf(address: number, context: number): number {
  return (Area.LINKS + (((address ^ (context << CONTEXT_SHIFT)) & SLOT_BITS) << 2)) >> 2;
}

function keyOf(address: number, context: number): number {
  return (address & ~KEY_BITS) | (context << 1) | KEY_VALID;
}

/** Pushes whether anything is linked at an address, and if so sets `code` to it. All three are locals. */
export function pushLinked(w: Code, address: number, context: number, code: number): Code {
  w.get(address).get(context).by(W.shl, CONTEXT_SHIFT).op(W.xor).by(W.and, SLOT_BITS).by(W.shl, 2).tee(code);
  w.load(4, Area.LINKS)
    .get(code)
    .load(4, Area.LINKS + 4)
    .set(code);
  return w.get(address).by(W.and, ~KEY_BITS).get(context).by(W.shl, 1).op(W.or).by(W.or, KEY_VALID).op(W.eq);
}

const enum Local {
  CODE,
  RESULT,
  AT,
  PC,
  CONTEXT,
}

const DISPATCH_LOOP = new SharedFunction(() => {
  const w = new Code();
  const next = w.loop();
  w.get(Local.CODE).by(W.shrU, REGION_BITS).get(Local.CODE);
  w.by(W.and, MAX_REGIONS - 1)
    .tee(Local.AT)
    .callIndirect();
  w.tee(Local.RESULT).by(W.ne, Left.BY_EDGE).if();
  w.get(Local.RESULT).get(Local.RESULT).by(W.ltS, Late.FLAG).brIf(RETURN).op(W.drop);
  w.i32(0).get(Local.AT).setWord(Shared.LATE_REGION).i32(0).word(Shared.BUDGET);
  w.get(Local.RESULT).by(W.shrU, Late.RECORD_BITS).by(W.and, Late.MOST_OWED).op(W.sub).setWord(Shared.BUDGET);
  w.get(Local.RESULT)
    .by(W.and, (1 << Late.RECORD_BITS) - 1)
    .by(W.shl, REGION_BITS)
    .set(Local.CODE)
    .br(next)
    .end();

  w.get(Local.AT).by(W.shl, 2).tee(Local.AT);
  w.get(Local.AT).load(4, Area.DEPARTURES).plus(1).store(4, Area.DEPARTURES);
  w.word(Shared.PC).set(Local.PC).word(Shared.CONTEXT).set(Local.CONTEXT);
  pushLinked(w, Local.PC, Local.CONTEXT, Local.CODE).get(Local.CODE).by(W.geS, 0).op(W.and).brIf(next);
  return w.end().i32(Left.BY_EDGE);
});

export class Dispatcher {
  readonly words: Int32Array;
  private table: WebAssembly.Table | undefined;
  /** Runs from a code until a side exit, a pause, or an edge that leads to no link. */
  run: WasmFunction | undefined;

  constructor(private readonly memory: Memory) {
    this.words = new Int32Array(memory.wasm.buffer, 0, Area.RECORDS / 4);
  }

  /** Only these get the table. V8 would give every region that imported it a copy. */
  instantiate(shared: SharedFunction): WasmFunction {
    this.table ??= new WebAssembly.Table({ element: 'anyfunc', initial: MAX_REGIONS + MAX_QUALIFIERS });
    return shared.instantiate({ memory: this.memory.wasm, table: this.table });
  }

  setFunction(number: number, code: WasmFunction | null): void {
    this.run ??= this.instantiate(DISPATCH_LOOP);
    this.table!.set(number, code);
    this.words[Area.DEPARTURES / 4 + number] = 0;
  }

  /** How often a region has been left by an edge. */
  departures(region: number): number {
    return this.words[Area.DEPARTURES / 4 + region] >>> 0;
  }

  /** Forgets all polls. */
  newEpoch(): void {
    const epoch = (this.words[Shared.EPOCH] = (this.words[Shared.EPOCH] + EPOCH_STEP) | 0);
    if (epoch === 0) this.words.fill(0, Area.MEMO / 4, Area.DEPARTURES / 4);
  }

  /** Lets regions repeat a poll without calling out, until the next epoch. */
  remember(address: number, size: number, fc: number, value: number): void {
    const at = Area.MEMO + (address & Memo.ADDRESS_BITS) * Memo.BYTES;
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
