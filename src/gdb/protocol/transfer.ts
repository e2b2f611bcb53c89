import { escapeBinary, PACKET_SIZE } from './framing.ts';

/** The most bytes that one reply carries: as hexadecimal digits, or all escaped, they still fit a packet. */
export const MAX_REPLY_BYTES = PACKET_SIZE / 2 - 16;

interface Slice {
  readonly offset: number;
  readonly length: number;
}

export function slice(data: Uint8Array, { offset, length }: Slice): Uint8Array {
  return data.subarray(offset, offset + Math.min(length, MAX_REPLY_BYTES));
}

/** The reply to a qXfer read: `m` if there is more, or `l` for the last piece. */
export function transferReply(document: string, request: Slice): string {
  const data = Buffer.from(document);
  const piece = slice(data, request);
  return (request.offset + piece.length < data.length ? 'm' : 'l') + escapeBinary(piece);
}
