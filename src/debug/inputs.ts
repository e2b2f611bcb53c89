/** All that can reach the machine from outside, as plain data. Nothing else may change it, or replay would drift. */
import { type BdmAction, type Outcome, performBdmAction } from '../bdm/actions.ts';
import type { Transfer } from '../chip/bus/cycle.ts';
import type { Chip } from '../chip/chip.ts';
import type { TapPins } from '../chip/jtag/tap.ts';
import type { Drive, PinName } from '../chip/pins.ts';

export type Channel = 'a' | 'b';

export type Input =
  | BdmAction
  | { readonly kind: 'poke'; readonly address: number; readonly data: Uint8Array }
  /** True bus cycles that take no time. */
  | { readonly kind: 'store'; readonly transfer: Transfer }
  | { readonly kind: 'mbar'; readonly value: number }
  | { readonly kind: 'serial'; readonly channel: Channel; readonly data: Uint8Array }
  | { readonly kind: 'pin'; readonly name: PinName; readonly drive: Drive }
  | { readonly kind: 'tap'; readonly pins: TapPins }
  | { readonly kind: 'holdInterrupts'; readonly hold: boolean }
  | { readonly kind: 'delay'; readonly clocks: number }
  | { readonly kind: 'reset'; readonly source: 'power' | 'external'; readonly bkptLow: boolean }
  | { readonly kind: 'selectMemories' };

export function perform(chip: Chip, input: Input): Outcome {
  switch (input.kind) {
    case 'poke':
      return chip.poke(input.address, input.data) ? 0 : null;
    case 'store':
      return chip.transfer(input.transfer).ok ? 0 : null;
    case 'mbar':
      chip.mbar = input.value;
      break;
    case 'serial':
      chip.serial[input.channel].send(input.data);
      break;
    case 'pin':
      chip.drivePin(input.name, input.drive);
      break;
    case 'tap':
      chip.driveTap(input.pins);
      break;
    case 'holdInterrupts':
      chip.cpu.holdInterrupts = input.hold;
      break;
    case 'delay':
      chip.runFrozen(input.clocks);
      break;
    case 'reset':
      chip.reset(input.source, input.bkptLow);
      break;
    case 'selectMemories':
      chip.selectMemories();
      break;
    default:
      return performBdmAction(chip, input);
  }
  return 0;
}

/** Whether an input only writes what is there already, as GDB does when it puts registers back. */
export function changesNothing(chip: Chip, input: Input): boolean {
  switch (input.kind) {
    case 'register':
      return chip.cpu.getRegister(input.register) === input.value;
    case 'mbar':
      return chip.mbar === input.value;
    case 'poke':
      return Buffer.compare(chip.peek(input.address, input.data.length), input.data) === 0;
    default:
      return false;
  }
}
