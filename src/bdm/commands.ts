/** The twelve background debug commands, as typed functions. `DEBUG=mc68340:bdm` shows each. */
import createDebug from 'debug';
import { type Size, SUPERVISOR_DATA, USER_DATA } from '../cpu/bus.ts';
import { SR } from '../cpu/core.ts';
import type { ControlRegister, Cpu, ResumeOptions } from '../cpu/cpu.ts';
import { Reg } from '../cpu/decoder/instruction.ts';
import { hex } from '../hex.ts';
import type { BdmAction, Outcome } from './actions.ts';
import { EntrySource, SystemRegister } from './opcodes.ts';

const log = createDebug('mc68340:bdm');

/** Whoever owns the machine's time. Every change and every start or stop goes through it, so all clients agree. */
export interface Harness {
  /** The FREEZE pin. */
  readonly frozen: boolean;
  perform(action: BdmAction): Outcome;
  /** GO has been given. */
  resume(): void;
  /** BKPT has fallen while the CPU runs. Straight after GO, that makes a single step. */
  breakpoint(): void;
  /** RESET has fallen. */
  hold(): void;
  /** RESET has risen, with BKPT low or high. */
  reset(bkptLow: boolean): void;
  /** The probe waits this long while the CPU runs. */
  run(clocks: number): void;
}

const CONTROL_REGISTERS = {
  [SystemRegister.RPC]: 'pc',
  [SystemRegister.PCC]: 'pcc',
  [SystemRegister.FAR]: 'far',
  [SystemRegister.VBR]: 'vbr',
  [SystemRegister.SR]: 'sr',
  [SystemRegister.USP]: 'usp',
  [SystemRegister.SSP]: 'ssp',
  [SystemRegister.SFC]: 'sfc',
  [SystemRegister.DFC]: 'dfc',
} as const satisfies Record<number, ControlRegister>;

const SYSTEM_NAMES = new Map(Object.entries(SystemRegister).map(([name, code]) => [code, name]));
const SUFFIX = { 1: 'B', 2: 'W', 4: 'L' } as const;

/** Values are unsigned. A memory command gives null or false after a bus or address error. */
export class Bdm {
  /** Counts entries into background mode. */
  entries = 0;
  /** Says why background mode was entered, until a memory command takes it for its block pointer. */
  private atemp: number = EntrySource.BREAKPOINT;

  constructor(
    private readonly cpu: Cpu,
    readonly harness: Harness,
  ) {}

  get clock(): number {
    return this.cpu.clock;
  }

  /** Freezes the CPU, unless it has frozen by itself, and notes the source of entry in ATEMP. */
  enter(source: keyof typeof EntrySource): void {
    const { cpu } = this;
    cpu.halt();
    this.entries++;
    const ssw = source === 'DOUBLE_FAULT' ? (cpu.doubleFault?.second.ssw ?? 0) : 0;
    this.atemp = ((ssw << 16) | EntrySource[source]) >>> 0;
    if (log.enabled) log('FREEZE (%s) at %s', source, hex(cpu.getRegister('pc')));
  }

  /** What GO does to the CPU. The harness calls it when it is ready to let time pass. */
  leave(options: ResumeOptions): void {
    if (log.enabled) log(options.step ? 'GO with BKPT held' : 'GO');
    this.cpu.resume(options);
  }

  rdreg(n: number): number {
    return this.shown('RDREG D', n, this.cpu.getRegister(n));
  }

  rareg(n: number): number {
    return this.shown('RAREG A', n, this.cpu.getRegister(Reg.A0 + n));
  }

  wdreg(n: number, value: number): void {
    this.setRegister(n, this.shown('WDREG D', n, value));
  }

  wareg(n: number, value: number): void {
    this.setRegister(Reg.A0 + n, this.shown('WAREG A', n, value));
  }

  rsreg(code: SystemRegister): number {
    const value = code === SystemRegister.ATEMP ? this.atemp : this.cpu.getRegister(CONTROL_REGISTERS[code]);
    return this.shown('RSREG ', SYSTEM_NAMES.get(code), value);
  }

  wsreg(code: SystemRegister, value: number): void {
    this.shown('WSREG ', SYSTEM_NAMES.get(code), value);
    if (code === SystemRegister.ATEMP) this.atemp = value >>> 0;
    else if (code !== SystemRegister.FAR) this.setRegister(CONTROL_REGISTERS[code], value);
  }

  /** Reads in the space that SFC names. */
  read(size: Size, address: number): number | null {
    return this.move('READ', size, address, this.cpu.getRegister('sfc'));
  }

  /** Writes in the space that DFC names. */
  write(size: Size, address: number, value: number): boolean {
    return this.move('WRITE', size, address, this.cpu.getRegister('dfc'), value) !== null;
  }

  /** Reads on from where the last memory command ended. */
  dump(size: Size): number | null {
    return this.move('DUMP', size, this.atemp, this.cpu.getRegister('sfc'));
  }

  /** Writes on from where the last memory command ended. */
  fill(size: Size, value: number): boolean {
    return this.move('FILL', size, this.atemp, this.cpu.getRegister('dfc'), value) !== null;
  }

  go(): void {
    this.harness.resume();
  }

  /** Pushes RPC and runs from `address`. The routine returns into the program, not into background mode. */
  call(address: number): boolean {
    const { cpu } = this;
    const sp = (cpu.getRegister(Reg.SP) - 4) >>> 0;
    const fc = cpu.getRegister('sr') & SR.S ? SUPERVISOR_DATA : USER_DATA;
    if (this.move('CALL', 4, sp, fc, cpu.getRegister('pc')) === null) return false;
    this.setRegister(Reg.SP, sp);
    this.setRegister('pc', address);
    this.go();
    return true;
  }

  /** Resets the peripherals but not the CPU. */
  rst(): void {
    log('RST');
    this.harness.perform({ kind: 'rst' });
  }

  nop(): void {
    log('NOP');
  }

  private setRegister(register: number | ControlRegister, value: number): void {
    this.harness.perform({ kind: 'register', register, value: value >>> 0 });
  }

  private move(command: string, size: Size, at: number, fc: number, data?: number): Outcome {
    const address = at >>> 0;
    const value = data === undefined ? undefined : (data >>> 0) % 2 ** (8 * size);
    const outcome = this.harness.perform({ kind: 'cycle', transfer: { address, size, fc, value } });
    this.atemp = (outcome === null ? address : address + size) >>> 0;
    if (log.enabled) {
      const moved = outcome === null ? 'error' : hex(value ?? outcome, 2 * size);
      log('%s.%s %s fc %d: %s', command, SUFFIX[size], hex(address), fc, moved);
    }
    return outcome;
  }

  private shown(command: string, register: number | string | undefined, value: number): number {
    if (log.enabled) log('%s%s: %s', command, register, hex(value));
    return value;
  }
}
