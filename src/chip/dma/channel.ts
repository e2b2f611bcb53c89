import { BUS_ERROR, type Size } from '../../cpu/bus.ts';
import { type Bus, READ } from '../bus/bus.ts';
import type { Devices } from '../bus/devices.ts';
import type { InterruptLine } from '../interrupts.ts';
import { type Binding, type Context, type RegisterFile, stored } from '../module.ts';
import type { Pin } from '../pins.ts';
import { type Fact, IR, MCR, type RegisterTable, resetRegisters } from '../registers.ts';
import { NEVER } from '../scheduler.ts';
import { copyBlock } from './block-copy.ts';
import { CCR, CSR, DMA_MCR, DMA_TABLES, type DmaRegister, FCR, Request, REQUEST_NAMES } from './registers.ts';

const INITIAL = {
  MCR: 0,
  INTR: 0,
  CCR: 0,
  /** Without IRQ, which follows from the rest. */
  CSR: 0,
  FCR: 0,
  SAR: 0,
  DAR: 0,
  BTC: 0,
  /** Where the periods of the bandwidth limit are counted from. */
  startedAt: 0,
  /** In cycle steal: DREQ has fallen, and the CPU has had its turn by this clock. */
  requested: false,
  restUntil: 0,
};

export type DmaChannelState = typeof INITIAL;

interface Owner {
  /** A channel may have become ready, or stopped. */
  review(): void;
  share(mcr: number): void;
}

/** By the code in SSIZE or DSIZE. The last is not allowed. */
const SIZES: readonly (Size | 0)[] = [4, 1, 2, 0];
const BANDWIDTH_PERIOD = 1024;

/** One DMA channel. The cycles of one request run together, as those of an instruction do. */
export class DmaChannel implements RegisterFile<DmaRegister> {
  readonly table: RegisterTable<DmaRegister>;
  readonly bindings: Record<DmaRegister, Binding>;
  state = { ...INITIAL };

  private readonly master: 'dma1' | 'dma2';
  private readonly line: InterruptLine;
  private readonly dreq: Pin;
  private readonly dack: Pin;
  private readonly done: Pin;
  // These last for one request only.
  private clocks = 0;
  private acknowledging = false;
  private last = false;
  /** The flags that the DONE and BKPT pins have asked for. */
  private signalled = 0;

  constructor(
    private readonly context: Context,
    private readonly bus: Bus,
    private readonly devices: Devices,
    private readonly owner: Owner,
    private readonly number: 1 | 2,
  ) {
    const { pins, interrupts } = context;
    this.table = DMA_TABLES[number - 1];
    this.master = `dma${number}`;
    this.line = interrupts.line({
      name: this.master,
      module: 'dma',
      iarb: () => this.state.MCR & MCR.IARB,
      vector: () => this.state.INTR & IR.VECTOR,
    });
    this.dreq = pins.get(`DREQ${number}`);
    this.dack = pins.get(`DACK${number}`);
    this.done = pins.get(`DONE${number}`);
    this.dreq.watch((level) => {
      if (level === 0 && this.started) this.state.requested = true;
      owner.review();
    });
    this.dack.source = () => (this.acknowledging ? 0 : 1);
    this.done.source = () => (this.acknowledging && this.last ? 0 : null);
    this.done.onDrive = () => this.sampleDone();

    this.bindings = {
      MCR: stored(this, 'MCR', () => owner.share(this.state.MCR)),
      INTR: stored(this, 'INTR', () => this.requestInterrupt()),
      CCR: { get: () => this.state.CCR, set: (value) => this.control(value) },
      CSR: {
        get: () => this.state.CSR | (this.state.CSR ? CSR.IRQ : 0),
        set: (ones) => {
          this.state.CSR &= ~ones;
          this.requestInterrupt();
        },
      },
      FCR: stored(this, 'FCR'),
      SAR: stored(this, 'SAR'),
      DAR: stored(this, 'DAR'),
      BTC: stored(this, 'BTC'),
    };
  }

  get mcr(): number {
    return this.state.MCR;
  }

  get started(): boolean {
    return (this.state.CCR & CCR.STR) !== 0;
  }

  get priority(): number {
    return this.state.MCR & DMA_MCR.MAID;
  }

  /** The clock from which it wants the bus if nothing changes, or NEVER. */
  wantsBusAt(now: number): number {
    const { state, context } = this;
    if (!this.started || context.stopped(state.MCR) || context.frozen(state.MCR)) return NEVER;
    if (context.cpu.mask > this.ism || context.interrupts.level > this.ism) return NEVER;
    if (this.request === Request.BURST) return this.dreq.level === 0 ? now : NEVER;
    if (this.request === Request.CYCLE_STEAL) return state.requested ? state.restUntil : NEVER;
    const phase = (now - state.startedAt) % BANDWIDTH_PERIOD;
    return phase < this.share * BANDWIDTH_PERIOD ? now : now - phase + BANDWIDTH_PERIOD;
  }

  /** Serves one request, and gives the clocks that it took. */
  transfer(): number {
    const { state } = this;
    // Firmware may have changed the registers since the start.
    if (!this.checkConfiguration()) return 1;
    this.clocks = this.signalled = 0;
    this.last = state.BTC === this.unit;
    state.requested = false;
    this.sampleDone();
    const error = state.CCR & CCR.SD ? this.singleAddress() : this.dualAddress();
    const flags = error || this.signalled | (state.BTC === 0 ? CSR.DONE : 0);
    if (flags) this.stop(flags);
    state.restUntil = this.context.cpu.clock + this.clocks + 1;
    return this.clocks;
  }

  /** Serves internal requests between plain memories without the bus, as far as that changes nothing else. */
  copy(deadline: number): boolean {
    const { state, context } = this;
    if (this.request !== Request.INTERNAL || this.problem !== undefined || this.done.outside === 0)
      return false;
    const now = context.cpu.clock;
    const turnEnds = now - ((now - state.startedAt) % BANDWIDTH_PERIOD) + this.share * BANDWIDTH_PERIOD;
    const until = this.share < 1 ? Math.min(deadline, turnEnds) : deadline;
    const sizes = { read: this.size(true) || 1, write: this.size(false) || 1 } as const;
    return copyBlock(context.cpu, this.bus, this.master, state, sizes, until);
  }

  /** BKPT is asserted. It counts only during a transfer, which begins by forgetting it. */
  breakpoint(): void {
    this.signalled |= CSR.BRKP;
  }

  facts(): Fact[] {
    const { mask } = this.context.cpu;
    const held = mask > this.ism ? `held off, since the interrupt mask ${mask} is above ISM` : 'started';
    const facts: Fact[] = [
      { name: 'channel', value: this.started ? held : 'stopped' },
      { name: 'requests', value: REQUEST_NAMES[this.request] },
      { name: 'each request moves', value: this.unit, unit: 'bytes' },
      { name: 'left to move', value: this.state.BTC, unit: 'bytes' },
    ];
    const problem = this.state.CSR & CSR.CONF ? this.problem : undefined;
    return problem ? [...facts, { name: 'configuration error', value: problem }] : facts;
  }

  reset(whole: boolean): void {
    resetRegisters(this.table, this.state, whole ? [] : ['MCR']);
    this.state.CCR &= ~CCR.STR;
    this.requestInterrupt();
  }

  restore(state: DmaChannelState): void {
    this.state = { ...state };
    this.requestInterrupt();
  }

  private get ism(): number {
    return (this.state.MCR & DMA_MCR.ISM) >>> 8;
  }

  private get request(): number {
    return (this.state.CCR & CCR.REQ) >>> 4;
  }

  private get share(): number {
    return (((this.state.CCR & CCR.BB) >>> 2) + 1) / 4;
  }

  /** A single-address transfer has only one of the two sides, and the other takes its size. */
  private size(source: boolean): Size | 0 {
    const value = this.state.CCR;
    const fromSource = value & CCR.SD ? (value & CCR.ECO) !== 0 : source;
    return SIZES[fromSource ? (value & CCR.SSIZE) >>> 8 : (value & CCR.DSIZE) >>> 6];
  }

  /** The bytes that one request moves. */
  private get unit(): number {
    return Math.max(this.size(true), this.size(false));
  }

  private get problem(): string | undefined {
    const { CCR: value, SAR, DAR, BTC } = this.state;
    const single = (value & CCR.SD) !== 0;
    const reads = !single || (value & CCR.ECO) !== 0;
    const writes = !single || !reads;
    if (this.size(true) === 0 || this.size(false) === 0) return 'a size field is 3, which is not a size';
    if (this.request === Request.RESERVED) return 'REQ is 1, which is reserved';
    if (single && this.request === Request.INTERNAL) return 'single-address transfers need external requests';
    if (BTC === 0) return 'BTC is 0';
    if (BTC % this.unit !== 0) return 'BTC is not a multiple of the larger operand size';
    if (reads && this.size(true) > 1 && SAR & 1) return 'SAR is odd, and the source is not read in bytes';
    if (writes && this.size(false) > 1 && DAR & 1)
      return 'DAR is odd, and the destination is not written in bytes';
    return undefined;
  }

  private checkConfiguration(): boolean {
    const { problem, master } = this;
    if (problem === undefined) return true;
    this.stop(CSR.CONF);
    this.context.warn(
      'dma-configuration',
      master,
      `${master} stopped with a configuration error: ${problem}.`,
    );
    return false;
  }

  private control(value: number): void {
    const { state, context, master, ism } = this;
    const wasStarted = this.started;
    state.CCR = state.CSR ? value & ~CCR.STR : value;
    if (this.started && !wasStarted && this.checkConfiguration()) {
      state.startedAt = context.scheduler.now;
      state.requested = false;
      if (context.cpu.mask > ism) {
        context.warn(
          'dma-held-off',
          master,
          `${master} was started with the interrupt mask at ${context.cpu.mask}, above the ISM of ${ism} in its ` +
            'MCR. It moves nothing until the mask is lowered or ISM is raised.',
        );
      }
    }
    this.requestInterrupt();
    this.owner.review();
  }

  private stop(flags: number): void {
    this.state.CSR |= flags;
    this.state.CCR &= ~CCR.STR;
    this.requestInterrupt();
  }

  private requestInterrupt(): void {
    const { CCR: value, CSR: flags, INTR } = this.state;
    const enabled =
      (value & CCR.INTN ? CSR.DONE : 0) |
      (value & CCR.INTE ? CSR.BES | CSR.BED | CSR.CONF : 0) |
      (value & CCR.INTB ? CSR.BRKP : 0);
    this.line.request(flags & enabled ? INTR >>> IR.LEVEL_SHIFT : 0);
  }

  private sampleDone(): void {
    if (this.done.outside === 0) this.signalled |= CSR.DONE;
  }

  /** DACK, and DONE on the last request, go with the cycles of the side that ECO names. */
  private handshake(source: boolean, asserted: boolean): void {
    if (asserted && (this.request === Request.INTERNAL || source !== ((this.state.CCR & CCR.ECO) !== 0)))
      return;
    if (asserted === this.acknowledging) return;
    this.acknowledging = asserted;
    this.done.refresh();
    this.dack.refresh();
  }

  /** Each of these two gives the error flag, or 0. */
  private dualAddress(): number {
    const { unit } = this;
    const readSize = this.size(true) || 1;
    const writeSize = this.size(false) || 1;
    let holding = 0;
    for (let left = unit; left > 0; left -= readSize) {
      this.handshake(true, true);
      const value = this.read(readSize);
      this.handshake(true, false);
      if (value === BUS_ERROR) return CSR.BES;
      holding |= value << (8 * (left - readSize));
    }
    for (let left = unit; left > 0; left -= writeSize) {
      this.handshake(false, true);
      const ok = this.write(writeSize, holding >>> (8 * (left - writeSize)));
      this.handshake(false, false);
      if (!ok) return CSR.BED;
    }
    return 0;
  }

  private singleAddress(): number {
    const { state, devices, number } = this;
    const source = (state.CCR & CCR.ECO) !== 0;
    const size = this.size(source) || 1;
    let error = 0;
    this.handshake(source, true);
    if (source) {
      const value = this.read(size);
      if (value === BUS_ERROR) error = CSR.BES;
      else {
        state.BTC = (state.BTC - size) >>> 0;
        devices.dmaAcknowledge(number, value);
      }
    } else if (!this.write(size, devices.dmaAcknowledge(number, undefined) ?? 0xffffffff)) {
      error = CSR.BED;
    }
    this.handshake(source, false);
    return error;
  }

  private read(size: Size): number {
    const { state } = this;
    const value = this.cycle(state.SAR, size, (state.FCR & FCR.SFC) >>> 4, READ);
    if (value !== BUS_ERROR && state.CCR & CCR.SAPI) state.SAR = (state.SAR + size) >>> 0;
    return value;
  }

  private write(size: Size, value: number): boolean {
    const { state } = this;
    if (this.cycle(state.DAR, size, state.FCR & FCR.DFC, value) === BUS_ERROR) return false;
    if (state.CCR & CCR.DAPI) state.DAR = (state.DAR + size) >>> 0;
    state.BTC = (state.BTC - size) >>> 0;
    return true;
  }

  /** A channel that writes its own registers can make an address odd in mid-request. */
  private cycle(address: number, size: Size, fc: number, data: number): number {
    const value = this.bus.operand(size === 1 ? address : (address & ~1) >>> 0, size, fc, data, this.master);
    this.clocks += this.bus.clocks;
    return value;
  }
}
