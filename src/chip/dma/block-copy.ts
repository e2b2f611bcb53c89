/** The fast path for long copies. It leaves the machine exactly as the same requests on the bus would. */
import type { Size, Window } from '../../cpu/bus.ts';
import type { Cpu } from '../../cpu/cpu.ts';
import type { Master } from '../../cpu/probe.ts';
import type { Bus } from '../bus/bus.ts';
import type { DmaChannelState } from './channel.ts';
import { CCR, FCR } from './registers.ts';

/** For less than this, finding the windows costs more than it saves. */
const WORTHWHILE_CLOCKS = 64;

function clocksToMove(bytes: number, size: Size, window: Window): number {
  return size === 1 ? bytes * window.byteClocks : (bytes / 2) * window.wordClocks;
}

/** How many requests of `unit` bytes stay inside a window. */
function room(window: Window, address: number, size: Size, advances: boolean, unit: number): number {
  const left = window.start + window.size - address;
  return advances ? Math.floor(left / unit) : left < size ? 0 : Infinity;
}

/** Serves requests up to `until`, but never the last of the block. False if it served none. */
export function copyBlock(
  cpu: Cpu,
  bus: Bus,
  master: Master,
  state: DmaChannelState,
  { read, write }: { readonly read: Size; readonly write: Size },
  until: number,
): boolean {
  if (until - cpu.clock < WORTHWHILE_CLOCKS) return false;
  const source = bus.window(state.SAR, (state.FCR & FCR.SFC) >>> 4);
  const destination = source && bus.window(state.DAR, state.FCR & FCR.DFC);
  if (!source || !destination?.writable) return false;

  const unit = Math.max(read, write);
  const readStep = state.CCR & CCR.SAPI ? read : 0;
  const writeStep = state.CCR & CCR.DAPI ? write : 0;
  const clocks = clocksToMove(unit, read, source) + clocksToMove(unit, write, destination);
  const requests = Math.min(
    state.BTC / unit - 1,
    Math.ceil((until - cpu.clock) / clocks),
    room(source, state.SAR, read, readStep > 0, unit),
    room(destination, state.DAR, write, writeStep > 0, unit),
  );

  const { memory } = bus;
  const { probe, frozen } = cpu;
  const writeMask = -1 >>> (32 - 8 * write);
  for (let served = 0; served < requests && cpu.frozen === frozen; served++) {
    let holding = 0;
    for (let left = unit; left > 0; left -= read) {
      const value = memory.read(source.offset + state.SAR - source.start, read);
      probe.access?.(state.SAR, read, false, value, master);
      state.SAR = (state.SAR + readStep) >>> 0;
      holding |= value << (8 * (left - read));
    }
    for (let left = unit; left > 0; left -= write) {
      const value = ((holding >>> (8 * (left - write))) & writeMask) >>> 0;
      memory.write(destination.offset + state.DAR - destination.start, write, value);
      probe.access?.(state.DAR, write, true, value, master);
      state.DAR = (state.DAR + writeStep) >>> 0;
      state.BTC -= write;
    }
    cpu.clock += clocks;
    state.requested = false;
    state.restUntil = cpu.clock + 1;
  }
  return requests > 0;
}
