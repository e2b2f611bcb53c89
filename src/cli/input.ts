/** Host input on its way to the firmware. */
import { readFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import type { Channel, Debugger } from '../debug/index.ts';
import { exitAsSignalled, atExit, say } from './process.ts';

/** A source is not read further while this much of its input waits for the firmware. */
const MAX_BACKLOG = 1 << 20;
const BACKLOG_POLL_MS = 10;
/** How long a pipe may be silent before the firmware starts without more of it. */
const PRELOAD_MS = 100;
/** Ctrl-], as in telnet. */
const ESCAPE_KEY = 0x1d;

/** Pauses `source` until the firmware has caught up with it. */
export function throttle(source: Readable, backlog: () => number): void {
  if (backlog() < MAX_BACKLOG || source.isPaused()) return;
  source.pause();
  const timer = setInterval(() => {
    if (backlog() >= MAX_BACKLOG && !source.destroyed) return;
    clearInterval(timer);
    source.resume();
  }, BACKLOG_POLL_MS);
}

/** A job started with `&` is stopped if it touches its terminal. Only a system with /proc lets us know. */
function inBackground(): boolean {
  try {
    const stat = readFileSync('/proc/self/stat', 'latin1');
    const [, , group, , , foreground] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return foreground !== '-1' && group !== foreground;
  } catch {
    return false;
  }
}

/**
 * Standard input. It feeds a serial channel, if one is on it, until the firmware first reads it through
 * semihosting. From then on it is that console's, which also gets what the channel was sent.
 */
export class StandardInput {
  /** What the channel was sent, until there is so much that the firmware must be reading it there. */
  private sent: Buffer[] | undefined = [];
  private sentBytes = 0;
  private toConsole = false;
  private opened = false;
  private onActivity = (): void => {};

  constructor(
    private readonly target: Debugger,
    private readonly channel: Channel | undefined,
  ) {
    target.semihosting.client = {
      call: (call) => {
        if (call.name === 'read' && call.fd === 0 && !this.toConsole) this.switchToConsole();
        return undefined;
      },
    };
    if (channel && this.open() && process.stdin.isTTY) {
      process.stdin.setRawMode(true);
      atExit(() => process.stdin.setRawMode(false));
      say(
        `Serial channel ${channel.toUpperCase()} is on this terminal, which passes on every key. Ctrl-] quits.`,
      );
    }
  }

  /** Waits for what a pipe or file already holds, so that it reaches the firmware at the same clock in every run. */
  preload(): Promise<void> {
    if (!this.opened || process.stdin.isTTY || process.stdin.readableEnded) return Promise.resolve();
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, PRELOAD_MS);
      this.onActivity = () => (process.stdin.readableEnded ? resolve() : timer.refresh());
    });
  }

  /** False if it must be left alone. */
  private open(): boolean {
    const { stdin } = process;
    if (this.opened || (stdin.isTTY && inBackground())) return this.opened;
    const ended = (): void => {
      this.target.semihosting.console.end();
      this.onActivity();
    };
    stdin.on('data', (data: Buffer) => this.receive(data));
    stdin.on('end', ended).on('error', ended);
    return (this.opened = true);
  }

  private receive(data: Buffer): void {
    const { target, channel } = this;
    if (process.stdin.isRaw && data.includes(ESCAPE_KEY)) return exitAsSignalled('SIGINT');
    if (this.toConsole || !channel) {
      target.semihosting.console.send(data);
    } else {
      target.wires.sendSerial(channel, data);
      this.sent?.push(data);
      this.sentBytes += data.length;
      if (this.sentBytes > 2 * MAX_BACKLOG) this.sent = undefined;
    }
    throttle(process.stdin, () =>
      this.toConsole || !channel ? target.semihosting.console.backlog : target.wires.serialBacklog(channel),
    );
    this.onActivity();
  }

  private switchToConsole(): void {
    const { stdin } = process;
    this.toConsole = true;
    if (stdin.isRaw) stdin.setRawMode(false);
    else if (this.sent) this.target.semihosting.console.send(Buffer.concat(this.sent));
    this.sent = undefined;
    if (!this.open() || stdin.readableEnded) this.target.semihosting.console.end();
  }
}
