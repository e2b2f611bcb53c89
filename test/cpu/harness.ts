/** A CPU32 on plain memory, with a bus that tests can watch, slow down and break. */
import {
  BUS_ERROR,
  CPU_SPACE,
  type CpuBus,
  FAST_CYCLE,
  FETCH,
  NEEDS_CYCLE,
  type Size,
  type Window,
} from '../../src/cpu/bus.ts';
import { type ControlRegister, Cpu, type CpuOptions } from '../../src/cpu/cpu.ts';
import { disassemble } from '../../src/cpu/disassemble.ts';
import { Vector } from '../../src/cpu/exception.ts';
import { Memory } from '../../src/cpu/memory.ts';
import { hex } from '../../src/hex.ts';
import { assemble } from '../support/toolchain.ts';

export const CODE = 0x1000;
/** Each vector has a handler of its own here, which is just an RTE. */
const HANDLERS = 0x4000;
const HANDLER_BYTES = 4;
const RTE = 0x4e73;
/** The upper half of the default memory starts here. */
export const DATA = 0x10000;
export const USP = 0x1c000;
export const SSP = 0x1e000;

export const SUPERVISOR = 0x2700;
export const [X, N, Z, V, C] = [0x10, 0x08, 0x04, 0x02, 0x01];

type Digit = 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7;
export type RegisterName = `${'d' | 'a'}${Digit}` | ControlRegister;
export type Registers = Partial<Record<RegisterName, number>>;

export interface Cycle {
  readonly address: number;
  readonly size: number;
  readonly fc: number;
  readonly flags: number;
  /** The data of a write. */
  readonly written?: number;
}

export interface RigOptions extends CpuOptions {
  /** A power of two. The memory repeats through the address space. */
  readonly size?: number;
  /** Lets the CPU use memory directly, as the chip's bus does. `cycles` and `fails` then miss those accesses. */
  readonly windows?: boolean;
  /** Clocks for a bus cycle in the lower half of memory, and in the upper half. */
  readonly codeClocks?: number;
  readonly dataClocks?: number;
  /** Lets the fast paths write SR, as the chip does while no DMA channel runs. `signals` then misses masks. */
  readonly ignoresMask?: boolean;
}

export function handlerOf(vector: number): number {
  return HANDLERS + HANDLER_BYTES * vector;
}

const GENERAL = new Map(
  Array.from({ length: 16 }, (_, number) => [`${'da'[number >> 3]}${number & 7}`, number]),
);

function registerKey(name: RegisterName): number | ControlRegister {
  return GENERAL.get(name) ?? (name as ControlRegister);
}

export class Rig implements CpuBus {
  readonly memory: Memory;
  readonly cpu: Cpu;
  clocks = FAST_CYCLE;
  readonly steady = false;

  cycles: Cycle[] = [];
  /** Interrupt acknowledges and the CPU's notifications, in order. */
  signals: string[] = [];
  /** Which cycles end in BERR. */
  fails: (cycle: Cycle) => boolean = () => false;
  /** What a read in CPU space gives. */
  cpuSpace = BUS_ERROR;
  /** What an interrupt acknowledge gives. */
  vectorFor = (level: number): number => Vector.spuriousInterrupt + level;

  private readonly options: RigOptions;

  constructor(options: RigOptions = {}) {
    this.options = options;
    this.memory = new Memory(options.size ?? 2 * DATA);
    this.cpu = new Cpu(this.memory, this, options);
    for (let vector = 2; vector < 256; vector++) {
      this.poke(4 * vector, 4, handlerOf(vector));
      this.poke(handlerOf(vector), 2, RTE);
    }
    this.poke(0, 4, SSP).poke(4, 4, CODE);
    this.cpu.reset();
    this.set({ sr: SUPERVISOR, usp: USP }).forget();
  }

  /** Puts assembly language, or its words, at CODE and points pc there. */
  load(program: string | readonly number[]): this {
    if (typeof program === 'string') this.memory.writeBlock(CODE, assemble(program, CODE));
    else program.forEach((word, index) => this.poke(CODE + 2 * index, 2, word));
    return this.set({ pc: CODE });
  }

  set(registers: Registers): this {
    for (const [name, value] of Object.entries(registers)) {
      this.cpu.setRegister(registerKey(name as RegisterName), value);
    }
    return this;
  }

  get(name: RegisterName): number {
    return this.cpu.getRegister(registerKey(name));
  }

  /** The registers that `expected` names, to compare with it. */
  like(expected: Registers): Registers {
    return Object.fromEntries(Object.keys(expected).map((name) => [name, this.get(name as RegisterName)]));
  }

  peek(address: number, size: Size): number {
    return this.memory.read(this.offsetOf(address), size);
  }

  poke(address: number, size: Size, value: number): this {
    this.memory.write(this.offsetOf(address), size, value);
    return this;
  }

  /** Clears `cycles` and `signals`. */
  forget(): this {
    this.cycles = [];
    this.signals = [];
    return this;
  }

  /** Runs instructions one at a time, each with the exceptions that it causes. An interrupt counts as one. */
  step(count = 1): this {
    for (let left = count; left > 0; left--) {
      this.cpu.halt();
      this.cpu.resume({ step: true });
      this.cpu.run(this.cpu.clock + 10_000);
    }
    return this;
  }

  /** Runs freely until the instruction at `address` is next, and throws if that does not happen. */
  runTo(address: number): this {
    const { cpu } = this;
    cpu.setBreakpoint(address, true);
    cpu.resume({ pastBreakpoint: true });
    cpu.run(cpu.clock + 1_000_000);
    cpu.setBreakpoint(address, false);
    if (cpu.frozen === 'breakpoint') return this;
    throw new Error(`The CPU did not reach ${address.toString(16)} but is at ${this.get('pc').toString(16)}`);
  }

  /**
   * Runs the instruction at CODE from `before`, and throws unless it leaves `after`. `undefinedFlags` are not
   * compared. This is far quicker than `expect`, for tests that try many thousands of values.
   */
  check(before: Registers, after: Registers, undefinedFlags = 0): void {
    this.forget()
      .set({ pc: CODE, sr: SUPERVISOR, ssp: SSP, ...before })
      .step();
    const actual = this.like(after);
    if (actual.sr !== undefined) actual.sr ^= (actual.sr ^ after.sr!) & undefinedFlags;
    if (JSON.stringify(actual) === JSON.stringify(after)) return;
    const show = (registers: Registers) =>
      Object.entries(registers).map(([name, value]) => `${name}=${hex(value)}`);
    const { text } = disassemble((address) => this.peek(address, 2), CODE);
    throw new Error(`${text} with ${show(before)} gave ${show(actual)}, not ${show(after)}`);
  }

  /** The vector whose handler is about to run, if any. */
  get vector(): number | undefined {
    const vector = (this.get('pc') - HANDLERS) / HANDLER_BYTES;
    return vector >= 0 && vector < 256 ? vector : undefined;
  }

  /** The cycles that were not instruction fetches. */
  get operandCycles(): Cycle[] {
    return this.cycles.filter((cycle) => !(cycle.flags & FETCH));
  }

  /** The exception frame at `at`. Fields past its format's end are left out. */
  frame(at = this.get('ssp')) {
    const word = this.peek(at + 6, 2);
    const format = word >> 12;
    return {
      sr: this.peek(at, 2),
      pc: this.peek(at + 2, 4),
      format,
      vector: (word & 0xfff) / 4,
      ...(format !== 0 && { address: this.peek(at + 8, 4) }),
      ...(format === 0xc && {
        data: this.peek(at + 0x0c, 4),
        instruction: this.peek(at + 0x10, 4),
        count: this.peek(at + 0x15, 1),
        ssw: this.peek(at + 0x16, 2),
      }),
    };
  }

  window(address: number, fc: number): Window | undefined {
    if (!this.options.windows || fc === CPU_SPACE) return undefined;
    const size = this.memory.size / (this.clocksAt(0) === this.clocksAt(-1) ? 1 : 2);
    const start = address - (address % size);
    const clocks = this.clocksAt(start);
    return {
      start,
      size,
      offset: this.offsetOf(start),
      writable: true,
      byteClocks: clocks,
      wordClocks: clocks,
    };
  }

  read(address: number, size: 1 | 2, fc: number, flags: number): number {
    if (!this.runCycle({ address, size, fc, flags })) return BUS_ERROR;
    return fc === CPU_SPACE ? this.cpuSpace : this.peek(address, size);
  }

  write(address: number, size: 1 | 2, fc: number, flags: number, value: number): boolean {
    const done = this.runCycle({ address, size, fc, flags, written: value & (size === 1 ? 0xff : 0xffff) });
    if (done && fc !== CPU_SPACE) this.poke(address, size, value);
    return done;
  }

  poll(): number {
    return NEEDS_CYCLE;
  }

  acknowledge(level: number): number {
    this.signals.push(`acknowledge ${level}`);
    // What the manual's figure for an interrupt assumes.
    this.clocks = 3;
    return this.vectorFor(level);
  }

  get ignoresMask(): boolean {
    return this.options.ignoresMask ?? false;
  }

  maskChanged(mask: number): void {
    this.signals.push(`mask ${mask}`);
  }

  resetPeripherals(): void {
    this.signals.push('reset');
  }

  lowPower(stopped: boolean): void {
    this.signals.push(stopped ? 'clocks stop' : 'clocks start');
  }

  doubleFault(): void {
    this.signals.push('double fault');
  }

  private runCycle(cycle: Cycle): boolean {
    this.cycles.push(cycle);
    this.clocks = this.clocksAt(cycle.address);
    return !this.fails(cycle);
  }

  private offsetOf(address: number): number {
    return address & (this.memory.size - 1);
  }

  private clocksAt(address: number): number {
    const { codeClocks = FAST_CYCLE, dataClocks = FAST_CYCLE } = this.options;
    return this.offsetOf(address) < this.memory.size / 2 ? codeClocks : dataClocks;
  }
}
