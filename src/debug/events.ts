/** What the outside hears of the machine. Nothing is heard twice because history was replayed. */
import type { EventEmitter } from 'node:events';
import type { BusCycle } from '../chip/bus/cycle.ts';
import type { Unsubscribe } from '../chip/listeners.ts';
import { PIN_NAMES } from '../chip/pins.ts';
import { disassemble } from '../cpu/disassemble.ts';
import type { Engine } from './engine.ts';
import type { Channel } from './inputs.ts';
import type { Stop } from './stop.ts';
import { peekWord } from './vectors.ts';

interface LoggedInstruction {
  readonly clock: number;
  readonly address: number;
  readonly text: string;
}

export interface DebuggerEvents {
  /** Every halt and every resume, whoever caused it. A reset or a restore gives a stop with no resume before it. */
  stop: [stop: Stop];
  resume: [];
  serial: [channel: Channel, byte: number];
  /** Semihosting output. */
  console: [fd: 1 | 2, data: Uint8Array];
  /** A mistake of the firmware's. Each is told once. */
  warning: [text: string];
  /** Something that the debugger has done unasked. */
  notice: [text: string];
  /** These three slow the machine while they have a listener. The logs also show the past as it is replayed. */
  bus: [cycle: BusCycle];
  instruction: [instruction: LoggedInstruction];
  pin: [name: string, level: boolean];
}

const CHANNELS = ['a', 'b'] as const;

export class Reporter {
  private readonly warned = new Set<string>();
  /** For each channel, how many characters have been told. The last ones are told early, at a stop. */
  private told = { a: 0, b: 0 };
  private readonly taps = new Map<string, Unsubscribe>();

  constructor(
    private readonly engine: Engine,
    private readonly events: EventEmitter<DebuggerEvents>,
  ) {
    const { chip, timeline } = engine;
    for (const channel of CHANNELS) {
      chip.serial[channel].onOutput((byte, index) => {
        if (timeline.repeating || index < this.told[channel]) return;
        this.told[channel] = index + 1;
        events.emit('serial', channel, byte);
      });
    }
    chip.onWarning(({ key, message }) => this.warn(key, message));
    const untyped = events as EventEmitter;
    untyped.on('newListener', (event) => this.tap(event));
    untyped.on('removeListener', (event) => {
      if (events.listenerCount(event) > 0) return;
      this.taps.get(event)?.();
      this.taps.delete(event);
      this.tapsChanged();
    });
  }

  warn(key: string, message: string): void {
    if (this.warned.has(key)) return;
    this.warned.add(key);
    this.events.emit('warning', message);
  }

  /** Time is about to stand still, so a character that is half sent would otherwise wait until the next resume. */
  flushSerial(): void {
    const { chip, timeline } = this.engine;
    if (!timeline.history.inPast) for (const channel of CHANNELS) chip.serial[channel].flushOutput();
  }

  /** From here on the machine does things that nobody has seen. */
  newFuture(): void {
    this.told = { a: 0, b: 0 };
  }

  private tap(event: string): void {
    if (this.taps.has(event)) return;
    if (event === 'bus') this.taps.set(event, this.tapBus());
    else if (event === 'instruction') this.taps.set(event, this.tapInstructions());
    else if (event === 'pin') this.taps.set(event, this.tapPins());
    this.tapsChanged();
  }

  private tapsChanged(): void {
    this.engine.pacer.logging = this.taps.has('bus') || this.taps.has('instruction');
  }

  private tapBus(): Unsubscribe {
    const { chip, timeline } = this.engine;
    return chip.onBusCycle((cycle) => {
      if (!timeline.travelling) this.events.emit('bus', cycle);
    });
  }

  private tapInstructions(): Unsubscribe {
    const { chip, timeline } = this.engine;
    const { cpu } = chip;
    cpu.probe.instruction = (address) => {
      if (timeline.travelling) return;
      const { text } = disassemble((at) => peekWord(chip, at) ?? 0, address);
      this.events.emit('instruction', { clock: cpu.clock, address, text });
    };
    cpu.logInstructions = true;
    return () => (cpu.logInstructions = false);
  }

  private tapPins(): Unsubscribe {
    const { chip, timeline } = this.engine;
    const removers = PIN_NAMES.map((name) =>
      chip.onPin(name, (level) => {
        if (!timeline.repeating) this.events.emit('pin', name, level === 1);
      }),
    );
    return () => removers.forEach((remove) => remove());
  }
}
