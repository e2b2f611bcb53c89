import {
  field,
  type Field,
  IARB_FIELD,
  interruptFields,
  register,
  type Register,
  type RegisterTable,
} from '../registers.ts';

export const SIM_MCR = { FRZ0: 0x2000, FIRQ: 0x1000, SHEN: 0x0300, SHEN_NO_GRANT: 0x0100 } as const;
export const SYNCR = { W: 0x8000, X: 0x4000, Y: 0x3f00, SLIMP: 0x10, SLOCK: 0x08, RSTEN: 0x04 } as const;
export const SYPCR = { SWE: 0x80, SWRI: 0x40, SWT: 0x30, DBFE: 0x08, BME: 0x04, BMT: 0x03 } as const;
export const PITR = { SWP: 0x200, PTP: 0x100, COUNT: 0xff } as const;
export const CS_BASE = { BA: 0xffffff00, WP: 8, FTE: 4, NCS: 2, V: 1 } as const;
export const CS_MASK = { AM: 0xffffff00, FCM: 0xf0, DD: 0x0c, PS: 0x03 } as const;
export const PortSize = { WORD: 1, BYTE: 2, EXTERNAL: 3 } as const;

export const CHIP_SELECTS = [0, 1, 2, 3] as const;
type ChipSelectNumber = (typeof CHIP_SELECTS)[number];
export type ChipSelectRegister = `CS${ChipSelectNumber}${'AM' | 'BA'}`;

const supervisor = true;

/** One field for each bit from 7 down to `lowest`. */
function bits(prefix: string, describe: (bit: number) => string, lowest = 0): Field[] {
  return Array.from({ length: 8 - lowest }, (_, n) => field(`${prefix}${7 - n}`, 7 - n, describe(7 - n)));
}

function chipSelect(n: ChipSelectNumber): Register<ChipSelectRegister>[] {
  return [
    register(`CS${n}AM`, 0x40 + 8 * n, 4, null, `Chip select ${n} address mask`, {
      supervisor,
      fields: [
        field('AM', [31, 8], 'Address bits to ignore'),
        field('FCM', [7, 4], 'Function code bits to ignore'),
        field('DD', [3, 2], 'Wait states'),
        field('PS', [1, 0], 'Port size', {
          values: { 0: 'reserved', 1: '16-bit', 2: '8-bit', 3: 'external DSACK' },
        }),
      ],
    }),
    register(`CS${n}BA`, 0x44 + 8 * n, 4, null, `Chip select ${n} base address`, {
      supervisor,
      fields: [
        field('BA', [31, 8], 'Address bits to match'),
        field('BFC', [7, 4], 'Function code to match'),
        field('WP', 3, 'Write protect'),
        field('FTE', 2, 'Fast termination: two-clock cycles'),
        field('NCS', 1, 'Do not answer CPU space'),
        field('V', 0, 'Valid'),
      ],
    }),
  ];
}

const REGISTERS = [
  register('MCR', 0x00, 2, 0x608f, 'Module configuration', {
    supervisor,
    fields: [
      field('FRZ1', 14, 'FREEZE stops the watchdog and the periodic timer'),
      field('FRZ0', 13, 'FREEZE turns the bus monitor off'),
      field('FIRQ', 12, 'Use of the shared pins', {
        values: { 0: 'four IRQs and four chip selects', 1: 'seven IRQs and AVEC' },
      }),
      field('SHEN', [9, 8], 'Show cycles', {
        values: { 0: 'off', 1: 'on without arbitration', 2: 'on', 3: 'on as well' },
      }),
      field('SUPV', 7, 'Keep user mode out of the port data and direction registers'),
      IARB_FIELD,
    ],
  }),
  register('SYNCR', 0x04, 2, 0x3f00, 'Clock synthesizer control', {
    supervisor,
    fields: [
      field('W', 15, 'Multiply the VCO by 4'),
      field('X', 14, 'Double the system clock'),
      field('Y', [13, 8], 'Multiply the VCO by Y + 1'),
      field('SLIMP', 4, 'The crystal is lost and the VCO runs free', { access: 'read-only' }),
      field('SLOCK', 3, 'The VCO is locked, or the clock is external', { access: 'read-only' }),
      field('RSTEN', 2, 'On loss of the crystal', { values: { 0: 'limp', 1: 'reset' } }),
      field('STSIM', 1, 'SIM40 clock in LPSTOP', { values: { 0: 'EXTAL', 1: 'VCO' } }),
      field('STEXT', 0, 'Drive CLKOUT in LPSTOP'),
    ],
  }),
  register('AVR', 0x06, 1, 0, 'Autovector', {
    supervisor,
    fields: bits('AV', (n) => `Autovector the IRQ${n} pin`, 1),
  }),
  register('RSR', 0x07, 1, 0x40, 'Reset status', {
    supervisor,
    access: 'read-only',
    fields: [
      field('EXT', 7, 'The RESET pin'),
      field('POW', 6, 'Power-up'),
      field('SW', 5, 'The software watchdog'),
      field('DBF', 4, 'A double bus fault'),
      field('LOC', 2, 'Loss of the clock'),
      field('SYS', 1, 'The RESET instruction'),
    ],
  }),
  register('PORTA', 0x11, 1, null, 'Port A data', { fields: bits('P', (n) => `Level of PA${n}`) }),
  register('DDRA', 0x13, 1, 0, 'Port A direction', { fields: bits('DD', (n) => `PA${n} is an output`) }),
  register('PPARA1', 0x15, 1, 0xff, 'Port A pin assignment 1', {
    supervisor,
    fields: bits('PRTA', (n) => `PA${n} is I/O, not A${24 + n}`),
  }),
  register('PPARA2', 0x17, 1, 0, 'Port A pin assignment 2', {
    supervisor,
    fields: bits('IACK', (n) => `PA${n} is IACK${n}, unless it is I/O`, 1),
  }),
  register('PORTB', 0x19, 1, null, 'Port B data', { fields: bits('P', (n) => `Level of PB${n}`) }),
  register('PORTB1', 0x1b, 1, null, 'Port B data, second address', {
    fields: bits('P', (n) => `Level of PB${n}`),
  }),
  register('DDRB', 0x1d, 1, 0, 'Port B direction', { fields: bits('DD', (n) => `PB${n} is an output`) }),
  register('PPARB', 0x1f, 1, 0xff, 'Port B pin assignment', {
    supervisor,
    fields: bits('PPARB', (n) => `PB${n} is ${n === 0 ? 'MODCK' : `IRQ${n}`}, not I/O`),
  }),
  register('SWIV', 0x20, 1, 0x0f, 'Software watchdog interrupt vector', { supervisor }),
  register('SYPCR', 0x21, 1, 0, 'System protection control; takes one write after reset', {
    supervisor,
    fields: [
      field('SWE', 7, 'Run the software watchdog'),
      field('SWRI', 6, 'On a watchdog time-out', { values: { 0: 'level 7 interrupt', 1: 'reset' } }),
      field('SWT', [5, 4], 'Watchdog period in EXTAL clocks, times 512 with SWP', {
        values: { 0: '512', 1: '2048', 2: '8192', 3: '32768' },
      }),
      field('DBFE', 3, 'Reset on a double bus fault'),
      field('BME', 2, 'The bus monitor covers external cycles'),
      field('BMT', [1, 0], 'Bus monitor time-out', {
        values: { 0: '64 clocks', 1: '32 clocks', 2: '16 clocks', 3: '8 clocks' },
      }),
    ],
  }),
  register('PICR', 0x22, 2, 0x000f, 'Periodic interrupt control', {
    supervisor,
    fields: interruptFields('PIRQL', 'PIV'),
  }),
  register('PITR', 0x24, 2, 0, 'Periodic interrupt timer', {
    supervisor,
    fields: [
      field('SWP', 9, 'Divide the watchdog clock by 512'),
      field('PTP', 8, 'Divide the periodic timer clock by 512'),
      field('PITR', [7, 0], 'Period in units of 4 EXTAL clocks', { values: { 0: 'off' } }),
    ],
  }),
  register('SWSR', 0x27, 1, 0, 'Software watchdog service: write 0x55, then 0xaa', {
    supervisor,
    access: 'write-only',
  }),
  ...CHIP_SELECTS.flatMap(chipSelect),
];

export type Sim40Register = (typeof REGISTERS)[number]['name'];

export const SIM40_TABLE: RegisterTable<Sim40Register> = {
  name: 'sim40',
  description: 'System integration module',
  offset: 0x000,
  size: 0x80,
  registers: REGISTERS,
};
