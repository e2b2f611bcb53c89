import { EventEmitter } from 'node:events';
import type { Outcome } from '../bdm/actions.ts';
import { Bdm } from '../bdm/commands.ts';
import { BdmPins } from '../bdm/pins.ts';
import { BdmPort } from '../bdm/port.ts';
import { type Board, buildChip } from '../board/board.ts';
import type { Device } from '../chip/bus/device.ts';
import type { Chip } from '../chip/chip.ts';
import type { CpuOptions } from '../cpu/cpu.ts';
import { UserError } from '../errors.ts';
import type { Image, ImageSymbol } from '../image/image.ts';
import { Access } from './access.ts';
import { Control } from './control.ts';
import { Engine, type Task } from './engine.ts';
import { type DebuggerEvents, Reporter } from './events.ts';
import { Folder } from './folder.ts';
import { Forward } from './forward.ts';
import { DebuggerHarness } from './harness.ts';
import { Backward } from './history/backward.ts';
import { Groundwork } from './history/groundwork.ts';
import { DEFAULT_HISTORY_BYTES, History, type HistoryView } from './history/history.ts';
import { readSnapshot, writeSnapshot } from './history/snapshot.ts';
import type { Input } from './inputs.ts';
import { Editions } from './insight/editions.ts';
import { nullJumpWarning } from './insight/flow.ts';
import { Loader } from './loader.ts';
import type { Motion, Speed } from './motion.ts';
import type * as Points from './points.ts';
import { type Region, regionsOf } from './regions.ts';
import type { RegisterName } from './registers.ts';
import { Semihosting } from './semihosting/semihosting.ts';
import { Starter } from './starter.ts';
import type { Stop, StopReason } from './stop.ts';
import { Timeline } from './timeline.ts';
import { Wires } from './wires.ts';

export interface DebuggerOptions extends CpuOptions {
  /** `max` unless given. */
  readonly speed?: Speed;
  /** The cap on history's memory. 0 turns history off. */
  readonly historyBytes?: number;
  /** Where semihosting may open files when no client takes the calls. */
  readonly hostFolder?: string;
}

/**
 * One machine under debug, shared by all of its clients. It starts halted, out of reset.
 *
 * Registers and memory can be read at any time, also while it runs and from conditions and listeners. Changes
 * pass through one door, so that history can replay them. One made in the past drops the old future.
 */
export class Debugger extends EventEmitter<DebuggerEvents> {
  /** It is here to be looked at. Changing it directly would make replay drift. */
  readonly chip: Chip;
  /** Whether a step may enter an interrupt handler. */
  stepIntoInterrupts = false;
  /** Raw background debug mode: commands, frames and pins. */
  readonly bdm: Bdm;
  readonly bdmPort: BdmPort;
  readonly bdmPins: BdmPins;
  readonly wires: Wires;
  readonly starter: Starter;
  /** Its `console` is descriptor 0's input, and its `client` is offered every file call first. */
  readonly semihosting: Semihosting;

  private readonly timeline: Timeline;
  private readonly harness: DebuggerHarness;
  private readonly engine: Engine;
  private readonly control: Control;
  private readonly access: Access;
  private readonly reporter: Reporter;
  private readonly forward: Forward;
  private readonly backward: Backward;
  private readonly groundwork: Groundwork;
  private readonly loader: Loader;
  private readonly editions = new Editions();
  private readonly deviceNames: string[] = [];

  constructor(
    readonly board: Board,
    { speed = 'max', historyBytes = DEFAULT_HISTORY_BYTES, hostFolder, ...cpuOptions }: DebuggerOptions = {},
  ) {
    super();
    const chip = (this.chip = buildChip(board, cpuOptions));
    const apply = (input: Input): Outcome => this.apply(input);
    const timeline = (this.timeline = new Timeline(chip, new History(chip, historyBytes)));
    this.harness = new DebuggerHarness(() => parts);
    const bdm = (this.bdm = new Bdm(chip.cpu, this.harness));
    this.bdmPort = new BdmPort(bdm);
    this.bdmPins = new BdmPins(bdm, this.bdmPort);
    const engine = (this.engine = new Engine(chip, timeline, bdm));
    const reporter = (this.reporter = new Reporter(engine, this));
    this.access = new Access(chip, bdm, apply);
    this.semihosting = new Semihosting(chip, bdm, {
      memory: this.access,
      folder: hostFolder === undefined ? undefined : new Folder(hostFolder),
      print: (fd, data) => this.emit('console', fd, data),
      warn: (key, message) => reporter.warn(key, message),
    });
    const forward = (this.forward = new Forward(engine, this.semihosting));
    this.backward = new Backward(engine);
    this.groundwork = new Groundwork(engine);
    const control = (this.control = new Control(engine, bdm, {
      resumed: () => {
        this.groundwork.cancel();
        this.emit('resume');
      },
      stopped: (stop) => {
        reporter.flushSerial();
        this.backward.noteStop(stop);
        this.groundwork.begin();
        this.emit('stop', stop);
      },
    }));
    const wasReset = (): void => {
      // If a catch has just stopped the target, that stop stands.
      if (!this.running && this.lastStop.clock !== this.clock) this.stopAtStart();
    };
    this.wires = new Wires(chip, timeline, { apply, wasReset });
    this.starter = new Starter(chip, timeline, (text) => this.emit('notice', text));
    this.loader = new Loader(board, chip, timeline, this.starter);
    const fail = (error: unknown): void =>
      void this.emit('warning', `The target was halted by ${String(error)}`);
    const parts = { chip, control, forward, apply, fail, stopAtStart: () => this.stopAtStart() };
    timeline.onFutureDropped = () => {
      reporter.newFuture();
      this.emit(
        'notice',
        'The machine was changed in the past, so what was recorded after this point is dropped.',
      );
    };
    engine.triggers.observe(0, () => {
      const warning = nullJumpWarning(this);
      if (warning) reporter.warn('null-jump', warning);
    });
    this.speed = speed;
    this.restart();
  }

  // Run control

  get running(): boolean {
    return this.control.running;
  }

  get lastStop(): Stop {
    return this.control.lastStop;
  }

  get clock(): number {
    return this.chip.cpu.clock;
  }

  /** Changes whenever the machine is altered by anything but running. */
  get revision(): number {
    return this.engine.timeline.revision;
  }

  /** Emulated time since power-on. */
  get seconds(): number {
    return this.chip.seconds;
  }

  /** The rate of the system clock. */
  get hz(): number {
    return this.chip.clockHz;
  }

  /** It paces `start`. `run` goes flat out. */
  get speed(): Speed {
    return this.engine.pacer.speed;
  }

  set speed(speed: Speed) {
    this.engine.pacer.speed = speed;
  }

  /** Whether the machine runs by itself after a raw GO, or only within `run`, `start` and the pins' `wait`. */
  set freeRunning(on: boolean) {
    this.harness.freeRunning = on;
  }

  /** Sets the target going, and gives way to the event loop every few milliseconds until it stops. */
  start(motion: Motion): Promise<Stop> {
    return this.control.start(this.taskFor(motion));
  }

  /** As `start`, but does not return until the target stops. It halts if semihosting has to wait for an answer. */
  run(motion: Motion): Stop {
    return this.control.stop(this.control.run(this.taskFor(motion)));
  }

  halt(): void {
    this.control.halt();
  }

  /** Keeps a started target from running on until a slow reader of its output has caught up. */
  holdUntil(promise: Promise<unknown>): void {
    this.control.holdUntil(promise);
  }

  /** Lets time pass with the CPU in background mode. */
  delay(clocks: number): void {
    if (!Number.isSafeInteger(clocks) || clocks < 0)
      throw new UserError(`${clocks} is not a number of clocks`);
    this.apply({ kind: 'delay', clocks });
  }

  // Images and resets

  /** Those that were loaded, then those of the board's own memories. */
  get images(): readonly Image[] {
    return this.editions.current(this.originalImages);
  }

  get regions(): readonly Region[] {
    return regionsOf(this.chip);
  }

  /** Takes these images in place of the earlier ones, and restarts. If one does not fit, nothing changes. */
  load(images: readonly Image[]): void {
    this.loader.check(images);
    this.control.haltNow();
    this.semihosting.closeFiles();
    this.editions.clear();
    const { untouched } = this.loader;
    this.startAfresh(() => this.loader.load(images, untouched));
    this.stopAtStart();
  }

  /** Loads the images again and resets as at power-on. History starts afresh. */
  restart(): void {
    this.load(this.loader.images);
  }

  /** Pulses RESET with BKPT low. Memory and history are kept. */
  reset(): void {
    this.control.haltNow();
    this.timeline.apply({ kind: 'reset', source: 'external', bkptLow: true });
    this.starter.afterReset();
    this.stopAtStart();
  }

  findSymbol(name: string): ImageSymbol | undefined {
    return this.images.map(({ symbols }) => symbols.find(name)).find(Boolean);
  }

  // Registers and memory

  readRegister(register: RegisterName | number): number {
    this.groundwork.postpone();
    return this.access.readRegister(register);
  }

  writeRegister(register: RegisterName | number, value: number): void {
    const { pc } = this.engine;
    this.access.writeRegister(register, value);
    if (this.engine.pc !== pc) this.starter.makeReachable(this.engine.pc);
  }

  /** Disturbs nothing. The result is short where memory ends. */
  readMemory(address: number, length: number): Uint8Array {
    this.groundwork.postpone();
    return this.access.read(address, length);
  }

  /**
   * Reaches ROM and flash too. Registers and devices get true cycles. False if any byte has nowhere to go. `spare`
   * promises that `data` will never change, so history need not copy it.
   */
  writeMemory(address: number, data: Uint8Array, spare = false): boolean {
    const written = this.access.write(address, data, spare);
    if (written) this.editions.written(this.originalImages, address, data);
    return written;
  }

  // Points

  addBreakpoint(options: Points.BreakpointOptions): Points.Breakpoint {
    return this.engine.triggers.addBreakpoint(options);
  }

  addWatchpoint(options: Points.WatchpointOptions): Points.Watchpoint {
    return this.engine.triggers.addWatchpoint(options);
  }

  addCatch(options: Points.CatchOptions): Points.Catch {
    return this.engine.triggers.addCatch(options);
  }

  /** Calls back after each instruction that runs for the first time, until the callback gives false. */
  follow(callback: () => boolean, owner?: object): Points.Removable {
    return this.engine.triggers.follow(callback, owner);
  }

  /** Removes every point that was added with this owner. */
  release(owner: object): void {
    this.engine.triggers.release(owner);
  }

  // The outside world

  /** Halts, and closes the files that the firmware has left open. */
  close(): void {
    this.halt();
    this.groundwork.cancel();
    this.semihosting.closeFiles();
  }

  /** Adds a device for good. The past had no such device, so history starts afresh. */
  attach(device: Device): void {
    this.control.haltNow();
    this.chip.attach(device);
    this.deviceNames.push(device.name);
    this.startAfresh(() => {});
  }

  // History

  get history(): HistoryView {
    return this.timeline.history;
  }

  /** Makes the point where the machine is the present. */
  dropFuture(): void {
    this.endTravel();
    this.timeline.dropFuture();
  }

  saveSnapshot(path: string): void {
    if (this.timeline.busy) this.control.haltNow();
    writeSnapshot(path, this.chip, this.deviceNames);
  }

  /** A file that is refused leaves the machine as it was. Otherwise history starts afresh. */
  restoreSnapshot(path: string): void {
    const { chip } = this;
    if (this.timeline.busy) this.control.haltNow();
    const { state, memory } = readSnapshot(path, chip, this.deviceNames);
    this.control.haltNow();
    this.startAfresh(() => {
      chip.memory.writeBlock(0, memory);
      chip.restore(state);
    });
    this.control.stop({ kind: 'restored' });
  }

  private get originalImages(): Image[] {
    return [...this.loader.images, ...this.board.images.map(({ image }) => image)];
  }

  private apply(input: Input): Outcome {
    this.endTravel();
    const outcome = this.timeline.apply(input);
    // It may have led to a reset that is caught. A slice or a semihosting call reports its own when it ends.
    const caught = this.timeline.busy || this.engine.inHostCall ? null : this.engine.triggers.take();
    if (caught) this.control.halt(caught);
    return outcome;
  }

  /** In the middle of a search the machine is nowhere in particular, so it must not be changed there. */
  private endTravel(): void {
    if (this.timeline.travelling) this.control.haltNow();
  }

  private startAfresh(change: () => void): void {
    this.reporter.newFuture();
    this.engine.triggers.moved();
    this.timeline.restart(change);
  }

  private stopAtStart(): void {
    this.control.stop({ kind: 'start' });
  }

  private taskFor(motion: Motion): Task<StopReason> {
    if (motion.kind === 'continue') return this.forward.continue(motion);
    if (motion.kind === 'step') return this.forward.step(motion, this.stepIntoInterrupts);
    this.timeline.history.require(motion.kind === 'goTo' ? motion.clock : undefined);
    if (motion.kind === 'goTo') return this.backward.goTo(motion.clock);
    return motion.kind === 'reverseStep'
      ? this.backward.step(this.stepIntoInterrupts)
      : this.backward.continue();
  }
}
