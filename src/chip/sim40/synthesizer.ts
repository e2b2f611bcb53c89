import { Listeners } from '../listeners.ts';
import type { Binding, Context } from '../module.ts';
import { resetRegisters } from '../registers.ts';
import { SIM40_TABLE, SYNCR } from './registers.ts';

export interface SynthesizerState {
  readonly SYNCR: number;
  /** When the VCO has locked, in seconds. */
  readonly lockedAt: number;
}

/** The manual bounds the lock time at 20 ms. This is half of that with the usual crystal. */
const LOCK_TICKS = 328;
/** Without its crystal the VCO runs at about half speed. X still doubles this. */
const LIMP_HZ = 4_194_304;
/** The fastest part's rating, with room for the usual 25.17 MHz. */
const RATED_HZ = 25_200_000;

interface Hooks {
  clocksChanged(): void;
  crystalLost(): void;
}

/** SYNCR and the system clock. A new rate applies at once, though SLOCK takes its time. */
export class Synthesizer {
  private state: SynthesizerState = { SYNCR: 0, lockedAt: 0 };
  readonly rateChanges = new Listeners<[]>();
  readonly binding: Binding = { get: () => this.read(), set: (value) => this.write(value) };

  constructor(
    private readonly context: Context,
    private readonly hooks: Hooks,
  ) {
    const extal = context.pins.get('EXTAL');
    // A swinging crystal has no level, so one that is held at either has stopped.
    extal.onDrive = () => {
      if (this.limping && this.state.SYNCR & SYNCR.RSTEN) hooks.crystalLost();
      this.apply();
    };
  }

  get limping(): boolean {
    return this.synthesizes && this.context.pins.get('EXTAL').outside !== null;
  }

  reset(): void {
    this.state = { SYNCR: 0, lockedAt: 0 };
    resetRegisters(SIM40_TABLE, this.state);
    this.apply();
  }

  save(): SynthesizerState {
    return this.state;
  }

  restore(state: SynthesizerState): void {
    this.state = state;
  }

  private get synthesizes(): boolean {
    return this.context.config.clock.mode === 'crystal';
  }

  private get hz(): number {
    const { hz } = this.context.config.clock;
    const value = this.state.SYNCR;
    if (!this.synthesizes) return hz;
    const x = value & SYNCR.X ? 2 : 1;
    if (this.limping) return LIMP_HZ * x;
    return hz * 4 * (((value & SYNCR.Y) >>> 8) + 1) * (value & SYNCR.W ? 4 : 1) * x;
  }

  private read(): number {
    if (this.limping) return this.state.SYNCR | SYNCR.SLIMP;
    return this.state.SYNCR | (this.context.seconds >= this.state.lockedAt ? SYNCR.SLOCK : 0);
  }

  private write(value: number): void {
    const { context, state } = this;
    const relocks = this.synthesizes && ((value ^ state.SYNCR) & (SYNCR.W | SYNCR.Y)) !== 0;
    const lockedAt = relocks ? context.seconds + LOCK_TICKS / context.config.clock.hz : state.lockedAt;
    this.state = { SYNCR: value, lockedAt };
    this.apply();
    if (this.synthesizes && this.hz > RATED_HZ) {
      const rate = `${(this.hz / 1e6).toFixed(2)} MHz`;
      context.warn(
        'overclocked',
        'sim40',
        `SYNCR asks for ${rate}, but the fastest MC68340 is rated 25.16 MHz.`,
      );
    }
  }

  private apply(): void {
    const { time, scheduler } = this.context;
    if (this.hz === time.state.hz) return;
    time.setRate(this.hz, scheduler.now);
    this.hooks.clocksChanged();
    this.rateChanges.emit();
  }
}
