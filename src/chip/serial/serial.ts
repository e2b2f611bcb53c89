import type { InterruptLine } from '../interrupts.ts';
import { type Binding, type Context, type Module, type RegisterFile, stored } from '../module.ts';
import type { Pin } from '../pins.ts';
import { type Fact, MCR, resetRegisters } from '../registers.ts';
import type { Alarm } from '../scheduler.ts';
import { Channel, type ChannelState } from './channel.ts';
import type { SerialLine } from './line.ts';
import {
  type ChannelName,
  type ChannelRegister,
  ICCS,
  ISR,
  OP,
  SERIAL_TABLE,
  type SerialRegister,
} from './registers.ts';
import { SerialTime, type SerialTimeState } from './serial-time.ts';

const INITIAL = {
  MCR: 0,
  ILR: 0,
  IVR: 0,
  ACR: 0,
  IER: 0,
  OPCR: 0,
  /** The output port, whose pins are its complement. */
  OP: 0,
  /** When XTAL_RDY clears. */
  stableAt: 0,
  /** The CTS levels that have been accepted, and those that have changed since IPCR was read. CTSA is bit 0. */
  ctsSeen: 0b11,
  ctsChanged: 0,
  cos: false,
  /** When each CTS pin will have held its new level for long enough. */
  ctsSettlesAt: [null, null] as readonly (number | null)[],
};

export interface SerialState {
  readonly own: typeof INITIAL;
  readonly time: SerialTimeState;
  readonly channels: readonly ChannelState[];
}

const CRYSTAL_START_TICKS = 32;
/** CTS is sampled every 96 ticks of the crystal or every tick of SCLK, and two samples must agree. */
const CTS_SAMPLE_TICKS = 96;
const CTS_SETTLE_SAMPLES = 1.5;

/** The serial module: what its two channels share. */
export class Serial implements Module<SerialState>, RegisterFile<SerialRegister> {
  readonly table = SERIAL_TABLE;
  readonly bindings: Record<SerialRegister, Binding>;
  readonly lines: { readonly a: SerialLine; readonly b: SerialLine };
  state = { ...INITIAL };

  private readonly time: SerialTime;
  private readonly channels: readonly Channel[];
  private readonly cts: readonly Pin[];
  private readonly ctsAlarms: readonly Alarm[];
  private readonly readyPins: readonly Pin[];
  private readonly line: InterruptLine;

  constructor(private readonly context: Context) {
    const { pins, scheduler, interrupts } = context;
    this.time = new SerialTime(context);
    const [a, b] = (this.channels = [
      new Channel(context, this.time, this, 'A'),
      new Channel(context, this.time, this, 'B'),
    ]);
    this.lines = { a, b };
    this.line = interrupts.line({
      name: 'serial',
      module: 'serial',
      iarb: () => this.state.MCR & MCR.IARB,
      vector: () => this.state.IVR,
    });
    this.cts = [pins.get('CTSA'), pins.get('CTSB')];
    this.ctsAlarms = this.cts.map((pin, index) => {
      pin.watch(() => this.sampleCts(index));
      return scheduler.alarm(() => this.acceptCts(index));
    });
    this.readyPins = [this.readyPin('RxRDYA', ISR.RxRDY), this.readyPin('TxRDYA', ISR.TxRDY)];

    const changed = (): void => this.changed();
    this.bindings = {
      MCR: { get: () => this.state.MCR, set: (value) => this.configure(value) },
      ILR: stored(this, 'ILR', changed),
      IVR: stored(this, 'IVR'),
      IPCR: {
        get: () => (this.state.ctsChanged << 4) | this.ctsLevels,
        afterRead: () => this.clearChanges(),
      },
      ACR: stored(this, 'ACR'),
      ISR: {
        get: () => this.interruptStatus | (this.time.reached(this.state.stableAt) ? 0 : ISR.XTAL_RDY),
        steady: () => this.time.reached(this.state.stableAt),
      },
      IER: stored(this, 'IER', changed),
      IP: { get: () => this.ctsLevels },
      OPCR: stored(this, 'OPCR', changed),
      OPS: { get: () => this.state.OP, set: (bits) => this.setOutputs(bits, true) },
      OPR: { get: () => 0, set: (bits) => this.setOutputs(bits, false) },
      ...suffixed(a.bindings(), 'A'),
      ...suffixed(b.bindings(), 'B'),
    };
  }

  get mcr(): number {
    return this.state.MCR;
  }

  setOutputs(bits: number, on: boolean): void {
    this.state.OP = on ? this.state.OP | bits : this.state.OP & ~bits;
    this.changed();
  }

  changed(): void {
    this.requestInterrupt();
    for (const pin of this.readyPins) pin.refresh();
    for (const channel of this.channels) channel.refreshRts();
  }

  facts(): Fact[] {
    return this.channels.flatMap((channel) => channel.facts());
  }

  reset(whole: boolean): void {
    this.state = { ...INITIAL, MCR: this.state.MCR, stableAt: this.crystalStableAt };
    resetRegisters(SERIAL_TABLE, this.state, whole ? [] : ['MCR']);
    for (const channel of this.channels) channel.reset();
    this.clocksChanged();
    this.cts.forEach((_, index) => this.sampleCts(index));
  }

  clocksChanged(): void {
    this.time.stopped = this.context.stopped(this.state.MCR);
    this.scheduleCts();
    for (const channel of this.channels) channel.review();
  }

  save(): SerialState {
    return {
      own: { ...this.state },
      time: this.time.state,
      channels: this.channels.map((channel) => channel.save()),
    };
  }

  restore(state: SerialState): void {
    this.state = { ...state.own };
    this.time.state = state.time;
    this.channels.forEach((channel, index) => channel.restore(state.channels[index]));
    this.scheduleCts();
    this.requestInterrupt();
  }

  private get interruptStatus(): number {
    const { channels } = this;
    return channels[0].interruptStatus | (channels[1].interruptStatus << 4) | (this.state.cos ? ISR.COS : 0);
  }

  private get ctsLevels(): number {
    return this.cts[0].level | (this.cts[1].level << 1);
  }

  private get crystalStableAt(): number {
    return this.time.now + CRYSTAL_START_TICKS / this.context.config.serial.crystalHz;
  }

  private requestInterrupt(): void {
    const { IER, ILR } = this.state;
    this.line.request(IER !== 0 && this.interruptStatus & IER ? ILR : 0);
  }

  private readyPin(name: keyof typeof OP, status: number): Pin {
    const pin = this.context.pins.get(name);
    pin.source = () => {
      const asserted =
        this.state.OPCR & OP[name] ? this.channels[0].interruptStatus & status : this.state.OP & OP[name];
      return asserted ? 0 : 1;
    };
    return pin;
  }

  private configure(value: number): void {
    if (this.state.MCR & ~value & MCR.STP) this.state.stableAt = this.crystalStableAt;
    this.state.MCR = value;
    this.clocksChanged();
  }

  private sampleCts(index: number): void {
    const { state } = this;
    const { crystalHz, sclkHz } = this.context.config.serial;
    const hz = state.MCR & ICCS ? sclkHz : crystalHz / CTS_SAMPLE_TICKS;
    const differs = ((this.ctsLevels ^ state.ctsSeen) >> index) & 1;
    state.ctsSettlesAt = state.ctsSettlesAt.with(
      index,
      differs && hz > 0 ? this.time.now + CTS_SETTLE_SAMPLES / hz : null,
    );
    this.scheduleCts();
  }

  private acceptCts(index: number): void {
    const { state } = this;
    const bit = 1 << index;
    state.ctsSettlesAt = state.ctsSettlesAt.with(index, null);
    state.ctsSeen ^= bit;
    state.ctsChanged |= bit;
    if (state.ACR & bit) state.cos = true;
    this.changed();
  }

  private scheduleCts(): void {
    this.ctsAlarms.forEach((alarm, index) => alarm.set(this.time.clockAt(this.state.ctsSettlesAt[index])));
  }

  private clearChanges(): void {
    this.state.ctsChanged = 0;
    this.state.cos = false;
    this.changed();
  }
}

function suffixed<Name extends ChannelName>(
  bindings: Record<ChannelRegister, Binding>,
  name: Name,
): Record<`${ChannelRegister}${Name}`, Binding> {
  const entries = Object.entries(bindings).map(([register, binding]) => [register + name, binding]);
  return Object.fromEntries(entries) as Record<`${ChannelRegister}${Name}`, Binding>;
}
