/** Reads an instruction's words and turns its addressing fields into operands. */
import type { Size } from '../bus.ts';
import { Kind, type Operand, Reg } from './instruction.ts';

/** Gives the word at a signed 32-bit address, or throws. */
export type Fetch = (address: number) => number;

function operand(kind: Kind, base: number, value = 0, step = 0, program = false): Operand {
  return { kind, base, value, index: Reg.NONE, longIndex: true, scale: 0, program, fullWords: -1, step };
}

const REGISTERS = Array.from({ length: 16 }, (_, number) => operand(Kind.Register, number));

export function register(number: number): Operand {
  return REGISTERS[number];
}

export function quick(value: number): Operand {
  return operand(Kind.Quick, Reg.NONE, value);
}

/** A push or a pop. */
export function stackOperand(kind: Kind, step: number): Operand {
  return operand(kind, Reg.SP, 0, step);
}

/** Stands in for an operand that an instruction does not have. */
export const ABSENT = quick(0);

/** The mode field of an effective address. */
export const enum Mode {
  Data,
  Address,
  Indirect,
  PostIncrement,
  PreDecrement,
  Displacement,
  Indexed,
  Special,
}

/** The register field when the mode is `Special`. */
const enum Special {
  AbsoluteWord,
  AbsoluteLong,
  PcDisplacement,
  PcIndexed,
}

const enum IndexWord {
  LONG = 0x0800,
  FULL = 0x0100,
  BS = 0x0080,
  IS = 0x0040,
  MEMORY_INDIRECT = 0x000f,
}

export class Stream {
  readonly opcode: number;
  /** Set when an extension word is one that the CPU32 does not have. */
  malformed = false;
  /** The address of the next word. */
  at: number;

  constructor(
    private readonly fetch: Fetch,
    readonly address: number,
  ) {
    this.at = address;
    this.opcode = this.word();
  }

  word(): number {
    const word = this.fetch(this.at);
    this.at = (this.at + 2) | 0;
    return word;
  }

  signedWord(): number {
    return (this.word() << 16) >> 16;
  }

  long(): number {
    return (this.word() << 16) | this.word();
  }

  immediate(size: Size): Operand {
    return operand(
      Kind.Immediate,
      Reg.NONE,
      size === 4 ? this.long() : this.word() & (size === 1 ? 0xff : 0xffff),
    );
  }

  /** The effective address in the low six bits of the first word. */
  ea(size: Size): Operand {
    return this.operand((this.opcode >> 3) & 7, this.opcode & 7, size);
  }

  operand(mode: Mode, field: number, size: Size): Operand {
    const base = Reg.A0 + field;
    // The stack pointer stays even.
    const step = size === 1 && base === Reg.SP ? 2 : size;
    switch (mode) {
      case Mode.Data:
        return register(field);
      case Mode.Address:
        return register(base);
      case Mode.Indirect:
        return operand(Kind.Indirect, base);
      case Mode.PostIncrement:
        return operand(Kind.PostIncrement, base, 0, step);
      case Mode.PreDecrement:
        return operand(Kind.PreDecrement, base, 0, -step);
      case Mode.Displacement:
        return operand(Kind.Displacement, base, this.signedWord());
      case Mode.Indexed:
        return this.indexed(base, 0);
      case Mode.Special:
        return this.special(field, size);
    }
  }

  private special(field: number, size: Size): Operand {
    const pc = this.at;
    switch (field) {
      case Special.AbsoluteWord:
        return operand(Kind.AbsoluteWord, Reg.NONE, this.signedWord());
      case Special.AbsoluteLong:
        return operand(Kind.AbsoluteLong, Reg.NONE, this.long());
      case Special.PcDisplacement:
        return operand(Kind.Displacement, Reg.NONE, (pc + this.signedWord()) | 0, 0, true);
      case Special.PcIndexed:
        return this.indexed(Reg.NONE, pc);
      default:
        return this.immediate(size);
    }
  }

  private indexed(base: number, pc: number): Operand {
    const program = base === Reg.NONE;
    const word = this.word();
    let index = word >> 12;
    let displacement = (word << 24) >> 24;
    let fullWords = -1;
    if (word & IndexWord.FULL) {
      fullWords = ((word >> 4) & 3) - 1;
      if (fullWords < 0 || word & IndexWord.MEMORY_INDIRECT) {
        this.malformed = true;
        fullWords = 0;
      }
      displacement = fullWords === 2 ? this.long() : fullWords === 1 ? this.signedWord() : 0;
      if (word & IndexWord.BS) [base, pc] = [Reg.NONE, 0];
      if (word & IndexWord.IS) index = Reg.NONE;
    }
    const value = (pc + displacement) | 0;
    const longIndex = (word & IndexWord.LONG) !== 0;
    return {
      kind: Kind.Indexed,
      base,
      value,
      index,
      longIndex,
      scale: (word >> 9) & 3,
      program,
      fullWords,
      step: 0,
    };
  }
}
