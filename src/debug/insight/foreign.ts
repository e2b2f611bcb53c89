/** Names for the instructions of other 68k processors, which the CPU32 refuses. */
import { decodeFrom, type WordReader } from './scene.ts';

export interface Foreign {
  /** The mnemonic in capitals, without size or condition. */
  readonly name: string;
  readonly family: '68020' | 'FPU' | 'MMU' | '68040' | '68060' | 'ColdFire';
  /** What the CPU32 lacks, if it does have the instruction itself. */
  readonly feature?: string;
}

type Family = Foreign['family'];
type Namer = string | ((opcode: number, second: number) => string | undefined);

const BIT_FIELDS = ['BFTST', 'BFEXTU', 'BFCHG', 'BFEXTS', 'BFCLR', 'BFFFO', 'BFSET', 'BFINS'];

/** By the low seven bits of the command word, eight to a line. */
const FPU_OPERATIONS = `
  MOVE INT SINH INTRZ SQRT - LOGNP1 -
  ETOXM1 TANH ATAN - ASIN ATANH SIN TAN
  ETOX TWOTOX TENTOX - LOGN LOG10 LOG2 -
  ABS COSH NEG - ACOS COS GETEXP GETMAN
  DIV MOD ADD MUL SGLDIV REM SCALE SGLMUL
  SUB - - - - - - -
  SINCOS SINCOS SINCOS SINCOS SINCOS SINCOS SINCOS SINCOS
  CMP - TST - - - - -
  SMOVE SSQRT - - DMOVE DSQRT - -
  - - - - - - - -
  - - - - - - - -
  SABS - SNEG - DABS - DNEG -
  SDIV - SADD SMUL DDIV - DADD DMUL
  SSUB - - - DSUB`;

function fpuGeneral(_: number, command: number): string | undefined {
  const opclass = command >> 13;
  if (command >> 10 === 0b010111) return 'FMOVECR';
  if (opclass === 3) return 'FMOVE';
  if (opclass >= 6) return 'FMOVEM';
  if (opclass >= 4) return [1, 2, 4].includes((command >> 10) & 7) ? 'FMOVE' : 'FMOVEM';
  const operation = FPU_OPERATIONS.trim().split(/\s+/)[command & 0x7f] ?? '-';
  return operation === '-' ? undefined : `F${operation}`;
}

function mmuGeneral(_: number, command: number): string {
  const type = command >> 13;
  if (type === 1) return ['PLOAD', 'PFLUSH', 'PVALID', 'PVALID'][(command >> 10) & 7] ?? 'PFLUSH';
  return type === 4 ? 'PTEST' : type === 5 ? 'PFLUSHR' : 'PMOVE';
}

/** The first match counts. */
const PATTERNS: readonly (readonly [mask: number, match: number, Family, Namer])[] = [
  [0xf8c0, 0xe8c0, '68020', (opcode) => BIT_FIELDS[(opcode >> 8) & 7]],
  [0xfdff, 0x0cfc, '68020', 'CAS2'],
  [0xffc0, 0x0ac0, '68020', 'CAS'],
  [0xfdc0, 0x0cc0, '68020', 'CAS'],
  [0xfff0, 0x06c0, '68020', 'RTM'],
  [0xffc0, 0x06c0, '68020', 'CALLM'],
  [0xf1f0, 0x8140, '68020', 'PACK'],
  [0xf1f0, 0x8180, '68020', 'UNPK'],
  [0xffc0, 0xf200, 'FPU', fpuGeneral],
  [0xfff8, 0xf248, 'FPU', 'FDBcc'],
  [0xfffe, 0xf27a, 'FPU', 'FTRAPcc'],
  [0xffff, 0xf27c, 'FPU', 'FTRAPcc'],
  [0xffc0, 0xf240, 'FPU', 'FScc'],
  [0xff80, 0xf280, 'FPU', (opcode, second) => (opcode === 0xf280 && second === 0 ? 'FNOP' : 'FBcc')],
  [0xffc0, 0xf300, 'FPU', 'FSAVE'],
  [0xffc0, 0xf340, 'FPU', 'FRESTORE'],
  [0xffc0, 0xf000, 'MMU', mmuGeneral],
  [0xfff8, 0xf048, 'MMU', 'PDBcc'],
  [0xfffe, 0xf07a, 'MMU', 'PTRAPcc'],
  [0xffff, 0xf07c, 'MMU', 'PTRAPcc'],
  [0xffc0, 0xf040, 'MMU', 'PScc'],
  [0xff80, 0xf080, 'MMU', 'PBcc'],
  [0xffc0, 0xf100, 'MMU', 'PSAVE'],
  [0xffc0, 0xf140, 'MMU', 'PRESTORE'],
  [0xfff8, 0xf428, 'ColdFire', 'INTOUCH'],
  [0xff20, 0xf400, '68040', 'CINV'],
  [0xff20, 0xf420, '68040', 'CPUSH'],
  [0xffe0, 0xf500, '68040', 'PFLUSH'],
  [0xffd8, 0xf548, '68040', 'PTEST'],
  [0xffc0, 0xf600, '68040', 'MOVE16'],
  [0xffb8, 0xf588, '68060', 'PLPA'],
  [0xfff8, 0x00c0, 'ColdFire', 'BITREV'],
  [0xfff8, 0x02c0, 'ColdFire', 'BYTEREV'],
  [0xfff8, 0x04c0, 'ColdFire', 'FF1'],
  [0xfff8, 0x4c80, 'ColdFire', 'SATS'],
  [0xffff, 0x4ac8, 'ColdFire', 'HALT'],
  [0xffff, 0x4acc, 'ColdFire', 'PULSE'],
  [0xf180, 0x7100, 'ColdFire', 'MVS'],
  [0xf180, 0x7180, 'ColdFire', 'MVZ'],
  [0xf1c0, 0xa140, 'ColdFire', 'MOV3Q'],
  [0xf100, 0xa000, 'ColdFire', (_, second) => (second & 0x100 ? 'MSAC' : 'MAC')],
  [0xf100, 0xa100, 'ColdFire', 'MOVE for the MAC unit'],
  [0xffc0, 0xfbc0, 'ColdFire', 'WDEBUG'],
  [0xff00, 0xfb00, 'ColdFire', 'WDDATA'],
];

// prettier-ignore
const CONTROL_REGISTERS: Readonly<Partial<Record<number, readonly [string, Family]>>> = {
  0x002: ['CACR', '68020'], 0x802: ['CAAR', '68020'], 0x803: ['MSP', '68020'], 0x804: ['ISP', '68020'],
  0x003: ['TC', '68040'], 0x004: ['ITT0', '68040'], 0x005: ['ITT1', '68040'], 0x006: ['DTT0', '68040'],
  0x007: ['DTT1', '68040'], 0x805: ['MMUSR', '68040'], 0x806: ['URP', '68040'], 0x807: ['SRP', '68040'],
  0x008: ['BUSCR', '68060'], 0x808: ['PCR', '68060'],
  0xc00: ['ROMBAR', 'ColdFire'], 0xc04: ['RAMBAR0', 'ColdFire'], 0xc05: ['RAMBAR1', 'ColdFire'],
  0xc0f: ['MBAR', 'ColdFire'],
};

const MOVEC = 0x4e7a;
const FULL_EXTENSION = 0x0100;
const INDIRECTION = 0x0007;
/** An index word comes no later than this, after a first operand of five words. */
const LAST_INDEX_WORD = 12;

function controlRegister(second: number): Foreign | undefined {
  const known = CONTROL_REGISTERS[second & 0xfff];
  return known && { name: 'MOVEC', family: known[1], feature: `the control register ${known[0]}` };
}

/** It is memory-indirect if plain index words in its place would make an instruction of it. */
function memoryIndirect(words: WordReader, address: number): Foreign | undefined {
  for (let first = address + 2; first <= address + LAST_INDEX_WORD; first += 2) {
    if (!(words(first) & FULL_EXTENSION && words(first) & INDIRECTION)) continue;
    const { op, mnemonic } = decodeFrom((at) => (at < first ? words(at) : 0), address);
    if (op !== 'illegal')
      return { name: mnemonic.toUpperCase(), family: '68020', feature: 'a memory-indirect addressing mode' };
  }
  return undefined;
}

/** What the words at `address` would be on another processor. They must be illegal on this one. */
export function identifyForeign(words: WordReader, address: number): Foreign | undefined {
  const [opcode, second] = [words(address), words(address + 2)];
  if ((opcode & ~1) === MOVEC) return controlRegister(second);
  const pattern = PATTERNS.find(([mask, match]) => (opcode & mask) === match);
  if (!pattern) return memoryIndirect(words, address);
  const [, , family, namer] = pattern;
  const name = typeof namer === 'string' ? namer : namer(opcode, second);
  return name === undefined ? undefined : { name, family };
}
