import type { Readable, Writable } from 'node:stream';
import debug from 'debug';
import { drained } from '../../streams.ts';
import { type Frame, frame, FrameReader } from './framing.ts';

const log = debug('mc68340:gdb');
const LOGGED_BYTES = 200;

/** Past this many unanswered frames, the client is not read until they are dealt with. */
const MAX_BACKLOG = 16;

export interface Streams {
  /** Only paused and resumed. Its bytes come through `Link.receive`. */
  readonly input: Readable;
  readonly output: Writable;
  /** The client started this process, and so has been waiting for it since before its first packet. */
  readonly startedByClient?: boolean;
}

interface LinkUser {
  /** `payload` is undefined if it could not be read. No other is passed on until the promise settles. */
  packet(payload: Buffer | undefined): void | Promise<void>;
  interrupt(): void;
}

/** GDB sends its first packet again every two seconds, and is put out of step if each copy is answered. */
function withoutRetries(frames: Frame[]): Frame[] {
  const [first] = frames;
  if (first?.kind !== 'packet') return frames;
  const isRetry = (other: Frame): boolean => other.kind === 'packet' && other.payload.equals(first.payload);
  return frames.every(isRetry) ? [first] : frames;
}

/** Packets in order, one at a time, with acknowledgements. A client that does not read is not answered further. */
export class Link {
  acknowledging = true;

  private readonly reader = new FrameReader();
  /** Newest first. */
  private backlog: Frame[] = [];
  private busy = false;
  private lastSent: Buffer | undefined;
  private ready: { readonly payload: string; readonly packet: Buffer } | undefined;

  constructor(
    private readonly streams: Streams,
    private readonly user: LinkUser,
  ) {}

  receive(chunk: Buffer): void {
    let frames = this.reader.read(chunk);
    if (this.streams.startedByClient && !this.lastSent) frames = withoutRetries(frames);
    if (this.busy && frames.some(({ kind }) => kind === 'interrupt')) {
      frames = frames.filter(({ kind }) => kind !== 'interrupt');
      this.user.interrupt();
    }
    this.backlog = frames.reverse().concat(this.backlog);
    this.work();
  }

  /** Frames a long payload that is likely to be the next one sent. */
  prepare(payload: string): void {
    this.ready = { payload, packet: frame(payload) };
  }

  send(payload: string): void {
    if (log.enabled) log('-> %o', payload.slice(0, LOGGED_BYTES));
    this.lastSent = this.ready?.payload === payload ? this.ready.packet : frame(payload);
    this.ready = undefined;
    this.write(this.lastSent);
  }

  /** Forgets what the client sent but is no longer there to hear about. */
  close(): void {
    this.backlog = [];
  }

  private write(bytes: Buffer | string): void {
    if (this.streams.output.writable) this.streams.output.write(bytes);
  }

  private work(): void {
    const { input, output } = this.streams;
    while (!this.busy && this.backlog.length > 0) {
      // Corked, an acknowledgement and its reply leave in one write.
      output.cork();
      const pending = this.take(this.backlog.pop()!);
      output.uncork();
      if (pending || output.writableNeedDrain) void this.waitFor(pending);
    }
    if (this.backlog.length > MAX_BACKLOG) input.pause();
    else if (input.isPaused()) input.resume();
  }

  private async waitFor(pending: void | Promise<void>): Promise<void> {
    this.busy = true;
    await pending;
    await drained(this.streams.output);
    this.busy = false;
    this.work();
  }

  private take(received: Frame): void | Promise<void> {
    switch (received.kind) {
      case 'interrupt':
        return this.user.interrupt();
      case 'nak':
        if (this.acknowledging && this.lastSent) this.write(this.lastSent);
        return;
      case 'corrupt':
        // Without acknowledgements the client would wait for ever, unless it is told with an error.
        return this.acknowledging ? this.write('-') : this.user.packet(undefined);
      case 'tooLong':
        if (this.acknowledging) this.write('+');
        return this.user.packet(undefined);
      case 'packet':
        if (log.enabled) log('<- %o', received.payload.toString('latin1', 0, LOGGED_BYTES));
        if (this.acknowledging) this.write('+');
        return this.user.packet(received.payload);
    }
  }
}
