import {
  BUS_ERROR,
  CPU_SPACE,
  FAST_CYCLE,
  FETCH,
  FIRST_OF_LONG,
  LOCKED,
  type Size,
  type Window,
} from '../../cpu/bus.ts';
import type { Memory } from '../../cpu/memory.ts';
import type { Master } from '../../cpu/probe.ts';
import { hex } from '../../hex.ts';
import { Listeners } from '../listeners.ts';
import type { Context } from '../module.ts';
import type { Sim40 } from '../sim40/sim40.ts';
import { type AddressMap, memoryIndex, type MemoryTarget, type Route, type Target } from './address-map.ts';
import {
  type BusCycle,
  type BusErrorReport,
  NORMAL_CYCLE,
  type Transfer,
  type TransferResult,
} from './cycle.ts';
import type { Devices } from './devices.ts';
import { BLOCK_SIZE, MBAR_ADDRESS, type RegisterBlock } from './register-block.ts';

/** Given in place of a value to write. */
export const READ = -1;

const LPSTOP_ADDRESS = 0x3fffe;
/** BKPT #n is acknowledged at 4n, and the BKPT pin here. */
const BKPT_PIN_ADDRESS = 0x1e;
/** A device that asks for more retries than this would hang the emulator along with the board. */
const MAX_RETRIES = 1000;

/** Runs bus cycles for every master: sizing, termination, errors and the log. */
export class Bus {
  /** How long the last access took. */
  clocks = 0;
  lastError: BusErrorReport | null = null;
  readonly log = new Listeners<[BusCycle]>();

  // The cycle in hand, kept here to spare the hot path an object.
  private master: Master = 'cpu';
  private address = 0;
  private size: 1 | 2 = 1;
  private fc = 0;
  private flags = 0;
  private remaining = 0;
  private data = READ;

  constructor(
    private readonly context: Context,
    readonly memory: Memory,
    private readonly map: AddressMap,
    private readonly block: RegisterBlock,
    private readonly devices: Devices,
    private readonly sim40: Sim40,
  ) {}

  /** Memory that a master may use without running cycles, since they would have no other effect. */
  window(address: number, fc: number): Window | undefined {
    if (this.log.any) return undefined;
    const { map, sim40 } = this;
    const route = map.route(address, fc);
    if (route.wrongWidth) this.warnOfWidth(route);
    return sim40.monitorsExternalBus && route.clocks > sim40.busTimeOut ? undefined : map.window(address, fc);
  }

  /** Moves a byte or an aligned word: `data`, or READ. Gives the value moved, or BUS_ERROR. */
  access(address: number, size: 1 | 2, fc: number, flags: number, data: number, master: Master): number {
    this.begin(address, size, fc, flags, data, master);
    if (fc === CPU_SPACE && master === 'cpu') {
      const value = this.cpuSpaceCycle();
      if (value !== undefined) return value;
    }
    if (this.block.holds(address, fc)) return this.registerCycle();

    const route = this.map.route(address, fc);
    if (route.wrongWidth) this.warnOfWidth(route);
    if (size === 1 || route.width === 16) return this.externalCycle(route);
    this.size = 1;
    this.data = data === READ ? READ : (data >>> 8) & 0xff;
    const high = this.externalCycle(route);
    if (high === BUS_ERROR) return BUS_ERROR;
    this.address++;
    this.remaining--;
    this.data = data === READ ? READ : data & 0xff;
    const low = this.externalCycle(route);
    return low === BUS_ERROR ? BUS_ERROR : (high << 8) | low;
  }

  /** As `access`, for an operand of any size. A debugger's watchpoints see it unless the master is the CPU. */
  operand(address: number, size: Size, fc: number, data: number, master: Master): number {
    const value =
      size === 4 ? this.long(address, fc, data, master) : this.access(address, size, fc, 0, data, master);
    if (value !== BUS_ERROR && master !== 'cpu') {
      this.context.cpu.probe.access?.(address, size, data !== READ, value, master);
    }
    return value;
  }

  /** An operand that comes from outside the chip, and so may be misaligned. */
  transfer({ address, size, fc, value }: Transfer, master: Master): TransferResult {
    const data = value === undefined ? READ : value >>> 0;
    let moved: number;
    if (size > 1 && address & 1) {
      this.begin(address >>> 0, 2, fc, 0, data, master);
      moved = this.fail(`${size === 2 ? 'a word' : 'a long'} at an odd address`, FAST_CYCLE);
    } else {
      moved = this.operand(address >>> 0, size, fc & 15, data, master);
    }
    return { ok: moved !== BUS_ERROR, value: Math.max(moved, 0), clocks: this.clocks };
  }

  /** Logs a byte read in CPU space that was decided elsewhere, and gives its value. */
  acknowledged(address: number, target: string, value: number, clocks: number): number {
    this.begin(address, 1, CPU_SPACE, 0, READ, 'cpu');
    return value === BUS_ERROR ? this.fail(target, clocks) : this.finish(value, clocks, target);
  }

  private warnOfWidth({ name, chipSelect }: Route): void {
    this.context.warn(
      'port-size',
      name,
      `The PS field of CS${chipSelect} gives another width than the board's "${name}" has. A real board would ` +
        'move the wrong bytes.',
    );
  }

  private begin(address: number, size: 1 | 2, fc: number, flags: number, data: number, master: Master): void {
    this.clocks = 0;
    this.master = master;
    this.address = address;
    this.size = size;
    this.fc = fc;
    this.flags = flags;
    this.remaining = flags & FIRST_OF_LONG ? 4 : size;
    this.data = data === READ ? READ : data & (size === 1 ? 0xff : 0xffff);
  }

  private long(address: number, fc: number, data: number, master: Master): number {
    const high = this.access(address, 2, fc, FIRST_OF_LONG, data === READ ? READ : data >>> 16, master);
    if (high === BUS_ERROR) return BUS_ERROR;
    const { clocks } = this;
    const low = this.access((address + 2) >>> 0, 2, fc, 0, data, master);
    this.clocks += clocks;
    return low === BUS_ERROR ? BUS_ERROR : high * 0x10000 + low;
  }

  /** Undefined leaves the cycle to the chip selects. */
  private cpuSpaceCycle(): number | undefined {
    const { address, size, data, block } = this;
    if (address >= MBAR_ADDRESS && address < MBAR_ADDRESS + 4) {
      const shift = 8 * (MBAR_ADDRESS + 4 - address - size);
      const lanes = (size === 1 ? 0xff : 0xffff) << shift;
      if (data !== READ) block.mbar = (block.mbar & ~lanes) | (data << shift);
      return this.finish(data === READ ? (block.mbar & lanes) >>> shift : data, FAST_CYCLE, 'MBAR');
    }
    if (data !== READ)
      return address === LPSTOP_ADDRESS ? this.finish(data, NORMAL_CYCLE, 'LPSTOP') : undefined;
    if (address > BKPT_PIN_ADDRESS || size === 1) return undefined;
    const answer = this.devices.breakpoint(address === BKPT_PIN_ADDRESS ? 'pin' : address >>> 2);
    return answer && this.finish(answer.value & 0xffff, NORMAL_CYCLE, answer.name);
  }

  private registerCycle(): number {
    const { block, size, fc, data } = this;
    const offset = this.address & (BLOCK_SIZE - 1);
    if (this.master === 'external') {
      return this.fail('an on-chip register by an outside master', this.sim40.busTimeOut);
    }
    let value = data;
    if (data === READ) value = block.read(offset, size, fc);
    else if (!block.write(offset, size, fc, data)) value = BUS_ERROR;
    if (value === BUS_ERROR) {
      const clocks = block.nameAt(offset, false) ? FAST_CYCLE : this.sim40.busTimeOut;
      return this.fail(block.explain(offset, size, fc, data !== READ), clocks);
    }
    return this.finish(value, FAST_CYCLE, this.log.any ? block.nameAt(offset, data !== READ) : '');
  }

  private externalCycle(route: Route): number {
    const { target, chipSelect } = route;
    if (route.writeProtected && this.data !== READ) {
      return this.fail(`CS${chipSelect}, which is write-protected`, NORMAL_CYCLE, route);
    }
    if (target.kind === 'memory') return this.memoryCycle(route, target);
    if (target.kind === 'device') return this.deviceCycle(route, target);
    return target.kind === 'empty' ? this.emptyCycle(route) : this.timeOut(route);
  }

  private memoryCycle(route: Route, target: MemoryTarget): number {
    const { address, size, data } = this;
    const { memory } = target;
    if (this.tooSlow(route.clocks)) return this.timeOut(route);
    const offset = memory.offset + memoryIndex(target, address);
    if (data === READ) return this.finish(this.memory.read(offset, size), route.clocks, memory.name, route);
    if (memory.type === 'ram') this.memory.write(offset, size, data);
    else {
      const why = memory.type === 'rom' ? 'is ROM' : 'is flash, whose commands are not emulated';
      this.context.warn(
        'rom-write',
        memory.name,
        `A write to ${hex(address)} was ignored: "${memory.name}" ${why}.`,
      );
    }
    return this.finish(data, route.clocks, memory.name, route);
  }

  private deviceCycle(route: Route, { device, origin }: Extract<Target, { kind: 'device' }>): number {
    const { address, size, fc, master, data } = this;
    const cycle = {
      address,
      offset: address - origin,
      size,
      fc,
      locked: (this.flags & LOCKED) !== 0,
      master,
    };
    for (let tries = 0; tries <= MAX_RETRIES; tries++) {
      const { value, waitStates, end } = this.devices.cycle(device, cycle, data === READ ? undefined : data);
      const clocks =
        waitStates === undefined ? route.clocks : Math.min(NORMAL_CYCLE + waitStates, route.selectClocks);
      if (this.tooSlow(clocks)) return this.timeOut(route);
      if (end === 'busError') return this.fail(`"${device.name}", which asserted BERR`, clocks, route);
      if (end !== 'retry') {
        const moved = data === READ ? (value ?? -1) & (size === 1 ? 0xff : 0xffff) : data;
        return this.finish(moved, clocks, device.name, route);
      }
      this.record(0, clocks, device.name, route, 'retry');
    }
    const what = `"${device.name}", which asked for a retry ${MAX_RETRIES} times`;
    this.context.warn('endless-retry', device.name, `An access to ${what}, was ended with a bus error.`);
    return this.fail(what, NORMAL_CYCLE, route);
  }

  private emptyCycle(route: Route): number {
    const name = `CS${route.chipSelect}`;
    const why = this.sim40.chipSelects.havePins
      ? 'the board has nothing there'
      : 'FIRQ in the SIM40 MCR has taken its pin away';
    const message = `${name} answers ${hex(this.address)}, but ${why}. Reads give all ones and writes are lost.`;
    this.context.warn('empty-chip-select', name, message);
    const floating = this.size === 1 ? 0xff : 0xffff;
    return this.finish(this.data === READ ? floating : this.data, route.clocks, '', route);
  }

  private get monitored(): boolean {
    return this.master !== 'external' && this.sim40.monitorsExternalBus;
  }

  private tooSlow(clocks: number): boolean {
    return clocks > NORMAL_CYCLE && clocks > this.sim40.busTimeOut && this.monitored;
  }

  private timeOut(route: Route): number {
    const { address, fc } = this;
    const where = fc === CPU_SPACE ? `${hex(address)} in CPU space` : hex(address);
    if (!this.monitored) {
      this.context.warn(
        'would-hang',
        fc === CPU_SPACE ? 'cpu-space' : 'memory',
        `Nothing answers ${where} and the bus monitor is off (BME in SYPCR), so a real board would hang. ` +
          'The emulator gives a bus error.',
      );
    }
    let what = `${where}, which nothing answers`;
    if (route.name) what = `"${route.name}", which is slower than the bus monitor allows`;
    else if (route.chipSelect !== null)
      what = `CS${route.chipSelect}, which waits for a DSACK that nothing gives`;
    return this.fail(what, this.sim40.busTimeOut, route);
  }

  /** `what` completes "read of" or "write to". */
  private fail(what: string, clocks: number, route?: Route): number {
    const { master, address, fc } = this;
    const write = this.data !== READ;
    const verb = write ? 'write to' : this.flags & FETCH ? 'fetch from' : 'read of';
    this.lastError = { clock: this.context.cpu.clock, master, address, fc, write, reason: `${verb} ${what}` };
    this.record(write ? this.data : 0, clocks, route?.name ?? '', route, 'busError');
    return BUS_ERROR;
  }

  private finish(value: number, clocks: number, target: string, route?: Route): number {
    this.record(value, clocks, target, route, 'ok');
    return value;
  }

  private record(
    value: number,
    clocks: number,
    target: string,
    route: Route | undefined,
    end: BusCycle['end'],
  ): void {
    this.clocks += clocks;
    if (!this.log.any) return;
    const { master, address, fc, size, remaining, flags } = this;
    this.log.emit({
      clock: this.context.cpu.clock,
      master,
      address,
      fc,
      write: this.data !== READ,
      size,
      remaining,
      value,
      fetch: (flags & FETCH) !== 0,
      locked: (flags & LOCKED) !== 0,
      chipSelect: route?.chipSelect ?? null,
      target,
      clocks,
      end,
    });
  }
}
