/** Baud rates and the shape of a character on the line, from the mode and clock select registers. */
import type { ChipConfig } from '../config.ts';
import { MR1, MR2 } from './registers.ts';

/** A character on the line. Times are in seconds. */
export interface Frame {
  readonly start: number;
  readonly bitTime: number;
  readonly end: number;
  readonly data: number;
  /** The levels after the start bit, first bit lowest. All above the payload are ones. */
  readonly levels: number;
  readonly payloadBits: number;
}

/** From the crystal to 16 times the baud rate, for each of the two sets. */
const DIVISORS = [
  [4608, 2096, 1712, 1152, 768, 384, 192, 220, 96, 48, 32, 24, 6, 3],
  [3072, 2096, 1712, 1536, 768, 384, 192, 115, 96, 48, 128, 24, 12, 6],
];
const SCLK_16X = 0xe;
const SCLK_1X = 0xf;

export const Parity = { WITH: 0x00, FORCED: 0x08, NONE: 0x10, MULTIDROP: 0x18 } as const;

/** 0 if it needs SCLK and the board has none. */
export function baudRate(code: number, secondSet: boolean, clocks: ChipConfig['serial']): number {
  if (code >= SCLK_16X) return clocks.sclkHz / (code === SCLK_1X ? 1 : 16);
  return clocks.crystalHz / (16 * DIVISORS[secondSet ? 1 : 0][code]);
}

export function dataBits(mr1: number): number {
  return 5 + (mr1 & MR1.BC);
}

export function dataOf(mr1: number, bits: number): number {
  return bits & ((1 << dataBits(mr1)) - 1);
}

/** The bits between the start bit and the stop bit. */
export function payloadBits(mr1: number): number {
  return dataBits(mr1) + ((mr1 & MR1.PM) === Parity.NONE ? 0 : 1);
}

/** The data with its parity or address bit above it, in the order sent. */
export function payload(mr1: number, byte: number): number {
  const data = dataOf(mr1, byte);
  if ((mr1 & MR1.PM) === Parity.NONE) return data;
  let extra = mr1 & MR1.PT ? 1 : 0;
  if ((mr1 & MR1.PM) === Parity.WITH) for (let rest = data; rest !== 0; rest >>>= 1) extra ^= rest & 1;
  return data | (extra << dataBits(mr1));
}

export function stopBits(mr1: number, mr2: number, code: number): number {
  const length = mr2 & MR2.SB;
  if (code === SCLK_1X) return length < 8 ? 1 : 2;
  return (length + (length < 8 && dataBits(mr1) > 5 ? 9 : 17)) / 16;
}

export function frameBits(mr1: number, mr2: number, code: number): number {
  return 1 + payloadBits(mr1) + stopBits(mr1, mr2, code);
}

export function makeFrame(
  mr1: number,
  mr2: number,
  code: number,
  baud: number,
  byte: number,
  start: number,
): Frame {
  const bits = payloadBits(mr1);
  return {
    start,
    bitTime: 1 / baud,
    end: start + frameBits(mr1, mr2, code) / baud,
    data: dataOf(mr1, byte),
    levels: payload(mr1, byte) | (-1 << bits),
    payloadBits: bits,
  };
}
