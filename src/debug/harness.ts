/** How raw BDM clients start and stop the machine, so that they and the debugger's other clients agree. */
import type { BdmAction, Outcome } from '../bdm/actions.ts';
import type { Harness } from '../bdm/commands.ts';
import type { Chip } from '../chip/chip.ts';
import type { Control } from './control.ts';
import type { Forward } from './forward.ts';
import type { Input } from './inputs.ts';

/** A CPU that sleeps for longer than this after GO with BKPT held is halted asleep. */
const STEP_CLOCKS = 1 << 24;

interface HarnessParts {
  readonly chip: Chip;
  readonly control: Control;
  readonly forward: Forward;
  apply(input: Input): Outcome;
  /** Enters background mode after a reset. */
  stopAtStart(): void;
  fail(error: unknown): void;
}

export class DebuggerHarness implements Harness {
  /** Whether the machine runs by itself after GO, as a server's does. Otherwise it runs only while a caller waits. */
  freeRunning = true;

  /** No clock has passed since GO. */
  private fresh = false;

  constructor(private readonly parts: () => HarnessParts) {}

  get frozen(): boolean {
    return !this.parts().control.running;
  }

  perform(action: BdmAction): Outcome {
    return this.parts().apply(action);
  }

  resume(): void {
    const { control, forward, fail } = this.parts();
    if (control.running) return;
    this.fresh = true;
    control.resume();
    if (!this.freeRunning) return;
    // Not at once, since BKPT may be about to fall.
    setImmediate(() => {
      if (control.running && !control.driven)
        control.start(forward.continue({ kind: 'continue' })).catch(fail);
    });
  }

  breakpoint(): void {
    const { chip, control, forward, apply } = this.parts();
    if (!chip.cpu.bdmEnabled) apply({ kind: 'bkpt' });
    else if (!this.fresh || control.driven) control.halt();
    else
      control.stop(
        control.run(forward.step({ kind: 'step', untilClock: chip.cpu.clock + STEP_CLOCKS }, true)),
      );
  }

  hold(): void {
    this.parts().control.haltNow();
  }

  reset(bkptLow: boolean): void {
    const { apply, stopAtStart } = this.parts();
    this.hold();
    apply({ kind: 'reset', source: 'external', bkptLow });
    if (bkptLow) stopAtStart();
    else this.resume();
  }

  run(clocks: number): void {
    const { chip, control, forward } = this.parts();
    if (control.driven || clocks <= 0) return;
    this.fresh = false;
    const reason = control.run(
      forward.continue({ kind: 'continue', untilClock: chip.cpu.clock + Math.ceil(clocks) }),
    );
    if (reason.kind !== 'limit') control.stop(reason);
  }
}
