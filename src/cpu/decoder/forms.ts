/** The CPU32's instruction set: each first-word pattern, the addressing modes it allows, and its operands. */
import type { Size } from '../bus.ts';
import { Condition, CONTROL_REGISTERS, type Op, type Operand, Reg, Second } from './instruction.ts';
import { ABSENT, Mode, quick, register, type Stream } from './stream.ts';

/** The part of an instruction that its form decides. */
export type Shape = readonly [op: Op, size: Size, src?: Operand, dst?: Operand, extra?: number];

export interface Form {
  /** Bit 15 first. Digits must match; `ss` is a size and may not be 11; other letters are fields. */
  readonly pattern: string;
  readonly mnemonic: string;
  /** The modes allowed in the low six bits. */
  readonly modes: number;
  readonly shape: (stream: Stream) => Shape;
}

// One bit for each addressing mode: modes 0-6, then mode 7 with registers 0-4.
const DN = 0x001;
const AN = 0x002;
const POSTINCREMENT = 0x008;
const PREDECREMENT = 0x010;
const PC_RELATIVE = 0x600;
const IMMEDIATE = 0x800;
const ALL = 0xfff;
/** The low six bits are not an effective address. */
const NO_EA = -1;
const DATA = ALL & ~AN;
const DATA_ALTERABLE = DATA & ~PC_RELATIVE & ~IMMEDIATE;
const MEMORY_ALTERABLE = DATA_ALTERABLE & ~DN;
const CONTROL = DATA & ~(DN | POSTINCREMENT | PREDECREMENT | IMMEDIATE);
const CONTROL_ALTERABLE = CONTROL & ~PC_RELATIVE;

export function allows(modes: number, mode: number, field: number): boolean {
  return (modes & (1 << (mode === Mode.Special ? mode + field : mode))) !== 0;
}

const LPSTOP_SECOND_WORD = 0x01c0;
const TBL_RESERVED_BITS = 0x8238;
const MULTIPLY_FIELDS = Second.SIGNED | Second.QUAD | Second.REGISTER;
/** In the second word of CHK2 and of MOVES to memory. */
const BIT_11 = 0x0800;

const SIZES: readonly Size[] = [1, 2, 4];
const size = (s: Stream): Size => SIZES[(s.opcode >> 6) & 3];
const x = (s: Stream): number => (s.opcode >> 9) & 7;
const y = (s: Stream): number => s.opcode & 7;
const dx = (s: Stream): Operand => register(x(s));
const dy = (s: Stream): Operand => register(y(s));
const ax = (s: Stream): Operand => register(Reg.A0 + x(s));
const ay = (s: Stream): Operand => register(Reg.A0 + y(s));
const oneToEight = (s: Stream): Operand => quick(x(s) || 8);
const condition = (s: Stream): number => (s.opcode >> 8) & 15;

function form(pattern: string, mnemonic: string, modes: number, shape: (stream: Stream) => Shape): Form {
  return { pattern, mnemonic, modes, shape };
}

function plain(pattern: string, op: Op): Form {
  return form(pattern, op, NO_EA, () => [op, 2]);
}

/** The sized forms of an instruction that takes An, but not as a byte. */
function withAn(pattern: string, mnemonic: string, modes: number, shape: (stream: Stream) => Shape): Form[] {
  return [
    form(pattern.replace('ss', '00'), mnemonic, modes & ~AN, shape),
    form(pattern.replace('ss', '01'), mnemonic, modes, shape),
    form(pattern.replace('ss', '10'), mnemonic, modes, shape),
  ];
}

function withImmediate(code: string, op: Op, modes = DATA_ALTERABLE): Form {
  return form(`0000 ${code} ssee eeee`, `${op}i`, modes, (s) => [
    op,
    size(s),
    s.immediate(size(s)),
    s.ea(size(s)),
  ]);
}

function toStatus(code: string, name: 'andi' | 'ori' | 'eori'): Form[] {
  return [
    form(`0000 ${code} 0011 1100`, name, NO_EA, (s) => [`${name}Ccr`, 1, s.immediate(1)]),
    form(`0000 ${code} 0111 1100`, name, NO_EA, (s) => [`${name}Sr`, 2, s.immediate(2)]),
  ];
}

function bitForms(code: string, op: Op, modes: number): Form[] {
  const width = (s: Stream): Size => (((s.opcode >> 3) & 7) === Mode.Data ? 4 : 1);
  return [
    form(`0000 xxx1 ${code}ee eeee`, op, modes, (s) => [op, width(s), dx(s), s.ea(1)]),
    form(`0000 1000 ${code}ee eeee`, op, modes & ~IMMEDIATE, (s) => [op, width(s), s.immediate(1), s.ea(1)]),
  ];
}

function moveForms(code: string, width: Size): Form[] {
  const modes = width === 1 ? DATA : ALL;
  const move = (s: Stream): Shape => [
    'move',
    width,
    s.ea(width),
    s.operand((s.opcode >> 6) & 7, x(s), width),
  ];
  const destinations = ['xxx0 00', 'xxx0 1m', 'xxx1 0m', 'xxx1 10', '00x1 11'];
  const forms = destinations.map((to) => form(`00${code} ${to}ee eeee`, 'move', modes, move));
  if (width === 1) return forms;
  return [
    ...forms,
    form(`00${code} xxx0 01ee eeee`, 'movea', modes, (s) => ['movea', width, s.ea(width), ax(s)]),
  ];
}

function unary(code: string, op: Op): Form {
  return form(`0100 ${code} ssee eeee`, op, DATA_ALTERABLE, (s) => [op, size(s), ABSENT, s.ea(size(s))]);
}

function toRegister(op: Op): (stream: Stream) => Shape {
  return (s) => [op, size(s), s.ea(size(s)), dx(s)];
}

function fromRegister(line: string, op: Op, modes = MEMORY_ALTERABLE): Form {
  return form(`${line} xxx1 ssee eeee`, op, modes, (s) => [op, size(s), dx(s), s.ea(size(s))]);
}

function toAddress(line: string, op: Op): Form {
  return form(`${line} xxxw 11ee eeee`, op, ALL, (s) => {
    const width = s.opcode & 0x100 ? 4 : 2;
    return [op, width, s.ea(width), ax(s)];
  });
}

/** Dy,Dx or -(Ay),-(Ax). */
function extended(pattern: string, op: Op): Form {
  return form(pattern, op, NO_EA, (s) => {
    const mode = s.opcode & 8 ? Mode.PreDecrement : Mode.Data;
    return [op, size(s), s.operand(mode, y(s), size(s)), s.operand(mode, x(s), size(s))];
  });
}

function addOrSubtract(line: string, quickBit: string, op: 'add' | 'sub'): Form[] {
  return [
    ...withAn(`${line} xxx0 ssee eeee`, op, ALL, toRegister(op)),
    fromRegister(line, op),
    toAddress(line, `${op}a`),
    extended(`${line} xxx1 ss00 myyy`, `${op}x`),
    ...withAn(`0101 xxx${quickBit} ssee eeee`, `${op}q`, DATA_ALTERABLE | AN, (s) => {
      const toAn = ((s.opcode >> 3) & 7) === Mode.Address;
      return [toAn ? `${op}a` : op, size(s), oneToEight(s), s.ea(size(s))];
    }),
  ];
}

function multiplyOrDivide(line: string, longBit: string, name: 'mul' | 'div'): Form[] {
  return [
    form(`${line} xxx0 11ee eeee`, `${name}u`, DATA, (s) => [`${name}Word`, 2, s.ea(2), dx(s)]),
    form(`${line} xxx1 11ee eeee`, `${name}s`, DATA, (s) => [
      `${name}Word`,
      2,
      s.ea(2),
      dx(s),
      Second.SIGNED,
    ]),
    form(`0100 1100 0${longBit}ee eeee`, name, DATA, (s) => {
      const second = s.word();
      return [`${name}Long`, 4, s.ea(4), register((second >> 12) & 7), second & MULTIPLY_FIELDS];
    }),
  ];
}

function shiftForms(type: string, name: 'as' | 'ls' | 'rox' | 'ro'): Form[] {
  return (['r', 'l'] as const).flatMap((direction, bit) => {
    const op = `${name}${direction}` as const;
    const count = (s: Stream): Operand => (s.opcode & 0x20 ? dx(s) : oneToEight(s));
    return [
      form(`1110 xxx${bit} ssr${type} yyy`, op, NO_EA, (s) => [op, size(s), count(s), dy(s)]),
      form(`1110 0${type}${bit} 11ee eeee`, op, MEMORY_ALTERABLE, (s) => [op, 2, quick(1), s.ea(2)]),
    ];
  });
}

function branch(s: Stream, op: Op): Shape {
  const pc = s.at;
  const short = (s.opcode << 24) >> 24;
  const width = short === 0 ? 2 : short === -1 ? 4 : 1;
  const displacement = width === 2 ? s.signedWord() : width === 4 ? s.long() : short;
  return [op, width, quick((pc + displacement) | 0), ABSENT, condition(s)];
}

function movem(s: Stream): Shape {
  const width = s.opcode & 0x40 ? 4 : 2;
  const word = s.word();
  if (s.opcode & 0x400) return ['movemLoad', width, s.ea(width), ABSENT, word];
  const reversed = ((s.opcode >> 3) & 7) === Mode.PreDecrement;
  let mask = 0;
  for (let bit = 0; bit < 16; bit++) mask |= ((word >> bit) & 1) << (reversed ? 15 - bit : bit);
  return ['movemStore', width, ABSENT, s.ea(width), mask];
}

function movep(s: Stream): Shape {
  const width = s.opcode & 0x40 ? 4 : 2;
  const memory = s.operand(Mode.Displacement, y(s), width);
  return s.opcode & 0x80 ? ['movepStore', width, dx(s), memory] : ['movepLoad', width, memory, dx(s)];
}

function moves(s: Stream): Shape {
  const second = s.word();
  const [general, memory] = [register(second >> 12), s.ea(size(s))];
  return second & BIT_11 ? ['movesStore', size(s), general, memory] : ['movesLoad', size(s), memory, general];
}

function movec(s: Stream): Shape {
  const second = s.word();
  const [general, code] = [register(second >> 12), second & 0xfff];
  if (!CONTROL_REGISTERS.has(code)) s.malformed = true;
  return s.opcode & 1 ? ['movecTo', 4, general, ABSENT, code] : ['movecFrom', 4, ABSENT, general, code];
}

function bounds(width: Size): (stream: Stream) => Shape {
  return (s) => {
    const second = s.word();
    return [second & BIT_11 ? 'chk2' : 'cmp2', width, s.ea(width), register(second >> 12)];
  };
}

function tableOrLpstop(s: Stream): Shape {
  const second = s.word();
  const mode = (s.opcode >> 3) & 7;
  if (mode === Mode.Data && y(s) === 0 && second === LPSTOP_SECOND_WORD) return ['lpstop', 2, s.immediate(2)];
  const width = SIZES[(second >> 6) & 3] ?? 2;
  const inMemory = (second & Second.TABLE_IN_MEMORY) !== 0;
  if (((second >> 6) & 3) === 3 || second & TBL_RESERVED_BITS || inMemory === (mode === Mode.Data))
    s.malformed = true;
  return ['tbl', width, s.ea(width), register((second >> 12) & 7), second];
}

function trapcc(code: string, width: 0 | 2 | 4): Form {
  return form(`0101 cccc 1111 1${code}`, 'trap', NO_EA, (s) => [
    'trapcc',
    width || 2,
    width ? s.immediate(width) : ABSENT,
    ABSENT,
    condition(s),
  ]);
}

// prettier-ignore
export const FORMS: readonly Form[] = [
  withImmediate('0000', 'or'), ...toStatus('0000', 'ori'),
  withImmediate('0010', 'and'), ...toStatus('0010', 'andi'),
  withImmediate('1010', 'eor'), ...toStatus('1010', 'eori'),
  withImmediate('0100', 'sub'),
  withImmediate('0110', 'add'),
  withImmediate('1100', 'cmp', DATA & ~IMMEDIATE),
  form('0000 0000 11ee eeee', 'cmp2', CONTROL, bounds(1)),
  form('0000 0010 11ee eeee', 'cmp2', CONTROL, bounds(2)),
  form('0000 0100 11ee eeee', 'cmp2', CONTROL, bounds(4)),
  ...bitForms('00', 'btst', DATA),
  ...bitForms('01', 'bchg', DATA_ALTERABLE),
  ...bitForms('10', 'bclr', DATA_ALTERABLE),
  ...bitForms('11', 'bset', DATA_ALTERABLE),
  form('0000 xxx1 dw00 1yyy', 'movep', NO_EA, movep),
  form('0000 1110 ssee eeee', 'moves', MEMORY_ALTERABLE, moves),

  ...moveForms('01', 1), ...moveForms('11', 2), ...moveForms('10', 4),
  form('0111 xxx0 dddd dddd', 'moveq', NO_EA, (s) => ['move', 4, quick((s.opcode << 24) >> 24), dx(s)]),

  unary('0000', 'negx'), unary('0010', 'clr'), unary('0100', 'neg'), unary('0110', 'not'),
  form('0100 0000 11ee eeee', 'move', DATA_ALTERABLE, (s) => ['moveFromSr', 2, ABSENT, s.ea(2)]),
  form('0100 0010 11ee eeee', 'move', DATA_ALTERABLE, (s) => ['moveFromCcr', 2, ABSENT, s.ea(2)]),
  form('0100 0100 11ee eeee', 'move', DATA, (s) => ['moveToCcr', 2, s.ea(2)]),
  form('0100 0110 11ee eeee', 'move', DATA, (s) => ['moveToSr', 2, s.ea(2)]),
  form('0100 xxx1 10ee eeee', 'chk', DATA, (s) => ['chk', 2, s.ea(2), dx(s)]),
  form('0100 xxx1 00ee eeee', 'chk', DATA, (s) => ['chk', 4, s.ea(4), dx(s)]),
  form('0100 xxx1 11ee eeee', 'lea', CONTROL, (s) => ['lea', 4, s.ea(4), ax(s)]),
  form('0100 1000 00ee eeee', 'nbcd', DATA_ALTERABLE, (s) => ['nbcd', 1, ABSENT, s.ea(1)]),
  form('0100 1000 0000 1yyy', 'link', NO_EA, (s) => ['link', 4, s.immediate(4), ay(s)]),
  form('0100 1000 0100 0yyy', 'swap', NO_EA, (s) => ['swap', 4, ABSENT, dy(s)]),
  form('0100 1000 0100 1nnn', 'bkpt', NO_EA, (s) => ['bkpt', 2, quick(y(s))]),
  form('0100 1000 01ee eeee', 'pea', CONTROL, (s) => ['pea', 4, s.ea(4)]),
  form('0100 1000 1000 0yyy', 'ext', NO_EA, (s) => ['ext', 2, ABSENT, dy(s)]),
  form('0100 1000 1100 0yyy', 'ext', NO_EA, (s) => ['ext', 4, ABSENT, dy(s)]),
  form('0100 1001 1100 0yyy', 'extb', NO_EA, (s) => ['extb', 4, ABSENT, dy(s)]),
  form('0100 1000 1wee eeee', 'movem', CONTROL_ALTERABLE | PREDECREMENT, movem),
  form('0100 1100 1wee eeee', 'movem', CONTROL | POSTINCREMENT, movem),
  ...withAn('0100 1010 ssee eeee', 'tst', ALL, (s) => ['tst', size(s), s.ea(size(s))]),
  form('0100 1010 11ee eeee', 'tas', DATA_ALTERABLE, (s) => ['tas', 1, ABSENT, s.ea(1)]),
  plain('0100 1010 1111 1010', 'bgnd'),
  form('0100 1110 0100 nnnn', 'trap', NO_EA, (s) => ['trap', 2, quick(s.opcode & 15)]),
  form('0100 1110 0101 0yyy', 'link', NO_EA, (s) => ['link', 2, s.immediate(2), ay(s)]),
  form('0100 1110 0101 1yyy', 'unlk', NO_EA, (s) => ['unlk', 4, ABSENT, ay(s)]),
  form('0100 1110 0110 0yyy', 'move', NO_EA, (s) => ['moveToUsp', 4, ay(s)]),
  form('0100 1110 0110 1yyy', 'move', NO_EA, (s) => ['moveFromUsp', 4, ABSENT, ay(s)]),
  plain('0100 1110 0111 0000', 'reset'),
  plain('0100 1110 0111 0001', 'nop'),
  form('0100 1110 0111 0010', 'stop', NO_EA, (s) => ['stop', 2, s.immediate(2)]),
  plain('0100 1110 0111 0011', 'rte'),
  form('0100 1110 0111 0100', 'rtd', NO_EA, (s) => ['rts', 2, quick(s.signedWord())]),
  plain('0100 1110 0111 0101', 'rts'),
  form('0100 1110 0111 0110', 'trapv', NO_EA, () => ['trapcc', 2, ABSENT, ABSENT, Condition.VS]),
  plain('0100 1110 0111 0111', 'rtr'),
  form('0100 1110 0111 101d', 'movec', NO_EA, movec),
  form('0100 1110 10ee eeee', 'jsr', CONTROL, (s) => ['jsr', 4, s.ea(4)]),
  form('0100 1110 11ee eeee', 'jmp', CONTROL, (s) => ['jmp', 4, s.ea(4)]),

  form('0101 cccc 11ee eeee', 's', DATA_ALTERABLE, (s) => ['scc', 1, ABSENT, s.ea(1), condition(s)]),
  form('0101 cccc 1100 1yyy', 'db', NO_EA, (s) => ['dbcc', 2, quick((s.at + s.signedWord()) | 0), dy(s), condition(s)]),
  trapcc('010', 2), trapcc('011', 4), trapcc('100', 0),
  form('0110 0000 dddd dddd', 'bra', NO_EA, (s) => branch(s, 'bcc')),
  form('0110 0001 dddd dddd', 'bsr', NO_EA, (s) => branch(s, 'bsr')),
  form('0110 cccc dddd dddd', 'b', NO_EA, (s) => branch(s, 'bcc')),

  form('1000 xxx0 ssee eeee', 'or', DATA, toRegister('or')), fromRegister('1000', 'or'),
  form('1100 xxx0 ssee eeee', 'and', DATA, toRegister('and')), fromRegister('1100', 'and'),
  fromRegister('1011', 'eor', DATA_ALTERABLE),
  extended('1000 xxx1 0000 myyy', 'sbcd'),
  extended('1100 xxx1 0000 myyy', 'abcd'),
  form('1100 xxx1 0100 0yyy', 'exg', NO_EA, (s) => ['exg', 4, dx(s), dy(s)]),
  form('1100 xxx1 0100 1yyy', 'exg', NO_EA, (s) => ['exg', 4, ax(s), ay(s)]),
  form('1100 xxx1 1000 1yyy', 'exg', NO_EA, (s) => ['exg', 4, dx(s), ay(s)]),
  ...addOrSubtract('1101', '0', 'add'),
  ...addOrSubtract('1001', '1', 'sub'),
  ...multiplyOrDivide('1100', '0', 'mul'),
  ...multiplyOrDivide('1000', '1', 'div'),
  ...withAn('1011 xxx0 ssee eeee', 'cmp', ALL, toRegister('cmp')),
  toAddress('1011', 'cmpa'),
  form('1011 xxx1 ss00 1yyy', 'cmpm', NO_EA, (s) => [
    'cmp', size(s), s.operand(Mode.PostIncrement, y(s), size(s)), s.operand(Mode.PostIncrement, x(s), size(s)),
  ]),
  ...shiftForms('00', 'as'), ...shiftForms('01', 'ls'), ...shiftForms('10', 'rox'), ...shiftForms('11', 'ro'),

  form('1111 1000 00ee eeee', 'tbl', CONTROL | DN, tableOrLpstop),
];
