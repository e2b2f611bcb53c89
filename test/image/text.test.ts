import { expect, test } from 'vitest';
import { decodeText } from '../../src/text.ts';

const TEXT = '{ "name": "größe" }\r\n';
const little = (text: string) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a byte-order mark', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16LE with a byte-order mark', little(`\ufeff${TEXT}`)],
  ['UTF-16BE with a byte-order mark', little(`\ufeff${TEXT}`).swap16()],
  ['bare UTF-16LE', little(TEXT)],
  ['bare UTF-16BE', little(TEXT).swap16()],
  ['UTF-16 with a stray last byte', Buffer.concat([little(`\ufeff${TEXT}`), Buffer.of(0x1a)])],
  ['Latin-1', Buffer.from(TEXT, 'latin1')],
])('decodes %s and leaves the bytes alone', (_, bytes) => {
  const before = Buffer.from(bytes);
  expect(decodeText(bytes)).toBe(TEXT);
  expect(bytes).toEqual(before);
});

test.each(['', 'a', 'go'])('decodes the short text %j', (text) => {
  expect(decodeText(Buffer.from(text))).toBe(text);
});
