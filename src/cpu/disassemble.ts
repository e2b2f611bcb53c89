/** Instructions in Motorola's syntax. Branches and PC-relative operands show the address that they reach. */
import { hexDigits } from '../hex.ts';
import { decode } from './decoder/decode.ts';
import {
  CONTROL_REGISTERS,
  type Instruction,
  Kind,
  type Op,
  type Operand,
  Reg,
  Second,
} from './decoder/instruction.ts';
import { ABSENT } from './decoder/stream.ts';

export interface Disassembly {
  readonly text: string;
  /** In bytes. A word that begins no CPU32 instruction stands alone, as `dc.w`. */
  readonly length: number;
}

const ILLEGAL = 0x4afc;

const CONDITIONS = 't f hi ls cc cs ne eq vc vs pl mi ge lt gt le'.split(' ');

/** Mnemonics that are written without a size, since they have only one. */
// prettier-ignore
const UNSIZED: ReadonlySet<string> = new Set([
  'abcd', 'sbcd', 'nbcd', 'btst', 'bchg', 'bclr', 'bset', 'tas', 's', 'db', 'moveq', 'movec', 'lea', 'pea', 'exg',
  'swap', 'unlk', 'jmp', 'jsr', 'rts', 'rtd', 'rtr', 'rte', 'nop', 'reset', 'stop', 'lpstop', 'bkpt', 'bgnd',
]);

/** The register that an instruction names without an operand field for it. */
// prettier-ignore
const IMPLIED: Partial<Record<Op, string>> = {
  moveFromCcr: 'ccr', moveToCcr: 'ccr', andiCcr: 'ccr', oriCcr: 'ccr', eoriCcr: 'ccr',
  moveFromSr: 'sr', moveToSr: 'sr', andiSr: 'sr', oriSr: 'sr', eoriSr: 'sr',
  moveFromUsp: 'usp', moveToUsp: 'usp',
};

function unsigned(value: number): string {
  return value >= 0 && value < 10 ? String(value) : `$${hexDigits(value)}`;
}

function signed(value: number): string {
  return value < 0 ? `-${unsigned(-value)}` : unsigned(value);
}

function registerName(register: number): string {
  if (register === Reg.SP) return 'sp';
  return register < Reg.A0 ? `d${register}` : `a${register - Reg.A0}`;
}

function registerRanges(mask: number): string {
  const ranges = ['d', 'a'].flatMap((bank, index) => {
    const held = [...'01234567']
      .map((digit, bit) => (mask & (1 << (8 * index + bit)) ? digit : ' '))
      .join('');
    return (held.match(/\d+/g) ?? []).map((run) => bank + run[0] + (run[1] ? `-${bank}${run.at(-1)}` : ''));
  });
  return ranges.join('/') || '#0';
}

function displaced({ base, value, index, longIndex, scale, program }: Operand): string {
  const parts = [base === Reg.NONE ? unsigned(value) : signed(value)];
  if (program || base !== Reg.NONE) parts.push(program ? 'pc' : registerName(base));
  if (index !== Reg.NONE) {
    parts.push(`${registerName(index)}.${longIndex ? 'l' : 'w'}${scale ? `*${1 << scale}` : ''}`);
  }
  return `(${parts.join(',')})`;
}

function operandText(operand: Operand): string {
  const { base, value } = operand;
  switch (operand.kind) {
    case Kind.Register:
      return registerName(base);
    case Kind.Quick:
      return operand === ABSENT ? '' : `#${signed(value)}`;
    case Kind.Immediate:
      return `#${unsigned(value)}`;
    case Kind.Indirect:
      return `(${registerName(base)})`;
    case Kind.PostIncrement:
      return `(${registerName(base)})+`;
    case Kind.PreDecrement:
      return `-(${registerName(base)})`;
    case Kind.AbsoluteWord:
      return `(${unsigned(value)}).w`;
    case Kind.AbsoluteLong:
      return `(${unsigned(value)}).l`;
    case Kind.Displacement:
    case Kind.Indexed:
      return displaced(operand);
  }
}

/** DIVxL.L is a 32-bit division that keeps its remainder. */
function keepsRemainder({ op, extra, dst }: Instruction): boolean {
  return op === 'divLong' && !(extra & Second.QUAD) && (extra & Second.REGISTER) !== dst.base;
}

function mnemonicText(instruction: Instruction): string {
  const { op, mnemonic, size, extra, src } = instruction;
  const conditional = op === 'trapcc' ? mnemonic === 'trap' : ['b', 'db', 's'].includes(mnemonic);
  const name = mnemonic + (conditional ? CONDITIONS[extra] : keepsRemainder(instruction) ? 'l' : '');
  if (UNSIZED.has(mnemonic) || op === 'trap' || (op === 'trapcc' && src === ABSENT)) return name;
  const short = op === 'bcc' || op === 'bsr' ? 's' : 'b';
  return `${name}.${size === 1 ? short : size === 2 ? 'w' : 'l'}`;
}

function operandTexts(instruction: Instruction): string[] {
  const { op, size, extra, src, dst } = instruction;
  const [from, to] = [operandText(src), operandText(dst)];
  const second = registerName(extra & Second.REGISTER);
  switch (op) {
    case 'bcc':
    case 'bsr':
    case 'dbcc':
      return [to, unsigned(src.value)];
    case 'link':
      return [to, `#${signed(size === 2 ? (src.value << 16) >> 16 : src.value)}`];
    case 'movemLoad':
    case 'movemStore':
      return [from, registerRanges(extra), to];
    case 'movecFrom':
    case 'movecTo':
      return [from, CONTROL_REGISTERS.get(extra) ?? '', to];
    case 'mulLong':
    case 'divLong':
      return [from, extra & Second.QUAD || keepsRemainder(instruction) ? `${second}:${to}` : to];
    case 'tbl':
      return [extra & Second.TABLE_IN_MEMORY ? from : `${from}:${second}`, to];
    default:
      // A shift of memory is always by one bit, which is not written.
      if (instruction.opcode >> 12 === 0xe && dst.kind !== Kind.Register) return [to];
      return [from, IMPLIED[op] ?? '', to];
  }
}

/** `readWord` gets unsigned addresses, and is asked for no more words than the decoder needs. */
export function disassemble(readWord: (address: number) => number, address: number): Disassembly {
  const instruction = decode((at) => readWord(at >>> 0), address | 0);
  const { op, opcode, length } = instruction;
  if (op === 'illegal') return { text: opcode === ILLEGAL ? op : `dc.w $${hexDigits(opcode, 4)}`, length: 2 };
  const operands = operandTexts(instruction).filter(Boolean).join(',');
  return { text: `${mnemonicText(instruction)} ${operands}`.trimEnd(), length };
}
