import {
  field,
  FRZ_FIELD,
  IARB_FIELD,
  register,
  type Register,
  type RegisterTable,
  STP_FIELD,
  SUPV_FIELD,
} from '../registers.ts';

export const ICCS = 0x1000;
export const MR1 = { RxRTS: 0x80, RF: 0x40, ERR: 0x20, PM: 0x18, PT: 0x04, BC: 0x03 } as const;
export const MR2 = { CM: 0xc0, TxRTS: 0x20, TxCTS: 0x10, SB: 0x0f } as const;
export const CSR = { RCS: 0xf0, TCS: 0x0f } as const;
export const CR = { MISC: 0xf0, TC: 0x0c, RC: 0x03 } as const;
export const SR = {
  RB: 0x80,
  FE: 0x40,
  PE: 0x20,
  OE: 0x10,
  TxEMP: 0x08,
  TxRDY: 0x04,
  FFULL: 0x02,
  RxRDY: 0x01,
} as const;
/** Channel A's bits. Channel B's are four places higher. */
export const ISR = { COS: 0x80, XTAL_RDY: 0x08, DB: 0x04, RxRDY: 0x02, TxRDY: 0x01 } as const;
export const ACR_BRG = 0x80;
/** The same bits in OPCR and in the output port. */
export const OP = { RxRDYA: 0x10, TxRDYA: 0x40 } as const;

export const ChannelMode = { NORMAL: 0, ECHO: 1, LOCAL_LOOP: 2, REMOTE_LOOP: 3 } as const;
export const MODE_NAMES = ['normal', 'automatic echo', 'local loopback', 'remote loopback'];
/** By PM and PT together. */
export const PARITY_NAMES = [
  'even',
  'odd',
  'forced low',
  'forced high',
  'no',
  'no',
  'multidrop data',
  'multidrop address',
];

export const Command = {
  RESET_RECEIVER: 2,
  RESET_TRANSMITTER: 3,
  RESET_ERRORS: 4,
  RESET_BREAK_CHANGE: 5,
  START_BREAK: 6,
  STOP_BREAK: 7,
  ASSERT_RTS: 8,
  NEGATE_RTS: 9,
} as const;
export const Switch = { ENABLE: 1, DISABLE: 2 } as const;

export type ChannelName = 'A' | 'B';
export type ChannelRegister = 'MR1' | 'MR2' | 'SR' | 'CSR' | 'CR' | 'RB' | 'TB';

const supervisor = true;
const RATES = [
  '50 or 75',
  '110',
  '134.5',
  '200 or 150',
  '300',
  '600',
  '1200',
  '1050 or 2000',
  '2400',
  '4800',
  '7200 or 1800',
  '9600',
  '38400 or 19200',
  '76800 or 38400',
  'SCLK / 16',
  'SCLK',
];
const SWITCH = { values: { 0: 'no change', 1: 'enable', 2: 'disable' } };

function channel(x: ChannelName, at: number, mr2: number): Register<`${ChannelRegister}${ChannelName}`>[] {
  return [
    register(`MR1${x}`, at, 1, 0, `Channel ${x} mode 1`, {
      fields: [
        field('RxRTS', 7, 'The receiver negates RTS when it is full'),
        field('RF', 6, 'Receiver interrupt', { values: { 0: 'RxRDY', 1: 'FFULL' } }),
        field('ERR', 5, 'Error mode', { values: { 0: 'character', 1: 'block' } }),
        field('PM', [4, 3], 'Parity mode', {
          values: { 0: 'with parity', 1: 'forced', 2: 'none', 3: 'multidrop' },
        }),
        field('PT', 2, 'Parity type', { values: { 0: 'even or low or data', 1: 'odd or high or address' } }),
        field('BC', [1, 0], 'Data bits', { values: { 0: '5 bits', 1: '6 bits', 2: '7 bits', 3: '8 bits' } }),
      ],
    }),
    register(`SR${x}`, at + 1, 1, 0, `Channel ${x} status`, {
      access: 'read-only',
      fields: [
        field('RB', 7, 'A break was received'),
        field('FE', 6, 'Framing error'),
        field('PE', 5, 'Parity error, or the multidrop address bit'),
        field('OE', 4, 'Overrun'),
        field('TxEMP', 3, 'The transmitter has nothing left to send'),
        field('TxRDY', 2, 'The transmitter can take a character'),
        field('FFULL', 1, 'The receive FIFO is full'),
        field('RxRDY', 0, 'The receive FIFO holds a character'),
      ],
    }),
    register(`CSR${x}`, at + 1, 1, 0, `Channel ${x} clock select`, {
      access: 'write-only',
      fields: [
        field('RCS', [7, 4], 'Receiver baud rate, in set 1 or 2', { values: { ...RATES } }),
        field('TCS', [3, 0], 'Transmitter baud rate, in set 1 or 2', { values: { ...RATES } }),
      ],
    }),
    register(`CR${x}`, at + 2, 1, 0, `Channel ${x} command`, {
      access: 'write-only',
      fields: [
        field('MISC', [7, 4], 'Command', {
          values: {
            0: 'none',
            [Command.RESET_RECEIVER]: 'reset receiver',
            [Command.RESET_TRANSMITTER]: 'reset transmitter',
            [Command.RESET_ERRORS]: 'reset error status',
            [Command.RESET_BREAK_CHANGE]: 'reset break change',
            [Command.START_BREAK]: 'start break',
            [Command.STOP_BREAK]: 'stop break',
            [Command.ASSERT_RTS]: 'assert RTS',
            [Command.NEGATE_RTS]: 'negate RTS',
          },
        }),
        field('TC', [3, 2], 'Transmitter', SWITCH),
        field('RC', [1, 0], 'Receiver', SWITCH),
      ],
    }),
    register(`RB${x}`, at + 3, 1, 0, `Channel ${x} receiver buffer; a read takes the character`, {
      access: 'read-only',
      readChanges: true,
    }),
    register(`TB${x}`, at + 3, 1, 0, `Channel ${x} transmitter buffer`, { access: 'write-only' }),
    register(`MR2${x}`, mr2, 1, 0, `Channel ${x} mode 2`, {
      fields: [
        field('CM', [7, 6], 'Channel mode', { values: { ...MODE_NAMES } }),
        field('TxRTS', 5, 'The transmitter negates RTS when it has finished'),
        field('TxCTS', 4, 'The transmitter waits for CTS'),
        field('SB', [3, 0], 'Length of the stop bit; 7 is one bit and 15 is two'),
      ],
    }),
  ];
}

const CTS_LEVELS = [field('CTSB', 1, 'Level of CTSB'), field('CTSA', 0, 'Level of CTSA')];
const outputBits = (verb: string): Register['fields'] =>
  [6, 4, 1, 0].map((n) => field(`OP${n}`, n, `${verb} OP${n}`));
const interruptBits = (middle: Register['fields']): Register['fields'] => [
  field('COS', 7, 'A CTS pin has changed'),
  field('DBB', 6, 'A break has begun or ended on channel B'),
  field('RxRDYB', 5, 'Channel B has RxRDY or FFULL'),
  field('TxRDYB', 4, 'Channel B has TxRDY'),
  ...middle,
  field('DBA', 2, 'A break has begun or ended on channel A'),
  field('RxRDYA', 1, 'Channel A has RxRDY or FFULL'),
  field('TxRDYA', 0, 'Channel A has TxRDY'),
];

const REGISTERS = [
  register('MCR', 0x00, 2, 0x0080, 'Module configuration', {
    supervisor,
    fields: [
      STP_FIELD,
      FRZ_FIELD,
      field('ICCS', 12, 'Clock that samples CTS', { values: { 0: 'crystal', 1: 'SCLK' } }),
      SUPV_FIELD,
      IARB_FIELD,
    ],
  }),
  register('ILR', 0x04, 1, 0, 'Interrupt level', {
    supervisor,
    fields: [field('IL', [2, 0], 'Interrupt level', { values: { 0: 'no interrupt' } })],
  }),
  register('IVR', 0x05, 1, 0x0f, 'Interrupt vector', { supervisor }),
  ...channel('A', 0x10, 0x20),
  ...channel('B', 0x18, 0x21),
  register('IPCR', 0x14, 1, 0, 'Input port change; a read clears it', {
    access: 'read-only',
    readChanges: true,
    fields: [field('COSB', 5, 'CTSB has changed'), field('COSA', 4, 'CTSA has changed'), ...CTS_LEVELS],
  }),
  register('ACR', 0x14, 1, 0, 'Auxiliary control', {
    access: 'write-only',
    fields: [
      field('BRG', 7, 'Baud rates', { values: { 0: 'set 1', 1: 'set 2' } }),
      field('IECB', 1, 'A change of CTSB sets COS in ISR'),
      field('IECA', 0, 'A change of CTSA sets COS in ISR'),
    ],
  }),
  register('ISR', 0x15, 1, 0x08, 'Interrupt status', {
    access: 'read-only',
    fields: interruptBits([field('XTAL_RDY', 3, 'Crystal', { values: { 0: 'stable', 1: 'starting' } })]),
  }),
  register('IER', 0x15, 1, 0, 'Interrupt enable', { access: 'write-only', fields: interruptBits([]) }),
  register('IP', 0x1d, 1, 0, 'Input port', { access: 'read-only', fields: CTS_LEVELS }),
  register('OPCR', 0x1d, 1, 0, 'Output port control', {
    access: 'write-only',
    fields: [
      field('OP6', 6, 'The OP6 pin is TxRDYA'),
      field('OP4', 4, 'The OP4 pin is RxRDYA'),
      field('OP1', 1, 'The OP1 pin is RTSB'),
      field('OP0', 0, 'The OP0 pin is RTSA'),
    ],
  }),
  register('OPS', 0x1e, 1, 0, 'Output port bit set; the pin goes low', {
    access: 'write-only',
    fields: outputBits('Set'),
  }),
  register('OPR', 0x1f, 1, 0, 'Output port bit reset; the pin goes high', {
    access: 'write-only',
    fields: outputBits('Clear'),
  }),
].sort((a, b) => a.offset - b.offset);

export type SerialRegister = (typeof REGISTERS)[number]['name'];

export const SERIAL_TABLE: RegisterTable<SerialRegister> = {
  name: 'serial',
  description: 'Serial module',
  offset: 0x700,
  size: 0x40,
  registers: REGISTERS,
};
