/** The shape of a module's register table, which drives bus decoding, register views and the SVD file. */
import type { Size } from '../cpu/bus.ts';

export interface Field {
  readonly name: string;
  /** The lowest bit. */
  readonly bit: number;
  readonly width: number;
  readonly description: string;
  /** Where it differs from the register's. */
  readonly access?: 'read-only' | 'write-1-to-clear';
  /** What each value means, where that has a name. */
  readonly values?: Readonly<Record<number, string>>;
}

export interface Register<Name extends string = string> {
  readonly name: Name;
  /** From the start of the module. A read-only and a write-only register may share one. */
  readonly offset: number;
  readonly size: Size;
  /** Null where reset leaves it alone. */
  readonly reset: number | null;
  readonly access: 'read-write' | 'read-only' | 'write-only';
  /** True if user mode may never reach it. Otherwise the module's SUPV bit decides. */
  readonly supervisor: boolean;
  /** True if reading it changes something. */
  readonly readChanges: boolean;
  readonly description: string;
  /** From the highest bit down. Bits in no field read as 0. */
  readonly fields: readonly Field[];
}

export interface RegisterTable<Name extends string = string> {
  readonly name: string;
  readonly description: string;
  /** From the base address in MBAR. */
  readonly offset: number;
  readonly size: number;
  readonly registers: readonly Register<Name>[];
}

/** Something that follows from a module's registers, such as a baud rate. */
export interface Fact {
  readonly name: string;
  readonly value: number | string;
  readonly unit?: 'Hz' | 's' | 'baud' | 'clocks' | 'bytes';
}

/** A field from the manual's bit numbers: `field('IARB', [3, 0], ...)` or `field('SUPV', 7, ...)`. */
export function field(
  name: string,
  bits: number | readonly [high: number, low: number],
  description: string,
  more: Pick<Field, 'access' | 'values'> = {},
): Field {
  const [high, low] = typeof bits === 'number' ? [bits, bits] : bits;
  return { name, bit: low, width: high - low + 1, description, ...more };
}

type RegisterOptions = Partial<Pick<Register, 'access' | 'supervisor' | 'readChanges' | 'fields'>>;

/** Without `fields`, the whole register is one. */
export function register<Name extends string>(
  name: Name,
  offset: number,
  size: Size,
  reset: number | null,
  description: string,
  options: RegisterOptions = {},
): Register<Name> {
  const { access = 'read-write', supervisor = false, readChanges = false } = options;
  const fields = options.fields ?? [field(name, [8 * size - 1, 0], description)];
  return { name, offset, size, reset, access, supervisor, readChanges, description, fields };
}

export function fieldValue({ bit, width }: Field, value: number): number {
  return (value >>> bit) % 2 ** width;
}

/** The bits of the fields that have this `access`. */
export function fieldMask({ fields }: Register, access: Field['access']): number {
  return fields.reduce((mask, f) => (f.access === access ? mask | ((2 ** f.width - 1) << f.bit) : mask), 0);
}

/** Gives its reset value to each register that `state` holds under its own name, but for those in `keep`. */
export function resetRegisters(table: RegisterTable, state: object, keep: readonly string[] = []): void {
  for (const { name, reset } of table.registers) {
    if (reset !== null && name in state && !keep.includes(name)) Object.assign(state, { [name]: reset });
  }
}

/** The bits that the MCRs have in common. */
export const MCR = { STP: 0x8000, FRZ1: 0x4000, SUPV: 0x0080, IARB: 0x000f } as const;

export const STP_FIELD = field('STP', 15, 'Stop the clocks of the module; only MCR can then be reached');
export const FRZ_FIELD = field('FRZ', [14, 13], 'Response to FREEZE', {
  values: { 0: 'ignore', 2: 'freeze' },
});
export const SUPV_FIELD = field('SUPV', 7, 'Keep user mode out of all registers');
export const IARB_FIELD = field('IARB', [3, 0], 'Interrupt arbitration priority; 0 never wins');

/** The layout of PICR, a timer's IR and a DMA channel's INTR. Nothing lies above the level. */
export const enum IR {
  LEVEL_SHIFT = 8,
  VECTOR = 0xff,
}

export function interruptFields(level: string, vector: string): Field[] {
  return [
    field(level, [10, 8], 'Interrupt level', { values: { 0: 'no interrupt' } }),
    field(vector, [7, 0], 'Interrupt vector number'),
  ];
}
