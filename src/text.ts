const BYTE_ORDER_MARK = '\ufeff';

/** How many bytes show whether a file without a byte-order mark is UTF-16. */
const SAMPLE = 64;

function utf16Order(bytes: Uint8Array): 'little' | 'big' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'little';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'big';
  // Our files are mostly ASCII, so in UTF-16 one byte of most pairs is zero.
  const pairs = Math.min(bytes.length, SAMPLE) >> 1;
  let lean = 0;
  for (let pair = 0; pair < pairs; pair++) {
    lean += Number(bytes[2 * pair + 1] === 0) - Number(bytes[2 * pair] === 0);
  }
  if (Math.abs(lean) <= pairs / 2) return undefined;
  return lean > 0 ? 'little' : 'big';
}

function decode(bytes: Uint8Array): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const order = utf16Order(bytes);
  if (order) {
    const units = buffer.subarray(0, buffer.length & ~1);
    return (order === 'big' ? Buffer.from(units).swap16() : units).toString('utf16le');
  }
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return buffer.toString('latin1');
  }
}

/**
 * The text of a file as editors save it: UTF-8 or UTF-16, with or without a byte-order mark. Anything else is
 * read as Latin-1. Line ends are left as they are.
 */
export function decodeText(bytes: Uint8Array): string {
  const text = decode(bytes);
  return text.startsWith(BYTE_ORDER_MARK) ? text.slice(1) : text;
}
