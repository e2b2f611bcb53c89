import type { InterruptLine } from '../interrupts.ts';
import { type Binding, type Context, stored } from '../module.ts';
import type { Drive, Pin, PinName } from '../pins.ts';
import { resetRegisters } from '../registers.ts';
import { SIM40_TABLE } from './registers.ts';

const INITIAL = { PORTA: 0, DDRA: 0, PPARA1: 0xff, PPARA2: 0, PORTB: 0, DDRB: 0, PPARB: 0xff };

export type PortsState = typeof INITIAL;

/** The pins of port B that are CS1, CS2 and CS3 unless FIRQ is set. */
const SHARED_WITH_SELECTS = 0b0001_0110;
const BITS = [0, 1, 2, 3, 4, 5, 6, 7];

/** Ports A and B, with the IRQ and IACK pins that they share. */
export class Ports {
  state: PortsState = { ...INITIAL };
  private readonly a: readonly Pin[];
  private readonly b: readonly Pin[];
  /** IRQ1 first. */
  private readonly irqs: readonly InterruptLine[];
  /** The level being acknowledged, or 0. It never outlasts the cycle. */
  private acknowledging = 0;

  constructor(
    { pins, interrupts }: Context,
    private readonly sim40: { readonly fullIrq: boolean; readonly iarb: number },
  ) {
    this.a = BITS.map((bit) => pins.get(`PA${bit}` as PinName));
    this.b = BITS.map((bit) => pins.get(`PB${bit}` as PinName));
    this.irqs = BITS.slice(1).map((level) =>
      interrupts.line({ name: `IRQ${level}`, module: 'sim40', iarb: () => sim40.iarb, vector: () => null }),
    );
    pins.get('AVEC').source = () => (sim40.fullIrq ? null : 1);
    for (const bit of BITS) {
      this.a[bit].source = () => this.driveA(bit);
      this.b[bit].source = () => this.driveB(bit);
      this.b[bit].onDrive = () => this.requestInterrupts();
    }
  }

  bindings(): Record<keyof PortsState | 'PORTB1', Binding> {
    const plain = (name: keyof PortsState): Binding => stored(this, name, () => this.refresh());
    const PORTB = { ...plain('PORTB'), get: () => this.read(this.b, this.state.PORTB, this.state.DDRB) };
    return {
      PORTA: { ...plain('PORTA'), get: () => this.read(this.a, this.state.PORTA, this.state.DDRA) },
      DDRA: plain('DDRA'),
      PPARA1: plain('PPARA1'),
      PPARA2: plain('PPARA2'),
      PORTB,
      PORTB1: PORTB,
      DDRB: plain('DDRB'),
      PPARB: plain('PPARB'),
    };
  }

  /** Asserts the IACK pin of a level, if port A provides it. Level 0 ends the cycle. */
  strobe(level: number): void {
    const pin = this.a[level || this.acknowledging];
    this.acknowledging = level;
    pin.refresh();
  }

  /** Call when a pin's role may have changed. */
  refresh(): void {
    this.requestInterrupts();
    for (const pin of this.a) pin.refresh();
    for (const pin of this.b) pin.refresh();
  }

  reset(): void {
    resetRegisters(SIM40_TABLE, this.state);
    this.refresh();
  }

  save(): PortsState {
    return { ...this.state };
  }

  restore(state: PortsState): void {
    this.state = { ...state };
    this.requestInterrupts();
  }

  private get selectPins(): number {
    return this.sim40.fullIrq ? 0 : SHARED_WITH_SELECTS;
  }

  private read(pins: readonly Pin[], latch: number, outputs: number): number {
    let levels = 0;
    for (const bit of BITS) levels |= pins[bit].level << bit;
    return (latch & outputs) | (levels & ~outputs);
  }

  /** Address lines and chip selects move too fast to show, so they appear at rest. */
  private driveA(bit: number): Drive {
    const { PORTA, DDRA, PPARA1, PPARA2 } = this.state;
    const mask = 1 << bit;
    if (PPARA1 & mask) return DDRA & mask ? (PORTA & mask ? 1 : 0) : null;
    return PPARA2 & mask && bit !== this.acknowledging ? 1 : 0;
  }

  private driveB(bit: number): Drive {
    const { PORTB, DDRB, PPARB } = this.state;
    const mask = 1 << bit;
    if (this.selectPins & mask) return 1;
    return DDRB & ~PPARB & mask ? (PORTB & mask ? 1 : 0) : null;
  }

  private requestInterrupts(): void {
    const enabled = this.state.PPARB & ~this.selectPins;
    for (let level = 1; level <= 7; level++) {
      this.irqs[level - 1].request(enabled & (1 << level) && this.b[level].outside === 0 ? level : 0);
    }
  }
}
