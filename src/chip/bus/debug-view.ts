import { BUS_ERROR, SUPERVISOR_DATA, SUPERVISOR_PROGRAM, USER_DATA, USER_PROGRAM } from '../../cpu/bus.ts';
import type { Memory } from '../../cpu/memory.ts';
import type { BoardMemory } from '../config.ts';
import type { ChipSelects } from '../sim40/chip-selects.ts';
import { type AddressMap, memoryIndex, type Route, type Target } from './address-map.ts';
import type { RegisterBlock } from './register-block.ts';
import { ADDRESS_SPACE, Span } from './span.ts';

/** For each memory, the addresses at its `base` that a debugger has written while global CS0 covered them. */
export type DebugViewState = readonly (readonly [start: number, end: number] | null)[];

/** A run of bytes that all go to one target. */
interface Piece {
  readonly address: number;
  readonly length: number;
  readonly target: Target;
  /** Found at its `base`, where the CPU does not see it yet. */
  readonly early: boolean;
}

type Purpose = 'read' | 'write';

/** A chip select may admit only some spaces. A debugger looks in each. */
const SPACES = [SUPERVISOR_DATA, SUPERVISOR_PROGRAM, USER_DATA, USER_PROGRAM];

function answers({ target }: Route): boolean {
  return target.kind !== 'none' && target.kind !== 'empty';
}

/**
 * Memory as a debugger sees it. An address means what it means to the CPU, and where that is nothing, the memory
 * whose `base` covers it.
 *
 * Under global CS0 the CPU sees the boot ROM everywhere. Reads show that, but a write goes to the memory whose
 * `base` covers it, and from then on reads of those bytes follow it. Other writes reach the boot ROM only in its
 * copy at address 0, so that an image linked for the wrong board is refused and does not wrap around the ROM.
 */
export class DebugView {
  private loaded: DebugViewState;
  /** Where bases overlap, the lowest chip select will win. */
  private readonly homes: readonly BoardMemory[];

  constructor(
    private readonly memory: Memory,
    private readonly memories: readonly BoardMemory[],
    private readonly map: AddressMap,
    private readonly block: RegisterBlock,
    private readonly chipSelects: ChipSelects,
  ) {
    this.loaded = memories.map(() => null);
    this.homes = memories.toSorted((a, b) => (a.chipSelect ?? 4) - (b.chipSelect ?? 4));
  }

  peek(address: number, length: number, fc?: number): Uint8Array {
    // A breakpoint's condition reads a few bytes of one memory at every hit.
    const first = length > 0 && address < ADDRESS_SPACE && this.locate(address, length, 'read', fc);
    if (first && first.length === length) return this.read(first) ?? new Uint8Array();
    const parts: Uint8Array[] = [];
    for (const piece of this.pieces(address, length, 'read', fc)) {
      const bytes = this.read(piece);
      if (!bytes) break;
      parts.push(bytes);
    }
    const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
    let at = 0;
    for (const part of parts) {
      whole.set(part, at);
      at += part.length;
    }
    return whole;
  }

  peekLong(address: number, fc: number): number {
    const { target, end } = this.map.route(address, fc);
    if (target.kind !== 'memory') return BUS_ERROR;
    const index = memoryIndex(target, address);
    if (address + 4 <= end && index + 4 <= target.memory.size) {
      return this.memory.read(target.memory.offset + index, 4);
    }
    const bytes = this.peek(address, 4, fc);
    return bytes.length === 4 ? bytes.reduce((value, byte) => value * 0x100 + byte) : BUS_ERROR;
  }

  pokeable(address: number, length: number): number {
    let count = 0;
    for (const piece of this.pieces(address, length, 'write')) {
      if (piece.target.kind !== 'memory') break;
      count += piece.length;
    }
    return count;
  }

  poke(address: number, data: Uint8Array): boolean {
    if (this.pokeable(address, data.length) < data.length) return false;
    for (const { address: at, length, target, early } of this.pieces(address, data.length, 'write')) {
      if (target.kind !== 'memory') continue;
      const bytes = data.subarray(at - address, at - address + length);
      this.memory.writeBlock(target.memory.offset + memoryIndex(target, at), bytes);
      if (early && this.chipSelects.global) this.noteLoaded(target.memory, at, at + length);
    }
    return true;
  }

  awaitsChipSelect(address: number): boolean {
    return this.locate(address, 1, 'write').early;
  }

  /** Once the firmware has a map of its own, what was loaded before no longer hides the boot ROM after a reset. */
  mapChanged(): void {
    if (!this.chipSelects.global) this.loaded = this.memories.map(() => null);
  }

  save(): DebugViewState {
    return this.loaded;
  }

  restore(state: DebugViewState): void {
    this.loaded = state;
  }

  private *pieces(address: number, length: number, purpose: Purpose, fc?: number): Generator<Piece> {
    const end = Math.min(address + length, ADDRESS_SPACE);
    for (let at = address; at < end;) {
      const piece = this.locate(at, end - at, purpose, fc);
      yield piece;
      at += piece.length;
    }
  }

  private locate(address: number, most: number, purpose: Purpose, fc?: number): Piece {
    const span = new Span(address);
    span.within(address, most);
    const live = this.liveRoute(span, fc === undefined ? SPACES : [fc]);
    const target = fc === undefined ? this.choose(span, live, purpose) : live.target;
    if (target.kind === 'memory') span.within(address - memoryIndex(target, address), target.memory.size);
    return {
      address,
      length: span.end - address,
      target,
      early: target !== live.target && target.kind === 'memory',
    };
  }

  private liveRoute(span: Span, spaces: readonly number[]): Route {
    let first: Route | undefined;
    for (const fc of spaces) {
      const route = this.map.route(span.address, fc);
      span.within(route.start, route.end - route.start);
      if (answers(route)) return route;
      first ??= route;
    }
    return first ?? this.map.route(span.address, SUPERVISOR_DATA);
  }

  private choose(span: Span, live: Route, purpose: Purpose): Target {
    const { target } = live;
    const boot = this.chipSelects.global && target.kind === 'memory' && target.memory.chipSelect === 0;
    if (!boot && answers(live)) return target;

    const home = this.homes.find(({ base, size }) => base !== undefined && span.within(base, size));
    const atHome: Target | undefined = home && {
      kind: 'memory',
      memory: home,
      origin: home.base ?? 0,
      mask: -1,
    };
    if (!boot) return atHome ?? target;
    if (home === target.memory) return target;
    if (purpose === 'read') {
      const loaded = home && this.loaded[this.memories.indexOf(home)];
      return atHome && loaded && span.within(loaded[0], loaded[1] - loaded[0]) ? atHome : target;
    }
    const { base, size } = target.memory;
    return atHome ?? (base === undefined || span.within(0, size) ? target : { kind: 'none' });
  }

  private noteLoaded(memory: BoardMemory, start: number, end: number): void {
    const index = this.memories.indexOf(memory);
    const [oldStart, oldEnd] = this.loaded[index] ?? [start, end];
    this.loaded = this.loaded.with(index, [Math.min(start, oldStart), Math.max(end, oldEnd)]);
  }

  private read({ address, length, target }: Piece): Uint8Array | undefined {
    switch (target.kind) {
      case 'memory':
        return this.memory.readBlock(target.memory.offset + memoryIndex(target, address), length);
      case 'registers':
        return Uint8Array.from({ length }, (_, n) => this.block.peek(address + n - this.block.base));
      case 'device': {
        const { device, origin } = target;
        return device.peek && Uint8Array.from({ length }, (_, n) => device.peek?.(address + n - origin) ?? 0);
      }
      case 'empty':
        return new Uint8Array(length).fill(0xff);
      case 'none':
        return undefined;
    }
  }
}
