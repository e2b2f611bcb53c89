import type { Context } from '../module.ts';
import type { Level } from '../pins.ts';
import type { Alarm } from '../scheduler.ts';
import type { Channel } from './channel.ts';
import { dataBits, dataOf, Parity, payload, payloadBits } from './format.ts';
import { ChannelMode, MR1, SR } from './registers.ts';
import type { SerialTime } from './serial-time.ts';
import type { Frame } from './transmitter.ts';

export interface ReceiverState {
  enabled: boolean;
  /** Each character has its SR bits in the byte above it. A fourth is the one waiting in the shift register. */
  fifo: readonly number[];
  /** OE, and in block mode the other error bits so far. */
  errors: number;
  breakChanged: boolean;
  /** A start bit has found the FIFO full. */
  full: boolean;
  /**
   * What happens at `dueAt`. A character from the host or the local loop arrives whole. One on the RxD pin is
   * sampled bit by bit.
   */
  phase: 'hunt' | 'host' | 'loop' | 'sample' | 'restart' | 'break';
  dueAt: number | null;
  bitTime: number;
  /** The bits sampled so far, the start bit lowest, and how many. */
  shift: number;
  sampled: number;
  line: Level;
  /** Host input, a byte to a character. A string is cheap to share between saved states. */
  queue: string;
  /** When the host's last character ends. */
  hostFreeAt: number;
}

const FIFO_DEPTH = 3;

const IDLE: ReceiverState = {
  enabled: false,
  fifo: [],
  errors: 0,
  breakChanged: false,
  full: false,
  phase: 'hunt',
  dueAt: null,
  bitTime: 0,
  shift: 0,
  sampled: 0,
  line: 1,
  queue: '',
  hostFreeAt: 0,
};

/** The shift register and FIFO of one channel, and the host input that waits for them. */
export class Receiver {
  state = { ...IDLE };
  private readonly alarm: Alarm;

  constructor(
    context: Context,
    private readonly time: SerialTime,
    private readonly channel: Channel,
  ) {
    this.alarm = context.scheduler.alarm(() => {
      this.phaseEnded();
      channel.changed();
    });
  }

  /** Its bits of SR. */
  get status(): number {
    const { fifo, errors } = this.state;
    if (fifo.length === 0) return errors;
    return errors | (fifo[0] >>> 8) | SR.RxRDY | (fifo.length >= FIFO_DEPTH ? SR.FFULL : 0);
  }

  get head(): number {
    return (this.state.fifo.at(0) ?? 0) & 0xff;
  }

  take(): void {
    const { state } = this;
    state.fifo = state.fifo.slice(1);
    if (state.fifo.length < FIFO_DEPTH) state.full = false;
    this.headChanged();
    this.review();
  }

  enable(): void {
    this.state.enabled = true;
  }

  /** A character that is part received is lost, but the host sends its own again. */
  disable(): void {
    this.state.enabled = false;
    if (!this.listening || this.state.phase === 'host') this.await('hunt', null);
  }

  resetErrors(): void {
    const { state } = this;
    state.errors = 0;
    if (state.fifo.length > 0) state.fifo = state.fifo.with(0, this.head);
  }

  /** The command. Error bits that have left the FIFO stay. */
  flush(): void {
    const { errors, breakChanged, line } = this.state;
    this.restore({ ...IDLE, errors, breakChanged, line, queue: this.unread });
  }

  reset(): void {
    this.restore({ ...IDLE, queue: this.unread });
  }

  restore(state: ReceiverState): void {
    this.state = { ...state };
    this.alarm.set(this.time.clockAt(state.dueAt));
  }

  /** Lets the host send its next character, if there is room for it. */
  review(): void {
    const { state, channel } = this;
    this.alarm.set(this.time.clockAt(state.dueAt));
    if (state.queue === '' || state.phase !== 'hunt' || !state.enabled || state.line === 0) return;
    if (state.fifo.length >= FIFO_DEPTH || channel.mode === ChannelMode.LOCAL_LOOP || !this.hunting) return;
    const frame = channel.frame(
      'receive',
      state.queue.charCodeAt(0),
      Math.max(this.time.now, state.hostFreeAt),
    );
    state.hostFreeAt = frame.end;
    // A terminal sends data, never addresses.
    this.expect('host', frame, this.multidrop ? frame.data | (-1 << frame.payloadBits) : frame.levels);
  }

  /** The rate or format has changed. The host follows, and starts its character again. */
  reformat(): void {
    if (this.state.phase !== 'host') return;
    this.state.hostFreeAt = this.time.now;
    this.await('hunt', null);
  }

  /** The transmitter has begun a character in local loopback. */
  loop(frame: Frame): void {
    this.startBit();
    this.expect('loop', frame, frame.levels);
  }

  /** The level at the receiver's input. */
  see(line: Level): void {
    const { state } = this;
    if (line === state.line) return;
    state.line = line;
    const { now } = this.time;
    if (state.phase === 'break') this.await('break', line ? now + state.bitTime / 2 : null);
    else if (line === 0 && state.phase !== 'sample' && this.hunting) this.beginSampling(now);
    else this.review();
  }

  /** The host's input that the firmware has yet to read. What a reset drops from the FIFO, the host sends again. */
  private get unread(): string {
    const { fifo, queue, hostFreeAt } = this.state;
    const fromHost = hostFreeAt > 0 && this.channel.mode !== ChannelMode.LOCAL_LOOP;
    return fromHost ? String.fromCharCode(...fifo.map((entry) => entry & 0xff)) + queue : queue;
  }

  private get multidrop(): boolean {
    return (this.channel.state.MR1 & MR1.PM) === Parity.MULTIDROP;
  }

  private get listening(): boolean {
    return this.state.enabled || this.multidrop || this.channel.mode === ChannelMode.LOCAL_LOOP;
  }

  private get hunting(): boolean {
    return this.listening && this.channel.running('receive');
  }

  private await(phase: ReceiverState['phase'], dueAt: number | null): void {
    this.state.phase = phase;
    this.state.dueAt = dueAt;
    this.alarm.set(this.time.clockAt(dueAt));
  }

  /** The character is complete in the middle of its first stop bit. */
  private expect(phase: 'host' | 'loop', frame: Frame, levels: number): void {
    this.state.shift = levels << 1;
    this.await(phase, frame.start + (frame.payloadBits + 1.5) * frame.bitTime);
  }

  private beginSampling(at: number): void {
    const { state } = this;
    state.bitTime = 1 / this.channel.baud('receive');
    state.shift = state.sampled = 0;
    this.await('sample', at + state.bitTime / 2);
  }

  private phaseEnded(): void {
    const { state } = this;
    const { phase } = state;
    const at = state.dueAt ?? this.time.now;
    this.await('hunt', null);
    if (phase === 'sample') this.sample(at);
    else if (phase === 'break') state.breakChanged = true;
    else if (phase === 'restart') {
      if (state.line === 0 && this.hunting) this.beginSampling(at);
    } else {
      if (phase === 'host') state.queue = state.queue.slice(1);
      this.received(state.shift >> 1, 0);
    }
    this.review();
  }

  private sample(at: number): void {
    const { state } = this;
    if (state.sampled === 0) {
      if (state.line === 1) return;
      this.startBit();
    }
    state.shift |= state.line << state.sampled++;
    if (state.sampled < payloadBits(this.channel.state.MR1) + 2)
      return this.await('sample', at + state.bitTime);
    if (state.shift === 0) {
      state.breakChanged = this.channel.mode !== ChannelMode.REMOTE_LOOP;
      this.await('break', null);
      return this.store(SR.RB << 8);
    }
    if (state.line === 0) this.await('restart', at + state.bitTime / 2);
    this.received(state.shift >> 1, state.line === 0 ? SR.FE : 0);
  }

  private startBit(): void {
    const { state } = this;
    if (state.fifo.length >= FIFO_DEPTH) state.full = true;
    if (state.fifo.length <= FIFO_DEPTH) return;
    state.errors |= SR.OE;
    state.fifo = state.fifo.slice(0, FIFO_DEPTH);
  }

  private received(levels: number, errors: number): void {
    const mr1 = this.channel.state.MR1;
    const data = dataOf(mr1, levels);
    const sent = levels & ((1 << payloadBits(mr1)) - 1);
    const flagged = this.multidrop ? sent >>> dataBits(mr1) === 1 : sent !== payload(mr1, data);
    if (this.multidrop && !flagged && !this.state.enabled) return;
    this.store(data | ((errors | (flagged ? SR.PE : 0)) << 8));
    this.channel.characterReceived(data);
  }

  private store(entry: number): void {
    const { state } = this;
    if (this.channel.mode === ChannelMode.REMOTE_LOOP) return;
    state.fifo = [...state.fifo.slice(0, FIFO_DEPTH), entry];
    if (state.fifo.length === 1) this.headChanged();
  }

  private headChanged(): void {
    const { state } = this;
    if (this.channel.state.MR1 & MR1.ERR && state.fifo.length > 0) state.errors |= state.fifo[0] >>> 8;
  }
}
