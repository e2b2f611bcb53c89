import type { CpuBus } from './bus.ts';
import { Attention, Core, type Mode } from './core.ts';
import type { DoubleFault, Exception } from './exception.ts';
import { Interpreter } from './interpreter.ts';
import type { Memory } from './memory.ts';
import type { FreezeCause, Probe, WatchRange } from './probe.ts';
import { takeReset } from './processing.ts';
import type { Qualifier } from './qualifier.ts';
import { type CpuState, restoreCore, saveCore } from './state.ts';

export type { CpuState, Mode };

/** A7 is whichever of USP and SSP is in use. PCC and FAR are as background mode shows them. */
export type ControlRegister = 'pc' | 'sr' | 'usp' | 'ssp' | 'vbr' | 'sfc' | 'dfc' | 'pcc' | 'far';

export interface CpuOptions {
  /** False leaves everything to the interpreter. Results are the same either way. */
  readonly translate?: boolean;
  /** How often code runs before it is translated. Tests lower it. */
  readonly hotAfter?: number;
  /** False gives the interpreter's shortcut loop nothing to run, so that tests have a plain reference. */
  readonly shortcuts?: boolean;
}

export interface ResumeOptions {
  /** Freeze again after one instruction with the exceptions it causes, or after taking one interrupt. */
  readonly step?: boolean;
  /** Ignore a breakpoint on the instruction at pc, if that is the next thing to run. */
  readonly pastBreakpoint?: boolean;
}

/**
 * The CPU32, as the chip and the background debug logic use it. All values are unsigned.
 *
 * Every instruction and every exception takes at least one clock, so a clock count names one boundary between
 * them. Freezing and resuming take none and change nothing that `save` gives.
 */
export class Cpu {
  private readonly core: Core;
  private readonly interpreter: Interpreter;

  constructor(memory: Memory, bus: CpuBus, options: CpuOptions = {}) {
    this.core = new Core(memory, bus);
    this.interpreter = new Interpreter(this.core, options);
  }

  /** System clocks since power-on. During an instruction: when it began. Other bus masters add to it. */
  get clock(): number {
    return this.core.clock;
  }

  set clock(value: number) {
    this.core.clock = value;
  }

  get mode(): Mode {
    return this.core.mode;
  }

  /** The interrupt mask in SR. */
  get mask(): number {
    return this.core.mask;
  }

  /** Asleep or halted, with nothing pending that would end it: `run` would only let time pass. */
  get idle(): boolean {
    return this.interpreter.idle;
  }

  /**
   * Runs up to the first boundary at or after `deadline`, or until frozen. A sleeping or halted CPU jumps to
   * the deadline. Does nothing while frozen. If the deadline is for the first of some `Ticks`, the CPU may take those
   * that come before `end`, and move it on past them.
   */
  run(deadline: number, end = deadline): void {
    this.interpreter.run(deadline, end);
  }

  /** Brings the deadline of the current `run` forward. Use 0 to return at the next boundary. */
  limit(deadline: number): void {
    if (deadline < this.core.deadline) this.core.deadline = deadline;
  }

  /** Takes the reset exception at once: loads SSP and PC through the bus. A frozen CPU stays frozen. */
  reset(): void {
    takeReset(this.core);
  }

  /** The highest level that anything requests, or 0. */
  setInterruptLevel(level: number): void {
    this.core.setInterruptLevel(level);
  }

  /** Call when any answer of `CpuBus.window` may have changed. Cheap when none has. */
  mapChanged(): void {
    this.interpreter.mapChanged();
  }

  /** Registers 0-7 are D0-D7 and 8-15 are A0-A7. */
  getRegister(register: number | ControlRegister): number {
    return (typeof register === 'number' ? this.core.r[register] : this.core[register]) >>> 0;
  }

  /** Moving pc wakes a sleeping or halted CPU and drops an exception that is raised but not yet stacked. */
  setRegister(register: number | ControlRegister, value: number): void {
    const { core } = this;
    if (typeof register === 'number') core.r[register] = value;
    else if (register === 'pc') core.redirect(value | 0);
    else if (register === 'sfc' || register === 'dfc') core[register] = value & 7;
    else core[register] = value | 0;
  }

  /** Whether BKPT was low at the last reset. It decides what BGND and a double bus fault do. Saved state. */
  get bdmEnabled(): boolean {
    return this.core.bdmEnabled;
  }

  set bdmEnabled(enabled: boolean) {
    this.core.bdmEnabled = enabled;
  }

  /** Why the CPU is in background mode, or null. Not saved state. */
  get frozen(): FreezeCause | null {
    return this.core.frozen;
  }

  /**
   * Enters background mode: at once between runs, otherwise at the end of the instruction. Works in STOP and
   * LPSTOP, and with BDM disabled.
   */
  halt(): void {
    this.interpreter.halt();
  }

  /** Leaves background mode. A CPU that was asleep goes back to sleep. */
  resume(options: ResumeOptions = {}): void {
    this.interpreter.resume(options);
  }

  /** The BKPT pin with BDM disabled: an acknowledge cycle follows the instruction, then perhaps vector 12. */
  hardwareBreakpoint(): void {
    this.core.attention |= Attention.HARDWARE_BREAKPOINT;
  }

  /**
   * Keeps interrupts pending while the CPU is awake. This changes what the firmware does, so it is saved state
   * and an outside input.
   */
  get holdInterrupts(): boolean {
    return this.core.holdInterrupts;
  }

  set holdInterrupts(hold: boolean) {
    this.core.holdInterrupts = hold;
    this.core.reviewInterrupts();
  }

  /** Whether an interrupt is requested that the mask lets through, held or not. */
  get interruptPending(): boolean {
    return this.core.interruptPending;
  }

  /** The exception that is raised but not yet stacked, if any. pc is then the instruction that raised it. */
  get pendingException(): Exception | null {
    return this.core.pending;
  }

  /** The latest double bus fault since reset. */
  get doubleFault(): DoubleFault | null {
    return this.core.doubleFault;
  }

  get probe(): Probe {
    return this.core.probe;
  }

  set probe(probe: Probe) {
    this.core.probe = probe;
  }

  /**
   * Freezes before the instruction at `address`, after any pending interrupt has been taken. Where a `qualifier`
   * gives 0 the probe may still be asked, and must then let the instruction run.
   */
  setBreakpoint(address: number, on: boolean, qualifier?: Qualifier): void {
    this.interpreter.setBreakpoint(address | 0, on, qualifier);
  }

  /** Replaces the ranges that `Probe.access` must see. */
  setWatches(ranges: readonly WatchRange[]): void {
    this.interpreter.setWatches(ranges);
  }

  /** Reports each instruction to `Probe.instruction`. */
  set logInstructions(on: boolean) {
    this.core.setAttention(Attention.LOG, on);
  }

  /** How many of the clocks so far were spent in translated code. Not saved state. */
  get translatedClocks(): number {
    return this.interpreter.fast.translatedClocks;
  }

  /** JSON-safe. Only between runs. */
  save(): CpuState {
    return saveCore(this.core);
  }

  /** Restore the bus first: this looks at the memory map again. It calls none of the bus's notifications. */
  restore(state: CpuState): void {
    this.interpreter.mapChanged();
    restoreCore(this.core, state);
  }
}
