import type { Cpu } from '../cpu/cpu.ts';
import type { ChipConfig } from './config.ts';
import { Interrupts } from './interrupts.ts';
import { Listeners } from './listeners.ts';
import { Pins } from './pins.ts';
import { type Fact, MCR, type RegisterTable } from './registers.ts';
import { Scheduler } from './scheduler.ts';
import { TimeBase } from './time-base.ts';
import type { ChipWarning, WarningKind } from './warnings.ts';

/** How one register of a table reaches its module's state. */
export interface Binding {
  /** Changes nothing. For a write-only register, what the module holds from the last write. */
  get(): number;
  /** True if only an event or an access can change it, so that a polling loop need not ask again. */
  steady?(): boolean;
  /** The side effect of a read. */
  afterRead?(): void;
  /** Gets the whole register with the written bytes merged in, less the bits that cannot be written. */
  set?(value: number): void;
}

/** A register table bound to live state. */
export interface RegisterFile<Name extends string = string> {
  readonly table: RegisterTable<Name>;
  readonly bindings: Readonly<Record<Name, Binding>>;
  /** Its STP and SUPV bits guard the other registers. */
  readonly mcr: number;
  facts(): Fact[];
}

/** The life cycle of a part of the chip. */
export interface Module<State> {
  /** `whole` is false for the RESET instruction, which spares MCR. */
  reset(whole: boolean): void;
  /** FREEZE, LPSTOP or the rate of the system clock has changed. */
  clocksChanged(): void;
  save(): State;
  /** Also sets the module's alarms and interrupt request, and tells no listener. */
  restore(state: State): void;
}

/** A register that `owner.state` holds under its own name. */
export function stored<Name extends string>(
  owner: { readonly state: Record<NoInfer<Name>, number> },
  name: Name,
  changed?: () => void,
): Binding {
  return {
    get: () => owner.state[name],
    set: (value) => {
      owner.state[name] = value;
      changed?.();
    },
  };
}

/** What the modules of one chip share. */
export class Context {
  /** Set once the bus exists, which is after the modules. Their constructors must not use it. */
  cpu!: Cpu;
  readonly scheduler = new Scheduler(this);
  readonly interrupts = new Interrupts(this);
  readonly pins = new Pins();
  readonly warnings = new Listeners<[ChipWarning]>();
  readonly time: TimeBase;
  /** Time is passing in background mode. */
  freeze = false;
  /** LPSTOP has stopped the clocks of all but the SIM40. */
  lowPower = false;

  constructor(readonly config: ChipConfig) {
    this.time = new TimeBase(config.clock.hz);
  }

  get seconds(): number {
    return this.time.secondsAt(this.scheduler.now);
  }

  /** Whether a module with this MCR has no clock. */
  stopped(mcr: number): boolean {
    return this.lowPower || (mcr & MCR.STP) !== 0;
  }

  /** Whether a module with this MCR is heeding FREEZE. */
  frozen(mcr: number): boolean {
    return this.freeze && (mcr & MCR.FRZ1) !== 0;
  }

  warn(kind: WarningKind, subject: string, message: string): void {
    this.warnings.emit({ kind, key: `${kind}:${subject}`, message });
  }
}
