import {
  BUS_ERROR,
  CPU_SPACE,
  type CpuBus,
  FAST_CYCLE,
  NEEDS_CYCLE,
  SUPERVISOR_DATA,
  type Ticks,
  type Window,
} from '../../cpu/bus.ts';
import { Vector } from '../../cpu/exception.ts';
import type { Context } from '../module.ts';
import type { Parts } from '../parts.ts';
import { type Bus, READ } from './bus.ts';
import { IACK_SPACE, NORMAL_CYCLE } from './cycle.ts';
import { BLOCK_SIZE, type RegisterBlock } from './register-block.ts';

/** The chip as the CPU32 sees it. */
export class ChipCpuBus implements CpuBus {
  private readonly bus: Bus;
  private readonly block: RegisterBlock;
  private ticksArePeriodic = false;

  constructor(
    private readonly context: Context,
    private readonly parts: Parts,
  ) {
    this.bus = parts.bus;
    this.block = parts.block;
    context.pins.get('BKPT').watch((level) => level === 0 && this.breakpointAsserted());
    context.pins.get('HALT').source = () => (context.cpu.mode === 'halted' ? 0 : null);
  }

  get clocks(): number {
    return this.bus.clocks;
  }

  get steady(): boolean {
    return this.block.steady;
  }

  window(address: number, fc: number): Window | undefined {
    return this.bus.window(address, fc);
  }

  read(address: number, size: 1 | 2, fc: number, flags: number): number {
    return this.bus.access(address, size, fc, flags, READ, 'cpu');
  }

  write(address: number, size: 1 | 2, fc: number, flags: number, value: number): boolean {
    return this.bus.access(address, size, fc, flags, value & 0xffff, 'cpu') !== BUS_ERROR;
  }

  poll(address: number, size: 1 | 2, fc: number): number {
    const { block } = this;
    if (!block.holds(address, fc) || fc === CPU_SPACE || this.bus.log.any) return NEEDS_CYCLE;
    return block.poll(address & (BLOCK_SIZE - 1), size, fc);
  }

  acknowledge(level: number): number {
    const { bus } = this;
    const address = IACK_SPACE + 2 * level + 1;
    const source = this.context.interrupts.arbitrate(level);
    if (!source) {
      const what = `the level ${level} interrupt vector, which no module arbitrated for`;
      return bus.acknowledged(address, what, BUS_ERROR, FAST_CYCLE);
    }
    const vector = source.vector();
    if (vector === null) return this.acknowledgeOutside(address, level);
    source.acknowledged?.();
    return bus.acknowledged(address, source.name, vector, FAST_CYCLE);
  }

  ticksAt(clock: number): Ticks | undefined {
    const { sim40, timers } = this.parts;
    const { block } = this;
    const periodic = sim40.ticksAt(clock);
    const ticks = periodic ?? timers[0].ticksAt(clock, block.base) ?? timers[1].ticksAt(clock, block.base);
    if (!ticks || ticks.end <= clock || ticks.level <= this.context.interrupts.level) return undefined;
    this.ticksArePeriodic = ticks === periodic;
    return this.ignoresMask && !this.bus.log.any && block.visible(SUPERVISOR_DATA) ? ticks : undefined;
  }

  /** A timer works out its count from the clock, so it needs only the event of a request that is still there. */
  ticksTaken(count: number, held: boolean): void {
    const { scheduler } = this.context;
    if (this.ticksArePeriodic) this.parts.sim40.ticksTaken(count);
    else if (held) scheduler.runDue(scheduler.next);
  }

  get ignoresMask(): boolean {
    return !this.parts.dma.started;
  }

  maskChanged(): void {
    this.parts.dma.review();
  }

  resetPeripherals(): void {
    this.parts.resets.resetPeripherals();
  }

  lowPower(stopped: boolean): void {
    this.context.lowPower = stopped;
    this.parts.clocksChanged();
  }

  doubleFault(): void {
    this.context.pins.get('HALT').refresh();
    this.parts.sim40.doubleFault();
  }

  private acknowledgeOutside(address: number, level: number): number {
    const { bus, sim40, devices } = this.parts;
    const { ports } = sim40;
    ports.strobe(level);
    const answer = devices.acknowledge(level);
    const autovectored = sim40.autovectors(level, answer?.value === 'autovector');
    ports.strobe(0);
    if (autovectored)
      return bus.acknowledged(address, 'autovector', Vector.spuriousInterrupt + level, NORMAL_CYCLE);
    if (typeof answer?.value !== 'number') return bus.access(address, 1, CPU_SPACE, 0, READ, 'cpu');
    return bus.acknowledged(address, answer.name, answer.value & 0xff, NORMAL_CYCLE);
  }

  private breakpointAsserted(): void {
    const { cpu } = this.context;
    if (this.parts.resets.held) return;
    this.parts.dma.breakpoint();
    if (cpu.bdmEnabled) cpu.halt();
    else cpu.hardwareBreakpoint();
  }
}
