import type { Cpu, CpuOptions } from '../cpu/cpu.ts';
import type { Memory } from '../cpu/memory.ts';
import type { BusCycle, BusErrorReport, Transfer, TransferResult } from './bus/cycle.ts';
import type { Device, DeviceSeam } from './bus/device.ts';
import { type MapRegion, memoryMap } from './bus/memory-map.ts';
import type { BoardMemory, ChipConfig } from './config.ts';
import type { DmaChannel } from './dma/channel.ts';
import type { PendingInterrupt } from './interrupts.ts';
import type { TapPins } from './jtag/tap.ts';
import type { Unsubscribe } from './listeners.ts';
import type { Context } from './module.ts';
import { type ChipState, Parts } from './parts.ts';
import type { Drive, Level, PinName } from './pins.ts';
import type { Fact, Register, RegisterTable } from './registers.ts';
import type { ResetEvent, ResetSource } from './reset.ts';
import type { SerialLine } from './serial/line.ts';
import type { ChipWarning } from './warnings.ts';

export type { ChipState };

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

  private readonly parts: Parts;
  private readonly context: Context;

  constructor(
    readonly config: ChipConfig,
    options: CpuOptions = {},
  ) {
    const parts = (this.parts = new Parts(config, options));
    this.context = parts.context;
    this.cpu = parts.cpu;
    this.memory = parts.memory;
    this.memories = parts.memories;
    this.serial = parts.serial.lines;
    this.modules = parts.files.map((file) => ({
      table: file.table,
      value: ({ name }) => file.bindings[name].get() >>> 0,
      facts: () => file.facts(),
    }));
  }

  // Time

  /** Runs to the first boundary at or after `until`, or until the CPU freezes. */
  run(until: number): void {
    const { cpu } = this;
    const { scheduler } = this.context;
    for (this.settle(); cpu.clock < until && cpu.frozen === null; this.settle()) {
      if (this.runOtherMaster(until)) continue;
      const deadline = Math.min(until, scheduler.next);
      if (this.stalled) cpu.clock = deadline;
      else cpu.run(deadline, until);
    }
  }

  /** Lets time pass in background mode, with FREEZE asserted. A DMA transfer may overrun the end. */
  runFrozen(clocks: number): void {
    const { cpu, context } = this;
    const until = cpu.clock + clocks;
    context.freeze = true;
    this.parts.clocksChanged();
    try {
      for (this.settle(); cpu.clock < until; this.settle()) {
        if (!this.runOtherMaster(until)) cpu.clock = Math.min(until, context.scheduler.next);
      }
    } finally {
      context.freeze = false;
      this.parts.clocksChanged();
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
    return this.parts.sim40.synthesizer.rateChanges.add(listener);
  }

  /** Nothing will happen before `nextEvent`, unless something comes from outside. */
  get idle(): boolean {
    return (this.cpu.idle || this.stalled) && !this.parts.arbiter.ready && !this.readyChannel();
  }

  /** The clock of the next event, or Infinity. */
  get nextEvent(): number {
    if (this.parts.arbiter.ready || this.readyChannel()) return this.cpu.clock;
    return this.context.scheduler.next;
  }

  // Reset

  /**
   * Resets the chip and takes the reset exception; a frozen CPU stays frozen. `bkpt` says that BKPT is low as
   * RESET rises, which enables BDM. The chip's own resets keep the last choice, as an attached probe would.
   */
  reset(source: ResetSource, bkpt = this.cpu.bdmEnabled): void {
    this.parts.resets.reset(source, bkpt);
    this.settle();
  }

  /** What the RESET instruction and BDM's RST do. The caller lets the 512 clocks pass. */
  resetPeripherals(): void {
    this.parts.resets.resetPeripherals();
    this.settle();
  }

  /** Called after each reset but the RESET instruction's, before the first instruction. It may halt the CPU. */
  onReset(listener: (event: ResetEvent) => void): Unsubscribe {
    return this.parts.resetListeners.add(listener);
  }

  /** The latest reset, with its source and the last pc before it. */
  get lastReset(): ResetEvent | null {
    return this.parts.resets.last;
  }

  // Memory

  /** Runs true bus cycles for BDM. No time passes: give the result's clocks to `runFrozen` if it should. */
  transfer(transfer: Transfer): TransferResult {
    const result = this.parts.bus.transfer(transfer, 'cpu');
    this.settle();
    return result;
  }

  /**
   * Reads without disturbing anything, up to the first byte that nothing answers. With `fc` it gives exactly what
   * the CPU would read in that space. Without, it also finds memories at their `base`: see `DebugView`.
   */
  peek(address: number, length: number, fc?: number): Uint8Array {
    return this.parts.view.peek(address, length, fc);
  }

  /** A long from memory as the CPU would read it in space `fc`, or BUS_ERROR if it is not in memory. Quick. */
  peekLong(address: number, fc: number): number {
    return this.parts.view.peekLong(address, fc);
  }

  /** Writes RAM, ROM or flash. If any byte lies outside them it writes nothing and gives false. */
  poke(address: number, data: Uint8Array): boolean {
    return this.parts.view.poke(address, data);
  }

  /** How many of these bytes, from the first on, `poke` can write. Registers and devices need `transfer`. */
  pokeable(address: number, length: number): number {
    return this.parts.view.pokeable(address, length);
  }

  /** Whether `poke` at this address reaches a memory that the CPU cannot, until its chip select is programmed. */
  awaitsChipSelect(address: number): boolean {
    return this.parts.view.awaitsChipSelect(address);
  }

  /** Programs each chip select for its memory's `base`, as a probe's script does before it runs code in RAM. */
  selectMemories(): void {
    this.parts.sim40.chipSelects.programFor(this.memories);
  }

  /** What answers each address at present, from 0 to the top. Supervisor data space unless `fc` is given. */
  memoryMap(fc?: number): MapRegion[] {
    return memoryMap(this.parts.map, fc);
  }

  get mbar(): number {
    return this.parts.block.mbar;
  }

  set mbar(value: number) {
    this.parts.block.mbar = value;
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
    this.parts.tap.drive(pins);
    this.settle();
  }

  /** Null while it is not driven. */
  get tdo(): Drive {
    return this.parts.tap.tdo;
  }

  /** Adds a device for good. Its own state is not part of `save`. */
  attach(device: Device): void {
    this.parts.devices.attach(device);
    this.parts.map.changed();
    this.settle();
  }

  /** Where history records and replays what devices do. */
  set deviceSeam(seam: DeviceSeam) {
    this.parts.devices.seam = seam;
  }

  // Insight

  /** Reports every bus cycle. The machine runs far slower meanwhile, and counts the same clocks. */
  onBusCycle(listener: (cycle: BusCycle) => void): Unsubscribe {
    const remove = this.parts.bus.log.add(listener);
    this.parts.map.changed();
    return () => {
      remove();
      this.parts.map.changed();
    };
  }

  /** Called each time the mistake is made. Show each `key` once. */
  onWarning(listener: (warning: ChipWarning) => void): Unsubscribe {
    return this.context.warnings.add(listener);
  }

  get lastBusError(): BusErrorReport | null {
    return this.parts.bus.lastError;
  }

  /** In the order that they would be taken, masked or not. */
  pendingInterrupts(): PendingInterrupt[] {
    return this.context.interrupts.pending();
  }

  // State

  save(): ChipState {
    return this.parts.save();
  }

  /** Calls no listener and no device. */
  restore(state: ChipState): void {
    this.parts.restore(state);
  }

  /** Does all that is due at this boundary. */
  private settle(): void {
    const { scheduler } = this.context;
    do {
      if (scheduler.next <= this.cpu.clock) scheduler.runDue();
    } while (this.parts.resets.takeRequest());
  }

  /** The CPU and the DMA are kept off the bus. */
  private get stalled(): boolean {
    return this.parts.arbiter.busHeld || this.parts.resets.held;
  }

  private readyChannel(): DmaChannel | undefined {
    return this.parts.dma.started && !this.stalled ? this.parts.dma.next() : undefined;
  }

  private runOtherMaster(until: number): boolean {
    if (this.parts.arbiter.ready) {
      this.parts.arbiter.runTransfer();
      return true;
    }
    const channel = this.readyChannel();
    if (channel) this.parts.dma.serve(channel, Math.min(until, this.context.scheduler.next));
    return channel !== undefined;
  }
}
