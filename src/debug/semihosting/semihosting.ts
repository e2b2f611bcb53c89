/** The semihosting convention of libgloss for m68k: a call number in D0, and D1 pointing at its arguments. */
import type { Bdm } from '../../bdm/commands.ts';
import { SystemRegister } from '../../bdm/opcodes.ts';
import type { Chip } from '../../chip/chip.ts';
import type { Task } from '../engine.ts';
import type { Folder } from '../folder.ts';
import { topOfRam } from '../regions.ts';
import type { StopReason } from '../stop.ts';
import { peekWord } from '../vectors.ts';
import { Errno, failure, type FileCall, type FileHost, type FileReply, STDERR } from './calls.ts';
import { HostConsole } from './console.ts';
import { Descriptors } from './descriptors.ts';
import { HostFiles } from './files.ts';
import { type GuestMemory, packLongs, readLongs, splitLong } from './guest.ts';

// prettier-ignore
const Call = {
  exit: 0, init: 1, open: 2, close: 3, read: 4, write: 5, lseek: 6, rename: 7, unlink: 8, stat: 9, fstat: 10,
  gettimeofday: 11, isatty: 12, system: 13,
} as const;

const NOP = 0x4e71;
/** After the trigger comes a MOVEC that names no register, and so never occurs in real code. */
const MOVEC = 0x4e7b;
const NO_REGISTER = 0xf000;
const TRIGGER_AND_MOVEC_BYTES = 6;
const ARGUMENT_LONGS = 4;

const HALT: StopReason = { kind: 'halt' };

type Answer = FileReply | Promise<FileReply>;

/** Whether the trigger at `address` stands within the whole sequence. Without that it is an ordinary instruction. */
export function isHostCall(chip: Chip, address: number): boolean {
  const word = (offset: number): number | null => peekWord(chip, address + offset);
  return word(-2) === NOP && word(2) === MOVEC && word(4) === NO_REGISTER;
}

function decode(number: number, [a, b, c, d]: number[]): FileCall | undefined {
  const path = { address: a, length: b };
  switch (number) {
    case Call.open:
      return { name: 'open', path, flags: c, mode: d };
    case Call.close:
      return { name: 'close', fd: a };
    case Call.read:
      return { name: 'read', fd: a, buffer: b, count: c };
    case Call.write:
      return { name: 'write', fd: a, buffer: b, count: c };
    case Call.lseek:
      return { name: 'lseek', fd: a, offset: (BigInt(b | 0) << 32n) | BigInt(c), whence: d };
    case Call.rename:
      return { name: 'rename', path, newPath: { address: c, length: d } };
    case Call.unlink:
      return { name: 'unlink', path };
    case Call.stat:
      return { name: 'stat', path, buffer: c };
    case Call.fstat:
      return { name: 'fstat', fd: a, buffer: b };
    case Call.isatty:
      return { name: 'isatty', fd: a };
    default:
      return undefined;
  }
}

interface SemihostingOptions {
  readonly memory: GuestMemory;
  /** Where files may be opened when no client takes the call. */
  readonly folder: Folder | undefined;
  print(fd: 1 | 2, data: Uint8Array): void;
  warn(key: string, message: string): void;
}

/** Results go into the machine as inputs, so replay needs no host. */
export class Semihosting {
  client: FileHost | null = null;
  readonly console: HostConsole;

  private readonly files: HostFiles | undefined;
  private readonly descriptors = new Descriptors();

  constructor(
    private readonly chip: Chip,
    private readonly bdm: Bdm,
    private readonly options: SemihostingOptions,
  ) {
    this.console = new HostConsole(options.memory, options.print);
    this.files = options.folder && new HostFiles(options.memory, options.folder);
  }

  closeFiles(): void {
    this.files?.closeAll();
    this.descriptors.clear();
  }

  /** Answers the call that the CPU has frozen on. Null lets it go on. */
  *serve(live: boolean): Task<StopReason | null> {
    const { bdm } = this;
    const pc = bdm.rsreg(SystemRegister.RPC);
    const [number, block] = [bdm.rdreg(0), bdm.rdreg(1)];
    // In replay the answer is in already, and pc has moved on.
    if (number === Call.exit && isHostCall(this.chip, pc)) return { kind: 'exit', status: block | 0 };
    if (!live) return null;
    const finish = (reply: FileReply): StopReason | null => {
      if (!(reply.interrupted && reply.errno === Errno.EINTR)) {
        const { result, errno = 0 } = reply;
        const results = number === Call.lseek ? splitLong(result) : [result];
        if (number !== Call.init) this.options.memory.write(block, packLongs(...results, errno));
        bdm.wsreg(SystemRegister.RPC, pc + TRIGGER_AND_MOVEC_BYTES);
      }
      return reply.interrupted ? HALT : null;
    };
    const answer = number === Call.init ? this.init(block) : yield* this.call(number, block);
    if (!(answer instanceof Promise)) return finish(answer);
    let waiting = true;
    let stop: StopReason | null = HALT;
    try {
      // The reply goes in as soon as it comes. A halt just after must not lose it, or the call would be made twice.
      yield answer.then((reply) => waiting && (stop = finish(reply)));
    } finally {
      waiting = false;
    }
    return stop;
  }

  /** Start-up code that was linked without a top of memory asks the host for one. */
  private init(stated: number): FileReply {
    const top = topOfRam(this.chip, this.bdm.rsreg(SystemRegister.RPC));
    if (stated === 0 && top !== undefined) {
      this.bdm.wdreg(1, top);
      this.bdm.wareg(7, top);
    }
    return { result: 0 };
  }

  private *call(number: number, block: number): Task<Answer> {
    const { memory, warn } = this.options;
    const args = readLongs(memory, block, ARGUMENT_LONGS);
    if (!args) {
      warn('host-block', 'A semihosting call was ignored, because D1 does not point at memory.');
      return failure(Errno.EFAULT);
    }
    if (number === Call.gettimeofday) {
      const now = Date.now();
      const time = packLongs(Math.floor(now / 1000), ...splitLong((now % 1000) * 1000));
      return memory.write(args[0], time) ? { result: 0 } : failure(Errno.EFAULT);
    }
    const call = decode(number, args);
    if (call) return yield* this.fileCall(call);
    if (number === Call.system)
      warn('host-system', 'The firmware asked to run a host command, which is never allowed.');
    else warn('host-number', `The firmware made semihosting call ${number}, which does not exist.`);
    return failure(number === Call.system ? Errno.EPERM : Errno.EINVAL);
  }

  private *fileCall(call: FileCall): Task<Answer> {
    const { descriptors } = this;
    const onOpenFile = 'fd' in call && call.fd > STDERR;
    const answer = onOpenFile ? descriptors.pass(call) : descriptors.offer(this.client, call);
    if (answer) return answer;
    const input = this.console.blocks(call);
    if (input) yield input;
    const reply = this.console.call(call) ?? descriptors.offer(this.files, call);
    if (reply) return reply;
    this.options.warn(
      'host-files',
      'The firmware asked for a host file, but no folder has been allowed for that.',
    );
    return failure(Errno.EACCES);
  }
}
