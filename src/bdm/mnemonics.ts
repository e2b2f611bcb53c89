/** The language of BDM scripts: the manual's mnemonics, and a few words for the pins and for waiting. */
import { parseNumber } from '../board/numbers.ts';
import type { Size } from '../cpu/bus.ts';
import { UserError } from '../errors.ts';
import { table } from '../table.ts';
import { Opcode, SystemRegister } from './opcodes.ts';
import { checkLength, parseWord, quote } from './wire.ts';

export type Statement =
  | { readonly kind: 'readRegister'; readonly opcode: number; readonly name: string }
  | { readonly kind: 'writeRegister'; readonly opcode: number; readonly value: number }
  /** With no address these go on from the last one, as DUMP and FILL do. */
  | { readonly kind: 'read'; readonly size: Size; readonly address?: number; readonly count: number }
  | { readonly kind: 'write'; readonly size: Size; readonly address?: number; readonly values: number[] }
  | { readonly kind: 'call'; readonly address: number }
  | { readonly kind: 'go' | 'rst' | 'nop' | 'halt' | 'resetHalt' | 'resetRun' | 'status' | 'help' }
  | { readonly kind: 'step'; readonly count: number }
  | { readonly kind: 'wait'; readonly milliseconds: number }
  | { readonly kind: 'showFrames'; readonly on: boolean }
  | { readonly kind: 'frames'; readonly words: number[] };

type FindSymbol = (name: string) => { readonly address: number } | undefined;

/** How long a running CPU is given to enter background mode, in emulated time. */
export const DEFAULT_WAIT_MS = 10_000;
const MAX_WAIT_MS = 3_600_000;
const MAX_COUNT = 1 << 24;

const SIZES = new Map<string, Size>([
  ['B', 1],
  ['W', 2],
  ['L', 4],
]);

/** `#` before a number marks it as immediate, as in assembly, and otherwise begins a comment. */
const COMMENT = /^\s*[*#]|;|\/\/|#(?![-$%\d])/;

type Registers = ReadonlyMap<string, number>;

const eight = (letter: string, first: number): [string, number][] =>
  Array.from({ length: 8 }, (_, n) => [`${letter}${n}`, first + n]);
/** RDREG and RAREG are one command with an A/D bit, so each takes either kind. */
const GENERAL: Registers = new Map([...eight('D', 0), ...eight('A', 8), ['SP', 15]]);
const SYSTEM: Registers = new Map([...Object.entries(SystemRegister), ['PC', SystemRegister.RPC]]);

function parseInteger(text: string): number {
  if (/^%[01]+$/.test(text)) return parseInt(text.slice(1), 2);
  return text.startsWith('-') ? 0 - parseNumber(text.slice(1)) : parseNumber(text);
}

class Operands {
  private next = 0;

  constructor(
    private readonly words: readonly string[],
    private readonly findSymbol: FindSymbol,
  ) {}

  get atEnd(): boolean {
    return this.next === this.words.length;
  }

  word(what: string): string {
    if (this.atEnd) throw new UserError(`Missing ${what}`);
    return this.words[this.next++];
  }

  register(registers: Registers): { name: string; code: number } {
    const word = this.word('a register');
    const name = word.toUpperCase().replace(/^%/, '');
    const code = registers.get(name);
    if (code !== undefined) return { name, code };
    const choices = registers === GENERAL ? 'D0-D7 or A0-A7' : Object.keys(SystemRegister).join(', ');
    throw new UserError(`Expected ${choices}, not ${quote(word)}`);
  }

  /** A negative one is taken in two's complement. */
  value(what: string, size: Size = 4): number {
    const range = 2 ** (8 * size);
    const value = this.integer(what, -range / 2, range - 1, `does not fit in ${8 * size} bits`);
    return (value + range) % range;
  }

  count(what: string, fallback: number, most: number): number {
    return this.atEnd ? fallback : this.integer(what, 1, most, `is not between 1 and ${most}`);
  }

  /** One or more. */
  data(size: Size): number[] {
    const values = [this.value('the data', size)];
    while (!this.atEnd) values.push(this.value('the data', size));
    return values;
  }

  private integer(what: string, least: number, most: number, otherwise: string): number {
    const word = this.word(what);
    const value = this.findSymbol(word)?.address ?? parseInteger(word.replace(/^#/, ''));
    if (!Number.isInteger(value)) {
      throw new UserError(`${quote(word)} is not a number or a known symbol. Hexadecimal needs $ or 0x`);
    }
    if (value < least || value > most) throw new UserError(`${quote(word)} ${otherwise}`);
    return value;
  }
}

interface Form {
  /** One that takes a size has `.s` after its name. */
  readonly usage: string;
  readonly summary: string;
  parse(operands: Operands, size: Size): Statement;
}

function form(usage: string, summary: string, parse: Form['parse']): [string, Form] {
  return [usage.split(/[. ]/)[0], { usage, summary, parse }];
}

function readRegister(opcode: number, registers: Registers): Form['parse'] {
  return (operands) => {
    const { name, code } = operands.register(registers);
    return { kind: 'readRegister', opcode: opcode + code, name };
  };
}

function writeRegister(opcode: number, registers: Registers): Form['parse'] {
  return (operands) => ({
    kind: 'writeRegister',
    opcode: opcode + operands.register(registers).code,
    value: operands.value('the value'),
  });
}

const FORMS = new Map([
  form('RDREG Dn', 'Read a data register', readRegister(Opcode.RDREG, GENERAL)),
  form('RAREG An', 'Read an address register', readRegister(Opcode.RDREG, GENERAL)),
  form('WDREG Dn, VALUE', 'Write a data register', writeRegister(Opcode.WDREG, GENERAL)),
  form('WAREG An, VALUE', 'Write an address register', writeRegister(Opcode.WDREG, GENERAL)),
  form('RSREG NAME', `Read ${Object.keys(SystemRegister).join(', ')}`, readRegister(Opcode.RSREG, SYSTEM)),
  form('WSREG NAME, VALUE', 'Write one of those', writeRegister(Opcode.WSREG, SYSTEM)),
  form('READ.s ADDRESS', 'Read in the space that SFC names; s is B, W or L', (operands, size) => ({
    kind: 'read',
    size,
    address: operands.value('the address'),
    count: 1,
  })),
  form('WRITE.s ADDRESS, DATA...', 'Write in the space that DFC names', (operands, size) => ({
    kind: 'write',
    size,
    address: operands.value('the address'),
    values: operands.data(size),
  })),
  form('DUMP.s [COUNT]', 'Read on from the last READ or DUMP', (operands, size) => ({
    kind: 'read',
    size,
    count: operands.count('the count', 1, MAX_COUNT),
  })),
  form('FILL.s DATA...', 'Write on from the last WRITE or FILL', (operands, size) => ({
    kind: 'write',
    size,
    values: operands.data(size),
  })),
  form('GO', 'Run from RPC', () => ({ kind: 'go' })),
  form('CALL ADDRESS', 'Push RPC, and run from ADDRESS', (operands) => ({
    kind: 'call',
    address: operands.value('the address'),
  })),
  form('RST', 'Reset the modules but not the CPU', () => ({ kind: 'rst' })),
  form('NOP', 'Do nothing', () => ({ kind: 'nop' })),
  form('HALT', 'Enter background mode', () => ({ kind: 'halt' })),
  form('STEP [COUNT]', 'GO with BKPT held low', (operands) => ({
    kind: 'step',
    count: operands.count('the count', 1, MAX_COUNT),
  })),
  form('RESET-HALT', 'Reset into background mode', () => ({ kind: 'resetHalt' })),
  form('RESET-RUN', 'Reset, then GO', () => ({ kind: 'resetRun' })),
  form('STATUS', 'Say whether the CPU is frozen or running', () => ({ kind: 'status' })),
  form(
    'WAIT [MILLISECONDS]',
    'Let the CPU run until it freezes, or for this much emulated time',
    (operands) => ({
      kind: 'wait',
      milliseconds: operands.count('the time', DEFAULT_WAIT_MS, MAX_WAIT_MS),
    }),
  ),
  form('FRAMES ON|OFF', 'Show the frames of each command', (operands) => {
    const word = operands.word('ON or OFF');
    if (!/^(on|off)$/i.test(word)) throw new UserError(`Expected ON or OFF, not ${quote(word)}`);
    return { kind: 'showFrames', on: word.toUpperCase() === 'ON' };
  }),
  form('HELP', 'List the commands', () => ({ kind: 'help' })),
]);

export function help(): string {
  const rows = [...FORMS.values()].map(({ usage, summary }) => [usage, summary]);
  return table([...rows, ['2180 0000 0000', 'Shift in these hexadecimal words']]);
}

/** Undefined for a line with nothing but a comment. */
export function parseStatement(line: string, findSymbol: FindSymbol): Statement | undefined {
  checkLength(line);
  // DOS editors end a file with ^Z.
  const code = line.split(COMMENT, 1)[0].replaceAll('\x1a', ' ');
  const [first, ...rest] = code.match(/[^\s,]+/g) ?? [];
  if (first === undefined) return undefined;
  if (/^(0x|\$)?[\da-f]{4}$/i.test(first)) return { kind: 'frames', words: [first, ...rest].map(parseWord) };

  const [name, ...suffixes] = first.toUpperCase().replaceAll('_', '-').split('.');
  const found = FORMS.get(name);
  if (!found) throw new UserError(`There is no BDM command ${quote(first)}. HELP lists them`);
  try {
    const sized = found.usage.startsWith(`${name}.s`);
    const size = suffixes.length === 0 ? 2 : sized ? SIZES.get(suffixes.join('.')) : undefined;
    if (!size) throw new UserError(sized ? 'The size is .B, .W or .L' : `${name} takes no size`);
    const operands = new Operands(rest, findSymbol);
    const statement = found.parse(operands, size);
    if (!operands.atEnd) throw new UserError(`Unexpected ${quote(operands.word('more'))}`);
    return statement;
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${error.message}. Usage: ${found.usage}`) : error;
  }
}
