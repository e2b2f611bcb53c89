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

/** STP, FRZ and IARB are one set of bits that both channels' MCRs show. */
export const DMA_MCR = { SHARED: 0xe00f, ISM: 0x0700, MAID: 0x0070 } as const;
export const CCR = {
  INTB: 0x8000,
  INTN: 0x4000,
  INTE: 0x2000,
  ECO: 0x1000,
  SAPI: 0x0800,
  DAPI: 0x0400,
  SSIZE: 0x0300,
  DSIZE: 0x00c0,
  REQ: 0x0030,
  BB: 0x000c,
  SD: 0x0002,
  STR: 0x0001,
} as const;
export const CSR = { IRQ: 0x80, DONE: 0x40, BES: 0x20, BED: 0x10, CONF: 0x08, BRKP: 0x04 } as const;
export const FCR = { SFC: 0xf0, DFC: 0x0f } as const;
export const Request = { INTERNAL: 0, RESERVED: 1, BURST: 2, CYCLE_STEAL: 3 } as const;
export const REQUEST_NAMES = ['internal', 'reserved', 'external burst', 'external cycle steal'];

const supervisor = true;
const flag = { access: 'write-1-to-clear' } as const;
const SIZES = { values: { 0: 'long', 1: 'byte', 2: 'word' } };

const REGISTERS = [
  register('MCR', 0x00, 2, 0x0080, 'Module configuration; STP, FRZ and IARB are shared by both channels', {
    supervisor,
    fields: [
      STP_FIELD,
      FRZ_FIELD,
      field('SE', 12, 'Single-address enable; no effect on this chip'),
      field('ISM', [10, 8], 'The channel runs only while the interrupt mask is at most this'),
      SUPV_FIELD,
      field('MAID', [6, 4], 'Bus priority against the other channel'),
      IARB_FIELD,
    ],
  }),
  register('INTR', 0x04, 2, 0x000f, 'Interrupt level and vector', {
    supervisor,
    fields: interruptFields('INTL', 'INTV'),
  }),
  register('CCR', 0x08, 2, null, 'Channel control', {
    fields: [
      field('INTB', 15, 'Interrupt on BRKP'),
      field('INTN', 14, 'Interrupt on DONE'),
      field('INTE', 13, 'Interrupt on BES, BED or CONF'),
      field('ECO', 12, 'The cycle that has the handshake', { values: { 0: 'write', 1: 'read' } }),
      field('SAPI', 11, 'Advance SAR'),
      field('DAPI', 10, 'Advance DAR'),
      field('SSIZE', [9, 8], 'Source operand size', SIZES),
      field('DSIZE', [7, 6], 'Destination operand size', SIZES),
      field('REQ', [5, 4], 'Source of requests', { values: { ...REQUEST_NAMES } }),
      field('BB', [3, 2], 'Share of the bus for internal requests', {
        values: { 0: '25 percent', 1: '50 percent', 2: '75 percent', 3: '100 percent' },
      }),
      field('SD', 1, 'Addressing', { values: { 0: 'dual', 1: 'single' } }),
      field('STR', 0, 'Start; it clears when the channel stops'),
    ],
  }),
  register('CSR', 0x0a, 1, 0, 'Channel status', {
    fields: [
      field('IRQ', 7, 'One of the flags is set', { access: 'read-only' }),
      field('DONE', 6, 'The block is finished', flag),
      field('BES', 5, 'Bus error on the source', flag),
      field('BED', 4, 'Bus error on the destination', flag),
      field('CONF', 3, 'Configuration error', flag),
      field('BRKP', 2, 'BKPT was asserted in a transfer', flag),
    ],
  }),
  register('FCR', 0x0b, 1, null, 'Function codes', {
    fields: [field('SFC', [7, 4], 'Source function code'), field('DFC', [3, 0], 'Destination function code')],
  }),
  register('SAR', 0x0c, 4, null, 'Source address'),
  register('DAR', 0x10, 4, null, 'Destination address'),
  register('BTC', 0x14, 4, null, 'Bytes left to move'),
];

export type DmaRegister = (typeof REGISTERS)[number]['name'];

export const DMA_TABLES: readonly RegisterTable<DmaRegister>[] = [1, 2].map((number) => ({
  name: `dma${number}`,
  description: `DMA channel ${number}`,
  offset: 0x780 + 0x20 * (number - 1),
  size: 0x20,
  registers: REGISTERS,
}));
