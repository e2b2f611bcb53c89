import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UserError } from '../../src/errors.ts';
import { type Image, readImage } from '../../src/image/image.ts';
import { intelData, intelRecord, sRecord } from '../image/encode.ts';
import { fuzzOptions } from '../support/fuzz.ts';
import { DEMO_ELF } from '../support/toolchain.ts';

/** Any bytes give a UserError or a sound image, whose debugging information can be asked anything. */
function expectSound(bytes: Uint8Array): void {
  let image: Image;
  try {
    image = readImage(bytes, 'fuzz');
  } catch (error) {
    expect(error).toBeInstanceOf(UserError);
    expect((error as Error).message).toMatch(/^fuzz[^\n]+$/);
    return;
  }
  let end = -1;
  for (const { address, data } of image.segments) {
    expect(address).toBeGreaterThan(end);
    end = address + data.length;
  }
  expect(end).toBeLessThanOrEqual(2 ** 32);
  for (const address of image.lines.find('main.c', 30)) {
    image.symbols.describe(address);
    image.lines.at(address);
  }
}

function cells(pieces: readonly { address: number; data: Uint8Array }[]): Map<number, number> {
  return new Map(pieces.flatMap(({ address, data }) => Array.from(data, (byte, at) => [address + at, byte])));
}

const pieces = fc.array(
  fc.record({
    address: fc
      .tuple(fc.constantFrom(0, 0xff80, 0xfffffe00), fc.nat(255))
      .map(([base, offset]) => base + offset),
    data: fc.uint8Array({ minLength: 1, maxLength: 60 }),
  }),
  { minLength: 1, maxLength: 20 },
);
const encoder = fc.constantFrom(intelData, (address: number, data: Uint8Array) => sRecord(3, address, data));
const recordFile = fc
  .tuple(pieces, encoder)
  .map(([written, encode]) => ({ written, text: written.map((p) => encode(p.address, p.data)).join('\n') }));

test('records in any order and encoding load as if written one after another', () => {
  const lineEnd = fc.constantFrom('\n', '\r', '\r\n', ' \n\n');
  const encoding = fc.constantFrom('utf8' as const, 'utf16le' as const);
  fc.assert(
    fc.property(recordFile, lineEnd, encoding, ({ written, text }, end, encoding) => {
      const image = readImage(Buffer.from(text.replaceAll('\n', end), encoding), 'fuzz');
      const expected = cells(written);
      expect([...cells(image.segments)]).toEqual([...expected].sort(([a], [b]) => a - b));
      const overlaps = written.reduce((total, { data }) => total + data.length, 0) > expected.size;
      expect(image.warnings).toHaveLength(Number(overlaps));
    }),
    fuzzOptions(),
  );
});

test('one wrong digit is always caught', () => {
  fc.assert(
    fc.property(recordFile, fc.nat(), fc.integer({ min: 1, max: 15 }), ({ text }, pick, change) => {
      // An S-record's checksum leaves out its type.
      const digits = [...text.matchAll(/(?<!S)[\dA-F]/g)];
      const { index, 0: digit } = digits[pick % digits.length];
      const damaged =
        text.slice(0, index) + (parseInt(digit, 16) ^ change).toString(16) + text.slice(index + 1);
      const line = text.slice(0, index).split('\n').length;
      expect(() => readImage(Buffer.from(damaged), 'fuzz')).toThrow(`fuzz, line ${line}: `);
    }),
    fuzzOptions(),
  );
});

test('any mixture of records and noise is read or refused', () => {
  const data = fc.uint8Array({ maxLength: 6 });
  const lines = (record: typeof sRecord) =>
    fc.array(
      fc.oneof(
        { weight: 12, arbitrary: fc.tuple(fc.nat(9), fc.integer(), data).map((fields) => record(...fields)) },
        fc.string({ unit: 'binary' }),
        fc.constantFrom('$$ ', 'S', 'S3', ':', 'S100', 'S101FE', 'S501FE'),
      ),
    );
  fc.assert(
    fc.property(fc.oneof(lines(sRecord), lines(intelRecord)), (all) =>
      expectSound(Buffer.from(all.join('\n'))),
    ),
    fuzzOptions(1000),
  );
});

test('a damaged ELF file is read or refused', () => {
  const whole = readFileSync(DEMO_ELF);
  const sectionHeaders = whole.readUInt32BE(32);
  const debugging = whole.indexOf('The longest flight');
  const offset = fc.oneof(
    fc.nat(150),
    fc.integer({ min: sectionHeaders, max: whole.length - 1 }),
    fc.integer({ min: debugging, max: debugging + 700 }),
    fc.integer({ min: debugging, max: sectionHeaders }),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(offset, fc.nat(255)), { minLength: 1 }), (edits) => {
      const bytes = Buffer.from(whole);
      for (const [at, byte] of edits) bytes[at] = byte;
      expectSound(bytes);
    }),
    fuzzOptions(1000),
  );
});
