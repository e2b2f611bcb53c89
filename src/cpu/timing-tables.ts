/** The manual's instruction timing tables (5.7.3), which assume a 16-bit bus with two-clock cycles. */
import type { Size } from './bus.ts';
import {
  type Instruction,
  inMemory,
  Kind,
  type Operand,
  Reg,
  registerList,
  Second,
} from './decoder/instruction.ts';
import { Vector } from './exception.ts';

export interface Row {
  readonly head: number;
  /** -2 marks a change of flow: the last two fetches refill the pipeline at the destination. */
  readonly tail: number;
  readonly cycles: number;
  readonly fetches: number;
  /** The row ends in exception processing. */
  readonly traps: boolean;
}

function row(head: number, tail: number, cycles: number, fetches: number): Row {
  return { head, tail, cycles, fetches, traps: false };
}

function trapping(head: number, cycles: number, fetches = 2): Row {
  return { head, tail: -2, cycles, fetches, traps: true };
}

/** The tables' X: a long operand takes a second bus cycle. */
function sized(word: Row, size: Size): Row {
  return size === 4 ? row(word.head, word.tail + 2, word.cycles + 2, word.fetches) : word;
}

/** Exception processing that no instruction's row covers. */
export const Clocks = {
  interrupt: 30,
  /** The acknowledge cycle that `interrupt` includes. */
  acknowledge: 3,
  trace: 36,
  breakpointAcknowledged: 10,
  hardwareBreakpoint: 42,
  faultInInstruction: 58,
  faultInException: 48,
  /** No table gives this: 14 idle clocks, two vectors and two fetches. */
  reset: 26,
  /** What RTE adds to a $0 frame's time. */
  rteFormat2: 2,
  rteFormatC: 26,
  rteRebuildsFormat0: 42,
  rteRebuildsFormat2: 46,
} as const;

/** Clocks beyond six for a shift or rotate by `count`. */
export function shiftClocks(count: number): number {
  return rotateExtendClocks((count >> 2) + (count & 3));
}

export function rotateExtendClocks(count: number): number {
  return Math.max(0, (count | 1) - 3);
}

const SIMPLE = row(0, 0, 2, 1);
const SHORT = row(2, 0, 4, 1);
const WRITE = row(0, 2, 4, 1);
const WRITE_LATER = row(2, 2, 6, 1);
const MODIFY = row(0, 3, 5, 1);
const SAVE = row(1, 1, 3, 1);
const ILLEGAL = trapping(0, 25);
const ZERO_DIVIDE = trapping(0, 36);

/** Rows for a full extension word, by words of displacement: without an index, and with one. */
const FULL_FETCH = [
  [row(1, 1, 5, 1), row(1, 3, 7, 2), row(1, 5, 9, 3)],
  [row(4, 2, 8, 1), row(2, 2, 8, 2), row(1, 3, 9, 3)],
];
const FULL_CALCULATE = [
  [row(1, 0, 4, 1), row(1, 1, 5, 2), row(1, 3, 7, 3)],
  [row(4, 0, 6, 1), row(2, 0, 6, 2), row(1, 1, 7, 3)],
];

function indexed(operand: Operand, rows: Row[][], allSuppressed: Row): Row {
  if (operand.fullWords < 0) return rows[1][0];
  if (operand.index !== Reg.NONE) return rows[1][operand.fullWords];
  return operand.fullWords === 0 && operand.base === Reg.NONE ? allSuppressed : rows[0][operand.fullWords];
}

/** Fetch effective address. */
function fea(operand: Operand, size: Size): Row[] {
  switch (operand.kind) {
    case Kind.Register:
    case Kind.Quick:
      return [];
    case Kind.Immediate:
      return [size === 4 ? row(1, 3, 5, 2) : row(1, 1, 3, 1)];
    case Kind.Indirect:
    case Kind.PostIncrement:
      return [sized(row(1, 1, 3, 0), size)];
    case Kind.PreDecrement:
      return [sized(row(2, 2, 4, 0), size)];
    case Kind.Displacement:
    case Kind.AbsoluteWord:
      return [sized(row(1, 3, 5, 1), size)];
    case Kind.AbsoluteLong:
      return [sized(row(1, 5, 7, 2), size)];
    case Kind.Indexed:
      return [sized(indexed(operand, FULL_FETCH, row(2, 2, 6, 1)), size)];
  }
}

/** Calculate effective address. */
function cea(operand: Operand): Row[] {
  switch (operand.kind) {
    case Kind.Indirect:
    case Kind.PostIncrement:
      return [row(1, 0, 2, 0)];
    case Kind.PreDecrement:
      return [row(2, 0, 2, 0)];
    case Kind.Displacement:
    case Kind.AbsoluteWord:
      return [row(1, 1, 3, 1)];
    case Kind.AbsoluteLong:
      return [row(1, 3, 5, 2)];
    case Kind.Indexed:
      return [indexed(operand, FULL_CALCULATE, row(2, 0, 4, 1))];
    default:
      return [];
  }
}

function move({ src, dst, size }: Instruction): Row[] {
  if (!inMemory(dst)) return [...fea(src, size), SIMPLE];
  if (src.kind === Kind.Register) {
    if (dst.kind === Kind.Indirect) return [sized(WRITE, size)];
    if (dst.kind === Kind.PostIncrement) return [sized(row(1, 1, 5, 1), size)];
    if (dst.kind === Kind.PreDecrement) return [sized(WRITE_LATER, size)];
    return [...cea(dst), sized(row(1, 3, 5, 1), size)];
  }
  const write = sized(WRITE_LATER, size);
  if (dst.kind <= Kind.PreDecrement) return [...fea(src, size), write];
  return inMemory(src) ? [...cea(src), ...fea(dst, size), write] : [...fea(src, size), ...cea(dst), write];
}

function table({ src, size, extra }: Instruction): Row[] {
  const unsigned = !(extra & Second.SIGNED);
  // The manual gives ranges. Bytes and words take the low end, and longs the high end.
  const [low, high] = !(extra & Second.UNROUNDED) ? [28, 30] : unsigned ? [34, 40] : [30, 34];
  const cycles = size === 4 ? high : low;
  if (inMemory(src)) return [SAVE, ...cea(src), row(6, 0, cycles + 5, 1)];
  return [row(extra & Second.UNROUNDED ? 30 : 26, 0, cycles, 2)];
}

/** An instruction's parts in order: Save, immediate, effective address, operation. */
export interface Outcomes {
  readonly usual: readonly Row[];
  /** The branch is taken, or the instruction traps. */
  readonly taken?: readonly Row[];
  /** DBcc's counter runs out. */
  readonly expired?: readonly Row[];
}

function either(first: Row[], usual: Row, taken: Row): Outcomes {
  return { usual: [...first, usual], taken: [...first, taken] };
}

export function outcomes(instruction: Instruction, loopMode: boolean): Outcomes {
  const { src, size, length, extra } = instruction;
  const words = length / 2;
  switch (instruction.op) {
    case 'bcc':
      return either([], words === 1 ? SHORT : row(0, 0, length, words), row(2, -2, 8, 2));
    case 'dbcc':
      return loopMode
        ? { usual: [row(4, 0, 6, 1)], taken: [row(6, 0, 10, 0)], expired: [row(6, 0, 8, 1)] }
        : { usual: [row(1, 1, 4, 2)], taken: [row(6, -2, 10, 2)], expired: [row(2, 0, 6, 2)] };
    case 'trapcc':
      return either([], words === 1 ? SHORT : row(0, 0, length, words), trapping(words === 3 ? 0 : 2, 38));
    case 'chk':
      return either(fea(src, size), row(2, 0, 8, 1), trapping(2, 42));
    case 'chk2':
      return either(
        [SAVE, ...fea(src, size)],
        sized(row(2, 0, 18, 0), size),
        trapping(2, size === 4 ? 54 : 52),
      );
    case 'divWord':
      return either(fea(src, 2), row(0, 0, extra & Second.SIGNED ? 42 : 32, 1), ZERO_DIVIDE);
    case 'divLong':
      return either(longSource(src), row(2, 0, extra & Second.SIGNED ? 62 : 46, 1), ZERO_DIVIDE);
    case 'bkpt':
      return either([], row(0, 0, 14, 0), trapping(0, 35));
    case 'bgnd':
      return either([], SIMPLE, ILLEGAL);
    case 'lpstop':
      return either([], row(3, -2, 25, 3), ILLEGAL);
    case 'rte':
      return either([], row(1, -2, 24, 2), trapping(1, 33));
    default:
      return { usual: parts(instruction) };
  }
}

function longSource(src: Operand): Row[] {
  return src.kind === Kind.Register ? [] : [SAVE, ...fea(src, 4)];
}

function parts(instruction: Instruction): Row[] {
  const { op, src, dst, size, extra } = instruction;
  const toMemory = inMemory(dst);
  const immediate = src.kind === Kind.Immediate;
  /** The rows for two memory operands are for words. Each further bus cycle adds two clocks. */
  const longer = size === 4 ? 2 : 0;
  // prettier-ignore
  switch (op) {
    case 'move': case 'movea':
      return move(instruction);
    case 'add': case 'adda': case 'sub': case 'suba': case 'and': case 'or': case 'eor':
    case 'neg': case 'negx': case 'not':
      return [...fea(src, size), ...fea(dst, size), toMemory ? sized(MODIFY, size) : SIMPLE];
    case 'cmp': case 'cmpa': case 'tst':
      if (instruction.mnemonic === 'cmpm') return [row(1, 0, 8 + 2 * longer, 1)];
      return [...fea(src, size), ...fea(dst, size), SIMPLE];
    case 'addx': case 'subx':
      return [toMemory ? row(2, 2 + longer, 10 + 3 * longer, 1) : SIMPLE];
    case 'abcd': case 'sbcd':
      return [toMemory ? row(2, 2, 12, 1) : SHORT];
    case 'nbcd':
      return [...fea(dst, 1), toMemory ? row(0, 2, 6, 1) : SHORT];
    case 'clr':
      return [...cea(dst), toMemory ? sized(WRITE, size) : SIMPLE];
    case 'scc':
      return [...cea(dst), toMemory ? WRITE_LATER : SHORT];
    case 'tas':
      return [...cea(dst), toMemory ? row(1, 0, 10, 1) : row(4, 0, 6, 1)];
    case 'cmp2':
      return [SAVE, ...fea(src, size), row(2, 0, 16 + longer, 1)];
    case 'mulWord':
      return [...fea(src, 2), row(0, 0, 26, 1)];
    case 'mulLong':
      return [...longSource(src), row(2, 0, 46, 1)];
    case 'tbl':
      return table(instruction);
    case 'asl': case 'asr': case 'lsl': case 'lsr': case 'rol': case 'ror': case 'roxl': case 'roxr': {
      if (toMemory) return [...fea(dst, 2), row(0, 2, 6, 1)];
      const more = op.startsWith('rox') && src.kind === Kind.Quick ? rotateExtendClocks(src.value - 1) : 0;
      return [row(4 + more, 0, 6 + more, 1)];
    }
    case 'bchg': case 'bclr': case 'bset':
      if (toMemory) return [...fea(dst, 1), immediate ? row(1, 2, 8, 2) : row(2, 2, 8, 1)];
      return [immediate ? row(2, 0, 6, 2) : row(4, 0, 6, 1)];
    case 'btst':
      if (dst.kind === Kind.Register) return [row(2, 0, 4, immediate ? 2 : 1)];
      return [...fea(dst, 1), immediate ? row(1, 0, 4, 2) : row(2, 0, 8, 1)];
    case 'exg':
      return [SHORT];
    case 'swap':
      return [row(4, 0, 6, 1)];
    case 'movemLoad':
      return [...cea(src), row(1, 0, 8 + 2 * longer + 4 * registerList(extra).length, 2)];
    case 'movemStore':
      return [...cea(dst), sized(row(1, 0, 8 + 4 * registerList(extra).length, 2), size)];
    case 'movepLoad':
      return [row(1, 2, size === 4 ? 19 : 11, 2)];
    case 'movepStore':
      return [row(2, 0, size === 4 ? 14 : 10, 2)];
    case 'movesLoad':
      return [SAVE, ...cea(src), sized(row(7, 1, 11, 1), size)];
    case 'movesStore':
      return [SAVE, ...cea(dst), sized(row(9, 2, 12, 1), size)];
    case 'movecFrom':
      return [row(10, 0, 14, 2)];
    case 'movecTo':
      return [row(12, 0, 14, 1)];
    case 'moveFromCcr': case 'moveFromSr':
      return [...cea(dst), toMemory ? WRITE : SHORT];
    case 'moveToCcr':
      return src.kind === Kind.Register ? [SHORT] : [...fea(src, 2), row(0, 0, 4, 1)];
    case 'moveToSr':
      return [...fea(src, 2), row(src.kind === Kind.Register ? 4 : 0, -2, 10, 3)];
    case 'andiSr': case 'oriSr': case 'eoriSr':
      return [row(0, -2, 12, 2)];
    case 'andiCcr': case 'oriCcr': case 'eoriCcr':
      return [row(2, 0, 6, 2)];
    case 'bsr':
      return [row(size === 4 ? 1 : 3, -2, 13, 2)];
    case 'jmp':
      return [...cea(src), row(0, -2, 6, 2)];
    case 'jsr':
      return [...cea(src), row(3, -2, 13, 2)];
    case 'lea':
      return [...cea(src), SIMPLE];
    case 'pea':
      return [...cea(src), row(0, 0, 8, 1)];
    case 'link':
      return [size === 4 ? row(0, 0, 10, 3) : row(2, 0, 10, 2)];
    case 'unlk':
      return [row(1, 0, 9, 1)];
    case 'rts':
      return [row(1, -2, 12, 2)];
    case 'rtr':
      return [row(1, -2, 14, 2)];
    case 'reset':
      return [row(0, 0, 518, 1)];
    case 'stop':
      return [row(2, 0, 12, 1)];
    case 'trap':
      return [trapping(4, 29)];
    case 'illegal':
      if (extra !== Vector.lineF || instruction.length === 2) return [ILLEGAL];
      return inMemory(src) ? [SAVE, ...cea(src), trapping(4, 29)] : [trapping(1, 31, 3)];
    case 'privileged':
      return [ILLEGAL];
    default:
      return [SIMPLE];
  }
}
