import type { Unsubscribe } from '../listeners.ts';

/** The far end of a serial channel: a terminal that always uses the channel's own rate and format. */
export interface SerialLine {
  /** Queues input. Each byte is sent, at the true rate, once the receiver is enabled and has room. Saved state. */
  send(bytes: Uint8Array): void;
  /** Bytes still in that queue. */
  readonly queued: number;
  /** Called as each character's last stop bit ends. `index` rises with each, also across resets. */
  onOutput(listener: (byte: number, index: number) => void): Unsubscribe;
  /**
   * Reports now the one or two characters that the transmitter is about to finish, and not again later unless
   * state is restored. Call it when time stops, at a breakpoint or an exit. It changes nothing in the machine.
   */
  flushOutput(): void;
}
