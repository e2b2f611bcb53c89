import type { Bus } from '../bus/bus.ts';
import type { Devices } from '../bus/devices.ts';
import type { Context, Module } from '../module.ts';
import { type Alarm, NEVER } from '../scheduler.ts';
import { DmaChannel, type DmaChannelState } from './channel.ts';
import { DMA_MCR } from './registers.ts';

export type DmaState = readonly DmaChannelState[];

/** The DMA controller: which of its two channels has the bus, and when. */
export class Dma implements Module<DmaState> {
  readonly channels: readonly DmaChannel[];
  /** Ends the CPU's run when a waiting channel's turn comes. */
  private readonly turn: Alarm;

  constructor(
    private readonly context: Context,
    bus: Bus,
    devices: Devices,
  ) {
    this.channels = [
      new DmaChannel(context, bus, devices, this, 1),
      new DmaChannel(context, bus, devices, this, 2),
    ];
    this.turn = context.scheduler.alarm(() => {});
    context.interrupts.onLevel = () => this.review();
  }

  get started(): boolean {
    return this.channels[0].started || this.channels[1].started;
  }

  /** The channel that wants the bus now. If one will want it later, this sets an alarm for then. */
  next(): DmaChannel | undefined {
    const { channels } = this;
    const now = this.context.cpu.clock;
    const first = channels[0].wantsBusAt(now);
    const second = channels[1].wantsBusAt(now);
    if (second <= now && (first > now || channels[1].priority > channels[0].priority)) return channels[1];
    if (first <= now) return channels[0];
    this.turn.set(Math.min(first, second));
    return undefined;
  }

  /** Gives the bus to a channel that wants it. Alone, it may keep the bus up to `deadline`. */
  serve(channel: DmaChannel, deadline: number): void {
    const alone = !(this.channels[0].started && this.channels[1].started);
    if (!alone || !channel.copy(deadline)) this.context.cpu.clock += channel.transfer();
  }

  /** Brings the CPU back to the chip at its next boundary, if a channel might want the bus there. */
  review(): void {
    if (this.started) this.context.cpu.limit(0);
  }

  share(mcr: number): void {
    for (const { state } of this.channels) state.MCR = (state.MCR & ~DMA_MCR.SHARED) | (mcr & DMA_MCR.SHARED);
    this.review();
  }

  breakpoint(): void {
    for (const channel of this.channels) channel.breakpoint();
  }

  reset(whole: boolean): void {
    for (const channel of this.channels) channel.reset(whole);
    this.turn.set(NEVER);
  }

  clocksChanged(): void {
    this.review();
  }

  save(): DmaState {
    return this.channels.map(({ state }) => ({ ...state }));
  }

  restore(state: DmaState): void {
    this.channels.forEach((channel, index) => channel.restore(state[index]));
    this.turn.set(NEVER);
  }
}
