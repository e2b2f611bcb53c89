/** Just enough of WebAssembly's instructions. */

/** Instructions with no immediate. Those on 64-bit values end in 64. */
// prettier-ignore
export const enum W {
  unreachable = 0x00, return = 0x0f, drop = 0x1a, select = 0x1b,
  eqz = 0x45, eq, ne, ltS, ltU, gtS, gtU, leS, leU, geS, geU,
  eqz64, eq64, ne64, ltS64, ltU64, ctz = 0x68,
  add = 0x6a, sub, mul, divS, divU, and = 0x71, or, xor, shl, shrS, shrU,
  add64 = 0x7c, sub64, mul64, divS64, divU64, remS64, remU64, and64, or64, xor64, shl64, shrS64, shrU64,
  wrap = 0xa7, widenS = 0xac, widenU, extend8 = 0xc0, extend16,
}

// prettier-ignore
const enum Opcode {
  nop = 0x01, block, loop, if, else, end = 0x0b, br, brIf, brTable, call = 0x10, callIndirect,
  localGet = 0x20, localSet, localTee,
  load = 0x28, load8S = 0x2c, load8, load16S, load16, store = 0x36, store8 = 0x3a, store16,
  const = 0x41, const64,
}

// prettier-ignore
const OPPOSITES: Readonly<Partial<Record<number, W>>> = {
  [W.eq]: W.ne, [W.ne]: W.eq, [W.gtU]: W.leU, [W.geU]: W.ltU, [W.leS]: W.gtS,
};

const NO_TYPE = 0x40;
export const I32_TYPE = 0x7f;
const LONGEST_NUMBER = 5;

/** Something to branch to: how deeply it is nested. */
export type Label = number;
/** The function's own. */
export const RETURN: Label = 0;

/** A local, by its number, or a constant. */
export type Value = number | { readonly value: number };

/** A function body. Operands come first, as on the machine's own stack: `w.get(a).i32(4).op(W.add)`. */
export class Code {
  private buffer = new Uint8Array(4096);
  private length = 0;
  private depth = 0;
  /** Where the last instruction with no immediate lies. */
  private lastOp = -1;
  /** The open `leaveIf`s, innermost last, as triples: their depth, the value that they give and their label. */
  private readonly departures: number[] = [];

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  append({ bytes }: Code): void {
    if (this.length + bytes.length > this.buffer.length) this.grow(bytes.length + 256);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  op(instruction: W): this {
    this.lastOp = this.length;
    return this.byte(instruction);
  }

  /** Applies a binary instruction with a constant on the right. V8's first compiler would keep one that does nothing. */
  by(instruction: W, constant: number): this {
    const idle = instruction === W.and ? constant === -1 : constant === 0 && instruction >= W.or;
    return idle ? this : this.i32(constant).op(instruction);
  }

  by64(instruction: W, constant: number): this {
    return this.byte(Opcode.const64).signed(constant).byte(instruction);
  }

  /** V8's first compiler calls into C for a rotate instruction. Its second turns these shifts into one. */
  rotateRight(by: number, scratch: number): this {
    return this.tee(scratch)
      .by(W.shrU, by)
      .get(scratch)
      .by(W.shl, 32 - by)
      .op(W.or);
  }

  /** Sets the top bit of the value on the stack if a local is odd. */
  oddToTop(local: number): this {
    return this.get(local).by(W.shl, 31).op(W.or);
  }

  plus(constant: number): this {
    return constant === 0 ? this : this.by(W.add, constant);
  }

  i32(value: number): this {
    return this.byte(Opcode.const).signed(value | 0);
  }

  i64(value: bigint): this {
    this.byte(Opcode.const64);
    for (; value > 0x3fn || value < -0x40n; value >>= 7n) this.byte(Number(value & 0x7fn) | 0x80);
    return this.signed(Number(value));
  }

  /** Pushes a constant that `change` can alter later, and gives its place. */
  changeable(value: number): number {
    const place = this.byte(Opcode.const).length;
    for (let count = 0; count < LONGEST_NUMBER; count++) this.byte(0);
    this.change(place, value);
    return place;
  }

  change(place: number, value: number): void {
    for (let at = 0; at < LONGEST_NUMBER; at++) {
      this.buffer[place + at] = ((value >> (7 * at)) & 0x7f) | (at < LONGEST_NUMBER - 1 ? 0x80 : 0);
    }
  }

  /** Leaves room for `changeAddition` to add a constant to the value on the stack, and gives its place. */
  changeableAddition(): number {
    const place = this.length;
    for (let count = 0; count < LONGEST_NUMBER + 2; count++) this.byte(Opcode.nop);
    return place;
  }

  changeAddition(place: number, value: number): void {
    this.buffer[place] = Opcode.const;
    this.change(place + 1, value);
    this.buffer[place + 1 + LONGEST_NUMBER] = W.add;
  }

  push(value: Value): this {
    return typeof value === 'number' ? this.get(value) : this.i32(value.value);
  }

  /** Pushes a value with only the bits of `mask`. */
  masked(value: Value, mask: number): this {
    return typeof value === 'number' ? this.get(value).by(W.and, mask) : this.i32(value.value & mask);
  }

  get(local: number): this {
    return this.byte(Opcode.localGet).byte(local);
  }

  set(local: number): this {
    return this.byte(Opcode.localSet).byte(local);
  }

  tee(local: number): this {
    return this.byte(Opcode.localTee).byte(local);
  }

  /** Zero-extends. */
  load(size: number, offset: number): this {
    const opcode = size === 4 ? Opcode.load : size === 2 ? Opcode.load16 : Opcode.load8;
    return this.byte(opcode).byte(0).unsigned(offset);
  }

  loadSigned(size: 1 | 2, offset: number): this {
    return this.byte(size === 2 ? Opcode.load16S : Opcode.load8S)
      .byte(0)
      .unsigned(offset);
  }

  /** Pushes one of the words at the bottom of memory. */
  word(number: number): this {
    return this.i32(0).load(4, 4 * number);
  }

  /** Takes the value from the stack, and the zero that must lie under it. */
  setWord(number: number): this {
    return this.store(4, 4 * number);
  }

  store(size: number, offset: number): this {
    const opcode = size === 4 ? Opcode.store : size === 2 ? Opcode.store16 : Opcode.store8;
    return this.byte(opcode).byte(0).unsigned(offset);
  }

  block(givesValue = false): Label {
    return this.open(Opcode.block, givesValue);
  }

  loop(): Label {
    return this.open(Opcode.loop, false);
  }

  if(): Label {
    return this.open(Opcode.if, false);
  }

  else(): this {
    return this.byte(Opcode.else);
  }

  /**
   * Branches with a value, if the only one on the stack is not zero. It is written as an `if` around all that follows, up
   * to the next `end`. V8 then lays the rare way out of line, and the usual one takes no jump.
   */
  leaveIf(label: Label, value: number): void {
    const opposite = this.lastOp === this.length - 1 ? OPPOSITES[this.buffer[this.lastOp]] : undefined;
    if (opposite === undefined) this.op(W.eqz);
    else this.buffer[this.lastOp] = opposite;
    this.departures.push(this.if(), value, label);
  }

  end(): this {
    const { departures } = this;
    while (departures.length > 0 && departures[departures.length - 3] === this.depth) {
      const label = departures.pop()!;
      this.else().i32(departures.pop()!).br(label).byte(Opcode.end);
      this.depth = departures.pop()! - 1;
    }
    this.depth--;
    return this.byte(Opcode.end);
  }

  br(label: Label): this {
    return this.byte(Opcode.br).unsigned(this.depth - label);
  }

  brIf(label: Label): this {
    return this.byte(Opcode.brIf).unsigned(this.depth - label);
  }

  brTable(labels: readonly Label[], otherwise: Label): this {
    this.byte(Opcode.brTable).unsigned(labels.length);
    for (const label of labels) this.unsigned(this.depth - label);
    return this.unsigned(this.depth - otherwise);
  }

  callImport(): this {
    return this.byte(Opcode.call).byte(0);
  }

  /** Calls a function of this one's own type through the table. */
  callIndirect(): this {
    return this.byte(Opcode.callIndirect).byte(0).byte(0);
  }

  private open(opcode: Opcode, givesValue: boolean): Label {
    this.byte(opcode).byte(givesValue ? I32_TYPE : NO_TYPE);
    return ++this.depth;
  }

  private grow(room: number): void {
    const larger = new Uint8Array(2 * this.length + room);
    larger.set(this.bytes);
    this.buffer = larger;
  }

  private byte(value: number): this {
    if (this.length === this.buffer.length) this.grow(0);
    this.buffer[this.length++] = value;
    return this;
  }

  private unsigned(value: number): this {
    for (; value > 0x7f; value >>>= 7) this.byte(value | 0x80);
    return this.byte(value);
  }

  private signed(value: number): this {
    for (; value > 0x3f || value < -0x40; value >>= 7) this.byte(value | 0x80);
    return this.byte(value & 0x7f);
  }
}
