/** Breakpoints, watchpoints and catches as their owners see them. */
import type { Qualifier } from '../cpu/qualifier.ts';

/**
 * `live` is the first time that the firmware gets here, `replay` is going forwards through the recorded past,
 * and `search` is a look backwards, during which one visit may be seen several times and in any order.
 */
export type Phase = 'live' | 'replay' | 'search';

interface Owned {
  /** Any object. `Debugger.release` removes all that it owns. */
  readonly owner?: object;
}

export interface BreakpointOptions extends Owned {
  readonly address: number;
  /**
   * Runs before the instruction and may read registers and memory. False lets the firmware go on, at no cost in
   * clocks. If it throws, the target stops with the message.
   */
  readonly condition?: (phase: Phase) => boolean;
  /** A first test, which spares entering background mode. It changes nothing, and is false only if `condition` is. */
  readonly applies?: () => boolean;
  /** The same again, in a form that the CPU can try by itself. */
  readonly qualifier?: Qualifier | undefined;
}

export type WatchKind = 'write' | 'read' | 'access';

export interface WatchpointOptions extends Owned {
  readonly address: number;
  readonly length: number;
  readonly kind: WatchKind;
  /** Passes over writes that leave the watched bytes as they were, as GDB's `watch` would after a round trip. */
  readonly changesOnly?: boolean;
}

export interface CatchOptions extends Owned {
  /** Stops once one of these exceptions is stacked, before its handler runs. */
  readonly vectors?: readonly number[];
  /** Likewise for an interrupt of one of these levels, whatever its vector. */
  readonly levels?: readonly number[];
  /** Stops after a reset that the debugger did not ask for. */
  readonly reset?: boolean;
}

export interface Removable {
  /** Does nothing the second time. */
  remove(): void;
}

export type Breakpoint = BreakpointOptions & Removable;
export type Watchpoint = WatchpointOptions & Removable;
export type Catch = CatchOptions & Removable;
