/** Where the board's memories are. */
import type { MapRegion } from '../chip/bus/memory-map.ts';
import type { Chip } from '../chip/chip.ts';

export interface Region {
  readonly name: string;
  readonly type: 'ram' | 'rom' | 'flash';
  readonly base: number;
  readonly size: number;
}

/** Where the board file says that they lie or will lie. */
export function regionsOf(chip: Chip): Region[] {
  return chip.memories.flatMap(({ name, type, base, size }) =>
    base === undefined ? [] : [{ name, type, base, size }],
  );
}

/** What answers an address now. */
export function regionAt(chip: Chip, address: number, fc?: number): MapRegion {
  const map = chip.memoryMap(fc);
  return map.findLast(({ start }) => start <= address) ?? map[0];
}

/** The end of the RAM that holds `address`, or else of the largest. */
export function topOfRam(chip: Chip, address: number): number | undefined {
  const rams = regionsOf(chip)
    .filter(({ type }) => type === 'ram')
    .sort((a, b) => b.size - a.size);
  const ram = rams.find(({ base, size }) => address >= base && address - base < size) ?? rams.at(0);
  return ram && (ram.base + ram.size) >>> 0;
}

/** What to tell someone whose image missed, if a memory has no address until the firmware gives it one. */
export function adviceOnBases(chip: Chip): string | undefined {
  const names = chip.memories
    .filter(({ base, chipSelect }) => base === undefined && chipSelect !== 0)
    .map(({ name }) => `"${name}"`);
  if (names.length === 0) return undefined;
  return `To load into ${names.join(' or ')} straight after reset, give it a "base" in the board file`;
}
