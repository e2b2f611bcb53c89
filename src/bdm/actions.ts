/** Everything that background mode can do to the machine, as plain data that can be logged and done again. */
import type { Transfer } from '../chip/bus/cycle.ts';
import type { Chip } from '../chip/chip.ts';
import { RESET_CLOCKS } from '../chip/reset.ts';
import type { ControlRegister } from '../cpu/cpu.ts';

export type BdmAction =
  | { readonly kind: 'register'; readonly register: number | ControlRegister; readonly value: number }
  /** True bus cycles, which take their time. */
  | { readonly kind: 'cycle'; readonly transfer: Transfer }
  | { readonly kind: 'rst' }
  /** The BKPT pin with BDM disabled. */
  | { readonly kind: 'bkpt' };

/** The value that was read, or null after a bus or address error. Actions that read nothing give 0. */
export type Outcome = number | null;

function cycle(chip: Chip, transfer: Transfer): Outcome {
  const { address, size } = transfer;
  chip.cpu.setRegister('far', address);
  if (size > 1 && address % 2 !== 0) return null;
  const { ok, value, clocks } = chip.transfer(transfer);
  // It may be the second word of a long that failed.
  if (!ok) chip.cpu.setRegister('far', chip.lastBusError?.address ?? address);
  chip.runFrozen(clocks);
  return ok ? value >>> 0 : null;
}

export function performBdmAction(chip: Chip, action: BdmAction): Outcome {
  switch (action.kind) {
    case 'register':
      chip.cpu.setRegister(action.register, action.value);
      return 0;
    case 'cycle':
      return cycle(chip, action.transfer);
    case 'rst':
      chip.resetPeripherals();
      chip.runFrozen(RESET_CLOCKS);
      return 0;
    case 'bkpt':
      chip.cpu.hardwareBreakpoint();
      return 0;
  }
}
