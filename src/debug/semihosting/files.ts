/** File calls answered from one host folder. */
import fs from 'node:fs';
import { UserError } from '../../errors.ts';
import type { Folder } from '../folder.ts';
import { Errno, failure, type FileCall, type FileReply, type GuestString } from './calls.ts';
import { FileMode, type GuestMemory, MAX_TRANSFER, packStatus, readString } from './guest.ts';

const MAX_OPEN_FILES = 64;
const MAX_NAME_BYTES = 1024;

const Open = { ACCESS: 0x3, APPEND: 0x8, CREAT: 0x200, TRUNC: 0x400, EXCL: 0x800 } as const;

interface OpenFile {
  readonly hostFd: number;
  readonly append: boolean;
  /** Node has no lseek, so every read and write names its position. */
  position: number;
}

class CallError extends Error {
  readonly code: keyof typeof Errno;

  constructor(code: keyof typeof Errno) {
    super(code);
    this.code = code;
  }
}

function hostFlags(flags: number): number {
  const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_TRUNC, O_EXCL } = fs.constants;
  // Windows has neither. Without O_NONBLOCK, opening a named pipe would hang the server.
  const { O_NOFOLLOW = 0, O_NONBLOCK = 0 } = fs.constants;
  const access = [O_RDONLY, O_WRONLY, O_RDWR].at(flags & Open.ACCESS);
  if (access === undefined) throw new CallError('EINVAL');
  const optional = [
    [Open.APPEND, O_APPEND],
    [Open.CREAT, O_CREAT],
    [Open.TRUNC, O_TRUNC],
    [Open.EXCL, O_EXCL],
  ];
  return optional.reduce(
    (all, [guest, host]) => (flags & guest ? all | host : all),
    access | O_NOFOLLOW | O_NONBLOCK,
  );
}

export class HostFiles {
  private readonly memory: GuestMemory;
  private readonly folder: Folder;
  private readonly files = new Map<number, OpenFile>();

  constructor(memory: GuestMemory, folder: Folder) {
    this.memory = memory;
    this.folder = folder;
  }

  call(call: FileCall): FileReply {
    try {
      return { result: this.perform(call) };
    } catch (error) {
      if (error instanceof UserError) return failure(Errno.EACCES);
      const { code } = error as NodeJS.ErrnoException;
      if (code === undefined) throw error;
      return failure(code in Errno ? Errno[code as keyof typeof Errno] : Errno.EUNKNOWN);
    }
  }

  closeAll(): void {
    for (const { hostFd } of this.files.values()) fs.closeSync(hostFd);
    this.files.clear();
  }

  private perform(call: FileCall): number {
    const { folder } = this;
    switch (call.name) {
      case 'open':
        return this.open(folder.resolve(this.name(call.path)), call.flags, call.mode);
      case 'close': {
        const { hostFd } = this.file(call.fd);
        this.files.delete(call.fd);
        fs.closeSync(hostFd);
        return 0;
      }
      case 'read':
        return this.read(this.file(call.fd), call.buffer, Math.min(call.count, MAX_TRANSFER));
      case 'write':
        return this.write(this.file(call.fd), call.buffer, Math.min(call.count, MAX_TRANSFER));
      case 'lseek':
        return this.seek(this.file(call.fd), Number(call.offset), call.whence);
      case 'rename':
        fs.renameSync(
          folder.resolveEntry(this.name(call.path)),
          folder.resolveEntry(this.name(call.newPath)),
        );
        return 0;
      case 'unlink':
        fs.unlinkSync(folder.resolveEntry(this.name(call.path)));
        return 0;
      case 'stat':
        return this.status(fs.statSync(folder.resolve(this.name(call.path))), call.buffer);
      case 'fstat':
        return this.status(fs.fstatSync(this.file(call.fd).hostFd), call.buffer);
      case 'isatty':
        this.file(call.fd);
        return 0;
    }
  }

  private name(path: GuestString): string {
    if (path.length > MAX_NAME_BYTES) throw new CallError('ENAMETOOLONG');
    const name = readString(this.memory, path);
    if (name === undefined) throw new CallError('EFAULT');
    return name;
  }

  private file(fd: number): OpenFile {
    const file = this.files.get(fd);
    if (!file) throw new CallError('EBADF');
    return file;
  }

  private open(path: string, flags: number, mode: number): number {
    if (this.files.size === MAX_OPEN_FILES) throw new CallError('EMFILE');
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) throw new CallError(existing.isDirectory() ? 'EISDIR' : 'ENODEV');
    // Firmware gets to make data, never something that the host would run.
    const hostFd = fs.openSync(path, hostFlags(flags), (mode & 0o666) | 0o600);
    this.files.set(hostFd, { hostFd, append: (flags & Open.APPEND) !== 0, position: 0 });
    return hostFd;
  }

  private read(file: OpenFile, buffer: number, count: number): number {
    const data = new Uint8Array(count);
    const length = fs.readSync(file.hostFd, data, 0, count, file.position);
    if (!this.memory.write(buffer, data.subarray(0, length))) throw new CallError('EFAULT');
    file.position += length;
    return length;
  }

  private write(file: OpenFile, buffer: number, count: number): number {
    const data = this.memory.read(buffer, count);
    if (data.length < count) throw new CallError('EFAULT');
    if (file.append) file.position = fs.fstatSync(file.hostFd).size;
    const length = fs.writeSync(file.hostFd, data, 0, count, file.position);
    file.position += length;
    return length;
  }

  private seek(file: OpenFile, offset: number, whence: number): number {
    const position = [0, file.position, fs.fstatSync(file.hostFd).size][whence] + offset;
    if (!Number.isSafeInteger(position) || position < 0) throw new CallError('EINVAL');
    return (file.position = position);
  }

  private status(stats: fs.Stats, buffer: number): number {
    const { size, atimeMs, mtimeMs, ctimeMs } = stats;
    const mode =
      (stats.isDirectory() ? FileMode.DIRECTORY : FileMode.REGULAR) | (stats.mode & FileMode.PERMISSIONS);
    if (!this.memory.write(buffer, packStatus({ mode, size, atimeMs, mtimeMs, ctimeMs })))
      throw new CallError('EFAULT');
    return 0;
  }
}
