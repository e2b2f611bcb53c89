const MULTIPLIERS: Readonly<Record<string, number>> = { '': 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };
const FREQUENCIES: Readonly<Record<string, number>> = { hz: 1, khz: 1e3, mhz: 1e6 };

/** Reads "0x40000", "$40000", "262144", "256K" or "256 KiB". Anything else gives NaN. */
export function parseNumber(written: string): number {
  const text = written.trim().toLowerCase().replaceAll('_', '');
  const hexadecimal = /^(?:0x|\$)([\da-f]+)$/.exec(text);
  if (hexadecimal) return parseInt(hexadecimal[1], 16);
  // A leading zero suggests hexadecimal without its prefix, which must not pass as decimal.
  const decimal = /^((?:0|[1-9]\d*)(?:\.\d+(?= ?[kmg]))?) ?(?:([kmg])(?:i?b)?)?$/.exec(text);
  return decimal ? Number(decimal[1]) * MULTIPLIERS[decimal[2] ?? ''] : NaN;
}

/** As `parseNumber`, or with a decimal unit: "1.8432 MHz". */
export function parseFrequency(written: string): number {
  const match = /^(\d+(?:\.\d+)?) ?([km]?hz)$/.exec(written.trim().toLowerCase());
  return match ? Math.round(Number(match[1]) * FREQUENCIES[match[2]]) : parseNumber(written);
}
