/** What the board around the chip is made of, as plain data. */
import type { Level, PinName } from './pins.ts';

export type PortWidth = 8 | 16;

export interface MemoryConfig {
  readonly name: string;
  /** Firmware cannot write ROM or flash. A debugger can. */
  readonly type: 'ram' | 'rom' | 'flash';
  readonly size: number;
  readonly width: PortWidth;
  /** With one, the memory repeats through whatever range the select covers. Without, it lies at `base`. */
  readonly chipSelect?: number;
  /** With a chip select, this only says where the firmware will put the memory. */
  readonly base?: number;
  /** The board ends the cycle itself with DSACK, after this many wait states. */
  readonly waitStates?: number;
}

export interface ChipConfig {
  /** What is on EXTAL: a crystal for the synthesizer, or the system clock itself. */
  readonly clock: { readonly mode: 'crystal' | 'external'; readonly hz: number };
  /** The serial module's crystal, and the clock on SCLK or 0. */
  readonly serial: { readonly crystalHz: number; readonly sclkHz: number };
  /** Free-running clocks on TIN1 and TIN2. With 0, the timer counts the pin's edges. */
  readonly timers: { readonly tin1Hz: number; readonly tin2Hz: number };
  /** How many address lines the board's own decoding looks at. Chip selects always compare all 32. */
  readonly addressBits: number;
  readonly memory: readonly MemoryConfig[];
  /** Inputs that the board holds at a level from power-on. */
  readonly pins: Readonly<Partial<Record<PinName, Level>>>;
  readonly wires: readonly { readonly from: PinName; readonly to: PinName }[];
}

/** A board's memory, and where its bytes lie in the machine's `Memory`. */
export interface BoardMemory extends MemoryConfig {
  readonly offset: number;
}
