import { CPU_SPACE, FAST_CYCLE } from '../../cpu/bus.ts';
import { hex } from '../../hex.ts';
import { NORMAL_CYCLE } from '../bus/cycle.ts';
import { ADDRESS_SPACE, repeatSize, type Span } from '../bus/span.ts';
import type { MemoryConfig, PortWidth } from '../config.ts';
import type { Binding } from '../module.ts';
import type { Fact } from '../registers.ts';
import { CHIP_SELECTS, type ChipSelectRegister, CS_BASE, CS_MASK, PortSize } from './registers.ts';

/** What an asserted chip select does to a cycle. */
export interface Select {
  readonly index: number;
  readonly global: boolean;
  readonly writeProtected: boolean;
  /** The length of the cycle, or Infinity if it waits for an external DSACK. */
  readonly clocks: number;
  readonly width: PortWidth;
  /** The unbroken run of addresses that it covers. A mask with holes gives several. */
  readonly blockSize: number;
}

export interface ChipSelectsState {
  readonly global: boolean;
  readonly masks: readonly number[];
  readonly bases: readonly number[];
}

const GLOBAL: Select = {
  index: 0,
  global: true,
  writeProtected: false,
  clocks: NORMAL_CYCLE + 3,
  width: 16,
  blockSize: ADDRESS_SPACE,
};

export class ChipSelects {
  private state: ChipSelectsState = { global: true, masks: [0, 0, 0, 0], bases: [0, 0, 0, 0] };

  constructor(
    private readonly sim40: { readonly fullIrq: boolean },
    private readonly remap: () => void,
  ) {}

  /** CS0 answers every cycle, as it does from reset until its V bit is set. */
  get global(): boolean {
    return this.state.global;
  }

  /** With FIRQ set the selects still time cycles, but reach no memory. */
  get havePins(): boolean {
    return !this.sim40.fullIrq;
  }

  /** The select that asserts for the span's address. */
  match(span: Span, fc: number): Select | undefined {
    if (this.global) return GLOBAL;
    for (const index of CHIP_SELECTS) {
      const mask = this.state.masks[index];
      const base = this.state.bases[index];
      if (!(base & CS_BASE.V) || ((fc << 4) ^ base) & ~mask & CS_MASK.FCM) continue;
      if (base & CS_BASE.NCS && (fc & 7) === CPU_SPACE) continue;
      const differing = (span.address ^ base) & ~mask & CS_MASK.AM;
      if (differing === 0) {
        const select = this.select(index);
        span.block(select.blockSize);
        return select;
      }
      span.block(2 ** (31 - Math.clz32(differing)));
    }
    return undefined;
  }

  bindings(): Record<ChipSelectRegister, Binding> {
    const binding = (list: 'masks' | 'bases', index: number): Binding => ({
      get: () => this.state[list][index],
      set: (value) => this.write(list, index, value),
    });
    return Object.fromEntries(
      CHIP_SELECTS.flatMap((n) => [
        [`CS${n}AM`, binding('masks', n)],
        [`CS${n}BA`, binding('bases', n)],
      ]),
    ) as Record<ChipSelectRegister, Binding>;
  }

  /** Places each memory that has a select and a base, open to all spaces but CPU space, with no wait states. */
  programFor(memories: readonly MemoryConfig[]): void {
    for (const { chipSelect, base, size, width } of memories) {
      if (chipSelect === undefined || base === undefined) continue;
      const portSize = width === 8 ? PortSize.BYTE : PortSize.WORD;
      this.write('masks', chipSelect, (((repeatSize(size) - 1) & CS_MASK.AM) | CS_MASK.FCM | portSize) >>> 0);
      this.write('bases', chipSelect, ((base & CS_BASE.BA) | CS_BASE.NCS | CS_BASE.V) >>> 0);
    }
    // Only setting its V bit ends global CS0. Clearing the bit again leaves the others in charge.
    if (!this.global) return;
    this.write('bases', 0, CS_BASE.V);
    this.write('bases', 0, 0);
  }

  facts(): Fact[] {
    return CHIP_SELECTS.map((index) => ({ name: `CS${index}`, value: this.describe(index) }));
  }

  reset(): void {
    const bases = this.state.bases.map((base) => (base & ~(CS_BASE.NCS | CS_BASE.V)) >>> 0);
    this.restore({ ...this.state, global: true, bases });
  }

  save(): ChipSelectsState {
    return this.state;
  }

  restore(state: ChipSelectsState): void {
    if (state === this.state) return;
    this.state = state;
    this.remap();
  }

  private write(list: 'masks' | 'bases', index: number, value: number): void {
    if (value === this.state[list][index]) return;
    const state = { ...this.state, [list]: this.state[list].with(index, value) };
    this.restore({ ...state, global: state.global && !(state.bases[0] & CS_BASE.V) });
  }

  private select(index: number): Select {
    const mask = this.state.masks[index];
    const base = this.state.bases[index];
    const portSize = mask & CS_MASK.PS;
    const compared = ~mask & CS_MASK.AM;
    const waited = portSize === PortSize.EXTERNAL ? Infinity : NORMAL_CYCLE + ((mask & CS_MASK.DD) >>> 2);
    return {
      index,
      global: false,
      writeProtected: (base & CS_BASE.WP) !== 0,
      clocks: base & CS_BASE.FTE ? FAST_CYCLE : waited,
      width: portSize === PortSize.BYTE ? 8 : 16,
      blockSize: compared === 0 ? ADDRESS_SPACE : (compared & -compared) >>> 0,
    };
  }

  private describe(index: number): string {
    if (this.global) return index === 0 ? 'global: every address' : 'off until CS0 is made valid';
    const mask = this.state.masks[index];
    const base = this.state.bases[index];
    if (!(base & CS_BASE.V)) return 'off';
    const { blockSize, width, clocks, writeProtected } = this.select(index);
    const start = (base & ~mask & CS_BASE.BA) >>> 0;
    return [
      `${hex(start)}-${hex(start + blockSize - 1)}`,
      ...(mask >>> 0 >= blockSize ? ['repeated'] : []),
      clocks === Infinity ? 'external DSACK' : `${width}-bit, ${clocks} clocks`,
      ...(writeProtected ? ['write-protected'] : []),
    ].join(', ');
  }
}
