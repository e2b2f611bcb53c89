import type { Stop } from '../debug/stop.ts';

/** When the output grows past this, its older half is forgotten. */
const MAX_OUTPUT = 16 << 20;
/** While waiting, a pattern is tried on this much of the latest output. */
const WINDOW = 4096;
/** How much of the output an error message quotes. */
const QUOTED = 200;

export interface TimeLimit {
  /** In emulated time. 10 unless `clocks` is given. */
  readonly seconds?: number;
  readonly clocks?: number;
}

interface Wiring {
  send(data: Uint8Array): void;
  run(limit: TimeLimit): Stop;
  halt(): void;
  describe(stop: Stop): string;
}

/** Where the first match ends, or -1. */
function matchEnd(text: string, pattern: string | RegExp): number {
  if (typeof pattern === 'string')
    return text.includes(pattern) ? text.indexOf(pattern) + pattern.length : -1;
  pattern.lastIndex = 0;
  const match = pattern.exec(text);
  return match ? match.index + match[0].length : -1;
}

/** The far end of a serial channel or of the semihosting console. In its strings, each character is one byte. */
export interface Terminal {
  /** All that the firmware has sent. Going back in time takes nothing away, and replay adds nothing. */
  readonly output: string;
  /** Queues input, which the firmware gets as it runs. */
  send(data: string | Uint8Array): void;
  /**
   * Runs until output that no earlier call has returned matches, and gives it up to the end of the match.
   * Throws if the machine stops first or the time is up.
   */
  waitFor(pattern: string | RegExp, limit?: TimeLimit): string;
}

export class RecordingTerminal implements Terminal {
  output = '';

  private consumed = 0;
  private onOutput: ((text: string) => void) | undefined;

  constructor(private readonly wiring: Wiring) {}

  receive(text: string): void {
    this.output += text;
    if (this.output.length > MAX_OUTPUT) {
      const forgotten = this.output.length - MAX_OUTPUT / 2;
      this.output = this.output.slice(forgotten);
      this.consumed = Math.max(0, this.consumed - forgotten);
    }
    this.onOutput?.(text);
  }

  send(data: string | Uint8Array): void {
    this.wiring.send(typeof data === 'string' ? Buffer.from(data, 'latin1') : data);
  }

  waitFor(pattern: string | RegExp, limit: TimeLimit = {}): string {
    const stop = matchEnd(this.unread, pattern) < 0 ? this.runUntil(pattern, limit) : undefined;
    const { unread } = this;
    const end = matchEnd(unread, pattern);
    if (end < 0 && stop) {
      const wanted = typeof pattern === 'string' ? JSON.stringify(pattern) : pattern;
      const got = JSON.stringify(unread.slice(-QUOTED));
      throw new Error(
        `Waited for ${wanted}, but the output ended with ${got}. ${this.wiring.describe(stop)}`,
      );
    }
    this.consumed += end;
    return unread.slice(0, end);
  }

  private get unread(): string {
    return this.output.slice(this.consumed);
  }

  private runUntil(pattern: string | RegExp, limit: TimeLimit): Stop {
    const window = typeof pattern === 'string' ? pattern.length : WINDOW;
    let recent = this.unread;
    this.onOutput = (text) => {
      recent = recent.slice(-window) + text;
      if (matchEnd(recent, pattern) >= 0) this.wiring.halt();
    };
    try {
      return this.wiring.run(limit);
    } finally {
      this.onOutput = undefined;
    }
  }
}
