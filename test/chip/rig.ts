/** A chip on the bench: its CPU asleep with MBAR set, so that a test can work the registers and let time pass. */
import { buildChip, presetBoard } from '../../src/board/board.ts';
import { describeBoard } from '../../src/board/describe.ts';
import type { Chip } from '../../src/chip/chip.ts';
import type { PinName } from '../../src/chip/pins.ts';
import type { ChipWarning } from '../../src/chip/warnings.ts';
import { type Size, SUPERVISOR_DATA } from '../../src/cpu/bus.ts';

export const MODULES = 0xfffff000;
export const RESET_HZ = 8_388_608;
export const STACK = 0x4000;
/** Where the CPU starts. */
export const PARK = 0x400;
/** Each vector n leads to a STOP of its own at this address plus 8n. */
const HANDLERS = 0x800;

export const RAM = { name: 'ram', type: 'ram', size: '256K', base: 0 };
export const STOP = 0x4e72;
const BRA_TO_STOP = 0x60fa;

export const words = (...values: number[]) => Uint8Array.from(values.flatMap((word) => [word >>> 8, word]));
export const longs = (...values: number[]) =>
  words(...values.flatMap((long) => [long >>> 16, long & 0xffff]));
export const ascii = (text: string) => new Uint8Array(Buffer.from(text, 'latin1'));

export class Rig {
  readonly chip: Chip;
  readonly warnings: ChipWarning[] = [];
  /** The vectors that the CPU has taken. */
  readonly taken: number[] = [];
  readonly output = { a: '', b: '' };

  /** `board` is a preset's name, or what a board file would hold beyond 256K of RAM. */
  constructor(board: string | object = {}) {
    const chip = (this.chip = buildChip(
      typeof board === 'string' ? presetBoard(board) : describeBoard({ memory: [RAM], ...board }),
    ));
    const boot = chip.memories.find((memory) => memory.chipSelect === 0)?.base ?? 0;
    const vectors = Array.from({ length: 256 }, (_, n) => boot + HANDLERS + 8 * n);
    chip.poke(boot, longs(STACK, boot + PARK, ...vectors.slice(2)));
    for (const at of [boot + PARK, ...vectors]) chip.poke(at, words(STOP, 0x2700, BRA_TO_STOP));
    chip.onWarning((warning) => this.warnings.push(warning));
    for (const name of ['a', 'b'] as const) {
      chip.serial[name].onOutput((byte) => (this.output[name] += String.fromCharCode(byte)));
    }
    chip.cpu.probe = { exceptionTaken: ({ vector }) => void this.taken.push(vector) };
    chip.reset('power', false);
    chip.mbar = MODULES | 0x101;
    // An even clock, well after the crystals have settled.
    chip.run(1024);
  }

  get clock() {
    return this.chip.cpu.clock;
  }

  get warningKeys() {
    return [...new Set(this.warnings.map(({ key }) => key))];
  }

  wait(clocks: number) {
    this.chip.run(this.clock + clocks);
  }

  waitSeconds(seconds: number) {
    this.chip.run(this.chip.clockAt(this.chip.seconds + seconds));
  }

  /** Lets time pass event by event, and gives the clocks until the condition held. */
  until(condition: () => boolean): number {
    const start = this.clock;
    for (let events = 0; !condition(); events++) {
      if (events > 100_000 || this.chip.nextEvent === Infinity) throw new Error('The condition never held');
      this.chip.run(Math.max(this.chip.nextEvent, this.clock + 1));
    }
    return this.clock - start;
  }

  /** Runs these words and then sleeps with this interrupt mask. */
  execute(code: number[], mask = 7) {
    const at = 0x2000;
    this.chip.poke(at, words(...code, STOP, 0x2000 | (mask << 8), BRA_TO_STOP));
    this.chip.cpu.setRegister('pc', at + 2);
    this.chip.cpu.setRegister('pc', at);
  }

  /** Sleeps with this interrupt mask, once any interrupt that it lets in has been taken. */
  setMask(mask: number) {
    this.execute([], mask);
    this.wait(200);
  }

  cycle(address: number, size: Size, value?: number, fc = SUPERVISOR_DATA) {
    return this.chip.transfer({ address, size, fc, value });
  }

  /** A register by the name of its module and its own, such as "serial.SRA". */
  locate(name: string) {
    const [module, registerName] = name.split('.');
    const { table } = this.chip.modules.find((view) => view.table.name === module)!;
    const { offset, size } = table.registers.find((register) => register.name === registerName)!;
    return { address: MODULES + table.offset + offset, size };
  }

  get(name: string): number {
    const { address, size } = this.locate(name);
    const { ok, value } = this.cycle(address, size);
    if (!ok) throw new Error(this.chip.lastBusError?.reason);
    return value;
  }

  /** Writes a module's registers in the order given. */
  set(module: string, values: Record<string, number>) {
    for (const [name, value] of Object.entries(values)) {
      const { address, size } = this.locate(`${module}.${name}`);
      if (!this.cycle(address, size, value).ok) throw new Error(this.chip.lastBusError?.reason);
    }
  }

  fact(module: string, name: string) {
    const view = this.chip.modules.find(({ table }) => table.name === module)!;
    return view.facts().find((fact) => fact.name === name)?.value;
  }

  level(pin: PinName) {
    return this.chip.pin(pin).level;
  }

  /** Gathers a pin's changes as [level, clocks from now]. */
  trace(pin: PinName) {
    const changes: [level: number, clock: number][] = [];
    const start = this.clock;
    this.chip.onPin(pin, (level, clock) => changes.push([level, clock - start]));
    return changes;
  }

  pulse(pin: PinName, clocks = 4) {
    this.chip.drivePin(pin, 0);
    this.wait(clocks);
    this.chip.drivePin(pin, 1);
    this.wait(clocks);
  }

  pending() {
    return this.chip.pendingInterrupts().map(({ source }) => source);
  }
}

/** The clocks between one change of a pin and the next. */
export const gaps = (changes: [number, number][]) =>
  changes.slice(1).map(([, clock], n) => clock - changes[n][1]);
