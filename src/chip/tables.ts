import { DMA_TABLES } from './dma/registers.ts';
import type { RegisterTable } from './registers.ts';
import { SERIAL_TABLE } from './serial/registers.ts';
import { SIM40_TABLE } from './sim40/registers.ts';
import { TIMER_TABLES } from './timer/registers.ts';

/** Every module's registers, by address, for uses that need no chip. */
export const MODULE_TABLES: readonly RegisterTable[] = [
  SIM40_TABLE,
  ...TIMER_TABLES,
  SERIAL_TABLE,
  ...DMA_TABLES,
];
