/** Names and quantities in words. */
import { Vector } from '../../cpu/exception.ts';
import { hex } from '../../hex.ts';

export type Row = readonly string[];

export const VECTORS = 256;
const TRAPS = 16;
const FIRST_USER_VECTOR = 64;
const LEVELS = 7;

/** The fixed vectors by the names that `monitor catch` takes. */
export const VECTOR_NAMES: ReadonlyMap<string, number> = new Map(
  Object.entries(Vector)
    .filter(([, vector]) => vector !== Vector.trap0)
    .map(([name, vector]) => [name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`), vector]),
);

const SPELLINGS: Readonly<Partial<Record<number, string>>> = {
  0: 'reset stack pointer',
  1: 'reset pc',
  [Vector.zeroDivide]: 'division by zero',
  [Vector.chk]: 'CHK exception',
  [Vector.trapcc]: 'TRAPcc exception',
  [Vector.lineA]: 'line A instruction',
  [Vector.lineF]: 'line F instruction',
};

export function isTrap(vector: number): boolean {
  return vector >= Vector.trap0 && vector < Vector.trap0 + TRAPS;
}

export function isInterrupt(vector: number): boolean {
  const automatic = vector >= Vector.spuriousInterrupt && vector <= Vector.spuriousInterrupt + LEVELS;
  return automatic || vector === Vector.uninitializedInterrupt || vector >= FIRST_USER_VECTOR;
}

export function vectorName(vector: number): string {
  const fixed = [...VECTOR_NAMES].find(([, number]) => number === vector)?.[0].replaceAll('-', ' ');
  if (vector in SPELLINGS || fixed) return SPELLINGS[vector] ?? fixed!;
  if (isTrap(vector)) return `trap #${vector - Vector.trap0}`;
  if (vector >= FIRST_USER_VECTOR) return 'user interrupt';
  return isInterrupt(vector) ? `level ${vector - Vector.spuriousInterrupt} autovector` : 'reserved';
}

const SPACES: Readonly<Partial<Record<number, string>>> = {
  1: 'user data',
  2: 'user program',
  5: 'supervisor data',
  6: 'supervisor program',
  7: 'CPU',
};

export function spaceName(fc: number): string {
  return `${SPACES[fc] ?? `function code ${fc}`} space`;
}

const SOURCE_NAMES: Readonly<Partial<Record<string, string>>> = {
  serial: 'the serial module',
  timer1: 'timer 1',
  timer2: 'timer 2',
  dma1: 'DMA channel 1',
  dma2: 'DMA channel 2',
  external: 'an outside bus master',
};

/** An interrupt source or a bus master, for use in a sentence. */
export function sourceName(name: string): string {
  return SOURCE_NAMES[name] ?? (name.startsWith('IRQ') ? name : `the ${name}`);
}

export function capitalized(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function listed(items: readonly string[], conjunction: 'and' | 'or'): string {
  return items.length < 2
    ? items.join('')
    : `${items.slice(0, -1).join(', ')} ${conjunction} ${items.at(-1)}`;
}

export function range(start: number, size: number): string {
  return `${hex(start)}-${hex(start + size - 1)}`;
}

const PREFIXES = [
  ['M', 1e6],
  ['k', 1e3],
  ['', 1],
  ['m', 1e-3],
  ['u', 1e-6],
] as const;

/** Such as `8.388608 MHz` or `9.765625 ms`. */
export function quantity(value: number, unit: string): string {
  const scaled = value > 0 && (unit === 'Hz' || (unit === 's' && value < 1));
  const [prefix, factor] = scaled ? (PREFIXES.find(([, least]) => value >= least) ?? ['n', 1e-9]) : ['', 1];
  return `${Number.isInteger(value / factor) ? value / factor : Number((value / factor).toPrecision(8))} ${prefix}${unit}`;
}
