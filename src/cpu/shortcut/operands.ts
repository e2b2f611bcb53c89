/** A handler serves every instruction of its shape, so it finds registers, constants and memories in the record. */
import type { Size } from '../bus.ts';
import { inMemory, Reg } from '../decoder/instruction.ts';
import { Gate } from '../memory.ts';
import { Use } from '../plan.ts';
import type { Site } from '../site.ts';
import { type Code, type Label, type Value, W } from '../wasm/code.ts';
import { Form } from '../wasm/flags.ts';
import { detailOf, L, localOf } from '../wasm/locals.ts';
import { type MemoryPlace, Operands, type Place, type Subject, Writer } from '../wasm/writer.ts';
import { Field, Part, SCALE_SHIFT, Seen } from './format.ts';
import { Ways } from './ways.ts';

/** The register numbers that a handler is written with, beside SP. The first is where `Second.REGISTER` points. */
export const enum StandIn {
  SECOND,
  SOURCE,
  DESTINATION,
}

const STAND_IN_FIELDS = [
  Field.DESTINATION + Part.SECOND,
  Field.SOURCE + Part.BASE,
  Field.DESTINATION + Part.BASE,
];

export class HandlerWriter extends Writer {
  readonly ways = new Ways(this.w);
  refusal: Label = 0;
  /** Masks of the stand-ins that the handler in hand has loaded, and of those that it has changed. */
  private loaded = 0;
  private changed = 0;

  /** Pushes an unsigned field of the record. */
  field(size: Size, offset: number): Code {
    return this.w.get(L.RECORD).load(size, offset);
  }

  reading(register: number): number {
    if (!(this.loaded & (1 << register))) this.pushHome(register).load(4, 0).set(localOf(register));
    this.loaded |= 1 << register;
    return localOf(register);
  }

  writing(register: number): number {
    this.changed |= 1 << register;
    return this.reading(register);
  }

  noteConstant(): void {}

  exitIf(): void {
    this.w.brIf(this.refusal);
  }

  /** Puts back what a handler has changed. */
  finish(): Code {
    this.flags.publish();
    this.flags.form = Form.Unknown;
    for (let register = 0; this.changed >> register !== 0; register++) {
      if (this.changed & (1 << register)) this.pushHome(register).get(localOf(register)).store(4, 0);
    }
    this.loaded = this.changed = 0;
    return this.w;
  }

  private pushHome(register: number): Code {
    return register === Reg.SP ? this.w.i32(4 * Reg.SP) : this.field(1, STAND_IN_FIELDS[register]);
  }
}

export class HandlerOperands extends Operands {
  private readonly stepping: Field[] = [];

  constructor(
    private readonly e: HandlerWriter,
    private readonly i: Subject,
  ) {
    super(e, i);
  }

  stackSlot(register: number, displacement: number, use: Use): MemoryPlace {
    this.w.get(this.e.reading(register)).plus(displacement).set(L.TEMP);
    const place = this.guard(use === Use.Read ? Field.SOURCE : Field.DESTINATION, 4);
    this.checkGate(place, place.local, use);
    return place;
  }

  commit(): void {
    const { e, w } = this;
    for (const operand of this.stepping) {
      e.field(1, operand + Part.BASE)
        .tee(L.TEMP)
        .get(L.TEMP)
        .load(4, 0);
      w.get(L.RECORD)
        .loadSigned(1, operand + Part.STEP)
        .op(W.add)
        .store(4, 0);
    }
  }

  pushAddress(site: Site): Code {
    const { e, w } = this;
    const operand = this.fieldOf(site);
    this.pushValue(operand).set(L.TEMP);
    e.field(1, operand + Part.INDEX)
      .by(W.ne, 4 * Reg.NONE)
      .if();
    e.field(1, operand + Part.INDEX).load(4, 0);
    e.field(1, operand + Part.SHIFTS)
      .tee(L.SHIFTS)
      .op(W.shl)
      .get(L.SHIFTS)
      .op(W.shrS);
    w.get(L.SHIFTS).by(W.shrU, SCALE_SHIFT).op(W.shl);
    return w.get(L.TEMP).op(W.add).set(L.TEMP).end().get(L.TEMP);
  }

  returnAddress(): Value {
    this.e.field(4, Field.RETURN_ADDRESS).set(L.SRC);
    return L.SRC;
  }

  /** Leaves unless an operand is aligned and in its view. The field `beyond` says how far on a last one lies. */
  inView(site: Site, beyond?: number): MemoryPlace {
    this.pushAddress(site).set(L.TEMP);
    this.stepping.push(this.fieldOf(site));
    return this.guard(this.fieldOf(site), this.i.size, beyond);
  }

  /** Leaves unless the host address in a local, which is in the same view as `place`, is open to this use. */
  checkGate({ local }: MemoryPlace, host: number, use: Use): void {
    const { w } = this;
    w.get(host).by(W.shrU, Gate.SHIFT).get(detailOf(local)).load(4, Seen.GATES).op(W.add).load(1, 0);
    if (use & Use.Write) w.by(W.ne, Gate.DIRTY);
    else w.by(W.and, Gate.WATCH_READ);
    this.e.exitIf();
  }

  protected locate(site: Site, use: Use): Place {
    if (inMemory(site)) {
      const place = this.inView(site);
      this.checkGate(place, place.local, use);
      return place;
    }
    if (site === this.i.dst) return { kind: 'register', register: site.base };
    this.pushValue(Field.SOURCE).set(L.SRC);
    return { kind: 'value', value: L.SRC };
  }

  private fieldOf(site: Site): Field {
    return site === this.i.src ? Field.SOURCE : Field.DESTINATION;
  }

  private pushValue(operand: Field): Code {
    this.e.field(1, operand + Part.BASE).load(4, 0);
    return this.e.field(4, operand + Part.OFFSET).op(W.add);
  }

  /** Takes the address in TEMP. Rotating its distance puts an odd one out of range, so one comparison tests both. */
  private guard(operand: Field, size: Size, beyond?: number): MemoryPlace {
    const { e, w } = this;
    const local = operand === Field.SOURCE ? L.PLACES : L.PLACES + 1;
    const view = detailOf(local);
    const exitIfOutside = (): void => {
      if (size > 1) w.rotateRight(1, L.TEMP);
      w.get(view)
        .load(4, size === 1 ? Seen.BYTES : size === 2 ? Seen.WORDS : Seen.LONGS)
        .op(W.geU);
      e.exitIf();
    };
    w.get(L.TEMP);
    e.field(2, operand + Part.VIEW)
      .tee(view)
      .load(4, Seen.START)
      .op(W.sub)
      .tee(local);
    exitIfOutside();
    if (beyond !== undefined) {
      e.field(1, beyond).get(local).op(W.add);
      exitIfOutside();
    }
    w.get(view).load(4, Seen.TOP).get(local).op(W.sub).plus(-size).set(local);
    return { kind: 'memory', local, offset: 0, distance: 0 };
  }
}
