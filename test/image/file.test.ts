import { copyFileSync, mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { UserError } from '../../src/errors.ts';
import { readImageArgument } from '../../src/image/file.ts';
import { readImage } from '../../src/image/image.ts';
import { DEMO_ELF } from '../support/toolchain.ts';
import { intelData, sRecord } from './encode.ts';

const folder = mkdtempSync(join(tmpdir(), 'images@'));
const raw = join(folder, 'rom.bin');
writeFileSync(raw, Uint8Array.of(1, 2));
afterAll(() => rmSync(folder, { recursive: true }));

test.each([
  ['0x60000', 0x60000],
  ['$FF0000', 0xff0000],
  ['4096', 4096],
  ['0', 0],
])('a raw binary goes to @%s', (text, address) => {
  expect(readImageArgument(`${raw}@${text}`).segments).toEqual([{ address, data: Uint8Array.of(1, 2) }]);
});

test.each(['', 'ff00', '060000', '-1', '0x100000000', '1e3'])('@%s is no address', (text) => {
  expect(() => readImageArgument(`${raw}@${text}`)).toThrow(`"${text}" is not a 32-bit address`);
});

test('a file whose own name has an @ is found', () => {
  copyFileSync(DEMO_ELF, join(folder, 'demo@2'));
  expect(readImageArgument(join(folder, 'demo@2')).format).toBe('ELF');
});

test('a file with addresses of its own cannot be moved', () => {
  expect(() => readImageArgument(`${DEMO_ELF}@0x400`)).toThrow('has its own addresses. Leave out @0x400');
});

test('a missing file and a folder each get one line', () => {
  const absent = join(folder, 'absent');
  expect(() => readImageArgument(absent)).toThrow(UserError);
  expect(() => readImageArgument(absent)).toThrow(`Cannot read ${absent}: there is no such file`);
  expect(() => readImageArgument(folder)).toThrow(`Cannot read ${folder}: it is a folder`);
});

test('a file past the limit is refused', () => {
  const huge = join(folder, 'huge');
  writeFileSync(huge, '');
  truncateSync(huge, 256 * 2 ** 20 + 1);
  expect(() => readImageArgument(`${huge}@0`)).toThrow('larger than the limit of 256 MiB');
});

test.each([
  ['S-records', (address: number, data: Uint8Array) => sRecord(3, address, data)],
  ['Intel HEX', intelData],
])('a megabyte of %s in reverse order makes one segment', (_, encode) => {
  const data = Buffer.alloc(2 ** 20).map((_, index) => index % 251);
  const lines = Array.from({ length: data.length / 64 }, (_, row) =>
    encode(0x800000 + 64 * row, data.subarray(64 * row, 64 * row + 64)),
  );
  const { segments } = readImage(Buffer.from(lines.reverse().join('\n')), 'big');
  expect(segments.map(({ address }) => address)).toEqual([0x800000]);
  expect(Buffer.compare(segments[0].data, data)).toBe(0);
});
