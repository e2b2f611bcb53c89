/** The 17-bit serial port: frames decoded into the commands of `Bdm`. */
import createDebug from 'debug';
import type { Size } from '../cpu/bus.ts';
import { UserError } from '../errors.ts';
import { hexDigits } from '../hex.ts';
import type { Bdm } from './commands.ts';
import { Opcode, Response, SIZE_FIELD, SystemRegister } from './opcodes.ts';

const log = createDebug('mc68340:bdm:frames');

/** Yields the CPU's half of each frame and is given the host's. Returns what goes out against the next opcode. */
type Sequence<Result = number> = Generator<number, Result, number>;

const { OK, NOT_READY, ERROR, ILLEGAL } = Response;

function* operand(size: Size): Sequence {
  const first = yield NOT_READY;
  if (size === 4) return ((first << 16) | (yield NOT_READY)) >>> 0;
  return size === 1 ? first & 0xff : first;
}

/** The word that the host sends against an error is lost, and the one after it is an opcode. */
function* refuse(response: number): Sequence {
  yield response;
  return NOT_READY;
}

function* result(size: Size, value: number | null): Sequence {
  if (value === null) return yield* refuse(ERROR);
  if (size === 4) yield value >>> 16;
  return value & 0xffff;
}

function* status(done: boolean): Sequence {
  return done ? OK : yield* refuse(ERROR);
}

function* writeRegister(write: (value: number) => void): Sequence {
  write(yield* operand(4));
  return OK;
}

function simple(action: (bdm: Bdm) => void): (bdm: Bdm) => Sequence {
  return (bdm) => {
    action(bdm);
    return status(true);
  };
}

const COMMANDS = new Map<number, (bdm: Bdm) => Sequence>([
  [Opcode.NOP, simple((bdm) => bdm.nop())],
  [Opcode.RST, simple((bdm) => bdm.rst())],
  [Opcode.GO, simple((bdm) => bdm.go())],
]);
COMMANDS.set(Opcode.CALL, function* (bdm) {
  return yield* status(bdm.call(yield* operand(4)));
});
for (let n = 0; n < 8; n++) {
  COMMANDS.set(Opcode.RDREG + n, (bdm) => result(4, bdm.rdreg(n)));
  COMMANDS.set(Opcode.RAREG + n, (bdm) => result(4, bdm.rareg(n)));
  COMMANDS.set(Opcode.WDREG + n, (bdm) => writeRegister((value) => bdm.wdreg(n, value)));
  COMMANDS.set(Opcode.WAREG + n, (bdm) => writeRegister((value) => bdm.wareg(n, value)));
}
for (const code of Object.values(SystemRegister)) {
  COMMANDS.set(Opcode.RSREG + code, (bdm) => result(4, bdm.rsreg(code)));
  COMMANDS.set(Opcode.WSREG + code, (bdm) => writeRegister((value) => bdm.wsreg(code, value)));
}
for (const size of [1, 2, 4] as const) {
  const field = SIZE_FIELD[size];
  COMMANDS.set(Opcode.DUMP + field, (bdm) => result(size, bdm.dump(size)));
  COMMANDS.set(Opcode.READ + field, function* (bdm) {
    return yield* result(size, bdm.read(size, yield* operand(4)));
  });
  COMMANDS.set(Opcode.FILL + field, function* (bdm) {
    return yield* status(bdm.fill(size, yield* operand(size)));
  });
  COMMANDS.set(Opcode.WRITE + field, function* (bdm) {
    return yield* status(bdm.write(size, yield* operand(4), yield* operand(size)));
  });
}

function* serve(bdm: Bdm): Sequence<never> {
  for (let response: number = OK; ;) {
    const command = COMMANDS.get(yield response);
    response = yield* command ? command(bdm) : refuse(ILLEGAL);
  }
}

/**
 * The port as a probe sees it, a frame at a time. A command takes effect as soon as its last word is in. The port
 * then answers "not ready" until the host has waited for as many clocks as the command's bus cycles took.
 */
export class BdmPort {
  private readonly bdm: Bdm;
  private sequence: Sequence<never> | undefined;
  private response: number = OK;
  private busyClocks = 0;
  private entry = -1;

  constructor(bdm: Bdm) {
    this.bdm = bdm;
  }

  /** The FREEZE pin. The port works only while it is high. */
  get frozen(): boolean {
    return this.bdm.harness.frozen;
  }

  /** Whether the last command is still at work, so that a word sent now would be lost. */
  get busy(): boolean {
    this.followEntry();
    return this.busyClocks > 0;
  }

  /** What the CPU would send in a frame that began now. */
  get nextResponse(): number {
    return this.busy ? NOT_READY : this.response;
  }

  /**
   * One frame: sends `word` and gives the CPU's 17 bits. `pause` is how many clocks the host waits first. By
   * default that is long enough for any command.
   */
  exchange(word: number, pause = Infinity): number {
    if (!this.frozen) throw new UserError('The CPU is running, so its BDM port is off. Halt it first');
    this.elapse(pause);
    const response = this.nextResponse;
    if (!this.busy) this.accept(word & 0xffff);
    if (log.enabled) log('%s -> %s', hexDigits(word & 0xffff, 4), hexDigits(response, 5));
    return response;
  }

  /** Lets time pass on the link. */
  elapse(clocks: number): void {
    this.busyClocks = Math.max(0, this.busyClocks - clocks);
  }

  /** Forgets a command that is half sent, whose host has gone. */
  abandon(): void {
    this.entry = -1;
  }

  /** Pulls BKPT low until FREEZE comes. With BDM disabled the firmware takes a breakpoint exception instead. */
  halt(): void {
    if (!this.frozen) this.bdm.harness.breakpoint();
  }

  /** GO with BKPT held low. */
  step(): void {
    if (this.frozen) this.bdm.go();
    this.bdm.harness.breakpoint();
  }

  /** Pulses RESET with BKPT low, which enables BDM and halts before the first instruction. */
  resetHalt(): void {
    this.bdm.harness.reset(true);
  }

  /** As `resetHalt`, then GO, so that the firmware runs with BDM enabled. */
  resetRun(): void {
    this.resetHalt();
    this.bdm.go();
  }

  private accept(word: number): void {
    const { bdm } = this;
    const sequence = this.sequence ?? serve(bdm);
    if (!this.sequence) sequence.next();
    this.sequence = sequence;
    const before = bdm.clock;
    this.response = sequence.next(word).value;
    this.busyClocks = bdm.clock - before;
  }

  /** Each entry into background mode starts the port afresh, whoever caused it. */
  private followEntry(): void {
    if (this.entry === this.bdm.entries) return;
    this.entry = this.bdm.entries;
    this.sequence = undefined;
    this.response = OK;
    this.busyClocks = 0;
  }
}
