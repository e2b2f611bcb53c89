/** Carries out BDM mnemonics on a machine, frame by frame. The `bdm` command and `monitor bdm` share it. */
import { setImmediate as breathe } from 'node:timers/promises';
import { type Trace, transact, wordsOf } from '../bdm/host.ts';
import { DEFAULT_WAIT_MS, help, parseStatement, type Statement } from '../bdm/mnemonics.ts';
import { Opcode, SIZE_FIELD, SystemRegister } from '../bdm/opcodes.ts';
import { shift, showResponses } from '../bdm/wire.ts';
import type { Size } from '../cpu/bus.ts';
import { UserError } from '../errors.ts';
import { hex, hexDigits } from '../hex.ts';
import type { Debugger } from './debugger.ts';
import { place } from './insight/scene.ts';

interface BdmConsoleOptions {
  /** A promise that it gives holds up a long command. */
  print(line: string): void | Promise<void>;
  /** Whether a command for the port waits for a running CPU to freeze. Otherwise it is refused. */
  readonly patient?: boolean;
  readonly showFrames?: boolean;
}

const ROW_BYTES = 16;
/** Long commands give way to the event loop after this many rows or steps. */
const STRIDE = 256;

export class BdmConsole {
  private showFrames: boolean;
  /** Where DUMP or FILL would go on, and the stay in background mode in which that holds. */
  private block: { readonly address: number; readonly entry: number } | undefined;
  private printing: void | Promise<void> = undefined;

  constructor(
    private readonly target: Debugger,
    private readonly options: BdmConsoleOptions,
  ) {
    this.showFrames = options.showFrames ?? false;
  }

  /** Undefined for a line with no command. Throws UserError. */
  parse(line: string): Statement | undefined {
    return parseStatement(line, (name) => this.target.findSymbol(name));
  }

  /** Throws UserError if the chip refuses. `signal` cuts a long command short. */
  async execute(statement: Statement, signal: AbortSignal): Promise<void> {
    const { target } = this;
    switch (statement.kind) {
      case 'halt':
        target.halt();
        return this.showStatus();
      case 'resetHalt':
      case 'resetRun':
        target.bdmPort[statement.kind]();
        return this.showStatus();
      case 'wait':
        await this.wait(statement.milliseconds, signal);
        return this.showStatus();
      case 'status':
        return this.showStatus();
      case 'help':
        return this.print(help());
      case 'showFrames':
        this.showFrames = statement.on;
        return;
      default:
        await this.requireFreeze(signal);
        await this.usePort(statement, signal);
        return this.printing;
    }
  }

  /** Lets a running CPU run until it freezes or the time is up. An abort halts it. */
  async wait(milliseconds: number, signal: AbortSignal): Promise<void> {
    const { target } = this;
    if (!target.running) return;
    const halt = (): void => target.halt();
    signal.addEventListener('abort', halt);
    try {
      // Time stands still in background mode, so the firmware cannot tell that it was stopped at either end.
      halt();
      const stop = await target.start({ kind: 'continue', seconds: milliseconds / 1000 });
      if (stop.kind === 'limit') target.bdm.go();
    } finally {
      signal.removeEventListener('abort', halt);
    }
  }

  private async requireFreeze(signal: AbortSignal): Promise<void> {
    const { patient } = this.options;
    if (patient) await this.wait(DEFAULT_WAIT_MS, signal);
    if (!this.target.running) return;
    const state = patient ? `still running after ${DEFAULT_WAIT_MS / 1000} s of emulated time` : 'running';
    throw new UserError(`The CPU is ${state}, so its BDM port is off. HALT it first`);
  }

  private usePort(statement: Statement, signal: AbortSignal): void | Promise<void> {
    switch (statement.kind) {
      case 'readRegister':
        return this.print(`${statement.name} = ${hex(this.send([statement.opcode], 4))}`);
      case 'writeRegister':
        if (statement.opcode === Opcode.WSREG + SystemRegister.ATEMP) this.block = undefined;
        return void this.send([statement.opcode, ...wordsOf(statement.value)]);
      case 'read':
        return this.read(statement, signal);
      case 'write':
        return this.write(statement);
      case 'call':
        return void this.send([Opcode.CALL, ...wordsOf(statement.address)]);
      case 'go':
        return void this.send([Opcode.GO]);
      case 'rst':
        return void this.send([Opcode.RST]);
      case 'nop':
        return void this.send([Opcode.NOP]);
      case 'step':
        return this.step(statement.count, signal);
      case 'frames':
        this.block = undefined;
        return this.print(showResponses(shift(this.target.bdmPort, statement.words)));
    }
  }

  private async read(
    { size, address, count }: Statement & { kind: 'read' },
    signal: AbortSignal,
  ): Promise<void> {
    const perRow = ROW_BYTES / size;
    for (let row = 0; row * perRow < count && !signal.aborted; row++) {
      const start = address ?? this.blockAddress('DUMP needs a READ');
      const opening = address === undefined ? [Opcode.DUMP] : [Opcode.READ, ...wordsOf(address)];
      const cells: string[] = [];
      try {
        while (cells.length < Math.min(perRow, count - row * perRow)) {
          cells.push(hex(this.move(opening, size, start + cells.length * size), 2 * size));
        }
      } finally {
        if (cells.length > 0) this.print(`${hex(start)}: ${cells.join(' ')}`);
      }
      await this.pause(row);
    }
  }

  private write({ size, address, values }: Statement & { kind: 'write' }): void {
    const start = address ?? this.blockAddress('FILL needs a WRITE');
    values.forEach((value, index) => {
      const opening =
        index === 0 && address !== undefined ? [Opcode.WRITE, ...wordsOf(address)] : [Opcode.FILL];
      this.move(opening, size, start + index * size, wordsOf(value, size));
    });
  }

  private async step(count: number, signal: AbortSignal): Promise<void> {
    const { target } = this;
    for (let done = 0; done < count && !signal.aborted; done++) {
      target.bdmPort.step();
      if (target.lastStop.kind !== 'step') break;
      await this.pause(done);
    }
    this.showStatus();
  }

  /** One memory command, which writes if it has `data`. */
  private move([opcode, ...operands]: number[], size: Size, address: number, data?: number[]): number {
    this.block = undefined;
    const value = this.send([opcode + SIZE_FIELD[size], ...operands, ...(data ?? [])], data ? 2 : size);
    this.block = { address: (address + size) >>> 0, entry: this.target.bdm.entries };
    return value;
  }

  /** The chip does not check this, and would use whatever its pointer holds. */
  private blockAddress(need: string): number {
    if (this.block?.entry === this.target.bdm.entries) return this.block.address;
    throw new UserError(`${need} before it, to set the address`);
  }

  private send(command: readonly number[], resultSize: Size = 2): number {
    const { target } = this;
    const trace: Trace = (sent, received) =>
      this.print(
        `  ${sent.map((word) => hexDigits(word, 4).toUpperCase()).join(' ')} -> ${showResponses(received)}`,
      );
    const earlier = target.chip.lastBusError;
    const result = transact(target.bdmPort, command, resultSize, this.showFrames ? trace : undefined);
    if (result !== null) return result;
    const report = target.chip.lastBusError;
    const address = hex(target.bdm.rsreg(SystemRegister.FAR));
    throw new UserError(
      report && report !== earlier
        ? `Bus error at ${address}: ${report.reason}`
        : `Address error at ${address}: words and longs need an even address`,
    );
  }

  private showStatus(): void {
    const { target } = this;
    this.print(target.running ? 'running' : `frozen at ${place(target, target.readRegister('pc'))}`);
  }

  private print(line: string): void {
    this.printing = this.options.print(line);
  }

  private async pause(done: number): Promise<void> {
    if (done % STRIDE === STRIDE - 1) await Promise.all([this.printing, breathe()]);
  }
}
