import { Listeners, type Unsubscribe } from '../listeners.ts';
import type { Binding, Context } from '../module.ts';
import type { Level, Pin } from '../pins.ts';
import type { Fact } from '../registers.ts';
import { type Alarm, NEVER } from '../scheduler.ts';
import { baudRate, dataBits, type Frame, frameBits, makeFrame, stopBits } from './format.ts';
import type { SerialLine } from './line.ts';
import { Receiver, type ReceiverState } from './receiver.ts';
import {
  ACR_BRG,
  ChannelMode,
  type ChannelName,
  type ChannelRegister,
  Command,
  CR,
  CSR,
  ISR,
  MODE_NAMES,
  MR1,
  MR2,
  PARITY_NAMES,
  SR,
  Switch,
} from './registers.ts';
import type { Serial } from './serial.ts';
import type { SerialTime } from './serial-time.ts';
import { Transmitter, type TransmitterState } from './transmitter.ts';

/** `sent` is the index of the next character to go to the host. */
const INITIAL = { MR1: 0, MR2: 0, CSR: 0, sent: 0 };

export interface ChannelState {
  readonly own: typeof INITIAL;
  readonly transmitter: TransmitterState;
  readonly receiver: ReceiverState;
}

type Direction = 'transmit' | 'receive';

/** One channel: its registers, its pins, and the paths that the looping modes make between its two halves. */
export class Channel implements SerialLine {
  state = { ...INITIAL };
  private readonly transmitter: Transmitter;
  private readonly receiver: Receiver;
  private readonly txd: Pin;
  private readonly rxd: Pin;
  private readonly cts: Pin;
  private readonly rts: Pin;
  /** Its bit in OPCR and the output port. */
  private readonly rtsBit: number;
  private readonly edge: Alarm;
  private readonly output = new Listeners<[number, number]>();
  /** The index of the first character that `flushOutput` has not reported. It is no part of the machine. */
  private flushedTo = 0;

  constructor(
    private readonly context: Context,
    private readonly time: SerialTime,
    private readonly module: Serial,
    readonly name: ChannelName,
  ) {
    const { pins, scheduler } = context;
    this.transmitter = new Transmitter(context, time, this);
    this.receiver = new Receiver(context, time, this);
    this.rtsBit = name === 'A' ? 1 : 2;
    this.txd = pins.get(`TxD${name}`);
    this.rxd = pins.get(`RxD${name}`);
    this.cts = pins.get(`CTS${name}`);
    this.rts = pins.get(`RTS${name}`);
    this.edge = scheduler.alarm(() => this.refreshTxd());
    this.txd.source = () => this.txdLevel;
    this.txd.onWatch = () => this.scheduleEdge();
    this.rts.source = () => this.rtsLevel;
    this.rxd.watch(() => this.changed());
    this.cts.watch(() => this.review());
  }

  // The host's end

  send(bytes: Uint8Array): void {
    this.receiver.state.queue += Buffer.from(bytes).toString('latin1');
    this.receiver.review();
  }

  get queued(): number {
    return this.receiver.state.queue.length;
  }

  onOutput(listener: (byte: number, index: number) => void): Unsubscribe {
    return this.output.add(listener);
  }

  flushOutput(): void {
    if (this.mode !== ChannelMode.NORMAL || this.context.stopped(this.module.mcr)) return;
    this.transmitter.unsent.forEach((byte, ahead) => this.report(byte, this.state.sent + ahead));
  }

  // The module's end

  bindings(): Record<ChannelRegister, Binding> {
    const format = (name: 'MR1' | 'MR2' | 'CSR'): Binding => ({
      get: () => this.state[name],
      set: (value) => {
        if (value !== this.state[name]) this.receiver.reformat();
        this.state[name] = value;
        this.review();
      },
    });
    return {
      MR1: format('MR1'),
      MR2: format('MR2'),
      CSR: format('CSR'),
      SR: { get: () => this.status, steady: () => true },
      CR: { get: () => 0, set: (value) => this.command(value) },
      RB: {
        get: () => this.receiver.head,
        afterRead: () => {
          this.receiver.take();
          this.changed();
        },
      },
      TB: { get: () => this.transmitter.state.holding ?? 0, set: (value) => this.transmit(value) },
    };
  }

  /** Its bits of ISR, in channel A's places. */
  get interruptStatus(): number {
    const { status } = this;
    return (
      (status & SR.TxRDY ? ISR.TxRDY : 0) |
      (status & (this.state.MR1 & MR1.RF ? SR.FFULL : SR.RxRDY) ? ISR.RxRDY : 0) |
      (this.receiver.state.breakChanged ? ISR.DB : 0)
    );
  }

  /** Something that either half may have been waiting for has changed. */
  review(): void {
    this.transmitter.review();
    this.receiver.review();
    this.changed();
  }

  refreshRts(): void {
    this.rts.refresh();
  }

  facts(): Fact[] {
    const { MR1: mr1, MR2: mr2 } = this.state;
    const code = this.clockCode('transmit');
    const rate = (direction: Direction, on: boolean): Fact[] => [
      { name: direction === 'receive' ? 'receiver' : 'transmitter', value: on ? 'enabled' : 'disabled' },
      { name: `${direction} rate`, value: this.baud(direction), unit: 'baud' },
    ];
    const parity = PARITY_NAMES[(mr1 & (MR1.PM | MR1.PT)) >>> 2];
    const baud = this.baud('transmit');
    const facts: Fact[] = [
      { name: 'mode', value: MODE_NAMES[this.mode] },
      {
        name: 'format',
        value: `${dataBits(mr1)} data bits, ${parity} parity, ${stopBits(mr1, mr2, code)} stop`,
      },
      ...rate('transmit', this.transmitter.state.enabled),
      ...rate('receive', this.receiver.state.enabled),
      ...(baud > 0
        ? [{ name: 'character time', value: frameBits(mr1, mr2, code) / baud, unit: 's' } as const]
        : []),
      { name: 'received and unread', value: this.receiver.state.fifo.length, unit: 'bytes' },
      { name: 'host input waiting', value: this.queued, unit: 'bytes' },
    ];
    return facts.map((fact) => ({ ...fact, name: `channel ${this.name} ${fact.name}` }));
  }

  reset(): void {
    this.resetTransmitter();
    this.state = { ...INITIAL, sent: this.state.sent };
    this.receiver.reset();
  }

  save(): ChannelState {
    return {
      own: { ...this.state },
      transmitter: { ...this.transmitter.state },
      receiver: { ...this.receiver.state },
    };
  }

  restore(state: ChannelState): void {
    this.state = { ...state.own };
    this.flushedTo = 0;
    this.transmitter.restore(state.transmitter);
    this.receiver.restore(state.receiver);
    this.scheduleEdge();
  }

  // The two halves' end

  get mode(): number {
    return (this.state.MR2 & MR2.CM) >>> 6;
  }

  get clearToSend(): boolean {
    return this.running('transmit') && !(this.state.MR2 & MR2.TxCTS && this.cts.level === 1);
  }

  /** Whether a character may begin. */
  running(direction: Direction): boolean {
    const { mcr } = this.module;
    return this.baud(direction) > 0 && !this.context.frozen(mcr) && !this.context.stopped(mcr);
  }

  baud(direction: Direction): number {
    return baudRate(
      this.clockCode(direction),
      (this.module.state.ACR & ACR_BRG) !== 0,
      this.context.config.serial,
    );
  }

  frame(direction: Direction, byte: number, start: number): Frame {
    return makeFrame(
      this.state.MR1,
      this.state.MR2,
      this.clockCode(direction),
      this.baud(direction),
      byte,
      start,
    );
  }

  characterStarted(frame: Frame): void {
    if (this.looped) this.receiver.loop(frame);
  }

  characterSent(byte: number): void {
    const index = this.state.sent++;
    if (this.mode === ChannelMode.NORMAL) this.report(byte, index);
  }

  characterReceived(byte: number): void {
    if (this.echoes) this.report(byte, this.state.sent++);
  }

  transmitterFinished(): void {
    if (this.rtsControl === 'transmitter') this.module.setOutputs(this.rtsBit, false);
  }

  /** Passes on what may have changed to the pins and the interrupt request. */
  changed(): void {
    this.receiver.see(this.looped ? (this.transmitter.breaking ? 0 : 1) : this.rxd.level);
    this.module.changed();
    this.refreshTxd();
  }

  private get looped(): boolean {
    return this.mode === ChannelMode.LOCAL_LOOP;
  }

  private get echoes(): boolean {
    return this.mode === ChannelMode.ECHO || this.mode === ChannelMode.REMOTE_LOOP;
  }

  private get status(): number {
    const { transmitter, receiver } = this;
    if (this.echoes) return receiver.status;
    return receiver.status | (transmitter.ready ? SR.TxRDY : 0) | (transmitter.empty ? SR.TxEMP : 0);
  }

  /** Giving RTS to both halves gives it to neither. */
  private get rtsControl(): 'receiver' | 'transmitter' | undefined {
    const receiver = (this.state.MR1 & MR1.RxRTS) !== 0;
    const transmitter = (this.state.MR2 & MR2.TxRTS) !== 0;
    if (!(this.module.state.OPCR & this.rtsBit) || receiver === transmitter) return undefined;
    return receiver ? 'receiver' : 'transmitter';
  }

  private get txdLevel(): Level {
    if (this.looped || (this.mode === ChannelMode.ECHO && !this.receiver.state.enabled)) return 1;
    return this.echoes ? this.rxd.level : this.transmitter.level;
  }

  private get rtsLevel(): Level {
    if (this.rtsControl === 'receiver' && this.receiver.state.full) return 1;
    return this.module.state.OP & this.rtsBit ? 0 : 1;
  }

  private clockCode(direction: Direction): number {
    const value = this.state.CSR;
    return direction === 'transmit' || this.looped ? value & CSR.TCS : (value & CSR.RCS) >>> 4;
  }

  private report(byte: number, index: number): void {
    if (index < this.flushedTo) return;
    this.flushedTo = index + 1;
    this.output.emit(byte, index);
  }

  private refreshTxd(): void {
    this.scheduleEdge();
    this.txd.refresh();
  }

  private scheduleEdge(): void {
    this.edge.set(this.txd.watched ? this.time.clockAt(this.transmitter.nextEdge) : NEVER);
  }

  private resetTransmitter(): void {
    // Characters that are cut off keep their indexes, since `flushOutput` may have reported them.
    this.state.sent += this.transmitter.unsent.length;
    this.transmitter.reset();
  }

  private transmit(byte: number): void {
    const { context, transmitter, name } = this;
    if (!transmitter.state.enabled) {
      const message = `A write to TB${name} was lost, because the transmitter is disabled. Write 0x04 to CR${name} first.`;
      return context.warn('transmitter-disabled', name, message);
    }
    if (!(this.status & SR.TxRDY)) {
      const message = `A write to TB${name} was lost, because TxRDY in SR${name} was clear. Wait for it before each character.`;
      return context.warn('transmitter-busy', name, message);
    }
    transmitter.load(byte);
    this.warnOfNoClock('transmit');
    this.changed();
  }

  private warnOfNoClock(direction: Direction): void {
    if (this.baud(direction) > 0) return;
    this.context.warn(
      'no-serial-clock',
      this.name,
      `CSR${this.name} selects SCLK, but the board has no clock there, so channel ${this.name} is silent. ` +
        'Give "serial": { "sclkHz": ... } in the board file.',
    );
  }

  private command(value: number): void {
    const { transmitter, receiver } = this;
    const command = (value & CR.MISC) >>> 4;
    const transmit = (value & CR.TC) >>> 2;
    const receive = value & CR.RC;
    // Enabling comes before a break that needs it, and after a reset that would undo it.
    if (command === Command.RESET_TRANSMITTER) this.resetTransmitter();
    if (transmit === Switch.ENABLE) transmitter.enable();
    this.miscellaneous(command);
    if (transmit === Switch.DISABLE) transmitter.disable();
    if (receive === Switch.DISABLE) receiver.disable();
    if (receive === Switch.ENABLE) {
      receiver.enable();
      this.warnOfNoClock('receive');
    }
    this.review();
  }

  private miscellaneous(command: number): void {
    const { transmitter, receiver } = this;
    switch (command) {
      case Command.RESET_RECEIVER:
        return receiver.flush();
      case Command.RESET_ERRORS:
        return receiver.resetErrors();
      case Command.RESET_BREAK_CHANGE:
        receiver.state.breakChanged = false;
        return;
      case Command.START_BREAK:
        return transmitter.startBreak();
      case Command.STOP_BREAK:
        return transmitter.stopBreak();
      case Command.ASSERT_RTS:
      case Command.NEGATE_RTS:
        return this.module.setOutputs(this.rtsBit, command === Command.ASSERT_RTS);
    }
  }
}
