import type { Level } from '../pins.ts';
import { dataBits, dataOf, type Frame, Parity, payload, payloadBits } from './format.ts';
import { Half } from './half.ts';
import { ChannelMode, MR1, SR } from './registers.ts';

export interface ReceiverState {
  enabled: boolean;
  /** Each is an `Entry`. A fourth is the one waiting in the shift register. */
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

/** A character in the FIFO, with its bits of SR in the byte above it. */
const enum Entry {
  DATA = 0xff,
  STATUS = 0xff00,
  STATUS_SHIFT = 8,
  FROM_HOST = 0x10000,
}

const statusOf = (entry: number): number => (entry & Entry.STATUS) >>> Entry.STATUS_SHIFT;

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
export class Receiver extends Half<ReceiverState> {
  state = { ...IDLE };

  /** Its bits of SR. */
  get status(): number {
    const { fifo, errors } = this.state;
    if (fifo.length === 0) return errors;
    return errors | statusOf(fifo[0]) | SR.RxRDY | (fifo.length >= FIFO_DEPTH ? SR.FFULL : 0);
  }

  get head(): number {
    return (this.state.fifo.at(0) ?? 0) & Entry.DATA;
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
    if (!this.listening || this.state.phase === 'host') this.enter('hunt', null);
  }

  resetErrors(): void {
    const { state } = this;
    state.errors = 0;
    if (state.fifo.length > 0) state.fifo = state.fifo.with(0, state.fifo[0] & ~Entry.STATUS);
  }

  /** The command. Error bits that have left the FIFO stay. */
  flush(): void {
    const { errors, breakChanged, line } = this.state;
    this.restore({ ...IDLE, errors, breakChanged, line, queue: this.unread });
  }

  reset(): void {
    this.restore({ ...IDLE, queue: this.unread });
  }

  /** Lets the host send its next character, if there is room for it. */
  review(): void {
    const { state, channel } = this;
    this.schedule();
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
    this.enter('hunt', null);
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
    if (state.phase === 'break') this.enter('break', line ? now + state.bitTime / 2 : null);
    else if (line === 0 && state.phase !== 'sample' && this.hunting) this.beginSampling(now);
    else this.review();
  }

  /** The host's input that the firmware has yet to read. What a reset drops from the FIFO, the host sends again. */
  private get unread(): string {
    const { fifo, queue } = this.state;
    const fromHost = fifo.filter((entry) => entry & Entry.FROM_HOST);
    return String.fromCharCode(...fromHost.map((entry) => entry & Entry.DATA)) + queue;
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

  /** The character is complete in the middle of its first stop bit. */
  private expect(phase: 'host' | 'loop', frame: Frame, levels: number): void {
    this.state.shift = levels << 1;
    this.enter(phase, frame.start + (frame.payloadBits + 1.5) * frame.bitTime);
  }

  private beginSampling(at: number): void {
    const { state } = this;
    state.bitTime = 1 / this.channel.baud('receive');
    state.shift = state.sampled = 0;
    this.enter('sample', at + state.bitTime / 2);
  }

  protected phaseEnded(at: number): void {
    const { state } = this;
    const { phase } = state;
    this.enter('hunt', null);
    if (phase === 'sample') this.sample(at);
    else if (phase === 'break') this.noteBreakChange();
    else if (phase === 'restart') {
      if (state.line === 0 && this.hunting) this.beginSampling(at);
    } else {
      if (phase === 'host') state.queue = state.queue.slice(1);
      this.received(phase === 'host' ? Entry.FROM_HOST : 0);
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
      return this.enter('sample', at + state.bitTime);
    if (state.shift === 0) {
      this.noteBreakChange();
      this.enter('break', null);
      return this.store(SR.RB << Entry.STATUS_SHIFT);
    }
    if (state.line === 0) this.enter('restart', at + state.bitTime / 2);
    this.received(state.line === 0 ? SR.FE << Entry.STATUS_SHIFT : 0);
  }

  private startBit(): void {
    const { state } = this;
    if (state.fifo.length >= FIFO_DEPTH) state.full = true;
    if (state.fifo.length <= FIFO_DEPTH) return;
    state.errors |= SR.OE;
    state.fifo = state.fifo.slice(0, FIFO_DEPTH);
  }

  private noteBreakChange(): void {
    if (this.channel.mode !== ChannelMode.REMOTE_LOOP) this.state.breakChanged = true;
  }

  /** The shift register holds a whole character. `marks` are bits for its `Entry`. */
  private received(marks: number): void {
    const levels = this.state.shift >> 1;
    const mr1 = this.channel.state.MR1;
    const data = dataOf(mr1, levels);
    const sent = levels & ((1 << payloadBits(mr1)) - 1);
    const flagged = this.multidrop ? sent >>> dataBits(mr1) === 1 : sent !== payload(mr1, data);
    if (this.multidrop && !flagged && !this.state.enabled) return;
    this.store(data | marks | (flagged ? SR.PE << Entry.STATUS_SHIFT : 0));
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
    if (this.channel.state.MR1 & MR1.ERR && state.fifo.length > 0) state.errors |= statusOf(state.fifo[0]);
  }
}
