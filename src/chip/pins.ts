import { Listeners, type Unsubscribe } from './listeners.ts';

/** Electrical levels: an active-low pin is asserted at 0. */
export type Level = 0 | 1;
/** What one side does to a pin. `null` leaves it alone. */
export type Drive = Level | null;

// prettier-ignore
export const PIN_NAMES = [
  'PA0', 'PA1', 'PA2', 'PA3', 'PA4', 'PA5', 'PA6', 'PA7',
  'PB0', 'PB1', 'PB2', 'PB3', 'PB4', 'PB5', 'PB6', 'PB7',
  'TIN1', 'TGATE1', 'TOUT1', 'TIN2', 'TGATE2', 'TOUT2',
  'RxDA', 'TxDA', 'CTSA', 'RTSA', 'RxRDYA', 'TxRDYA', 'RxDB', 'TxDB', 'CTSB', 'RTSB',
  'DREQ1', 'DACK1', 'DONE1', 'DREQ2', 'DACK2', 'DONE2',
  'AVEC', 'BR', 'BG', 'BGACK', 'HALT', 'RESET', 'BKPT', 'EXTAL',
] as const;

type OwnName = (typeof PIN_NAMES)[number];

/** The names of pins in their other roles. */
// prettier-ignore
const PIN_ALIASES = {
  MODCK: 'PB0', IRQ1: 'PB1', IRQ2: 'PB2', IRQ3: 'PB3', IRQ4: 'PB4', IRQ5: 'PB5', IRQ6: 'PB6', IRQ7: 'PB7',
  IACK1: 'PA1', IACK2: 'PA2', IACK3: 'PA3', IACK4: 'PA4', IACK5: 'PA5', IACK6: 'PA6', IACK7: 'PA7',
} as const satisfies Record<string, OwnName>;

export type PinName = OwnName | keyof typeof PIN_ALIASES;

export const ALL_PIN_NAMES = [...PIN_NAMES, ...Object.keys(PIN_ALIASES)] as readonly PinName[];

/** The pin that a user means, whatever the case of the letters. */
export function findPin(text: string): PinName | undefined {
  return ALL_PIN_NAMES.find((name) => name.toUpperCase() === text.toUpperCase());
}

/** The same for all the names of one pin. */
export function ownName(name: PinName): PinName {
  return name in PIN_ALIASES ? PIN_ALIASES[name as keyof typeof PIN_ALIASES] : name;
}

/** Wires can form a loop that never settles. Changes nested deeper than this are not passed on. */
const MAX_NESTING = 8;

/**
 * One pin. The chip's side is worked out on demand, so an output that nobody watches costs nothing. Where both
 * sides drive it the chip wins, and where neither does it is pulled up.
 */
export class Pin {
  outside: Drive = null;
  /** What the pin's module does to it. */
  source: () => Drive = () => null;
  /** Set while boundary scan has taken the pin from its module. */
  override: Drive | undefined = undefined;
  /** Tells the module that `watched` may have changed. */
  onWatch: () => void = () => {};
  /** For a module that cares whether the pin is driven at all, which its level may not show. */
  onDrive: () => void = () => {};

  private readonly listeners = new Listeners<[Level]>();
  private reported: Level = 1;
  private nesting = 0;

  get inside(): Drive {
    return this.override === undefined ? this.source() : this.override;
  }

  get level(): Level {
    return this.inside ?? this.outside ?? 1;
  }

  /** Whether the module must call `refresh` at the very clock of each change. */
  get watched(): boolean {
    return this.listeners.any;
  }

  drive(drive: Drive): void {
    this.outside = drive;
    this.onDrive();
    this.refresh();
  }

  watch(listener: (level: Level) => void): Unsubscribe {
    if (!this.watched) this.rebase();
    const remove = this.listeners.add(listener);
    this.onWatch();
    return () => {
      remove();
      this.onWatch();
    };
  }

  /** Tells the listeners if the level has changed. */
  refresh(): void {
    if (!this.listeners.any) return;
    const { level } = this;
    if (level === this.reported) return;
    this.reported = level;
    if (this.nesting === MAX_NESTING) return;
    this.nesting++;
    try {
      this.listeners.emit(level);
    } finally {
      this.nesting--;
    }
  }

  /** Takes the present level as known to all listeners. */
  rebase(): void {
    this.reported = this.level;
  }
}

export class Pins {
  readonly all: readonly Pin[] = PIN_NAMES.map(() => new Pin());
  private readonly byName = new Map<PinName, Pin>(PIN_NAMES.map((name, index) => [name, this.all[index]]));

  constructor() {
    for (const [alias, name] of Object.entries(PIN_ALIASES))
      this.byName.set(alias as PinName, this.get(name));
  }

  get(name: PinName): Pin {
    const pin = this.byName.get(name);
    if (!pin) throw new RangeError(`There is no pin ${name}. The pins are ${ALL_PIN_NAMES.join(', ')}.`);
    return pin;
  }

  save(): readonly Drive[] {
    return this.all.map((pin) => pin.outside);
  }

  restore(state: readonly Drive[]): void {
    this.all.forEach((pin, index) => (pin.outside = state[index]));
  }
}
