/** MOVEM: the one instruction that continues after a fault, where all others restart. */
import { addressOf, read, readUnwatched, signExtend, write, writeNow } from '../access.ts';
import { AccessFault } from '../address-map.ts';
import type { Size } from '../bus.ts';
import { type Core, SR } from '../core.ts';
import { SSW } from '../exception.ts';
import { handler, type Plan, Use } from '../plan.ts';
import { asFault } from '../processing.ts';
import type { Site } from '../site.ts';

const REGISTERS = 16;

/** The wait states of each transfer that MOVEM.W hides. */
export function hiddenWaits(waits: number, size: Size): number {
  return size === 2 ? Math.min(waits, 2) : 0;
}

/** A frame's transfer count is 16 less the transfers tried. This gives those that succeeded, and back. */
export function flipCount(count: number): number {
  return (REGISTERS - 1 - count) & 0xff;
}

function interrupted(core: Core, error: unknown, done: number): AccessFault {
  const { vector, fault } = asFault(error);
  const ssw = fault.ssw | SSW.MV | (fault.ssw & SSW.RW ? 0 : SSW.RR) | (core.traced & SR.T1 ? SSW.TR : 0);
  return new AccessFault(vector, { ...fault, ssw, count: flipCount(done) }, null);
}

/** A continued MOVEM could not be fetched again. The frame keeps its progress, so that RTE can try once more. */
export function refetchFault({ vector, fault }: AccessFault, done: number, address: number): AccessFault {
  const kept = { address: address >>> 0, ssw: fault.ssw | SSW.MV, count: flipCount(done) };
  return new AccessFault(vector, { ...fault, ...kept }, null);
}

function alreadyDone({ continuation }: Core): number {
  return continuation?.kind === 'movem' ? continuation.done : 0;
}

/** Where the next transfer goes. A continued MOVEM keeps its old address, whatever the registers now hold. */
function firstAddress(core: Core, site: Site): number {
  if (core.continuation?.kind === 'movem') return core.continuation.address;
  return site.step === 0 ? addressOf(core, site) : (core.r[site.base] + site.offset) | 0;
}

export const MULTIPLE_MOVES = {
  movemLoad: handler((core, { src, size, extra: mask }) => {
    const skip = alreadyDone(core);
    let address = firstAddress(core, src);
    let done = 0;
    try {
      for (let register = 0; register < REGISTERS; register++) {
        if (!(mask & (1 << register))) continue;
        if (done >= skip) {
          const before = core.waits;
          const value = signExtend(read(core, src, address, size), size);
          if (src.step === 0 || register !== src.base) core.r[register] = value;
          core.waits -= hiddenWaits(core.waits - before, size);
          address = (address + size) | 0;
        }
        done++;
      }
      // The chip reads one operand too many. It can fault, but no watchpoint should blame the program for it.
      const before = core.waits;
      readUnwatched(core, src, address, size, 0);
      core.waits -= hiddenWaits(core.waits - before, size);
    } catch (error) {
      throw interrupted(core, error, done);
    }
    if (src.step !== 0) core.r[src.base] = address;
  }),

  movemStore: handler((core, { dst, size, extra: mask }) => {
    const { r } = core;
    const down = dst.step !== 0;
    const step = down ? -size : size;
    const skip = alreadyDone(core);
    let address = firstAddress(core, dst);
    const storedBase = (address + skip * size) | 0;
    let done = 0;
    try {
      for (let left = mask; left !== 0; done++) {
        const register = 31 - Math.clz32(down ? left : left & -left);
        left ^= 1 << register;
        if (done < skip) continue;
        const value = down && register === dst.base ? storedBase : r[register];
        if (down) r[dst.base] = address;
        (left === 0 ? write : writeNow)(core, dst, address, size, value);
        const hidden = hiddenWaits(core.writeWaits, size);
        core.waits -= hidden;
        core.writeWaits -= hidden;
        address = (address + step) | 0;
        if (left !== 0) core.writeWaits = 0;
      }
    } catch (error) {
      throw interrupted(core, error, done);
    }
  }, Use.Write),
} satisfies Record<string, Plan>;
