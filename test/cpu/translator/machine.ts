/** A CPU32 among memories of different speeds and a few registers, which records all that the outside can see. */
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import {
  BUS_ERROR,
  CPU_SPACE,
  type CpuBus,
  NEEDS_CYCLE,
  type Ticks,
  type Window,
} from '../../../src/cpu/bus.ts';
import { Cpu, type CpuOptions } from '../../../src/cpu/cpu.ts';
import { Vector } from '../../../src/cpu/exception.ts';
import { Memory } from '../../../src/cpu/memory.ts';
import type { WatchRange } from '../../../src/cpu/probe.ts';

export const BANK = 0x10000;
/** Code and stacks, two more RAMs and a ROM lie side by side, then a hole. */
export const [MAIN, SLOW, NARROW, ROM, HOLE] = [0, 1, 2, 3, 4].map((bank) => bank * BANK);
/** They all show again from here, where addresses are negative as the CPU holds them. */
export const MIRROR = 0x80000000;
/** Registers below the middle can be polled, and show the clock or how often those above have been read. */
export const REGISTERS = 0xfffff000;
export const REGISTER_BYTES = 0x1000;

export const TICK_VECTOR = 64;

export class Machine implements CpuBus {
  readonly memory = new Memory(HOLE);
  readonly cpu: Cpu;
  readonly events: unknown[] = [];
  clocks = 2;
  steady = false;
  /** A periodic interrupt, and how many of them the CPU has taken by itself. */
  tick = { level: 0, period: 0, due: Infinity };
  quickTicks = 0;
  private tickPending = false;
  private windows: Window[] = [];
  private watches: WatchRange[] = [];
  private reads = 0;
  private cleanPages: Uint8Array[] = [];

  constructor(options: CpuOptions) {
    this.cpu = new Cpu(this.memory, this, options);
    this.cpu.probe = {
      access: (address, size, write, value) => {
        const hit = (range: WatchRange) =>
          (write ? range.write : range.read) &&
          address < range.address + range.length &&
          range.address < address + size;
        if (!this.watches.some(hit)) return;
        this.events.push(['watch', this.cpu.clock, address, size, write, value]);
        this.cpu.halt();
      },
    };
  }

  /** `swapped` exchanges the two data RAMs, as reprogramming their chip selects would. */
  map(mainClocks: number, slowClocks: number, swapped: boolean): void {
    const bank = (start: number, offset: number, byteClocks: number, wordClocks = byteClocks) => ({
      start,
      size: BANK,
      offset,
      writable: start !== ROM,
      byteClocks,
      wordClocks,
    });
    this.windows = [
      bank(MAIN, MAIN, mainClocks),
      bank(SLOW, swapped ? NARROW : SLOW, slowClocks),
      bank(NARROW, swapped ? SLOW : NARROW, 3, 6),
      bank(ROM, ROM, 5),
    ];
    this.cpu.mapChanged();
  }

  /** Starts dirty-page tracking afresh, and throws if it has missed a change since the last time. */
  clean(): void {
    const { memory } = this;
    const pages = Array.from({ length: memory.pageCount }, (_, page) => memory.copyPage(page));
    this.cleanPages.forEach((old, page) => {
      if (!memory.dirtyPages.has(page) && Buffer.compare(old, pages[page]))
        throw new Error(`Page ${page} is not dirty`);
    });
    this.cleanPages = pages;
    memory.clean();
  }

  /** Runs through every freeze, and records each. */
  runFor(clocks: number): void {
    const { cpu, tick } = this;
    for (const end = cpu.clock + clocks; cpu.clock < end;) {
      cpu.run(Math.min(end, tick.due), end);
      for (; tick.due <= cpu.clock; tick.due += tick.period) {
        if (cpu.save().level > tick.level) continue;
        this.tickPending = true;
        cpu.setInterruptLevel(tick.level);
      }
      if (!cpu.frozen) continue;
      this.events.push([cpu.frozen, cpu.save()]);
      cpu.resume({ pastBreakpoint: cpu.frozen === 'breakpoint' });
    }
  }

  ticksAt(clock: number): Ticks | undefined {
    const { level, period, due } = this.tick;
    const alone = clock === due && this.cpu.save().level === 0 && this.ignoresMask;
    return alone
      ? { level, period, vector: TICK_VECTOR, clocks: 7, end: Infinity, clearAddress: 0, clearBits: 0 }
      : undefined;
  }

  ticksTaken(count: number): void {
    this.tick.due += count * this.tick.period;
    this.quickTicks += count;
  }

  watch(ranges: WatchRange[]): void {
    this.cpu.setWatches((this.watches = ranges));
  }

  window(address: number, fc: number): Window | undefined {
    const window = fc === CPU_SPACE ? undefined : this.windows[Math.floor((address % MIRROR) / BANK)];
    return window && address >= MIRROR ? { ...window, start: MIRROR + window.start } : window;
  }

  poll(address: number, size: 1 | 2): number {
    if (address < REGISTERS || address >= REGISTERS + REGISTER_BYTES / 2) return NEEDS_CYCLE;
    this.steady = (address & 2) === 0;
    return ((this.steady ? this.reads : this.cpu.clock) + address) & (size === 1 ? 0xff : 0xffff);
  }

  read(address: number, size: 1 | 2): number {
    this.events.push(['read', this.cpu.clock, address, size]);
    this.clocks = address < REGISTERS ? 9 : 2;
    if (address < REGISTERS) return BUS_ERROR;
    return this.poll(address, size) === NEEDS_CYCLE ? ++this.reads & 0xff : this.poll(address, size);
  }

  write(address: number, size: 1 | 2, _fc: number, _flags: number, value: number): boolean {
    this.events.push(['write', this.cpu.clock, address, size, value]);
    this.clocks = 4;
    return address >= REGISTERS || address % MIRROR < HOLE;
  }

  acknowledge(level: number): number {
    const ticked = this.tickPending;
    this.tickPending = false;
    if (!ticked) this.events.push(['interrupt', this.cpu.clock, level]);
    this.clocks = ticked ? 7 : 3;
    this.cpu.setInterruptLevel(0);
    return ticked ? TICK_VECTOR : Vector.spuriousInterrupt + level;
  }

  ignoresMask = true;

  maskChanged(mask: number): void {
    if (!this.ignoresMask) this.events.push(['mask', this.cpu.clock, mask]);
  }

  resetPeripherals(): void {}
  lowPower(): void {}
  doubleFault(): void {}
}

export type Action = (machine: Machine) => void;

/** Machines that are given the same things to do. The first has no fast paths, and the rest must agree with it. */
export class Lockstep {
  readonly machines: Machine[];

  constructor(...fast: CpuOptions[]) {
    this.machines = [{ translate: false, shortcuts: false }, ...fast].map((options) => new Machine(options));
  }

  all(action: Action): void {
    this.machines.forEach(action);
  }

  /** Runs them, and compares their states and their events. */
  run(clocks: number, label = ''): void {
    this.all((machine) => machine.runFor(clocks));
    const [expected, ...others] = this.machines.map(({ cpu, events }) => ({
      events: events.splice(0),
      state: cpu.save(),
    }));
    others.forEach((actual, n) => {
      if (!isDeepStrictEqual(actual, expected))
        expect(actual, `${label}, machine ${n + 1}`).toEqual(expected);
    });
  }

  compareMemory(label = ''): void {
    const [expected, ...others] = this.machines.map(({ memory }) => memory.readBlock(0, HOLE));
    for (const actual of others) expect(Buffer.compare(actual, expected), `memory, ${label}`).toBe(0);
  }
}
