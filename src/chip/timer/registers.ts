import {
  field,
  FRZ_FIELD,
  IARB_FIELD,
  interruptFields,
  register,
  type RegisterTable,
  STP_FIELD,
  SUPV_FIELD,
} from '../registers.ts';

export const CR = {
  SWR: 0x8000,
  IE: 0x7000,
  TGE: 0x0800,
  PCLK: 0x0400,
  CPE: 0x0200,
  CLK: 0x0100,
  POT: 0x00e0,
  MODE: 0x001c,
  OC: 0x0003,
} as const;
/** TO, TG and TC lie at the same bits as their enables in CR. */
export const SR = {
  IRQ: 0x8000,
  TO: 0x4000,
  TG: 0x2000,
  TC: 0x1000,
  TGL: 0x0800,
  ON: 0x0400,
  OUT: 0x0200,
  COM: 0x0100,
} as const;

export const SR_OFFSET = 0x08;

export const Mode = {
  CAPTURE: 0,
  SQUARE: 1,
  DUTY_CYCLE: 2,
  SINGLE_SHOT: 3,
  PULSE_WIDTH: 4,
  PERIOD: 5,
  EVENTS: 6,
  BYPASS: 7,
} as const;
export const Output = { OFF: 0, TOGGLE: 1, ZERO: 2, ONE: 3 } as const;

export const MODE_NAMES = [
  'input capture and output compare',
  'square wave',
  'variable duty cycle',
  'single-shot pulse',
  'pulse-width measurement',
  'period measurement',
  'event count',
  'bypass',
];

const supervisor = true;
const flag = { access: 'write-1-to-clear' } as const;
const status = { access: 'read-only' } as const;

const REGISTERS = [
  register('MCR', 0x00, 2, 0x0080, 'Module configuration', {
    supervisor,
    fields: [STP_FIELD, FRZ_FIELD, SUPV_FIELD, IARB_FIELD],
  }),
  register('IR', 0x04, 2, 0x000f, 'Interrupt level and vector', {
    supervisor,
    fields: interruptFields('IL', 'IVR'),
  }),
  register('CR', 0x06, 2, 0, 'Control', {
    fields: [
      field('SWR', 15, 'Software reset', { values: { 0: 'held in reset', 1: 'released' } }),
      field('IE2', 14, 'Interrupt on TO'),
      field('IE1', 13, 'Interrupt on TG'),
      field('IE0', 12, 'Interrupt on TC'),
      field('TGE', 11, 'Use TGATE'),
      field('PCLK', 10, 'Count from the prescaler'),
      field('CPE', 9, 'Run the clock'),
      field('CLK', 8, 'Clock source', { values: { 0: 'system clock / 2', 1: 'TIN' } }),
      field('POT', [7, 5], 'Prescaler tap', {
        values: { ...[256, 2, 4, 8, 16, 32, 64, 128].map((divisor) => `divide by ${divisor}`) },
      }),
      field('MODE', [4, 2], 'Operating mode', { values: { ...MODE_NAMES } }),
      field('OC', [1, 0], 'Control of TOUT', { values: { 0: 'off', 1: 'toggle', 2: 'zero', 3: 'one' } }),
    ],
  }),
  register('SR', SR_OFFSET, 2, 0x08ff, 'Status', {
    fields: [
      field('IRQ', 15, 'An enabled flag is set', status),
      field('TO', 14, 'The counter reached zero', flag),
      field('TG', 13, 'TGATE made the edge that the mode looks for', flag),
      field('TC', 12, 'The counter reached COM', flag),
      field('TGL', 11, 'Level of TGATE', status),
      field('ON', 10, 'The counter is enabled', status),
      field('OUT', 9, 'Level of TOUT', status),
      field('COM', 8, 'The counter has reached COM since the last time-out', status),
      field('PO', [7, 0], 'Prescaler count', status),
    ],
  }),
  register('CNTR', 0x0a, 2, 0, 'Counter', { access: 'read-only' }),
  register('PREL1', 0x0c, 2, 0xffff, 'Preload 1'),
  register('PREL2', 0x0e, 2, 0xffff, 'Preload 2'),
  register('COM', 0x10, 2, 0, 'Compare value; any access clears COM in SR', { readChanges: true }),
];

export type TimerRegister = (typeof REGISTERS)[number]['name'];

export const TIMER_TABLES: readonly RegisterTable<TimerRegister>[] = [1, 2].map((number) => ({
  name: `timer${number}`,
  description: `Timer ${number}`,
  offset: 0x600 + 0x40 * (number - 1),
  size: 0x40,
  registers: REGISTERS,
}));
