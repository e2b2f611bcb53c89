/** What a development system sees of the CPU32. Addresses here are unsigned. */
import type { Exception } from './exception.ts';

/** Why the CPU is in background mode. */
export type FreezeCause =
  /** `Cpu.halt` asserted BKPT. */
  | 'halt'
  /** The instruction or exception of a step has finished. */
  | 'step'
  /** The instruction at pc has a breakpoint and has not run. */
  | 'breakpoint'
  /** BGND ran. PCC is its address and pc is after it. */
  | 'bgnd'
  /** pc is the instruction that began it, and GO tries that again. */
  | 'doubleFault'
  /** `Probe.exceptionRaised` asked. pc is the faulting instruction, and GO delivers the exception. */
  | 'fault'
  /** `Probe.hostCall` asked. pc is the trigger, which has had no effect but to take two clocks. */
  | 'hostCall';

export type Master = 'cpu' | 'dma1' | 'dma2' | 'external';

/** An address range on which `Probe.access` must not miss an operand cycle. */
export interface WatchRange {
  readonly address: number;
  readonly length: number;
  readonly read: boolean;
  readonly write: boolean;
}

/** Each hook may call `Cpu.halt`, which takes effect once the instruction or exception in hand is finished. */
export interface Probe {
  /** The instruction at `address` has a breakpoint. False lets it run without a freeze. */
  breakpoint?(address: number): boolean;
  /** An operand has moved. Accesses outside every watch range may be reported too. */
  access?(address: number, size: number, write: boolean, value: number, master: Master): void;
  /** An instruction has caused an exception and nothing is stacked yet. True freezes the CPU there. */
  exceptionRaised?(exception: Exception): boolean;
  /** An exception or interrupt has been stacked at `frame`, and `handler` runs next. */
  exceptionTaken?(exception: Exception, frame: number, handler: number): void;
  /** True lets `Ticks` that go to this handler be taken with no call of `exceptionTaken`. */
  ignoresInterrupt?(level: number, vector: number, handler: number): boolean;
  /** `BKPT #0` or ColdFire's `HALT` is about to run at `address`. True freezes the CPU instead. */
  hostCall?(address: number): boolean;
  /** STOP or LPSTOP has put the CPU to sleep. */
  sleeping?(): void;
  /** The instruction at `address` is about to run. Called only while `Cpu.logInstructions` is on. */
  instruction?(address: number): void;
}
