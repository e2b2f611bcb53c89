/** Unbounded integers, in which tests work out what an instruction must give. */
import { C, N, V, X, Z } from './harness.ts';

export type Bits = 8 | 16 | 32;

/** Each width with its code in bits 7-6 of an opcode. */
export const WIDTHS: readonly (readonly [bits: Bits, field: number])[] = [
  [8, 0x00],
  [16, 0x40],
  [32, 0x80],
];

export const unsigned = (bits: number, value: bigint | number) => BigInt.asUintN(bits, BigInt(value));
export const signed = (bits: number, value: bigint | number) => BigInt.asIntN(bits, BigInt(value));

/** As a register holds it. */
export const long = (value: bigint | number) => Number(unsigned(32, value));

/** A register after an operation on its low `bits`. */
export function merged(bits: number, register: number, value: bigint): number {
  return long(BigInt(register) - unsigned(bits, register) + unsigned(bits, value));
}

/** Values at and beside each point where a carry, a sign or a half changes, and two without a pattern. */
export function edges(bits: Bits): number[] {
  const half = 2 ** (bits / 2);
  const sign = 2 ** (bits - 1);
  const near = [0, half / 2, half, sign / 2, sign, -half].flatMap((point) => [point - 1, point, point + 1]);
  return [...new Set([...near, 2, 7, 0x1b5d3c97, 0xc6a4e862].map((value) => Number(unsigned(bits, value))))];
}

/** `value` in the low `bits` of a register whose other bits must neither matter nor change. */
export function dressed(bits: number, value: number): number {
  return merged(bits, 0xa5c3965a, BigInt(value));
}

export function ccr(flags: { x?: unknown; n?: unknown; z?: unknown; v?: unknown; c?: unknown }): number {
  return (flags.x ? X : 0) | (flags.n ? N : 0) | (flags.z ? Z : 0) | (flags.v ? V : 0) | (flags.c ? C : 0);
}

export function signAndZero(bits: number, value: bigint): { n: boolean; z: boolean } {
  return { n: signed(bits, value) < 0n, z: unsigned(bits, value) === 0n };
}

/** Every combination of one item from each list. */
export function combinations<T extends unknown[]>(...lists: { [K in keyof T]: readonly T[K][] }): T[] {
  return lists.reduce<unknown[][]>(
    (rows, list) => rows.flatMap((row) => list.map((item) => [...row, item])),
    [[]],
  ) as T[];
}
