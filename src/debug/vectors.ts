/** Code and the vector table, as the CPU would read them. */
import type { Chip } from '../chip/chip.ts';
import { BUS_ERROR, SUPERVISOR_DATA, SUPERVISOR_PROGRAM } from '../cpu/bus.ts';

/** Where reset finds the stack pointer and the program counter. */
export const RESET_SP = 0;
export const RESET_PC = 4;
/** A long of ROM or flash that nothing was written to. */
export const ERASED = 0xffffffff;

/** A long of memory in the space `fc`, or null if there is none. */
export function peekLong(chip: Chip, address: number, fc: number): number | null {
  const value = chip.peekLong(address >>> 0, fc);
  return value === BUS_ERROR ? null : value;
}

/** A word of code, in whichever space has it. */
export function peekWord(chip: Chip, address: number): number | null {
  const bytes = chip.peek(address >>> 0, 2);
  return bytes.length < 2 ? null : (bytes[0] << 8) | bytes[1];
}

export function readVector(chip: Chip, vector: number): number | null {
  return peekLong(chip, chip.cpu.getRegister('vbr') + 4 * vector, SUPERVISOR_DATA);
}

/** Cleared RAM gives 0 and erased ROM an odd address. Otherwise there must be something there to fetch. */
export function isUsableHandler(chip: Chip, handler: number | null): boolean {
  if (handler === null || handler === 0 || handler % 2 !== 0) return false;
  // The first test is the quick one, and every interrupt comes this way.
  return (
    peekLong(chip, handler, SUPERVISOR_PROGRAM) !== null ||
    chip.peek(handler, 2, SUPERVISOR_PROGRAM).length > 0
  );
}
