/** A decoded instruction: what the interpreter, the translator, the timing and the disassembler all read. */
import type { Size } from '../bus.ts';

/** Register numbers: D0-D7 are 0-7 and A0-A7 are 8-15. */
export const enum Reg {
  A0 = 8,
  SP = 15,
  /** A suppressed base or index. The register file holds a zero there. */
  NONE = 16,
}

export const enum Kind {
  /** Dn or An. */
  Register,
  /** A constant that is part of the first word, or a branch target. */
  Quick,
  Immediate,
  /** From here on the operand is in memory. */
  Indirect,
  PostIncrement,
  PreDecrement,
  /** (d16,An) or (d16,PC). */
  Displacement,
  AbsoluteWord,
  AbsoluteLong,
  /** The brief and the full extension word. */
  Indexed,
}

/** A memory operand is at `base + value + (index << scale)`. The PC and any sign extension are folded into `value`. */
export interface Operand {
  readonly kind: Kind;
  /** The register itself, or the base register. */
  readonly base: number;
  /** A displacement, an address, or a constant (zero-extended if it is an immediate byte or word). */
  readonly value: number;
  readonly index: number;
  readonly longIndex: boolean;
  readonly scale: number;
  /** PC-relative, and so read from program space. */
  readonly program: boolean;
  /** The words of base displacement after a full extension word, or -1 if there is no full extension word. */
  readonly fullWords: number;
  /** How far (An)+ and -(An) move the register, else 0. */
  readonly step: number;
}

// prettier-ignore
export type Op =
  | 'move' | 'movea' | 'lea' | 'pea' | 'exg' | 'swap' | 'ext' | 'extb' | 'link' | 'unlk'
  | 'movemStore' | 'movemLoad' | 'movepStore' | 'movepLoad'
  | 'add' | 'adda' | 'addx' | 'sub' | 'suba' | 'subx' | 'cmp' | 'cmpa' | 'cmp2' | 'neg' | 'negx' | 'clr' | 'tst'
  | 'mulWord' | 'mulLong' | 'divWord' | 'divLong' | 'abcd' | 'sbcd' | 'nbcd' | 'tbl'
  | 'and' | 'or' | 'eor' | 'not' | 'btst' | 'bchg' | 'bclr' | 'bset' | 'tas' | 'scc'
  | 'asl' | 'asr' | 'lsl' | 'lsr' | 'rol' | 'ror' | 'roxl' | 'roxr'
  | 'bcc' | 'bsr' | 'dbcc' | 'jmp' | 'jsr' | 'rts' | 'rtr' | 'nop'
  | 'moveFromCcr' | 'moveToCcr' | 'andiCcr' | 'oriCcr' | 'eoriCcr'
  | 'moveFromSr' | 'moveToSr' | 'andiSr' | 'oriSr' | 'eoriSr' | 'moveFromUsp' | 'moveToUsp'
  | 'movecFrom' | 'movecTo' | 'movesLoad' | 'movesStore' | 'rte' | 'reset' | 'stop' | 'lpstop'
  | 'trap' | 'trapcc' | 'chk' | 'chk2' | 'bkpt' | 'bgnd' | 'illegal' | 'privileged';

/**
 * A lone operand is `dst` if it is written and `src` if not. A branch's target is `src`. Stack pushes and pops
 * are not listed. RTS is `rts` with a quick 0, and RTD the same with its displacement.
 */
export interface Instruction {
  readonly address: number;
  readonly length: number;
  readonly opcode: number;
  /** What it does. Several mnemonics share one: ADD, ADDI and ADDQ are all `add`. */
  readonly op: Op;
  /** The manual's name in lower case, without size or condition. */
  readonly mnemonic: string;
  readonly size: Size;
  readonly src: Operand;
  readonly dst: Operand;
  /**
   * The condition of Bcc, DBcc, Scc and TRAPcc; the vector of `illegal`; MOVEM's registers with D0 in bit 0;
   * MOVEC's control register; the second word of TBL and of multiply and divide (see `Second`).
   */
  readonly extra: number;
  readonly privileged: boolean;
}

/** Bits in the second word of TBL, MULx.L and DIVx.L. The word forms borrow SIGNED. */
export const enum Second {
  SIGNED = 0x0800,
  /** A 64-bit product or dividend. */
  QUAD = 0x0400,
  UNROUNDED = QUAD,
  TABLE_IN_MEMORY = 0x0100,
  /** Dh, Dr or Dyn. */
  REGISTER = 0x0007,
}

// prettier-ignore
export const enum Condition { TRUE, FALSE, HI, LS, CC, CS, NE, EQ, VC, VS, PL, MI, GE, LT, GT, LE }

/** MOVEC's codes. */
export const CONTROL_REGISTERS: ReadonlyMap<number, 'sfc' | 'dfc' | 'usp' | 'vbr'> = new Map([
  [0x000, 'sfc'],
  [0x001, 'dfc'],
  [0x800, 'usp'],
  [0x801, 'vbr'],
]);

export function inMemory(operand: Pick<Operand, 'kind'>): boolean {
  return operand.kind >= Kind.Indirect;
}

/** For a jump, call or return. */
export function hasFixedTarget({ op, src }: { op: Op; src: Pick<Operand, 'base' | 'index'> }): boolean {
  return op === 'bsr' || (op !== 'rts' && src.base === Reg.NONE && src.index === Reg.NONE);
}

/** The register numbers in a MOVEM mask, lowest first. */
export function registerList(mask: number): number[] {
  const list = [];
  for (let register = 0; register < 16; register++) if (mask & (1 << register)) list.push(register);
  return list;
}
