import type { Level } from '../pins.ts';
import { dataOf, type Frame } from './format.ts';
import { Half } from './half.ts';

export interface TransmitterState {
  enabled: boolean;
  holding: number | null;
  frame: Frame | null;
  /** What ends at `dueAt`. `mark` is the idle bit after a break, and `linger` the one before RTS negates. */
  phase: 'idle' | 'startBit' | 'rest' | 'mark' | 'linger';
  dueAt: number | null;
  breakWanted: boolean;
}

const IDLE: TransmitterState = {
  enabled: false,
  holding: null,
  frame: null,
  phase: 'idle',
  dueAt: null,
  breakWanted: false,
};

/** The holding register and the shift register of one channel. */
export class Transmitter extends Half<TransmitterState> {
  state = { ...IDLE };

  get ready(): boolean {
    return this.state.enabled && this.state.holding === null;
  }

  get empty(): boolean {
    return this.ready && this.state.frame === null;
  }

  get breaking(): boolean {
    return this.state.breakWanted && this.state.frame === null;
  }

  get level(): Level {
    const { frame } = this.state;
    if (!frame) return this.breaking ? 0 : 1;
    const bit = this.bitsDone(frame);
    return bit > 0 && (frame.levels >> (bit - 1)) & 1 ? 1 : 0;
  }

  /** When the level may next change within the character, if it may. */
  get nextEdge(): number | null {
    const { frame } = this.state;
    if (!frame) return null;
    const bit = this.bitsDone(frame);
    return bit > frame.payloadBits ? null : frame.start + (bit + 1) * frame.bitTime;
  }

  /** The characters that will go out unless firmware intervenes. */
  get unsent(): number[] {
    const { frame, holding, phase } = this.state;
    const next =
      holding !== null && phase !== 'startBit' && this.mayStart
        ? [dataOf(this.channel.state.MR1, holding)]
        : [];
    return frame ? [frame.data, ...next] : next;
  }

  enable(): void {
    this.state.enabled = true;
  }

  /** What it already holds is still sent. */
  disable(): void {
    const { state } = this;
    if (state.enabled && state.phase === 'idle' && state.holding === null)
      this.pause('linger', this.time.now);
    state.enabled = false;
  }

  load(byte: number): void {
    this.state.holding = byte;
    this.review();
  }

  startBreak(): void {
    if (this.state.enabled) this.state.breakWanted = true;
  }

  stopBreak(): void {
    if (this.breaking) this.pause('mark', this.time.now);
    this.state.breakWanted = false;
  }

  /** Starts the held character if nothing stands in its way any more. */
  review(at = this.time.now): void {
    const { state, channel } = this;
    if (state.holding !== null && (state.phase === 'idle' || state.phase === 'linger') && this.mayStart) {
      const frame = (state.frame = channel.frame('transmit', state.holding, at));
      state.phase = 'startBit';
      state.dueAt = at + frame.bitTime;
      channel.characterStarted(frame);
    }
    this.schedule();
  }

  reset(): void {
    this.restore(IDLE);
  }

  private get mayStart(): boolean {
    return !this.state.breakWanted && this.channel.clearToSend;
  }

  private bitsDone(frame: Frame): number {
    let bit = 0;
    while (bit <= frame.payloadBits && this.time.reached(frame.start + (bit + 1) * frame.bitTime)) bit++;
    return bit;
  }

  /** Waits for one bit time. */
  private pause(phase: 'mark' | 'linger', from: number): void {
    const baud = this.channel.baud('transmit');
    if (baud > 0) this.enter(phase, from + 1 / baud);
  }

  protected phaseEnded(at: number): void {
    const { state, channel } = this;
    const { phase, frame } = state;
    if (phase === 'startBit' && frame) {
      state.holding = null;
      return this.enter('rest', frame.end);
    }
    state.phase = 'idle';
    state.dueAt = null;
    state.frame = null;
    if (phase === 'linger' && !state.enabled) channel.transmitterFinished();
    if (frame && !state.enabled && state.holding === null) this.pause('linger', at);
    this.review(at);
    if (frame) channel.characterSent(frame.data);
  }
}
