/** C's printf for a 32-bit target. Strings here hold one byte a character. */
import { AgentError, type AgentTarget, readString } from './target.ts';

const MAX_WIDTH = 1024;

const ESCAPES: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

/** Bits by length modifier. Those not listed are as wide as an int. */
const BITS: Readonly<Record<string, number>> = { hh: 8, h: 16, ll: 64, j: 64 };
const RADIX: Readonly<Record<string, number>> = { d: 10, i: 10, u: 10, o: 8, x: 16, X: 16 };

const ESCAPE = /\\(?:([0-7]{1,3})|x([0-9a-fA-F]{1,2})|(.))/gs;
const CONVERSION = /%([-+ #0]*)([1-9]\d*)?(?:\.(\d*))?(hh|ll|[hljzt])?(.?)/gs;

interface Conversion {
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
  readonly bits: number;
  readonly letter: string;
}

/** C's backslash escapes. GDB sends a format as the user typed it. */
export function expandEscapes(format: string): string {
  return format.replace(ESCAPE, (_, octal?: string, hexadecimal?: string, letter = '') => {
    if (octal) return String.fromCharCode(parseInt(octal, 8) & 0xff);
    return hexadecimal ? String.fromCharCode(parseInt(hexadecimal, 16)) : (ESCAPES[letter] ?? letter);
  });
}

function integer({ flags, width, precision, bits, letter }: Conversion, raw: bigint): string {
  const signed = letter === 'd' || letter === 'i';
  const value = signed ? BigInt.asIntN(bits, raw) : BigInt.asUintN(bits, raw);
  const magnitude = value === 0n ? '' : (value < 0n ? -value : value).toString(RADIX[letter]);
  let digits = magnitude.padStart(precision ?? 1, '0');
  let prefix = '';
  if (signed) prefix = value < 0n ? '-' : (['+', ' '].find((flag) => flags.includes(flag)) ?? '');
  else if (flags.includes('#') && letter === 'o' && !digits.startsWith('0')) prefix = '0';
  else if (flags.includes('#') && RADIX[letter] === 16 && value !== 0n) prefix = '0x';
  if (flags.includes('0') && !flags.includes('-') && precision === undefined) {
    digits = digits.padStart(width - prefix.length, '0');
  }
  return letter === 'X' ? (prefix + digits).toUpperCase() : prefix + digits;
}

function convert(conversion: Conversion, value: bigint, target: AgentTarget): string {
  const { letter, precision } = conversion;
  const address = Number(BigInt.asUintN(32, value));
  if (letter in RADIX) return integer(conversion, value);
  if (letter === 'c') return String.fromCharCode(address & 0xff);
  if (letter === 'p') return `0x${address.toString(16)}`;
  if (letter !== 's') throw new AgentError(`the server cannot print %${letter}; use "set dprintf-style gdb"`);
  if (address === 0) return '(null)';
  return Buffer.from(readString(target, address, precision ?? Infinity)).toString('latin1');
}

export function printf(format: string, values: readonly bigint[], target: AgentTarget): Uint8Array {
  let next = 0;
  const text = expandEscapes(format).replace(
    CONVERSION,
    (_, flags: string, width = '0', precision: string | undefined, modifier = '', letter: string) => {
      if (letter === '%') return '%';
      if (next === values.length) throw new AgentError('the format has more conversions than arguments');
      const conversion = {
        flags,
        width: Math.min(Number(width), MAX_WIDTH),
        precision: precision === undefined ? undefined : Math.min(Number(precision), MAX_WIDTH),
        bits: BITS[modifier] ?? 32,
        letter,
      };
      const field = convert(conversion, values[next++], target);
      return flags.includes('-') ? field.padEnd(conversion.width) : field.padStart(conversion.width);
    },
  );
  return Buffer.from(text, 'latin1');
}
