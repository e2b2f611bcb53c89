import { Cpu, type CpuOptions, type CpuState } from '../cpu/cpu.ts';
import { Memory, PAGE_SIZE } from '../cpu/memory.ts';
import { AddressMap } from './bus/address-map.ts';
import { Arbiter, type ArbiterState } from './bus/arbiter.ts';
import { Bus } from './bus/bus.ts';
import { ChipCpuBus } from './bus/cpu-bus.ts';
import type { BusErrorReport } from './bus/cycle.ts';
import { DebugView, type DebugViewState } from './bus/debug-view.ts';
import { Devices, type DevicesState } from './bus/devices.ts';
import { RegisterBlock } from './bus/register-block.ts';
import type { BoardMemory, ChipConfig } from './config.ts';
import { Dma, type DmaState } from './dma/dma.ts';
import { Tap, type TapState } from './jtag/tap.ts';
import { Listeners } from './listeners.ts';
import { Context, type Module, type RegisterFile } from './module.ts';
import type { Drive, PinName } from './pins.ts';
import { type ResetEvent, ResetLogic, type ResetSource, type ResetState } from './reset.ts';
import { Serial, type SerialState } from './serial/serial.ts';
import { Sim40, type Sim40State } from './sim40/sim40.ts';
import type { TimeBaseState } from './time-base.ts';
import { Timer, type TimerState } from './timer/timer.ts';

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

/** The parts of one chip, made and connected, and the things that are done to all of them at once. */
export class Parts {
  readonly context: Context;
  readonly cpu: Cpu;
  readonly memory: Memory;
  readonly memories: readonly BoardMemory[];
  readonly sim40: Sim40;
  readonly serial: Serial;
  readonly dma: Dma;
  readonly tap: Tap;
  readonly files: readonly RegisterFile[];
  readonly block: RegisterBlock;
  readonly map: AddressMap;
  readonly bus: Bus;
  readonly view: DebugView;
  readonly devices: Devices;
  readonly arbiter: Arbiter;
  readonly resets: ResetLogic;
  readonly resetListeners = new Listeners<[ResetEvent]>();
  readonly timers: readonly Timer[];
  private readonly clocked: readonly Module<unknown>[];

  constructor(config: ChipConfig, options: CpuOptions) {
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
    this.serial = new Serial(context);
    this.dma = new Dma(context, this.bus, this.devices);
    this.tap = new Tap(context, this.sim40, (held) => this.resets.holdForTest(held));
    this.clocked = [this.sim40, ...this.timers, this.serial, this.dma];

    this.files = [this.sim40, ...this.timers, this.serial, ...this.dma.channels];
    this.block.decode(this.files);

    this.cpu = context.cpu = new Cpu(this.memory, new ChipCpuBus(context, this), options);
    this.wire();
    this.resetModules('power');
  }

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
      serial: this.serial.save(),
      dma: this.dma.save(),
      tap: this.tap.save(),
      reset: this.resets.save(),
      arbiter: this.arbiter.save(),
      devices: this.devices.save(),
      view: this.view.save(),
      busError: this.bus.lastError,
    };
  }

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
    this.serial.restore(state.serial);
    this.dma.restore(state.dma);
    this.resets.restore(state.reset);
    this.arbiter.restore(state.arbiter);
    this.devices.restore(state.devices);
    this.view.restore(state.view);
    this.bus.lastError = state.busError;
    this.cpu.restore(state.cpu);
    for (const pin of context.pins.all) pin.rebase();
  }

  clocksChanged(): void {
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
    for (const [name, level] of Object.entries(this.context.config.pins))
      pins.get(name as PinName).outside = level;
    for (const pin of pins.all) pin.rebase();
    for (const { from, to } of this.context.config.wires) {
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
