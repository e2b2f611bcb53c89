import { SUPERVISOR_DATA } from '../../cpu/bus.ts';
import type { PortWidth } from '../config.ts';
import type { AddressMap, Route } from './address-map.ts';
import { ADDRESS_SPACE } from './span.ts';

export interface MapRegion {
  readonly start: number;
  readonly size: number;
  /**
   * `empty` is a chip select that ends cycles with nothing wired to it, and `none` gives a bus error. `mixed` is
   * the rest of a map that has too many pieces to list.
   */
  readonly kind: 'ram' | 'rom' | 'flash' | 'registers' | 'device' | 'empty' | 'none' | 'mixed';
  /** Of the memory, module or device. A memory repeats if the region is larger than it. */
  readonly name: string;
  readonly chipSelect: number | null;
  readonly writeProtected: boolean;
  readonly width: PortWidth;
  /** The length of one cycle. */
  readonly clocks: number;
}

/** Holes in a chip select's mask can cut the address space into millions of pieces. */
const MAX_PIECES = 4096;

function describe(route: Route): Omit<MapRegion, 'start' | 'size'> {
  const { target, name, chipSelect, writeProtected, width, clocks } = route;
  const kind = target.kind === 'memory' ? target.memory.type : target.kind;
  return { kind, name, chipSelect, writeProtected, width, clocks };
}

export function memoryMap(map: AddressMap, fc = SUPERVISOR_DATA): MapRegion[] {
  const regions: MapRegion[] = [];
  let previous = '';
  for (let start = 0, pieces = 0; start < ADDRESS_SPACE; pieces++) {
    const route = map.route(start, fc);
    const region = describe(route);
    if (pieces === MAX_PIECES) {
      return [...regions, { ...region, kind: 'mixed', name: '', start, size: ADDRESS_SPACE - start }];
    }
    const identity = JSON.stringify(region);
    const first = identity === previous ? (regions.pop()?.start ?? start) : start;
    regions.push({ ...region, start: first, size: route.end - first });
    previous = identity;
    start = route.end;
  }
  return regions;
}
