/** The CPU32's registers and the rest of its state. Addresses and longs are held as signed 32-bit integers. */
import { AddressMap, type AccessFault } from './address-map.ts';
import { type CpuBus, SUPERVISOR_DATA, SUPERVISOR_PROGRAM, USER_PROGRAM } from './bus.ts';
import { Reg } from './decoder/instruction.ts';
import type { DoubleFault, Exception } from './exception.ts';
import type { Memory } from './memory.ts';
import type { FreezeCause, Probe } from './probe.ts';
import { bareSite } from './site.ts';

export const enum SR {
  T1 = 0x8000,
  T0 = 0x4000,
  TRACE = T1 | T0,
  S = 0x2000,
  I = 0x0700,
  I_SHIFT = 8,
  SYSTEM = TRACE | S | I,
}

export const enum CCR {
  X = 0x10,
  N = 0x08,
  Z = 0x04,
  V = 0x02,
  C = 0x01,
  NZVC = N | Z | V | C,
  ALL = X | NZVC,
}

/** Reasons to leave the plain instruction loop. While none is set, debugging and exceptions cost nothing. */
export const enum Attention {
  /** `pending` is to be stacked. */
  PENDING = 0x001,
  /** `continuation` must run before anything else. */
  CONTINUE = 0x002,
  UNFINISHED = PENDING | CONTINUE,
  /** The instruction in hand made a released write that failed. */
  RELEASED = 0x004,
  HARDWARE_BREAKPOINT = 0x008,
  INTERRUPT = 0x010,
  ASLEEP = 0x020,
  TRACE = 0x040,
  PREFETCHED = 0x080,
  /** Freeze as soon as nothing is unfinished. */
  BREAK = 0x100,
  STEP = 0x200,
  PAST_BREAKPOINT = 0x400,
  LOG = 0x800,
}

/** What, beside its address, decides how an instruction is prepared. */
export const enum Context {
  LOOP = 1,
  SUPERVISOR = 2,
}

export function programSpace(context: number): number {
  return context & Context.SUPERVISOR ? SUPERVISOR_PROGRAM : USER_PROGRAM;
}

/** `halted` follows a double bus fault with BDM disabled. */
export type Mode = 'running' | 'stopped' | 'lowPower' | 'halted';

/** An instruction that is under way at pc: a faulted MOVEM after RTE, or the word that a BKPT was given. */
export type Continuation =
  | { readonly kind: 'movem'; readonly done: number; readonly address: number }
  | { readonly kind: 'opcode'; readonly word: number };

/** Words that were in the pipeline when the memory under them was mapped away. */
export interface Prefetched {
  readonly address: number;
  readonly words: readonly number[];
  readonly clocks: number;
}

const NON_MASKABLE = 7;
const MAX_BUDGET = 2 ** 30;

export class Core {
  /** D0-D7, A0-A7 and a zero, at the bottom of the WebAssembly memory where translated code finds them. */
  readonly r: Int32Array;
  readonly map: AddressMap;
  readonly frameSite = bareSite(SUPERVISOR_DATA);
  readonly vectorSite = bareSite(SUPERVISOR_DATA);
  pc = 0;
  ccr = 0;
  /** The upper byte of SR. */
  system: number = SR.S | SR.I;
  /** Whichever of USP and SSP is not in A7. */
  otherSp = 0;
  vbr = 0;
  sfc = 0;
  dfc = 0;
  pcc = -1;
  far = 0;
  mode: Mode = 'running';

  // Fractional at first, so that V8 lays these fields out as doubles once and for all.
  clock = 0.5;
  deadline = 0.5;
  /** How far taking `Ticks` may move the deadline. */
  end = 0.5;
  /** The last instruction's tail, in which the next one's head can hide. */
  tail = 0;
  /** The two halves of `context`. */
  loop = 0;
  privilege: number = Context.SUPERVISOR;
  /** Clocks that the instruction in hand takes beyond its table rows, and the share of its last write. */
  waits = 0;
  writeWaits = 0;

  attention = 0;
  pending: Exception | null = null;
  /** A trace exception follows `pending`. */
  traceAfter = false;
  /** T1 and T0 as the instruction in hand began, unless it has since lost its trace. */
  traced = 0;
  released: AccessFault | null = null;
  continuation: Continuation | null = null;
  prefetched: Prefetched | null = null;
  doubleFault: DoubleFault | null = null;

  level = 0;
  /** The request has changed to level 7 and has not been taken since. */
  levelSevenEdge = false;
  holdInterrupts = false;

  bdmEnabled = false;
  frozen: FreezeCause | null = null;
  probe: Probe = {};

  constructor(
    readonly memory: Memory,
    readonly bus: CpuBus,
  ) {
    this.r = new Int32Array(memory.wasm.buffer, 0, Reg.NONE + 1);
    this.map = new AddressMap(memory, bus);
    this.clock = 0;
  }

  get supervisor(): boolean {
    return (this.system & SR.S) !== 0;
  }

  get context(): number {
    return this.privilege | this.loop;
  }

  /** The clocks before the deadline, as a small integer. */
  get budget(): number {
    return Math.ceil(Math.min(this.deadline - this.clock, MAX_BUDGET)) | 0;
  }

  get mask(): number {
    return (this.system & SR.I) >> SR.I_SHIFT;
  }

  get sr(): number {
    return this.system | this.ccr;
  }

  set sr(value: number) {
    const changed = (this.system ^ value) & SR.SYSTEM;
    this.ccr = value & CCR.ALL;
    this.system = value & SR.SYSTEM;
    if (changed & SR.S) {
      const sp = this.r[Reg.SP];
      this.r[Reg.SP] = this.otherSp;
      this.otherSp = sp;
      this.privilege ^= Context.SUPERVISOR;
    }
    if (changed & SR.TRACE) this.setAttention(Attention.TRACE, (value & SR.TRACE) !== 0);
    if (changed & SR.I) {
      this.reviewInterrupts();
      this.bus.maskChanged(this.mask);
    }
  }

  get usp(): number {
    return this.supervisor ? this.otherSp : this.r[Reg.SP];
  }

  set usp(value: number) {
    if (this.supervisor) this.otherSp = value;
    else this.r[Reg.SP] = value;
  }

  get ssp(): number {
    return this.supervisor ? this.r[Reg.SP] : this.otherSp;
  }

  set ssp(value: number) {
    if (this.supervisor) this.r[Reg.SP] = value;
    else this.otherSp = value;
  }

  setAttention(bits: number, on: boolean): void {
    this.attention = on ? this.attention | bits : this.attention & ~bits;
  }

  setPending(exception: Exception | null): void {
    this.pending = exception;
    this.setAttention(Attention.PENDING, exception !== null);
  }

  setContinuation(continuation: Continuation | null): void {
    this.continuation = continuation;
    this.setAttention(Attention.CONTINUE, continuation !== null);
  }

  setPrefetched(prefetched: Prefetched | null): void {
    this.prefetched = prefetched;
    this.setAttention(Attention.PREFETCHED, prefetched !== null);
  }

  setMode(mode: Mode): void {
    const was = this.mode;
    if (mode === was) return;
    this.mode = mode;
    this.setAttention(Attention.ASLEEP, mode !== 'running');
    this.reviewInterrupts();
    if (mode === 'lowPower' || was === 'lowPower') this.bus.lowPower(mode === 'lowPower');
    if (mode === 'stopped' || mode === 'lowPower') this.probe.sleeping?.();
  }

  setInterruptLevel(level: number): void {
    if (level === this.level) return;
    this.level = level;
    this.levelSevenEdge = level === NON_MASKABLE;
    this.reviewInterrupts();
  }

  get interruptPending(): boolean {
    return this.level > this.mask || this.levelSevenEdge;
  }

  reviewInterrupts(): void {
    const listening = this.mode === 'running' ? !this.holdInterrupts : this.mode !== 'halted';
    this.setAttention(Attention.INTERRUPT, listening && this.interruptPending);
  }

  /** Forgets whatever was under way at the old pc. */
  flushPipeline(): void {
    this.loop = 0;
    if (!(this.attention & (Attention.UNFINISHED | Attention.PREFETCHED | Attention.ASLEEP))) return;
    this.setPending(null);
    this.setContinuation(null);
    this.setPrefetched(null);
    this.setMode('running');
  }

  /** A debugger writes pc. */
  redirect(pc: number): void {
    if (pc === this.pc) return;
    this.pc = pc;
    this.traceAfter = false;
    this.flushPipeline();
  }

  freeze(cause: FreezeCause): void {
    this.frozen = cause;
    this.deadline = 0;
    this.attention &= ~(Attention.BREAK | Attention.STEP | Attention.PAST_BREAKPOINT);
  }
}
