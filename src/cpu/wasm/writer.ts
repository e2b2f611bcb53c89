/** What the instructions in `ops/` are written with. Regions and the shortcut loop each have their own kind. */
import type { Size } from '../bus.ts';
import { Use } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import type { Site } from '../site.ts';
import { Code, W } from './code.ts';
import { Flags } from './flags.ts';
import { L } from './locals.ts';

/** As much of an instruction as decides its code. */
export type Subject = Pick<Prepared, 'op' | 'size' | 'src' | 'dst' | 'extra' | 'plan'>;

/** A register, a constant, a value in a local, or memory at the host address `local + distance + offset`. */
export type Place =
  | { readonly kind: 'register'; readonly register: number }
  | { readonly kind: 'constant'; readonly value: number }
  | { readonly kind: 'local'; readonly local: number }
  | MemoryPlace;

/** In place of a local, for an address that is fixed. */
export const NO_LOCAL = -1;

export interface MemoryPlace {
  readonly kind: 'memory';
  readonly local: number;
  /** It is a multiple of a gate's granule. */
  readonly offset: number;
  readonly distance: number;
}

/** The registers, the flags, the clock and the way out. */
export abstract class Writer {
  readonly w = new Code();
  readonly flags = new Flags(this.w);

  /** The local that holds a register. */
  abstract reading(register: number): number;
  /** Call it after the instruction's accesses through that register. */
  abstract writing(register: number): number;
  /** Leaves the instruction to `execute` if the value on the stack is not zero. Nothing may have changed yet. */
  abstract exitIf(): void;

  /** Adds a constant to a register. */
  step(register: number, by: number): void {
    const local = this.writing(register);
    this.w.get(local).plus(by).set(local);
  }

  /** Writes the low part of a register from a local. */
  setRegister(register: number, size: Size, from: number): void {
    const local = this.writing(register);
    const mask = size === 1 ? 0xff : 0xffff;
    this.w.get(from);
    if (size < 4) this.w.by(W.and, mask).get(local).by(W.and, ~mask).op(W.or);
    this.w.set(local);
  }

  /** Extends the low part of the value on the stack. */
  extend(size: Size, signed: boolean): Code {
    if (size === 4) return this.w;
    if (signed) return this.w.op(size === 1 ? W.extend8 : W.extend16);
    return this.w.by(W.and, size === 1 ? 0xff : 0xffff);
  }

  /** Pushes a shift's count in SRC, negated or not, plus a constant. */
  pushCount(_: Subject, sign: 1 | -1, plus: number): Code {
    return this.w
      .i32(plus)
      .get(L.SRC)
      .op(sign > 0 ? W.add : W.sub);
  }

  /** Takes the clocks on the stack from the budget. */
  spend(): void {
    this.w.set(L.TEMP).get(L.BUDGET).get(L.TEMP).op(W.sub).set(L.BUDGET);
  }
}

/** The operands of one instruction. It first locates them all, which may exit, and only then changes anything. */
export abstract class Operands {
  protected readonly w: Code;

  constructor(
    private readonly writer: Writer,
    private readonly subject: Subject,
  ) {
    this.w = writer.w;
  }

  protected abstract locate(site: Site, use: Use): Place;
  /** Locates a long at a register plus a constant. */
  abstract stackSlot(register: number, displacement: number, use: Use): Place;
  /** Steps the registers of (An)+ and -(An). Past this point the instruction cannot leave. */
  abstract commit(): void;
  abstract pushAddress(site: Site): Code;
  abstract pushReturnAddress(): Code;

  /** Locates the source and loads it into SRC. Its upper bits are undefined if it is a register. */
  source(): void {
    this.push(this.locate(this.subject.src, Use.Read), this.subject.size).set(L.SRC);
  }

  /** Locates the destination and commits. If the instruction reads it, loads it into DST. */
  destination(): Place {
    const { dst, plan, size } = this.subject;
    const place = this.locate(dst, plan.dst);
    this.commit();
    if (plan.dst & Use.Read) this.push(place, size).set(L.DST);
    return place;
  }

  /** `above` is how many bytes of a span follow this operand. */
  push(place: Place, size: Size, above = 0): Code {
    switch (place.kind) {
      case 'register':
        return this.w.get(this.writer.reading(place.register));
      case 'constant':
        return this.w.i32(place.value);
      case 'local':
        return this.w.get(place.local);
      case 'memory':
        return this.pushBase(place).load(size, place.offset + place.distance + above);
    }
  }

  store(place: Place, size: Size, from: number, above = 0): void {
    if (place.kind === 'register') this.writer.setRegister(place.register, size, from);
    else if (place.kind === 'memory')
      this.pushBase(place)
        .get(from)
        .store(size, place.offset + place.distance + above);
  }

  private pushBase({ local }: MemoryPlace): Code {
    return local === NO_LOCAL ? this.w.i32(0) : this.w.get(local);
  }
}
