/** Descriptors 0 to 2, when no client takes them. */
import { Errno, failure, type FileCall, type FileReply, STDERR, STDIN } from './calls.ts';
import { FileMode, type GuestMemory, MAX_TRANSFER, packStatus } from './guest.ts';

const STATUS = packStatus({ mode: FileMode.CHARACTER | 0o666, size: 0, atimeMs: 0, mtimeMs: 0, ctimeMs: 0 });

export class HostConsole {
  private readonly memory: GuestMemory;
  private readonly print: (fd: 1 | 2, data: Uint8Array) => void;
  private readonly typed: Uint8Array[] = [];
  private ended = false;
  private wake = (): void => {};

  constructor(memory: GuestMemory, print: (fd: 1 | 2, data: Uint8Array) => void) {
    this.memory = memory;
    this.print = print;
  }

  /** Bytes that the firmware has yet to read. */
  get backlog(): number {
    return this.typed.reduce((sum, chunk) => sum + chunk.length, 0);
  }

  send(data: Uint8Array): void {
    if (data.length === 0) return;
    this.typed.push(new Uint8Array(data));
    this.ended = false;
    this.wake();
  }

  /** From now on, a read that finds nothing gives end of file. */
  end(): void {
    this.ended = true;
    this.wake();
  }

  /** Something to wait for before making this call, if it is a read that would block. */
  blocks(call: FileCall): Promise<void> | undefined {
    const starved = call.name === 'read' && call.fd === STDIN && call.count > 0 && this.typed.length === 0;
    return starved && !this.ended ? new Promise((resolve) => (this.wake = resolve)) : undefined;
  }

  /** Undefined for a call that is not about the console. */
  call(call: FileCall): FileReply | undefined {
    if (!('fd' in call) || call.fd > STDERR) return undefined;
    switch (call.name) {
      case 'close':
        return { result: 0 };
      case 'isatty':
        return { result: 1 };
      case 'lseek':
        return failure(Errno.ESPIPE);
      case 'fstat':
        return this.memory.write(call.buffer, STATUS) ? { result: 0 } : failure(Errno.EFAULT);
      case 'read':
        return call.fd === STDIN ? this.read(call.buffer, call.count) : failure(Errno.EBADF);
      case 'write':
        return call.fd === STDIN
          ? failure(Errno.EBADF)
          : this.write(call.fd as 1 | 2, call.buffer, call.count);
    }
  }

  private read(buffer: number, count: number): FileReply {
    const chunk = this.typed.at(0);
    if (!chunk) return { result: 0 };
    const data = chunk.subarray(0, count);
    if (!this.memory.write(buffer, data)) return failure(Errno.EFAULT);
    if (data.length === chunk.length) this.typed.shift();
    else this.typed[0] = chunk.subarray(count);
    return { result: data.length };
  }

  private write(fd: 1 | 2, buffer: number, count: number): FileReply {
    if (count === 0) return { result: 0 };
    const data = this.memory.read(buffer, Math.min(count, MAX_TRANSFER));
    if (data.length === 0) return failure(Errno.EFAULT);
    this.print(fd, data);
    return { result: data.length };
  }
}
