/**
 * An expression that the CPU can try at a breakpoint without leaving WebAssembly. While it gives 0, `Probe.breakpoint`
 * need not be asked. Values have 64 bits, and registers and memory are zero-extended.
 */
import type { Size } from './bus.ts';

/** The right side of a shift must be a constant below 64, and that of a division a positive one. */
// prettier-ignore
export type Operator =
  | 'add' | 'sub' | 'mul' | 'divS' | 'divU' | 'remS' | 'remU' | 'and' | 'or' | 'xor' | 'shl' | 'shrS' | 'shrU'
  | 'eq' | 'ltS' | 'ltU';

export type Qualifier =
  | { readonly kind: 'constant'; readonly value: bigint }
  /** D0-D7 and A0-A7. */
  | { readonly kind: 'register'; readonly number: number }
  /** Supervisor data, at the low 32 bits of the address. */
  | { readonly kind: 'memory'; readonly size: Size; readonly address: Qualifier }
  | {
      readonly kind: 'binary';
      readonly operator: Operator;
      readonly left: Qualifier;
      readonly right: Qualifier;
    }
  | {
      readonly kind: 'choice';
      readonly test: Qualifier;
      readonly then: Qualifier;
      readonly otherwise: Qualifier;
    };
