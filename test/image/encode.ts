/** Writes records from the formats' definitions, for files that objcopy cannot make. */

function bigEndian(value: number, length: number): number[] {
  return Array.from({ length }, (_, index) => (value >>> (8 * (length - 1 - index))) & 0xff);
}

function withChecksum(bytes: number[], total: number): string {
  const checksum = bytes.reduce((rest, byte) => rest - byte, total) & 0xff;
  return Buffer.from([...bytes, checksum])
    .toString('hex')
    .toUpperCase();
}

const ADDRESS_BYTES = [2, 2, 3, 4, 0, 2, 3, 4, 3, 2];

export function sRecord(type: number, address: number, data: Iterable<number> = []): string {
  const body = [...bigEndian(address, ADDRESS_BYTES[type]), ...data];
  return `S${type}${withChecksum([body.length + 1, ...body], 0xff)}`;
}

export function intelRecord(type: number, offset: number, data: Iterable<number> = []): string {
  const bytes = [...data];
  return `:${withChecksum([bytes.length, ...bigEndian(offset, 2), type, ...bytes], 0)}`;
}

/** A data record with the record of type 04 that places it. */
export function intelData(address: number, data: Iterable<number>): string {
  return `${intelRecord(4, 0, bigEndian(address >>> 16, 2))}\n${intelRecord(0, address & 0xffff, data)}`;
}

export function longs(...values: number[]): number[] {
  return values.flatMap((value) => bigEndian(value, 4));
}
