import { CPU_SPACE, FAST_CYCLE, type Window } from '../../cpu/bus.ts';
import type { BoardMemory, PortWidth } from '../config.ts';
import type { Context } from '../module.ts';
import type { ChipSelects, Select } from '../sim40/chip-selects.ts';
import { IACK_SPACE, NORMAL_CYCLE } from './cycle.ts';
import type { Device } from './device.ts';
import type { Devices } from './devices.ts';
import { BLOCK_SIZE, type RegisterBlock } from './register-block.ts';
import { ADDRESS_SPACE, repeatSize, Span } from './span.ts';

/** An address less `origin`, and masked, is the offset into the memory or device. */
export type Target =
  | { readonly kind: 'memory'; readonly memory: BoardMemory; readonly origin: number; readonly mask: number }
  | { readonly kind: 'device'; readonly device: Device; readonly origin: number }
  | { readonly kind: 'registers' | 'empty' | 'none' };

export type MemoryTarget = Extract<Target, { kind: 'memory' }>;

/** What a cycle does anywhere from `start` up to `end`, in one space. */
export interface Route {
  readonly start: number;
  readonly end: number;
  readonly fc: number;
  readonly target: Target;
  readonly name: string;
  readonly chipSelect: number | null;
  readonly writeProtected: boolean;
  readonly width: PortWidth;
  /** The length of a cycle, unless a device says otherwise. */
  readonly clocks: number;
  /** When the chip select ends the cycle, or Infinity. */
  readonly selectClocks: number;
  /** The chip select is programmed for another width than its memory has. */
  readonly wrongWidth: boolean;
}

/** An 8-bit boot ROM must give its own DSACK0 ahead of global CS0's, which says 16 bits. */
const BOOT_DSACK_CYCLE = NORMAL_CYCLE + 2;
const WINDOW_ALIGNMENT = 8;
/** A mask with holes can make the pieces of a window tiny, so only so many are joined each way. */
const MAX_JOINS = 64;
const RECENT_ROUTES = 8;

export function memoryIndex({ origin, mask }: MemoryTarget, address: number): number {
  return (address - origin) & mask;
}

/** Decodes addresses: the register block, then the chip selects and the board's own logic. */
export class AddressMap {
  private readonly recent: Route[] = [];

  constructor(
    private readonly context: Context,
    private readonly memories: readonly BoardMemory[],
    private readonly chipSelects: ChipSelects,
    private readonly block: RegisterBlock,
    private readonly devices: Devices,
  ) {}

  changed(): void {
    this.recent.length = 0;
    this.context.cpu.mapChanged();
  }

  route(address: number, fc: number): Route {
    const { recent } = this;
    for (const route of recent) {
      if (route.fc === fc && address >= route.start && address < route.end) return route;
    }
    const route = this.decode(address, fc);
    if (recent.unshift(route) > RECENT_ROUTES) recent.pop();
    return route;
  }

  window(address: number, fc: number): Window | undefined {
    const route = this.route(address, fc);
    const { target, width, clocks } = route;
    if (target.kind !== 'memory' || fc === CPU_SPACE) return undefined;
    const { memory } = target;
    const first = address - memoryIndex(target, address);
    const last = first + memory.size;
    const joins = (other: Route): boolean =>
      other.target.kind === 'memory' &&
      other.target.memory === memory &&
      other.writeProtected === route.writeProtected &&
      other.width === width &&
      other.clocks === clocks;

    let { start, end } = route;
    for (let n = 0; n < MAX_JOINS && start > first; n++) {
      const below = this.decode(start - 1, fc);
      if (!joins(below)) break;
      start = below.start;
    }
    for (let n = 0; n < MAX_JOINS && end < last; n++) {
      const above = this.decode(end, fc);
      if (!joins(above)) break;
      end = above.end;
    }
    start = Math.ceil(Math.max(start, first) / WINDOW_ALIGNMENT) * WINDOW_ALIGNMENT;
    end = Math.floor(Math.min(end, last) / WINDOW_ALIGNMENT) * WINDOW_ALIGNMENT;
    if (address < start || address >= end) return undefined;
    return {
      start,
      size: end - start,
      offset: memory.offset + start - first,
      writable: memory.type === 'ram' && !route.writeProtected,
      byteClocks: clocks,
      wordClocks: width === 8 ? 2 * clocks : clocks,
    };
  }

  private decode(address: number, fc: number): Route {
    const span = new Span(address);
    const iack = fc === CPU_SPACE && span.within(IACK_SPACE, ADDRESS_SPACE - IACK_SPACE);
    if (!iack && this.block.visible(fc) && span.within(this.block.base, BLOCK_SIZE)) {
      return makeRoute(span, fc, { kind: 'registers' }, undefined);
    }
    // Global CS0 would answer every stray access, so a board that does not use the pin is spared it.
    const ignored = this.chipSelects.global && !this.isWired(0);
    const select = ignored ? undefined : this.chipSelects.match(span, fc);
    return makeRoute(span, fc, this.findTarget(span, fc, select), select);
  }

  private isWired(chipSelect: number): boolean {
    return [...this.memories, ...this.devices.all].some((part) => part.chipSelect === chipSelect);
  }

  private findTarget(span: Span, fc: number, select: Select | undefined): Target {
    const pin = select && this.chipSelects.havePins ? select : undefined;
    for (const device of this.devices.all) {
      const origin = this.deviceOrigin(span, fc, device, pin);
      if (origin !== undefined) return { kind: 'device', device, origin };
    }
    const selected = pin && this.selectedMemory(span, pin.index);
    const decoded = fc === CPU_SPACE ? undefined : this.decodedMemory(span);
    // Global CS0 hides only the memory that would otherwise give the reset vector.
    if (decoded && this.chipSelects.global && decoded.memory.base !== 0) return decoded;
    return selected ?? decoded ?? { kind: select && select.clocks !== Infinity ? 'empty' : 'none' };
  }

  private deviceOrigin(span: Span, fc: number, device: Device, pin: Select | undefined): number | undefined {
    const { chipSelect, base, size } = device;
    if (chipSelect === undefined ? fc === CPU_SPACE : chipSelect !== pin?.index) return undefined;
    if (base !== undefined && size !== undefined) return this.decodedOrigin(span, base, size);
    return pin && chipSelect !== undefined ? span.block(pin.blockSize) : undefined;
  }

  private selectedMemory(span: Span, chipSelect: number): MemoryTarget | undefined {
    const memory = this.memories.find((candidate) => candidate.chipSelect === chipSelect);
    if (!memory) return undefined;
    const repeat = repeatSize(memory.size);
    if (repeat !== memory.size && !span.within(span.block(repeat), memory.size)) return undefined;
    return { kind: 'memory', memory, origin: 0, mask: repeat - 1 };
  }

  private decodedMemory(span: Span): MemoryTarget | undefined {
    for (const memory of this.memories) {
      if (memory.chipSelect !== undefined) continue;
      const origin = this.decodedOrigin(span, memory.base ?? 0, memory.size);
      if (origin !== undefined) return { kind: 'memory', memory, origin, mask: -1 };
    }
    return undefined;
  }

  /** Board logic sees only the address lines that are wired, so what it decodes repeats above them. */
  private decodedOrigin(span: Span, base: number, size: number): number | undefined {
    const reach = 2 ** this.context.config.addressBits;
    const origin = span.block(reach) + (base % reach);
    return span.within(origin, size) ? origin : undefined;
  }
}

/** When the board ends the cycle itself, or Infinity if it leaves that to the chip select. */
function ownClocks(target: Target, select: Select | undefined): number {
  if (target.kind === 'registers') return FAST_CYCLE;
  if (target.kind !== 'memory') return Infinity;
  const { waitStates, chipSelect, width } = target.memory;
  const stated = waitStates === undefined ? Infinity : NORMAL_CYCLE + waitStates;
  if (chipSelect === undefined) return waitStates === undefined ? FAST_CYCLE : stated;
  return select?.global && width === 8 ? Math.min(stated, BOOT_DSACK_CYCLE) : stated;
}

function makeRoute(span: Span, fc: number, target: Target, select: Select | undefined): Route {
  const part =
    target.kind === 'memory' ? target.memory : target.kind === 'device' ? target.device : undefined;
  const partWidth = part?.width ?? 16;
  const own = ownClocks(target, select);
  const selectClocks = select?.clocks ?? Infinity;
  const ended = Math.min(own, selectClocks);
  const selectWidth = select && selectClocks < own ? select.width : partWidth;
  return {
    start: span.start,
    end: span.end,
    fc,
    target,
    name: part?.name ?? (target.kind === 'registers' ? 'on-chip registers' : ''),
    chipSelect: select?.index ?? null,
    writeProtected: select?.writeProtected ?? false,
    // Where the two disagree a real board scrambles the data. Bytes keep it whole, and the bus warns.
    width: selectWidth === partWidth ? partWidth : 8,
    clocks: ended === Infinity ? NORMAL_CYCLE : ended,
    selectClocks,
    wrongWidth: target.kind === 'memory' && selectWidth !== partWidth,
  };
}
