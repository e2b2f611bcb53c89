/** Lower-case hexadecimal digits of an unsigned 32-bit value, padded to `digits`. */
export function hexDigits(value: number, digits = 1): string {
  return (value >>> 0).toString(16).padStart(digits, '0');
}

/** A value as messages show it, in a form that can be pasted into GDB: `0x00001000`. */
export function hex(value: number, digits = 8): string {
  return `0x${hexDigits(value, digits)}`;
}
