/** Semihosting file calls. Names, arguments, flags and errno values are those of GDB's File-I/O. */

export const STDIN = 0;
export const STDERR = 2;

/** A string in the firmware's memory. `length` counts the terminating zero. */
export interface GuestString {
  readonly address: number;
  readonly length: number;
}

export type FileCall =
  | { readonly name: 'open'; readonly path: GuestString; readonly flags: number; readonly mode: number }
  | { readonly name: 'close' | 'isatty'; readonly fd: number }
  | { readonly name: 'read' | 'write'; readonly fd: number; readonly buffer: number; readonly count: number }
  | { readonly name: 'lseek'; readonly fd: number; readonly offset: bigint; readonly whence: number }
  | { readonly name: 'rename'; readonly path: GuestString; readonly newPath: GuestString }
  | { readonly name: 'unlink'; readonly path: GuestString }
  | { readonly name: 'stat'; readonly path: GuestString; readonly buffer: number }
  | { readonly name: 'fstat'; readonly fd: number; readonly buffer: number };

export interface FileReply {
  /** -1 for a failure. */
  readonly result: number;
  readonly errno?: number;
  /** Halts the target. With EINTR the call has not happened, and is made again when the target resumes. */
  readonly interrupted?: boolean;
}

/** Whoever answers file calls. It moves buffers itself, through the debugger's memory methods. */
export interface FileHost {
  /**
   * Undefined passes the call on: to the console for descriptors 0 to 2, and to the allowed folder for a name.
   * Any other descriptor is one that this host gave.
   * A reply that comes after the target was halted is ignored.
   */
  call(call: FileCall): FileReply | Promise<FileReply> | undefined;
}

export const Errno = {
  EPERM: 1,
  ENOENT: 2,
  EINTR: 4,
  EBADF: 9,
  EACCES: 13,
  EFAULT: 14,
  EBUSY: 16,
  EEXIST: 17,
  ENODEV: 19,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  ENFILE: 23,
  EMFILE: 24,
  EFBIG: 27,
  ENOSPC: 28,
  ESPIPE: 29,
  EROFS: 30,
  ENAMETOOLONG: 91,
  EUNKNOWN: 9999,
} as const;

export function failure(errno: number): FileReply {
  return { result: -1, errno };
}
