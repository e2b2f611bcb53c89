/** The outside ends of the chip's serial lines, pins and test access port. */
import type { Chip } from '../chip/chip.ts';
import type { TapPins } from '../chip/jtag/tap.ts';
import { ALL_PIN_NAMES, findPin, PIN_NAMES, type PinName } from '../chip/pins.ts';
import { UserError } from '../errors.ts';
import type { Channel, Input } from './inputs.ts';
import type { Timeline } from './timeline.ts';

interface Door {
  apply(input: Input): void;
  /** A change of pins has let the chip out of reset. */
  wasReset(): void;
}

function pinNamed(name: string): PinName {
  const pin = findPin(name);
  if (pin) return pin;
  throw new UserError(`There is no pin ${name}. The pins are ${ALL_PIN_NAMES.join(', ')}`);
}

export class Wires {
  readonly pinNames: readonly string[] = PIN_NAMES;

  constructor(
    private readonly chip: Chip,
    private readonly timeline: Timeline,
    private readonly door: Door,
  ) {}

  /** The bytes enter as the receiver has room. In the past they wait until the machine is back in the present. */
  sendSerial(channel: Channel, data: Uint8Array): void {
    if (data.length > 0)
      this.timeline.applyInPresent({ kind: 'serial', channel, data: new Uint8Array(data) });
  }

  serialBacklog(channel: Channel): number {
    return this.timeline.waitingInputs.reduce(
      (sum, input) => (input.kind === 'serial' && input.channel === channel ? sum + input.data.length : sum),
      this.chip.serial[channel].queued,
    );
  }

  /** True is high, and null lets go of the pin. */
  drivePin(name: string, level: boolean | null): void {
    this.drive({ kind: 'pin', name: pinNamed(name), drive: level === null ? null : level ? 1 : 0 });
  }

  readPin(name: string): boolean {
    return this.chip.pin(pinNamed(name)).level === 1;
  }

  /** Sets the JTAG inputs. */
  driveTap(pins: TapPins): void {
    this.drive({ kind: 'tap', pins: { ...pins } });
  }

  private drive(input: Input): void {
    const before = this.chip.lastReset;
    this.door.apply(input);
    if (this.chip.lastReset !== before) this.door.wasReset();
  }
}
