import type { Bdm } from '../bdm/commands.ts';
import type { Chip } from '../chip/chip.ts';
import type { FreezeCause } from '../cpu/probe.ts';
import { Pacer } from './pacer.ts';
import { isHostCall } from './semihosting/semihosting.ts';
import type { StopReason } from './stop.ts';
import type { Timeline } from './timeline.ts';
import { Triggers } from './triggers.ts';

/**
 * Work that may take long. It yields wherever it can be paused or abandoned, or yields a promise that it must wait
 * for. The same task can then be run to its end at once, or a few milliseconds at a time.
 */
export type Task<Result> = Generator<Promise<unknown> | undefined, Result, void>;

/** A handler that has not returned after this long is taken to have switched tasks. */
export const HANDLER_CLOCKS = 10_000_000;

/** Runs the machine one slice at a time, with the debugger's hooks in place. */
export class Engine {
  readonly triggers: Triggers;
  readonly pacer: Pacer;
  /** Where the latest interrupt of the last slice was stacked, or null if there was none. */
  interruptFrame: number | null = null;
  /** Ends a slice as soon as an interrupt is stacked here. */
  wantedFrame: number | null = null;

  private stepping = false;
  private revision = 0;

  constructor(
    readonly chip: Chip,
    readonly timeline: Timeline,
    private readonly bdm: Bdm,
  ) {
    const triggers = (this.triggers = new Triggers(chip, timeline));
    const pacer = (this.pacer = new Pacer(chip));
    chip.cpu.probe = {
      breakpoint: (address) => triggers.applies(address),
      access: (address, size, write, value, master) => triggers.access(address, size, write, value, master),
      exceptionRaised: (exception) => triggers.exceptionRaised(exception),
      exceptionTaken: (exception, frame, handler) => {
        pacer.woke();
        triggers.exceptionTaken(exception, frame, handler);
        if (exception.level === 0) return;
        this.interruptFrame = frame;
        if (frame === this.wantedFrame) this.cutSlice();
      },
      ignoresInterrupt: (level, vector, handler) =>
        !this.stepping && this.wantedFrame === null && !triggers.stopsAt({ level, vector }, handler),
      hostCall: (address) => isHostCall(chip, address),
      sleeping: () => {
        if (pacer.fellAsleep()) this.cutSlice();
      },
    };
    chip.onReset((event) => triggers.reset(event));
    // A limit in seconds must be turned into clocks again.
    chip.onRateChange(() => this.cutSlice());
    timeline.onDeferred = () => this.cutSlice();
    timeline.onEntered = (input) => {
      if (input.kind === 'poke' && this.inHostCall) triggers.hostWrote(input.address, input.data);
    };
  }

  get clock(): number {
    return this.chip.cpu.clock;
  }

  get pc(): number {
    return this.chip.cpu.getRegister('pc');
  }

  get inHostCall(): boolean {
    return this.chip.cpu.frozen === 'hostCall';
  }

  /** Runs a little way towards `until`, and gives the reason if the CPU froze. A step may need several slices. */
  slice(until: number, step: boolean): FreezeCause | null {
    const { chip, timeline, triggers, pacer } = this;
    const { cpu } = chip;
    const began = cpu.clock;
    if (this.revision !== timeline.revision) pacer.disturb();
    this.revision = timeline.revision;
    triggers.prepare();
    if (timeline.lingering) triggers.pass();
    // The inputs that were made here may keep the CPU from the instruction that it had come to.
    if (timeline.cameToPc && !triggers.passed && triggers.applies(this.pc)) return 'breakpoint';
    const replaysInput = timeline.dueInput !== undefined;
    const { lastReset } = chip;
    if (cpu.frozen !== null || step !== this.stepping)
      this.bdm.leave({ step, pastBreakpoint: triggers.passed });
    this.stepping = step;
    this.interruptFrame = null;
    timeline.run(pacer.beginSlice(until, !timeline.history.inPast));
    pacer.endSlice();
    if (cpu.clock !== began) triggers.moved();
    if (!replaysInput) return cpu.frozen;
    // A reset from outside is a step of its own, so that a step backwards shows what it cut short.
    if (!step || chip.lastReset === lastReset) return null;
    cpu.halt();
    return 'step';
  }

  /** Why the last slice stops the target, if it does. Live runs, replays and searches all ask here. */
  explain(cause: FreezeCause | null): StopReason | null {
    const { chip, triggers } = this;
    const { cpu } = chip;
    const hit = triggers.take();
    if (cause === 'doubleFault' && cpu.doubleFault) {
      const fault = cpu.doubleFault;
      return { kind: 'doubleFault', fault, busError: triggers.busError(fault.vector, fault.first?.vector) };
    }
    if (cause === 'bgnd') return { kind: 'bgnd', address: cpu.getRegister('pcc') };
    // In replay, a logged input may have moved pc away from the fault.
    if (hit?.kind === 'fault' && !cpu.pendingException) return null;
    return hit ?? (cause === 'breakpoint' ? triggers.arrive() : null);
  }

  /** A step is about to end by itself, and a halt would hide whether it had. */
  private cutSlice(): void {
    if (!this.stepping && this.timeline.busy && !this.timeline.applying) this.chip.cpu.halt();
  }
}
