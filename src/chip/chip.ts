import { Cpu, type CpuOptions, type CpuState } from '../cpu/cpu.ts';
import { Memory, PAGE_SIZE } from '../cpu/memory.ts';
import { AddressMap } from './bus/address-map.ts';
import { Arbiter, type ArbiterState } from './bus/arbiter.ts';
import { Bus } from './bus/bus.ts';
import { ChipCpuBus } from './bus/cpu-bus.ts';
import type { BusCycle, BusErrorReport, Transfer, TransferResult } from './bus/cycle.ts';
import { DebugView, type DebugViewState } from './bus/debug-view.ts';
import type { Device, DeviceSeam } from './bus/device.ts';
import { Devices, type DevicesState } from './bus/devices.ts';
import { type MapRegion, memoryMap } from './bus/memory-map.ts';
import { RegisterBlock } from './bus/register-block.ts';
import type { BoardMemory, ChipConfig } from './config.ts';
import type { DmaChannel } from './dma/channel.ts';
import { Dma, type DmaState } from './dma/dma.ts';
import type { PendingInterrupt } from './interrupts.ts';
import { Tap, type TapPins, type TapState } from './jtag/tap.ts';
import { Listeners, type Unsubscribe } from './listeners.ts';
import { Context, type Module, type RegisterFile } from './module.ts';
import type { Drive, Level, PinName } from './pins.ts';
import type { Fact, Register, RegisterTable } from './registers.ts';
import { type ResetEvent, ResetLogic, type ResetSource, type ResetState } from './reset.ts';
import type { SerialLine } from './serial/line.ts';
import { Serial, type SerialState } from './serial/serial.ts';
import { Sim40, type Sim40State } from './sim40/sim40.ts';
import type { TimeBaseState } from './time-base.ts';
import { Timer, type TimerState } from './timer/timer.ts';
import type { ChipWarning } from './warnings.ts';

/** Everything but the contents of memory. JSON-safe, and never changed once made. */
export interface ChipState {
  readonly clock: number;
  readonly time: TimeBaseState;
  readonly lowPower: boolean;
  readonly cpu: CpuState;
  readonly pins: readonly Drive[];
  readonly mbar: number;
  readonly sim40: Sim40State;
  readonly timers: readonly TimerState[];
  readonly serial: SerialState;
  readonly dma: DmaState;
  readonly tap: TapState;
  readonly reset: ResetState;
  readonly arbiter: ArbiterState;
  readonly devices: DevicesState;
  readonly view: DebugViewState;
  readonly busError: BusErrorReport | null;
}

/** A module's registers for display. Nothing here has side effects. */
export interface ModuleView {
  readonly table: RegisterTable;
  /** For a write-only register, what the module holds from the last write. */
  value(register: Register): number;
  facts(): Fact[];
}

/**
 * An MC68340 with the memories and wires of its board. Load its memories, then call `reset('power')`.
 *
 * The state at a clock count does not depend on how `run` was sliced, or on who is listening. Methods that change
 * the machine from outside are for use between runs.
 */
export class Chip {
  readonly cpu: Cpu;
  readonly memory: Memory;
  readonly memories: readonly BoardMemory[];
  /** The far ends of the two serial channels. */
  readonly serial: { readonly a: SerialLine; readonly b: SerialLine };
  readonly modules: readonly ModuleView[];

  private readonly context: Context;
  private readonly sim40: Sim40;
  private readonly timers: readonly Timer[];
  private readonly serialModule: Serial;
  private readonly dma: Dma;
  private readonly tap: Tap;
  private readonly clocked: readonly Module<unknown>[];
  private readonly block: RegisterBlock;
  private readonly map: AddressMap;
  private readonly bus: Bus;
  private readonly view: DebugView;
  private readonly devices: Devices;
  private readonly arbiter: Arbiter;
  private readonly resets: ResetLogic;
  private readonly resetListeners = new Listeners<[ResetEvent]>();

  constructor(
    readonly config: ChipConfig,
    options: CpuOptions = {},
  ) {
    [this.memory, this.memories] = allocate(config);
    const context = (this.context = new Context(config));
    const remap = (): void => {
      this.view.mapChanged();
      this.map.changed();
    };
    const clocksChanged = (): void => this.clocksChanged();

    this.resets = new ResetLogic(context, {
      resetModules: (source) => this.resetModules(source),
      finished: (event) => this.resetListeners.emit(event),
    });
    this.sim40 = new Sim40(context, { remap, clocksChanged, reset: (source) => this.resets.request(source) });
    this.block = new RegisterBlock(remap);
    this.devices = new Devices(context, (transfers, device) => this.arbiter.request(transfers, device));
    this.map = new AddressMap(context, this.memories, this.sim40.chipSelects, this.block, this.devices);
    this.bus = new Bus(context, this.memory, this.map, this.block, this.devices, this.sim40);
    this.view = new DebugView(this.memory, this.memories, this.map, this.block, this.sim40.chipSelects);
    this.arbiter = new Arbiter(context, this.bus, this.devices, this.sim40);
    this.timers = [new Timer(context, 1), new Timer(context, 2)];
    this.serialModule = new Serial(context);
    this.dma = new Dma(context, this.bus, this.devices);
    this.tap = new Tap(context, this.sim40, (held) => this.resets.holdForTest(held));
    this.clocked = [this.sim40, ...this.timers, this.serialModule, this.dma];
    this.serial = this.serialModule.lines;

    const files: RegisterFile[] = [this.sim40, ...this.timers, this.serialModule, ...this.dma.channels];
    this.block.decode(files);
    this.modules = files.map((file) => ({
      table: file.table,
      value: ({ name }) => file.bindings[name].get() >>> 0,
      facts: () => file.facts(),
    }));

    const { bus, map, block, devices, sim40, dma, resets } = this;
    const cpuBus = new ChipCpuBus(context, { bus, map, block, devices, sim40, dma, resets, clocksChanged });
    this.cpu = context.cpu = new Cpu(this.memory, cpuBus, options);
    this.wire();
    this.resetModules('power');
  }

  // Time

  /** Runs to the first boundary at or after `until`, or until the CPU freezes. */
  run(until: number): void {
    const { cpu } = this;
    const { scheduler } = this.context;
    for (this.settle(); cpu.clock < until && cpu.frozen === null; this.settle()) {
      if (this.runOtherMaster()) continue;
      const deadline = Math.min(until, scheduler.next);
      if (this.stalled) cpu.clock = deadline;
      else cpu.run(deadline);
    }
  }

  /** Lets time pass in background mode, with FREEZE asserted. A DMA transfer may overrun the end. */
  runFrozen(clocks: number): void {
    const { cpu, context } = this;
    const until = cpu.clock + clocks;
    context.freeze = true;
    this.clocksChanged();
    try {
      for (this.settle(); cpu.clock < until; this.settle()) {
        if (!this.runOtherMaster()) cpu.clock = Math.min(until, context.scheduler.next);
      }
    } finally {
      context.freeze = false;
      this.clocksChanged();
    }
    this.settle();
  }

  /** Emulated time since power-on. For a listener, the time of its event. */
  get seconds(): number {
    return this.context.seconds;
  }

  /** The rate of the system clock. */
  get clockHz(): number {
    return this.context.time.state.hz;
  }

  /** The first clock at or after a future time. It holds until firmware changes the rate. */
  clockAt(seconds: number): number {
    return this.context.time.clockAt(seconds);
  }

  /** Called when the rate changes, in mid-instruction. The listener may halt the CPU. */
  onRateChange(listener: () => void): Unsubscribe {
    return this.sim40.synthesizer.rateChanges.add(listener);
  }

  /** Nothing will happen before `nextEvent`, unless something comes from outside. */
  get idle(): boolean {
    return (this.cpu.idle || this.stalled) && !this.arbiter.ready && !this.readyChannel();
  }

  /** The clock of the next event, or Infinity. */
  get nextEvent(): number {
    if (this.arbiter.ready || this.readyChannel()) return this.cpu.clock;
    return this.context.scheduler.next;
  }

  // Reset

  /**
   * Resets the chip and takes the reset exception; a frozen CPU stays frozen. `bkpt` says that BKPT is low as
   * RESET rises, which enables BDM. The chip's own resets keep the last choice, as an attached probe would.
   */
  reset(source: ResetSource, bkpt = this.cpu.bdmEnabled): void {
    this.resets.reset(source, bkpt);
    this.settle();
  }

  /** What the RESET instruction and BDM's RST do. The caller lets the 512 clocks pass. */
  resetPeripherals(): void {
    this.resets.resetPeripherals();
    this.settle();
  }

  /** Called after each reset but the RESET instruction's, before the first instruction. It may halt the CPU. */
  onReset(listener: (event: ResetEvent) => void): Unsubscribe {
    return this.resetListeners.add(listener);
  }

  /** The latest reset, with its source and the last pc before it. */
  get lastReset(): ResetEvent | null {
    return this.resets.last;
  }

  // Memory

  /** Runs true bus cycles for BDM. No time passes: give the result's clocks to `runFrozen` if it should. */
  transfer(transfer: Transfer): TransferResult {
    const result = this.bus.transfer(transfer, 'cpu');
    this.settle();
    return result;
  }

  /**
   * Reads without disturbing anything, up to the first byte that nothing answers. With `fc` it gives exactly what
   * the CPU would read in that space. Without, it also finds memories at their `base`: see `DebugView`.
   */
  peek(address: number, length: number, fc?: number): Uint8Array {
    return this.view.peek(address, length, fc);
  }

  /** A long from memory as the CPU would read it in space `fc`, or BUS_ERROR if it is not in memory. Quick. */
  peekLong(address: number, fc: number): number {
    return this.view.peekLong(address, fc);
  }

  /** Writes RAM, ROM or flash. If any byte lies outside them it writes nothing and gives false. */
  poke(address: number, data: Uint8Array): boolean {
    return this.view.poke(address, data);
  }

  /** How many of these bytes, from the first on, `poke` can write. Registers and devices need `transfer`. */
  pokeable(address: number, length: number): number {
    return this.view.pokeable(address, length);
  }

  /** Whether `poke` at this address reaches a memory that the CPU cannot, until its chip select is programmed. */
  awaitsChipSelect(address: number): boolean {
    return this.view.awaitsChipSelect(address);
  }

  /** Programs each chip select for its memory's `base`, as a probe's script does before it runs code in RAM. */
  selectMemories(): void {
    this.sim40.chipSelects.programFor(this.memories);
  }

  /** What answers each address at present, from 0 to the top. Supervisor data space unless `fc` is given. */
  memoryMap(fc?: number): MapRegion[] {
    return memoryMap(this.map, fc);
  }

  get mbar(): number {
    return this.block.mbar;
  }

  set mbar(value: number) {
    this.block.mbar = value;
  }

  // Pins and devices

  /** Drives a pin from outside, or lets go of it. Holding EXTAL at either level stops the crystal. */
  drivePin(name: PinName, drive: Drive): void {
    this.context.pins.get(name).drive(drive);
    this.settle();
  }

  /** A pin's level, and what each side is doing to it. */
  pin(name: PinName): { level: Level; chip: Drive; outside: Drive } {
    const { level, inside, outside } = this.context.pins.get(name);
    return { level, chip: inside, outside };
  }

  /** The listener must not change the machine. Use a device for that. */
  onPin(name: PinName, listener: (level: Level, clock: number) => void): Unsubscribe {
    return this.context.pins.get(name).watch((level) => listener(level, this.context.scheduler.now));
  }

  /** Sets the test access port's inputs. */
  driveTap(pins: TapPins): void {
    this.tap.drive(pins);
    this.settle();
  }

  /** Null while it is not driven. */
  get tdo(): Drive {
    return this.tap.tdo;
  }

  /** Adds a device for good. Its own state is not part of `save`. */
  attach(device: Device): void {
    this.devices.attach(device);
    this.map.changed();
    this.settle();
  }

  /** Where history records and replays what devices do. */
  set deviceSeam(seam: DeviceSeam) {
    this.devices.seam = seam;
  }

  // Insight

  /** Reports every bus cycle. The machine runs far slower meanwhile, and counts the same clocks. */
  onBusCycle(listener: (cycle: BusCycle) => void): Unsubscribe {
    const remove = this.bus.log.add(listener);
    this.map.changed();
    return () => {
      remove();
      this.map.changed();
    };
  }

  /** Called each time the mistake is made. Show each `key` once. */
  onWarning(listener: (warning: ChipWarning) => void): Unsubscribe {
    return this.context.warnings.add(listener);
  }

  get lastBusError(): BusErrorReport | null {
    return this.bus.lastError;
  }

  /** In the order that they would be taken, masked or not. */
  pendingInterrupts(): PendingInterrupt[] {
    return this.context.interrupts.pending();
  }

  // State

  save(): ChipState {
    const { context } = this;
    return {
      clock: this.cpu.clock,
      time: context.time.state,
      lowPower: context.lowPower,
      cpu: this.cpu.save(),
      pins: context.pins.save(),
      mbar: this.block.mbar,
      sim40: this.sim40.save(),
      timers: this.timers.map((timer) => timer.save()),
      serial: this.serialModule.save(),
      dma: this.dma.save(),
      tap: this.tap.save(),
      reset: this.resets.save(),
      arbiter: this.arbiter.save(),
      devices: this.devices.save(),
      view: this.view.save(),
      busError: this.bus.lastError,
    };
  }

  /** Calls no listener and no device. */
  restore(state: ChipState): void {
    const { context } = this;
    this.cpu.clock = state.clock;
    context.time.state = state.time;
    context.lowPower = state.lowPower;
    context.pins.restore(state.pins);
    this.tap.restore(state.tap);
    this.block.mbar = state.mbar;
    this.sim40.restore(state.sim40);
    this.timers.forEach((timer, index) => timer.restore(state.timers[index]));
    this.serialModule.restore(state.serial);
    this.dma.restore(state.dma);
    this.resets.restore(state.reset);
    this.arbiter.restore(state.arbiter);
    this.devices.restore(state.devices);
    this.view.restore(state.view);
    this.bus.lastError = state.busError;
    this.cpu.restore(state.cpu);
    for (const pin of context.pins.all) pin.rebase();
  }

  /** Does all that is due at this boundary. */
  private settle(): void {
    const { scheduler } = this.context;
    do {
      if (scheduler.next <= this.cpu.clock) scheduler.runDue();
    } while (this.resets.takeRequest());
  }

  /** The CPU and the DMA are kept off the bus. */
  private get stalled(): boolean {
    return this.arbiter.busHeld || this.resets.held;
  }

  private readyChannel(): DmaChannel | undefined {
    return this.dma.started && !this.stalled ? this.dma.next() : undefined;
  }

  private runOtherMaster(): boolean {
    if (this.arbiter.ready) {
      this.arbiter.runTransfer();
      return true;
    }
    const channel = this.readyChannel();
    if (channel) this.cpu.clock += channel.transfer();
    return channel !== undefined;
  }

  private clocksChanged(): void {
    for (const module of this.clocked) module.clocksChanged();
    this.devices.schedule();
  }

  private resetModules(source: ResetSource | 'instruction'): void {
    const whole = source !== 'instruction';
    if (whole) {
      this.context.lowPower = false;
      this.block.mbar = 0;
    }
    for (const module of this.clocked) module.reset(whole);
    this.sim40.recordReset(source);
    this.devices.reset();
  }

  private wire(): void {
    const { pins } = this.context;
    for (const [name, level] of Object.entries(this.config.pins)) pins.get(name as PinName).outside = level;
    for (const pin of pins.all) pin.rebase();
    for (const { from, to } of this.config.wires) {
      const input = pins.get(to);
      pins.get(from).watch((level) => input.drive(level));
      input.drive(pins.get(from).level);
    }
  }
}

/** Lays the board's memories end to end, with ROM and flash erased. */
function allocate(config: ChipConfig): [Memory, BoardMemory[]] {
  let total = 0;
  const memories = config.memory.map((memory) => {
    const offset = total;
    total += Math.ceil(memory.size / PAGE_SIZE) * PAGE_SIZE;
    return { ...memory, offset };
  });
  const memory = new Memory(total);
  for (const { type, offset, size } of memories) {
    if (type !== 'ram') memory.writeBlock(offset, new Uint8Array(size).fill(0xff));
  }
  return [memory, memories];
}
