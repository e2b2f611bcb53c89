/** Where the target's output waits for its reader. */
import { createWriteStream, openSync } from 'node:fs';
import type { Writable } from 'node:stream';
import type { Debugger } from '../debug/index.ts';
import { UserError } from '../errors.ts';
import { drained } from '../streams.ts';

/** How much is kept while there is nobody to send it to. */
const MAX_UNSENT = 1 << 20;
const NEWLINE = 0x0a;
const BATCH = 0x4000;
const STALL_MS = 2000;

export interface Reader {
  readonly stream: Writable;
  /** By default the bytes go to the stream as they are. */
  readonly send?: (data: Buffer) => void;
  /** Given this, a reader that stalls holds the target only for a while, and then counts as absent until it reads. */
  readonly onStall?: () => void;
}

/**
 * Gathers small writes into few. While its reader is behind, the target is held, so nothing is lost and nothing
 * piles up. While it has no reader, it keeps the newest output for the next.
 */
export class Outlet {
  private readonly batch = Buffer.allocUnsafe(BATCH);
  private length = 0;
  private lastByte = NEWLINE;
  private readonly unsent: Buffer[] = [];
  private unsentBytes = 0;
  private scheduled = false;
  private pace: 'keepingUp' | 'behind' | 'stalled' = 'keepingUp';

  constructor(
    private readonly target: Pick<Debugger, 'holdUntil'>,
    private reader?: Reader,
  ) {}

  /** Output so far goes to the reader that it had, or else to the new one. */
  connect(reader: Reader | undefined): void {
    this.flush();
    this.reader = reader;
    this.flush();
  }

  writeByte(byte: number): void {
    if (this.length === BATCH) this.flush();
    this.batch[this.length++] = this.lastByte = byte;
    if (this.scheduled) return;
    this.scheduled = true;
    queueMicrotask(() => {
      this.scheduled = false;
      this.flush();
    });
  }

  write(data: Uint8Array | string): void {
    for (const byte of typeof data === 'string' ? Buffer.from(data) : data) this.writeByte(byte);
  }

  /** On a line of its own, even if the firmware was in the middle of one. */
  writeLine(line: string): void {
    this.endLine();
    this.write(`${line}\n`);
  }

  endLine(): void {
    if (this.lastByte !== NEWLINE) this.writeByte(NEWLINE);
  }

  flush(): void {
    const { reader, unsent } = this;
    if (!reader?.stream.writable || this.pace === 'stalled')
      return this.length === BATCH ? this.setAside() : undefined;
    if (this.length > 0) this.setAside();
    for (const data of unsent.splice(0)) {
      if (reader.send) reader.send(data);
      else reader.stream.write(data);
    }
    this.unsentBytes = 0;
    if (reader.stream.writableNeedDrain && this.pace === 'keepingUp')
      this.target.holdUntil(this.waitFor(reader));
  }

  private waitFor({ stream, onStall }: Reader): Promise<void> {
    this.pace = 'behind';
    return new Promise((release) => {
      const stall = (): void => {
        this.pace = 'stalled';
        onStall?.();
        release();
      };
      const timer = onStall && setTimeout(stall, STALL_MS);
      void drained(stream).then(() => {
        clearTimeout(timer);
        this.pace = 'keepingUp';
        this.flush();
        release();
      });
    });
  }

  private setAside(): void {
    this.unsent.push(Buffer.from(this.batch.subarray(0, this.length)));
    this.unsentBytes += this.length;
    this.length = 0;
    if (this.unsentBytes > MAX_UNSENT) this.unsentBytes -= this.unsent.shift()!.length;
  }
}

/** Creates or empties a file at once, so that a bad path is the user's error and not a later surprise. */
export function createFile(path: string, warn: (message: string) => void): Writable {
  const explain = ({ code, message }: NodeJS.ErrnoException): string =>
    `Cannot write ${path}: ${code === 'ENOENT' ? 'there is no such folder' : /: ([^,]*)/.exec(message)?.[1]}`;
  try {
    return createWriteStream(path, { fd: openSync(path, 'w') }).on('error', (error) => warn(explain(error)));
  } catch (error) {
    throw new UserError(explain(error as NodeJS.ErrnoException), { cause: error });
  }
}
