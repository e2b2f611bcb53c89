import type { Context } from '../module.ts';
import type { Pin } from '../pins.ts';
import type { Sim40 } from '../sim40/sim40.ts';
import type { Bus } from './bus.ts';
import type { Transfer, TransferResult } from './cycle.ts';
import type { Devices } from './devices.ts';

interface Request {
  readonly device: number;
  readonly transfers: readonly Transfer[];
}

export interface ArbiterState {
  readonly requests: readonly Request[];
  /** Of the first request, so far. */
  readonly results: readonly TransferResult[];
}

/** BR and BGACK take this long to synchronize. */
const HANDOVER_CLOCKS = 2;

/** Gives the bus to masters outside the chip: those that use BR, BG and BGACK, and devices with transfers to run. */
export class Arbiter {
  private requests: readonly Request[] = [];
  private results: TransferResult[] = [];
  private readonly br: Pin;
  private readonly bgack: Pin;
  private readonly halt: Pin;

  constructor(
    private readonly context: Context,
    private readonly bus: Bus,
    private readonly devices: Devices,
    private readonly sim40: Sim40,
  ) {
    const { pins } = context;
    const bg = pins.get('BG');
    this.br = pins.get('BR');
    this.bgack = pins.get('BGACK');
    this.halt = pins.get('HALT');
    bg.source = () => (this.granted && this.bgack.outside !== 0 ? 0 : 1);
    for (const pin of [this.br, this.bgack, this.halt]) {
      pin.watch(() => {
        context.cpu.limit(0);
        bg.refresh();
      });
    }
  }

  /** Another master has the bus, or HALT keeps the chip from using it. */
  get busHeld(): boolean {
    return this.granted || this.bgack.outside === 0 || this.halt.outside === 0;
  }

  /** A device's transfer is next on the bus. */
  get ready(): boolean {
    return this.requests.length > 0 && this.sim40.grantsBus;
  }

  request(transfers: readonly Transfer[], device: number): void {
    if (transfers.length === 0) return;
    this.requests = [...this.requests, { device, transfers }];
    this.context.cpu.limit(0);
  }

  runTransfer(): void {
    const { results } = this;
    const [{ device, transfers }] = this.requests;
    const result = this.bus.transfer(transfers[results.length], 'external');
    this.context.cpu.clock += result.clocks + (results.length === 0 ? HANDOVER_CLOCKS : 0);
    results.push(result);
    if (result.ok && results.length < transfers.length) return;
    this.requests = this.requests.slice(1);
    this.results = [];
    // The device sees the end of its last cycle, so all that fell due before then comes first.
    this.context.scheduler.runDue();
    this.devices.transferred(device, results);
  }

  save(): ArbiterState {
    return { requests: this.requests, results: [...this.results] };
  }

  restore(state: ArbiterState): void {
    this.requests = state.requests;
    this.results = [...state.results];
  }

  private get granted(): boolean {
    return this.br.outside === 0 && this.sim40.grantsBus;
  }
}
