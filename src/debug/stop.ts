/** Why the target is halted, with everything that an explanation needs. */
import type { ResetSource } from '../chip/reset.ts';
import type { DoubleFault, Exception } from '../cpu/exception.ts';
import type { Master } from '../cpu/probe.ts';
import type { Breakpoint, Watchpoint } from './points.ts';

export interface WatchHit {
  readonly watchpoint: Watchpoint;
  /** The first watched byte that the access touched. */
  readonly address: number;
  readonly access: { readonly address: number; readonly size: number; readonly value: number };
  readonly write: boolean;
  readonly master: Master;
  /** The instruction that made the access, or for another master the one that the CPU was to run next. */
  readonly instruction: number;
}

export type StopReason =
  /** Out of reset with BKPT held low. Nothing has run. */
  | { readonly kind: 'start' }
  /** Someone asked: Ctrl-C, `halt` or the BKPT pin. */
  | { readonly kind: 'halt' }
  | { readonly kind: 'step' }
  /** The clock count that the motion was to reach. */
  | { readonly kind: 'limit' }
  /** pc is the breakpoint. `error` says why its condition could not be evaluated. */
  | { readonly kind: 'breakpoint'; readonly breakpoint: Breakpoint; readonly error?: string }
  /** Just after the access, or just before it when going backwards. */
  | ({ readonly kind: 'watchpoint' } & WatchHit)
  /** BGND ran at `address`. pc is after it. */
  | { readonly kind: 'bgnd'; readonly address: number }
  /**
   * The exception's vector holds `handler`, which is unusable, or cannot be read (null). pc is the faulting
   * instruction, and resuming delivers the exception. `busError` is the chip's reason for a bus error.
   */
  | {
      readonly kind: 'fault';
      readonly exception: Exception;
      readonly handler: number | null;
      readonly busError: string | null;
    }
  /** The exception is stacked at `frame` and pc is `handler`. If not `caught`, the handler is unusable. */
  | {
      readonly kind: 'exception';
      readonly caught: boolean;
      readonly exception: Exception;
      readonly frame: number;
      readonly handler: number;
      readonly busError: string | null;
    }
  | { readonly kind: 'doubleFault'; readonly fault: DoubleFault; readonly busError: string | null }
  /** A caught reset. `lastPc` is where the firmware was before it. */
  | { readonly kind: 'reset'; readonly source: ResetSource; readonly lastPc: number }
  /** The firmware made the semihosting exit call. */
  | { readonly kind: 'exit'; readonly status: number }
  /** Going backwards has reached the oldest state that is held. */
  | { readonly kind: 'historyStart' }
  /** A snapshot has been restored. */
  | { readonly kind: 'restored' };

export type Stop = StopReason & { readonly pc: number; readonly clock: number };
