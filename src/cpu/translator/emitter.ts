/** What all the code of one region shares: its registers, its clock, and its ways back to the interpreter. */
import type { Memory } from '../memory.ts';
import type { Prepared } from '../prepared.ts';
import { numberOf } from '../shortcut/format.ts';
import { clocksAfter, type Cost, REFILL } from '../timing.ts';
import { type Code, type Label, type Value, W } from '../wasm/code.ts';
import { codeOf, Late, lateCode } from '../wasm/dispatcher.ts';
import type { Form } from '../wasm/flags.ts';
import { L, localOf } from '../wasm/locals.ts';
import { Writer } from '../wasm/writer.ts';
import { Anchors, type Held, NONE_HELD } from './anchors.ts';

/** The tail is known only at run time, in its local. */
export const UNKNOWN_TAIL = -10;
/** As UNKNOWN_TAIL, but the edge that came here has already charged the overlap. */
export const SETTLED_TAIL = -11;
/** A write's wait states are known only at run time, in their local. */
export const VARYING_WAITS = -1;

/** What the locals leave unsaid at a point between instructions. */
interface Unsaid {
  /** Clocks that have passed but are not yet taken from the budget. */
  readonly owed: number;
  readonly tail: number;
  readonly form: Form;
}

export interface Point extends Unsaid {
  readonly anchors: Held;
}

/** A way out just before an instruction, which has met something that it was not translated for. */
export interface SideExit extends Unsaid {
  readonly instruction: Prepared;
}

export class Emitter extends Writer {
  readonly anchors = new Anchors(this.w);
  readonly exits: SideExit[] = [];
  /** Masks of the registers that the region reads or writes, and of those it writes. */
  used = 0;
  changed = 0;
  exitLabel: Label = 0;
  /** The region calls on the chip. */
  polls = false;

  owed = 0;
  tail = UNKNOWN_TAIL;
  /** The wait states of the instruction's last write, or VARYING_WAITS. */
  writeWaits = 0;
  private exit = 0;
  /** A mask of the registers whose values have become known since `point` was set, and those values. */
  private known = 0;
  private readonly constants = new Int32Array(16);

  constructor(
    readonly memory: Memory,
    private readonly region: number,
    /** Reads must look at their gates too. */
    readonly guardReads: boolean,
    /** Range checks are shared only within a block. */
    private readonly wary: boolean,
  ) {
    super();
  }

  get point(): Point {
    return { owed: this.owed, tail: this.tail, form: this.flags.form, anchors: this.anchors.held };
  }

  set point({ owed, tail, form, anchors }: Point) {
    this.known = 0;
    this.anchors.held = this.wary ? NONE_HELD : anchors;
    this.owed = owed;
    this.tail = tail;
    this.flags.form = form;
  }

  reading(register: number): number {
    this.used |= 1 << register;
    return localOf(register);
  }

  writing(register: number): number {
    this.anchors.overwritten(register);
    this.known &= ~(1 << register);
    this.changed |= 1 << register;
    return this.reading(register);
  }

  override step(register: number, by: number): void {
    if (by === 0) return;
    const local = this.reading(register);
    this.anchors.stepped(register, by);
    this.constants[register] += by;
    this.changed |= 1 << register;
    this.w.get(local).plus(by).set(local);
  }

  override valueIn(register: number): Value {
    return this.known & (1 << register) ? { value: this.constants[register] } : this.reading(register);
  }

  noteConstant(register: number, value: number): void {
    this.known |= 1 << register;
    this.constants[register] = value;
  }

  /** Readies a side exit before `instruction`, for `exitIf` to use until anything is changed. */
  offerExit(instruction: Prepared): void {
    this.exit = 2 * this.exits.length;
    this.exits.push({ instruction, owed: this.owed, tail: this.tail, form: this.flags.form });
  }

  /** Goes on in the shortcut loop, at `next`, unless more than `need` clocks are left. */
  checkBudget(next: Prepared, need: number): void {
    if (this.owed > Late.MOST_OWED) this.payUp();
    this.publishTail();
    this.flags.publish();
    this.w
      .get(L.BUDGET)
      .by(W.leS, this.owed + need)
      .leaveIf(this.exitLabel, lateCode(numberOf(next.record), this.owed));
  }

  exitIf(): void {
    this.w.leaveIf(this.exitLabel, codeOf(this.region, this.exit));
  }

  /** As `exitIf`, for a range check that others may share. Its code has an odd index. */
  strayIf(): void {
    this.w.leaveIf(this.exitLabel, codeOf(this.region, this.exit + 1));
  }

  /** Pushes the budget as it stood when the instruction began. */
  pushBudgetAtStart(i: Prepared): void {
    const { owed, tail } = this.exits[this.exits.length - 1];
    this.w.get(L.BUDGET).plus(-owed);
    if (tail === SETTLED_TAIL) this.pushOverlap(i.usual).op(W.add);
  }

  publishTail(): void {
    if (this.tail >= REFILL) this.w.i32(this.tail).set(L.TAIL);
  }

  payUp(): void {
    if (this.owed !== 0) this.w.get(L.BUDGET).plus(-this.owed).set(L.BUDGET);
    this.owed = 0;
  }

  /** Charges the overlap of the last tail with `cost`, which may add clocks or save them. */
  settleTail(cost: Cost): void {
    if (this.tail === UNKNOWN_TAIL) {
      if (cost.head === 0 && cost.refill === 0) return;
      this.pushOverlap(cost);
      this.spend();
    } else if (this.tail !== SETTLED_TAIL) {
      this.owed += clocksAfter(this.tail, cost) - cost.clocks;
    }
  }

  /** Ends an instruction. */
  charge(cost: Cost): void {
    this.settleTail(cost);
    this.owed += cost.clocks;
    if (cost.tail === REFILL) {
      this.tail = REFILL;
    } else if (this.writeWaits === VARYING_WAITS) {
      this.w.get(L.WRITE_WAITS).plus(cost.tail).set(L.TAIL);
      this.tail = UNKNOWN_TAIL;
    } else {
      this.tail = cost.tail + this.writeWaits;
    }
  }

  private pushOverlap({ head, refill }: Cost): Code {
    const { w } = this;
    if (head <= 0) return w.i32(refill).i32(-head).get(L.TAIL).by(W.ltS, 0).op(W.select);
    w.i32(refill).i32(0).get(L.TAIL).op(W.sub).i32(-head).get(L.TAIL).by(W.ltS, head).op(W.select);
    return w.get(L.TAIL).by(W.ltS, 0).op(W.select);
  }
}
