/** The 132 cells of the boundary-scan register, from the one nearest TDO. */
import type { PinName } from '../pins.ts';

export interface Cell {
  /** The manual's name for the pin or the control bit. */
  readonly name: string;
  /** `control` drives its pins at 0, and `controlHigh` at 1. */
  readonly kind: 'input' | 'output' | 'openDrain' | 'both' | 'control' | 'controlHigh';
  /** The name of the control cell that enables it. */
  readonly control?: string;
  /** Absent for the bus signals and clocks, which are not modelled pin by pin. */
  readonly pin?: PinName;
}

const input = (pin: PinName): Cell => ({ name: pin, kind: 'input', pin });
const output = (pin: PinName): Cell => ({ name: pin, kind: 'output', pin });
const openDrain = (pin: PinName): Cell[] => [{ name: pin, kind: 'openDrain', pin }, input(pin)];
const signals = (control: string, ...names: string[]): Cell[] =>
  names.map((name) => ({ name, kind: 'both', control }));

/** A pin and the control cell that follows it. */
function controlled(name: string, control: string, pin?: PinName, kind: Cell['kind'] = 'both'): Cell[] {
  return [
    { name, kind, control, pin },
    { name: control, kind: 'control' },
  ];
}

function numbered(prefix: string, from: number, to: number): string[] {
  return Array.from(
    { length: Math.abs(to - from) + 1 },
    (_, n) => prefix + (from < to ? from + n : from - n),
  );
}

export const CELLS: readonly Cell[] = [
  ...signals('ab.ctl', ...numbered('FC', 3, 0), ...numbered('A', 23, 1)),
  input('TGATE2'),
  ...controlled('TOUT2', 'tout2.ctl', 'TOUT2', 'output'),
  input('TIN2'),
  ...[input('RxDA'), output('TxDA'), output('RTSA'), input('CTSA'), output('RxRDYA'), output('TxRDYA')],
  ...[input('RxDB'), output('TxDB'), output('RTSB'), input('CTSB')],
  { name: 'SCLK', kind: 'input' },
  { name: 'X1', kind: 'input' },
  ...[input('DREQ1'), output('DACK1'), ...openDrain('DONE1')],
  ...[input('DREQ2'), output('DACK2'), ...openDrain('DONE2')],
  ...controlled('IRQ7', 'irq7.ctl', 'PB7'),
  ...controlled('IRQ6', 'irq6.ctl', 'PB6'),
  ...controlled('IRQ5', 'irq5.ctl', 'PB5'),
  ...controlled('CS3', 'cs3.ctl', 'PB4'),
  ...controlled('IRQ3', 'irq3.ctl', 'PB3'),
  ...controlled('CS2', 'cs2.ctl', 'PB2'),
  ...controlled('CS1', 'cs1.ctl', 'PB1'),
  ...controlled('CS0', 'cs0.ctl', 'AVEC'),
  ...signals('db.ctl', ...numbered('D', 0, 15)),
  { name: 'ab.ctl', kind: 'control' },
  { name: 'berr.ctl', kind: 'control' },
  { name: 'db.ctl', kind: 'controlHigh' },
  ...numbered('PA', 0, 7).flatMap((pin, n) => controlled(`A${24 + n}`, `ab${24 + n}.ctl`, pin as PinName)),
  ...signals('ab.ctl', 'A0'),
  ...signals('berr.ctl', 'DSACK0', 'DSACK1'),
  ...signals('ab.ctl', 'RMC', 'R/W', 'SIZ1', 'SIZ0', 'DS', 'AS'),
  ...[input('BGACK'), output('BG'), input('BR')],
  ...signals('berr.ctl', 'BERR'),
  ...[...openDrain('HALT'), ...openDrain('RESET')],
  { name: 'CLKOUT', kind: 'output' },
  input('EXTAL'),
  ...controlled('MODCK', 'modck.ctl', 'PB0'),
  { name: 'IPIPE', kind: 'output' },
  ...controlled('IFETCH', 'ifetch.ctl'),
  input('BKPT'),
  { name: 'FREEZE', kind: 'output' },
  input('TIN1'),
  ...controlled('TOUT1', 'tout1.ctl', 'TOUT1', 'output'),
  input('TGATE1'),
];
