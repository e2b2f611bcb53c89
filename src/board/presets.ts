import type { ChipConfig } from '../chip/config.ts';

const KIB = 1024;

/** What a board has unless it says otherwise. CTS is asserted, as by a terminal that is plugged in. */
export const DEFAULTS = {
  clock: { mode: 'crystal', hz: 32_768 },
  serial: { crystalHz: 3_686_400, sclkHz: 0 },
  timers: { tin1Hz: 0, tin2Hz: 0 },
  addressBits: 32,
  pins: { CTSA: 0, CTSB: 0 },
  wires: [],
} as const satisfies Omit<ChipConfig, 'memory'>;

export const PRESETS: Readonly<Record<string, ChipConfig>> = {
  default: { ...DEFAULTS, memory: [{ name: 'ram', type: 'ram', size: 16 * KIB * KIB, width: 16, base: 0 }] },

  /** The system that the start-up code in section 4.4.3 of the user's manual sets up. */
  manual: {
    ...DEFAULTS,
    memory: [
      { name: 'eprom', type: 'rom', size: 128 * KIB, width: 16, chipSelect: 0, base: 0x60000 },
      { name: 'fast-ram', type: 'ram', size: 64 * KIB, width: 16, chipSelect: 1, base: 0 },
      { name: 'ram', type: 'ram', size: 256 * KIB, width: 16, chipSelect: 3, base: 0 },
    ],
  },
};
