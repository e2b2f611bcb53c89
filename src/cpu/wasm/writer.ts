/** What the instructions in `ops/` are written with. Regions and the shortcut loop each have their own kind. */
import { truncate } from '../access.ts';
import type { Size } from '../bus.ts';
import { inMemory } from '../decoder/instruction.ts';
import { Use } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import type { Site } from '../site.ts';
import { Code, type Value, W } from './code.ts';
import { Flags } from './flags.ts';
import { L } from './locals.ts';

/** As much of an instruction as decides its code. */
export type Subject = Pick<Prepared, 'op' | 'size' | 'src' | 'dst' | 'extra' | 'plan'>;

/** A register, something that can only be read, or memory at the host address `local + distance + offset`. */
export type Place =
  | { readonly kind: 'register'; readonly register: number }
  | { readonly kind: 'value'; readonly value: Value }
  | MemoryPlace;

export const ZERO: Value = { value: 0 };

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

  /** What a register holds, until it is next written. */
  valueIn(register: number): Value {
    return this.reading(register);
  }

  /** Adds a constant to a register. */
  step(register: number, by: number): void {
    const local = this.writing(register);
    this.w.get(local).plus(by).set(local);
  }

  /** Writes the low part of a register from the stack, where the bits above it must be 0. Gives its local. */
  setRegister(register: number, size: Size): number {
    const kept = ~truncate(-1, size);
    const old = size === 4 ? ZERO : this.valueIn(register);
    if (typeof old === 'number' || old.value & kept) this.w.masked(old, kept).op(W.or);
    const local = this.writing(register);
    this.w.set(local);
    return local;
  }

  /** The register has just been given this constant. */
  abstract noteConstant(register: number, value: number): void;

  /** Extends the low part of the value on the stack. */
  extend(size: Size, signed: boolean): Code {
    if (size === 4) return this.w;
    if (signed) return this.w.op(size === 1 ? W.extend8 : W.extend16);
    return this.w.by(W.and, size === 1 ? 0xff : 0xffff);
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
  abstract stackSlot(register: number, displacement: number, use: Use): MemoryPlace;
  /** Steps the registers of (An)+ and -(An). Past this point the instruction cannot leave. */
  abstract commit(): void;
  abstract pushAddress(site: Site): Code;
  abstract returnAddress(): Value;

  /**
   * Locates the source and gives its value, whose upper bits are undefined unless it comes from memory. This and `read`
   * may give a register's own local, so use them before anything is stored.
   */
  source(): Value {
    const { src, dst } = this.subject;
    const value = this.valueOf(this.locate(src, Use.Read), L.SRC);
    if (dst.step === 0 || dst.base !== src.base || value === L.SRC) return value;
    this.w.push(value).set(L.SRC);
    return L.SRC;
  }

  /** For an instruction with no other operand in memory: locates the source, commits, and pushes it. */
  pushSource(): Code {
    const place = this.locate(this.subject.src, Use.Read);
    this.commit();
    return this.push(place, this.subject.size);
  }

  /** Pushes what `source` gave, with 0 in the bits above the instruction's size. */
  pushLow(source: Value): Code {
    const { src, size } = this.subject;
    return inMemory(src) ? this.w.push(source) : this.w.masked(source, truncate(-1, size));
  }

  /** Locates the destination and commits. */
  destination(): Place {
    const { dst, plan } = this.subject;
    const place = this.locate(dst, plan.dst);
    this.commit();
    return place;
  }

  /** The destination's value. */
  read(place: Place): Value {
    return this.valueOf(place, L.DST);
  }

  /** `above` is how many bytes of a span follow this operand. */
  push(place: Place, size: Size, above = 0): Code {
    if (place.kind === 'memory')
      return this.pushBase(place).load(size, place.offset + place.distance + above);
    return this.w.push(place.kind === 'value' ? place.value : this.writer.valueIn(place.register));
  }

  /** Stores the value on the stack in the destination, and gives a local with that in its low bits. */
  put(place: Place): number {
    const { size } = this.subject;
    if (place.kind === 'register') {
      this.writer.extend(size, false);
      return this.writer.setRegister(place.register, size);
    }
    this.w.set(L.RESULT);
    this.store(place as MemoryPlace, size, L.RESULT);
    return L.RESULT;
  }

  store(place: MemoryPlace, size: Size, value: Value, above = 0): void {
    this.pushBase(place)
      .push(value)
      .store(size, place.offset + place.distance + above);
  }

  private valueOf(place: Place, scratch: number): Value {
    if (place.kind !== 'memory')
      return place.kind === 'value' ? place.value : this.writer.valueIn(place.register);
    this.push(place, this.subject.size).set(scratch);
    return scratch;
  }

  private pushBase({ local }: MemoryPlace): Code {
    return local === NO_LOCAL ? this.w.i32(0) : this.w.get(local);
  }
}
