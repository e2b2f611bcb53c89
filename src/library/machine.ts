import type { Bdm } from '../bdm/commands.ts';
import type { BdmPins } from '../bdm/pins.ts';
import type { BdmPort } from '../bdm/port.ts';
import { type Board, loadBoard } from '../board/board.ts';
import type { Device } from '../chip/bus/device.ts';
import type { PinName } from '../chip/pins.ts';
import { Debugger } from '../debug/debugger.ts';
import type { Channel } from '../debug/inputs.ts';
import { describeStop, explainStop, formatExplanation } from '../debug/insight/why.ts';
import type { Motion } from '../debug/motion.ts';
import type { CatchOptions, Removable, WatchKind } from '../debug/points.ts';
import { type RegisterName, REGISTERS } from '../debug/registers.ts';
import type { Stop } from '../debug/stop.ts';
import { UserError } from '../errors.ts';
import { serveGdb } from '../gdb/server.ts';
import { hex } from '../hex.ts';
import { readImageArgument } from '../image/file.ts';
import { type Image, readImage } from '../image/image.ts';
import type { Listener } from '../listener.ts';
import { addressOf, codeAddressesOf, type Location } from './location.ts';
import { RecordingTerminal, type Terminal, type TimeLimit } from './terminal.ts';

const DEFAULT_SECONDS = 10;

/** A file, named as on the command line, or its contents. `address` is where raw bytes go. */
type ImageSource = string | { readonly data: Uint8Array; readonly address?: number };

export interface MachineOptions {
  /** A preset's name, a board file, or what such a file would hold. The default board has 16 MiB of RAM at 0. */
  readonly board?: string | object;
  readonly image?: ImageSource;
  /** The cap on history's memory, by default 256 MiB. 0 turns history off. */
  readonly historyBytes?: number;
  /** The only folder in which the firmware may open files. */
  readonly hostFolder?: string;
  /** False uses only the interpreter. */
  readonly translate?: boolean;
}

interface WatchOptions {
  /** `write` unless given. */
  readonly kind?: WatchKind;
  /** By default the symbol's size, or else 4. */
  readonly length?: number;
}

/** The twelve commands. */
type BdmCommands = Omit<Bdm, 'harness' | 'entries' | 'clock' | 'enter' | 'leave'>;

async function findBoard(board: MachineOptions['board']): Promise<Board> {
  return typeof board === 'object'
    ? (await import('../board/describe.ts')).describeBoard(board)
    : loadBoard(board);
}

function readSource(source: ImageSource): Image {
  if (typeof source === 'string') return readImageArgument(source);
  if (source?.data instanceof Uint8Array) return readImage(source.data, 'The image', source.address);
  throw new UserError("An image is a file's name, or { data, address } with its bytes as a Uint8Array");
}

function checkSize(size: number): void {
  if (![1, 2, 4].includes(size)) throw new UserError(`A value has 1, 2 or 4 bytes, not ${size}`);
}

/** Makes a machine, halted out of reset. */
export async function createMachine({ board, image, ...options }: MachineOptions = {}): Promise<Machine> {
  const machine = new Machine(new Debugger(await findBoard(board), { ...options, speed: 'auto' }));
  if (image !== undefined) machine.load(image);
  return machine;
}

/** An MC68340 on its board. Emulated time passes only inside these methods, unless GDB is being served. */
export class Machine {
  /** Read and assign them by name. */
  readonly registers: Record<RegisterName, number>;
  readonly serialA: Terminal;
  readonly serialB: Terminal;
  /** Semihosting's standard input, output and error. Input that has not been sent reads as end of file. */
  readonly console: Terminal;
  /** Flaws in the images, and mistakes of the firmware's that a real board would not report, each once. */
  readonly warnings: string[] = [];
  readonly bdm: BdmCommands;
  readonly bdmPort: Pick<BdmPort, 'exchange' | 'frozen' | 'halt' | 'step' | 'resetHalt' | 'resetRun'>;
  readonly bdmPins: BdmPins;

  private readonly listeners = new Set<Listener>();

  /** @internal */
  constructor(private readonly target: Debugger) {
    target.freeRunning = false;
    target.semihosting.console.end();
    this.bdm = target.bdm;
    this.bdmPort = target.bdmPort;
    this.bdmPins = target.bdmPins;
    this.registers = {} as Record<RegisterName, number>;
    for (const { name } of REGISTERS) {
      Object.defineProperty(this.registers, name, {
        enumerable: true,
        get: () => target.readRegister(name),
        set: (value) => target.writeRegister(name, value),
      });
    }

    const terminal = (send: (data: Uint8Array) => void): RecordingTerminal =>
      new RecordingTerminal({
        send: (data) => {
          target.dropFuture();
          send(data);
        },
        run: (limit) => this.run(limit),
        halt: () => target.halt(),
        describe: (stop) => this.describe(stop),
      });
    const line = (channel: Channel): RecordingTerminal =>
      terminal((data) => target.wires.sendSerial(channel, data));
    const serial = { a: line('a'), b: line('b') };
    const console = terminal((data) => {
      target.semihosting.console.send(data);
      target.semihosting.console.end();
    });
    [this.serialA, this.serialB, this.console] = [serial.a, serial.b, console];
    target.on('serial', (channel, byte) => serial[channel].receive(String.fromCharCode(byte)));
    target.on('console', (_, data) => console.receive(Buffer.from(data).toString('latin1')));
    this.warnings.push(...target.images.flatMap(({ warnings }) => warnings));
    target.on('warning', (text) => this.warnings.push(text));
  }

  /** System clocks since power-on. */
  get clock(): number {
    return this.target.clock;
  }

  /** Emulated time since power-on. */
  get seconds(): number {
    return this.target.seconds;
  }

  /** Loads images in place of any earlier ones, and resets. If one is bad, nothing changes. */
  load(...sources: ImageSource[]): void {
    const images = sources.map(readSource);
    this.target.load(images);
    this.warnings.push(...images.flatMap(({ warnings }) => warnings));
  }

  /** Pulses RESET, and halts before the first instruction. Memory is kept. */
  reset(): void {
    this.target.reset();
  }

  address(location: Location): number {
    return addressOf(this.target, location);
  }

  /** The latest stop in plain words: one line, and for a fault its causes too. */
  describe(stop: Stop = this.target.lastStop): string {
    return describeStop(this.target, stop);
  }

  /** All that is known of the latest stop, as `monitor why` tells it. */
  why(): string {
    return formatExplanation(explainStop(this.target, this.target.lastStop));
  }

  /** Runs until something stops the machine, or until the time is up, which gives a stop of kind `limit`. */
  run(limit: TimeLimit = {}): Stop {
    return this.target.run(this.motion(limit));
  }

  /** Runs until the CPU next comes to `location`. Throws if it stops anywhere else. */
  runTo(location: Location, limit: TimeLimit = {}): void {
    const addresses = codeAddressesOf(this.target, location);
    const breakpoint = this.breakAt(location);
    try {
      const stop = this.target.run({ ...this.motion(limit), pastBreakpoint: true });
      if (stop.kind === 'breakpoint' && addresses.includes(stop.pc)) return;
      const name = typeof location === 'number' ? hex(location) : location;
      throw new Error(`The firmware did not reach ${name}. ${this.describe(stop)}`);
    } finally {
      breakpoint.remove();
    }
  }

  /** One instruction, with interrupts held off. A sleeping CPU waits for its interrupt for up to 10 seconds. */
  step(): Stop {
    return this.target.run({ kind: 'step', untilClock: this.clock + DEFAULT_SECONDS * this.target.hz });
  }

  stepBack(): Stop {
    return this.target.run({ kind: 'reverseStep' });
  }

  /** Goes back to the last breakpoint, watched access or catch, or else to the start of history. */
  runBack(): Stop {
    return this.target.run({ kind: 'reverseContinue' });
  }

  /** Goes to a clock count that history holds, backwards or forwards. */
  goTo(clock: number): Stop {
    return this.target.run({ kind: 'goTo', clock });
  }

  /** `condition` may look at the machine but not change it. It is also called while going backwards. */
  breakAt(location: Location, condition?: () => boolean): Removable {
    const breakpoints = codeAddressesOf(this.target, location).map((address) =>
      this.target.addBreakpoint({ address, condition: condition && (() => Boolean(condition())) }),
    );
    return { remove: () => breakpoints.forEach((breakpoint) => breakpoint.remove()) };
  }

  /** Stops at every such access, by the CPU or another bus master, even a write that changes nothing. */
  watch(location: Location, { kind = 'write', length }: WatchOptions = {}): Removable {
    const size = typeof location === 'string' ? this.target.findSymbol(location)?.size : undefined;
    return this.target.addWatchpoint({
      address: this.address(location),
      length: length ?? (size || 4),
      kind,
    });
  }

  /** Stops before the handler of these vectors or interrupt levels runs, or after a reset. */
  catch(events: Omit<CatchOptions, 'owner'>): Removable {
    return this.target.addCatch(events);
  }

  /** Disturbs nothing, even in a module's registers. */
  read(location: Location, length: number): Uint8Array {
    const address = this.address(location);
    if (!Number.isInteger(length) || length < 0) throw new UserError(`${length} is not a number of bytes`);
    const bytes = this.target.readMemory(address, length);
    if (bytes.length < length)
      throw new UserError(`There is nothing to read at ${hex(address + bytes.length)}`);
    return bytes;
  }

  /** Reaches ROM and flash too. Module registers and devices get true bus cycles. */
  write(location: Location, bytes: ArrayLike<number>): void {
    const address = this.address(location);
    if (this.target.writeMemory(address, bytes instanceof Uint8Array ? bytes : Uint8Array.from(bytes)))
      return;
    throw new UserError(`There is nothing to take ${bytes.length} bytes at ${hex(address)}`);
  }

  /** An unsigned big-endian value of 1, 2 or 4 bytes. */
  readValue(location: Location, size: 1 | 2 | 4 = 4): number {
    checkSize(size);
    return Buffer.from(this.read(location, size)).readUIntBE(0, size);
  }

  writeValue(location: Location, value: number, size: 1 | 2 | 4 = 4): void {
    checkSize(size);
    this.write(location, [value >>> 24, value >>> 16, value >>> 8, value].slice(-size));
  }

  /** Levels are electrical, so 0 asserts an active-low pin. Null lets go of it. */
  drivePin(name: PinName, level: 0 | 1 | null): void {
    this.target.wires.drivePin(name, level === null ? null : Boolean(level));
  }

  readPin(name: PinName): 0 | 1 {
    return this.target.wires.readPin(name) ? 1 : 0;
  }

  /** Puts hardware of your own on the board. History starts afresh. */
  addDevice(device: Device): void {
    this.target.attach(device);
  }

  saveSnapshot(path: string): void {
    this.target.saveSnapshot(path);
  }

  /** The board must be the same. Symbols are not part of a snapshot, so load the image first. */
  restoreSnapshot(path: string): void {
    this.target.restoreSnapshot(path);
  }

  /** Lets GDB debug this machine until `close`, and gives the port. By default that is a free one on loopback. */
  async serveGdb(address: { readonly port?: number; readonly host?: string } = {}): Promise<number> {
    const listener = await serveGdb(this.target, address);
    this.listeners.add(listener);
    this.target.freeRunning = true;
    return listener.port;
  }

  /** Stops serving, halts, and closes the firmware's files. A machine that has used neither needs no closing. */
  async close(): Promise<void> {
    await Promise.all([...this.listeners].map((listener) => listener.close()));
    this.listeners.clear();
    this.target.freeRunning = false;
    this.target.close();
  }

  private motion(limit: TimeLimit): Motion & { kind: 'continue' } {
    if (typeof limit !== 'object') throw new UserError('A time limit is { seconds } or { clocks }');
    const { seconds, clocks } = limit;
    if (!((seconds ?? 0) >= 0 && (clocks ?? 0) >= 0)) throw new UserError('A time limit must be 0 or more');
    if (clocks === undefined) return { kind: 'continue', seconds: seconds ?? DEFAULT_SECONDS };
    return { kind: 'continue', seconds, untilClock: this.clock + Math.ceil(clocks) };
  }
}
